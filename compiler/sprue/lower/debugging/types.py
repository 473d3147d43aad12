"""Sprue's types in DWARF's terms, chosen for what gdb prints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from sprue.check import typed
from sprue.llvm.locations import quoted
from sprue.llvm.module import Module
from sprue.lower import representation as rep
from sprue.types import exact
from sprue.types.composite import VOID_POINTER, Array, FunctionType, List, Optional, Pointer, Slice, Vector, pointer_to
from sprue.types.declared import Bitstruct, Class, Distinct, Enum, ExternUnion, Fault, Interface, Struct, Union
from sprue.types.layout import WORD, instance_layout, layout_of, size_of, tag_type
from sprue.types.scalars import (
    ANY,
    ANYFAULT,
    BF16,
    BOOL,
    CHAR,
    I64,
    I128,
    NEVER,
    SIZE,
    STR,
    TYPEID,
    VOID,
    BigIntType,
    FloatType,
    IntType,
    Type,
)

# gdb prints 200 elements and then dots. It reads as many bytes after the length as the elements take.
_MOST_SHOWN, _MOST_SHOWN_BYTES = 201, 2048
_LENGTH = "DW_OP_push_object_address, DW_OP_plus_uconst, 8, DW_OP_deref"


def _listed(nodes: Iterable[str]) -> str:
    return f"!{{{', '.join(nodes)}}}"


def _derived(tag: str, base: str, name: str = "") -> str:
    size = f"name: {quoted(name)}" if name else "size: 64"
    return f"!DIDerivedType(tag: DW_TAG_{tag}, baseType: {base}, {size})"


def _basic(name: str, size: int, encoding: str) -> str:
    return f"!DIBasicType(name: {quoted(name)}, size: {8 * size}, encoding: DW_ATE_{encoding})"


def _member(name: str, node: str, size: int, offset: int, more: str = "") -> str:
    place = f"size: {8 * size}, offset: {8 * offset}"
    return f"!DIDerivedType(tag: DW_TAG_member, name: {quoted(name)}, baseType: {node}, {place}{more})"


def _composite(tag: str, name: str, size: int, elements: Iterable[str], more: str = "") -> str:
    heading = f"tag: DW_TAG_{tag}, name: {quoted(name)}, size: {8 * size}"
    return f"distinct !DICompositeType({heading}, elements: {_listed(elements)}{more})"


class DebugTypes:
    def __init__(self, module: Module, program: typed.Program) -> None:
        self._module = module
        self._program = program
        self._nodes: dict[Type, str] = {VOID: "null", NEVER: "null"}
        self._undefined: list[Type] = []
        self._followed: dict[Type, str] = {}

    def of(self, type_: Type) -> str:
        if type_ not in self._nodes:
            self._nodes[type_] = self._module.forward_metadata()
            self._undefined.append(type_)
        return self._nodes[type_]

    def of_variable(self, type_: Type) -> str:
        """For a whole variable in memory. Only there can gdb follow a length or a tag: elsewhere it errs, or aborts."""
        if not isinstance(type_, Slice | Optional | Union | BigIntType):
            return self.of(type_)
        if type_ not in self._followed:
            definition = self._sequence(type_, 2 * WORD) if isinstance(type_, Slice) else self._variants(type_, True)
            self._followed[type_] = self._module.metadata(definition)
        return self._followed[type_]

    def signature(self, result: Type, parameters: Sequence[Type]) -> str:
        return f"!DISubroutineType(types: {_listed(map(self.of, [result, *parameters]))})"

    def define_all(self) -> None:
        while self._undefined:
            type_ = self._undefined.pop()
            self._module.define_metadata(self._nodes[type_], self._definition(type_))

    def _field(self, name: str, type_: Type, offset: int, more: str = "") -> str:
        return _member(name, self.of(type_), size_of(type_), offset, more)

    def _record(self, name: str, size: int, fields: Iterable[tuple[str, Type]], offsets: Iterable[int]) -> str:
        members = [self._field(*field, offset) for field, offset in zip(fields, offsets, strict=True)]
        return _composite("structure_type", name, size, members)

    def _sequence(self, type_: Slice | List, size: int) -> str:
        """Its `data` is an array, whose length the debugger reads. It may be indexed past what is shown."""
        most = max(1, min(_MOST_SHOWN, _MOST_SHOWN_BYTES // max(1, size_of(type_.element))))
        excess = f"{_LENGTH}, DW_OP_constu, {most}, DW_OP_minus"
        count = f"{excess}, {excess}, DW_OP_constu, 63, DW_OP_shra, DW_OP_and, DW_OP_plus_uconst, {most}"
        array = (
            f"!DICompositeType(tag: DW_TAG_array_type, baseType: {self.of(type_.element)}, "
            "dataLocation: !DIExpression(DW_OP_push_object_address, DW_OP_deref), "
            f"elements: !{{!DISubrange(count: !DIExpression({count}))}})"
        )
        members = [self._field("len", SIZE, WORD), _member("data", array, WORD, 0)]
        return _composite("structure_type", type_.name, size, members)

    def _enumeration(self, type_: Type, members: Mapping[int, str], is_signed: bool = False) -> str:
        size, sign = size_of(type_), f"isUnsigned: {str(not is_signed).lower()}"
        base = _basic(f"{'ui'[is_signed]}{8 * size}", size, "signed" if is_signed else "unsigned")
        names = [f"!DIEnumerator(name: {quoted(name)}, value: {value}, {sign})" for value, name in members.items()]
        return _composite("enumeration_type", type_.name, size, names, f", baseType: {base}, flags: DIFlagEnumClass")

    def _variants(self, type_: Optional | Union | BigIntType, follows_tag: bool) -> str:
        """If it follows the tag, the debugger shows only the case with that number, or else the one with none."""
        tag: tuple[str, Type]
        cases: list[tuple[str, Type, int | None]]
        if isinstance(type_, BigIntType):
            tag, cases = ("high", I64), [("value", I128, None), ("limbs", VOID_POINTER, rep.HEAP_TAG)]
        elif isinstance(type_, Optional):
            tag, cases = ("is_some", BOOL), [("value", type_.element, 1)]
        else:
            tag, cases = ("tag", tag_type(type_)), [(each.name, each, at) for at, each in enumerate(type_.members)]
        layout, bits = layout_of(type_), 8 * size_of(tag[1])
        selector = self._field(*tag, layout.offsets[1] if layout.offsets else WORD)
        members = [
            self._field(name, member, 0, f", extraData: i{bits} {number}" * (follows_tag and number is not None))
            for name, member, number in cases
        ]
        if not follows_tag:
            return _composite("structure_type", type_.name, layout.size, [selector, *members])
        part = _composite("variant_part", "", layout.size, members, f", discriminator: {selector}")
        return _composite("structure_type", type_.name, layout.size, [self._module.metadata(part)])

    def _number(self, type_: IntType | FloatType) -> str:
        size = size_of(type_)
        if type_.is_narrow:  # each value is named by its text
            texts = {
                bits: str(type_.wrap(bits)) if isinstance(type_, IntType) else exact.shortest_text(type_, bits)
                for bits in range(1 << type_.bits)
            }
            return self._enumeration(type_, texts)
        if isinstance(type_, FloatType):  # gdb tells the two of 16 bits apart by this name
            basic = _basic("__bf16" if type_ is BF16 else type_.name, size, "float")
            return _derived("typedef", basic, type_.name) if type_ is BF16 else basic
        if type_ is CHAR:
            return _basic(type_.name, size, "unsigned_char")
        basic = _basic(type_.name, size, "signed" if type_.signed else "unsigned")
        if size > 1:
            return basic
        # gdb would print a plain byte as a character.
        bounds = f"lowerBound: i64 {type_.min}, upperBound: i64 {type_.max}"
        return f"!DISubrangeType(name: {quoted(type_.name)}, size: 8, baseType: {basic}, {bounds})"

    def _bitstruct(self, type_: Bitstruct) -> str:
        members = [
            f"!DIDerivedType(tag: DW_TAG_member, name: {quoted(field.name)}, baseType: {self.of(field.type)}, "
            f"size: {field.width}, offset: {field.shift}, flags: DIFlagBitField, extraData: i64 0)"
            for field in type_.fields
        ]
        return _composite("structure_type", type_.name, size_of(type_), members)

    def _pointer_to_named(self, name: str, name_offset: int) -> str:
        """To one of the compiler's records, of which only the name tells a reader anything."""
        record = self._module.metadata(self._record(name, name_offset + WORD, [("name", STR)], [name_offset]))
        return _derived("pointer_type", record)

    def _definition(self, type_: Type) -> str:
        name, layout, node = type_.name, layout_of(type_), self._module.metadata
        match type_:
            case IntType() | FloatType():
                return self._number(type_)
            case BigIntType() | Optional() | Union():
                return self._variants(type_, False)
            case Distinct():
                return _derived("typedef", self.of(type_.base), name)
            case Pointer():
                return _derived("pointer_type", self.of(type_.element))
            case Slice():
                return self._record(name, layout.size, [("len", SIZE), ("data", pointer_to(type_.element))], [WORD, 0])
            case List():
                return _derived("reference_type", node(self._sequence(type_, rep.LIST_BYTES)))
            case Array() | Vector():
                length = f"!DISubrange(count: {type_.length})"
                return _composite("array_type", "", layout.size, [length], f", baseType: {self.of(type_.element)}")
            case Struct():
                return self._record(name, layout.size, type_.fields, layout.offsets)
            case ExternUnion():
                return _composite("union_type", name, layout.size, [self._field(*each, 0) for each in type_.fields])
            case Class():
                content = instance_layout(type_)
                return _derived("pointer_type", node(self._record(name, content.size, type_.fields, content.offsets)))
            case Bitstruct():
                return self._bitstruct(type_)
            case Enum() if layout.size > WORD:  # gdb has no such enumeration
                return _derived("typedef", self.of(type_.backing), name)
            case Enum():
                return self._enumeration(type_, {v: k for k, v in type_.members.items()}, type_.backing.signed)
            case Fault():
                return self._enumeration(type_, {number: member for member, number in type_.members.items()})
            case FunctionType(is_extern=True):
                return _derived("pointer_type", self.signature(type_.result, type_.parameter_types))
            case FunctionType():
                return self._pointer_to_named(name, rep.FUNCTION_NAME)
        if isinstance(type_, Interface) or type_ is ANY:
            descriptor = _member("type", self._pointer_to_named("type", rep.NAME), WORD, WORD)
            return _composite("structure_type", name, layout.size, [self._field("data", VOID_POINTER, 0), descriptor])
        if type_ is STR:
            return _derived("typedef", self.of(pointer_to(CHAR)), name)
        if type_ is ANYFAULT:
            return self._enumeration(type_, self._program.fault_names)
        if type_ is TYPEID:
            return self._enumeration(type_, {number: each.name for each, number in self._program.type_numbers.items()})
        assert type_ is BOOL, f"`{type_}` has no description"
        return _basic(name, 1, "boolean")
