"""Writes the C header for a program's exported functions."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from sprue.check import typed
from sprue.types.c_types import is_c_function, types_within
from sprue.types.composite import VOID_POINTER, Array, FunctionType, Pointer, Slice, Vector, pointer_to
from sprue.types.declared import Bitstruct, Distinct, Enum, ExternUnion, Fault, Struct, underlying
from sprue.types.layout import contained_types, layout_of, size_of
from sprue.types.scalars import (
    ANYFAULT,
    BF16,
    BOOL,
    CHAR,
    F16,
    F32,
    F64,
    I128,
    OFFSET,
    SIGNED,
    SIZE,
    TYPEID,
    U8,
    U64,
    U128,
    UNSIGNED,
    VOID,
    FloatType,
    IntType,
    Type,
    integer_type,
)

_C_NAMES: dict[Type, str] = {
    VOID: "void",
    BOOL: "bool",
    CHAR: "char",
    SIZE: "size_t",
    OFFSET: "ptrdiff_t",
    I128: "__int128_t",
    U128: "__uint128_t",
    F16: "_Float16",
    BF16: "sprue_bf16",
    F32: "float",
    F64: "double",
    ANYFAULT: "uint64_t",
    TYPEID: "uint64_t",
}
_VECTOR_LANES = (*SIGNED, *UNSIGNED, F16, F32, F64)  # any other is shown as its bits
_KEYWORDS = """
    alignas alignof and and_eq asm assert auto bitand bitor bool break case catch char char8_t class co_await
    co_return co_yield compl complex concept const const_cast consteval constexpr constinit continue decltype default
    delete do double dynamic_cast else enum errno explicit export extern false float for friend goto if imaginary inline
    int linux long mutable namespace new noexcept not not_eq NULL nullptr offsetof operator or or_eq private protected
    public register reinterpret_cast requires restrict return short signed sizeof sprue_bf16 static static_assert
    static_cast stderr stdin stdout struct switch template this thread_local throw true try typedef typeid typename
    typeof typeof_unqual union unix unsigned using virtual void volatile while xor xor_eq
"""
_RESERVED_GLOBALLY = ("main", "std")  # a field or a parameter may have these
_RESERVED_BEFORE_BRACKET = ("unreachable", "va_copy", "va_end", "va_start")  # a type may have these too
_STANDARD = (
    r"(u?int\w*|size|ptrdiff|wchar|char16|char32|max_align|nullptr)_t|(U?INT|SIZE|PTRDIFF|W|SIG)\w*_(MIN|MAX|C|WIDTH)"
)
_BF16 = """\
/* Where C has no bf16, this holds its bits: copy them in and out with memcpy. */
#ifdef __BFLT16_MAX__
typedef __bf16 sprue_bf16;
#else
typedef _Float16 sprue_bf16;
#endif"""
_OPENING = """\
/* An export may share its name with a function that the compiler knows, such as `round`. */
#pragma GCC diagnostic push
#ifdef __clang__
#pragma clang diagnostic ignored "-Wbuiltin-requires-header"
#pragma clang diagnostic ignored "-Wincompatible-library-redeclaration"
#else
#pragma GCC diagnostic ignored "-Wbuiltin-declaration-mismatch"
#endif

#ifdef __cplusplus
extern "C" {
#endif"""
_CLOSING = """\
#ifdef __cplusplus
}
#endif

#pragma GCC diagnostic pop"""


class _Names:
    """C identifiers for one scope. A name that C or C++ reserves, or that is taken, gains underscores."""

    def __init__(self, taken: set[str]) -> None:
        self.taken = taken

    def new(self, name: str, also_reserved: tuple[str, ...] = ()) -> str:
        if re.match(r"_[A-Z_]", name):
            name = f"sprue{name}"
        while name in self.taken or name in also_reserved or re.fullmatch(_STANDARD, name):
            name += "_"
        self.taken.add(name)
        return name


def _has_c_layout(type_: Type, known: dict[Type, bool]) -> bool:
    """Whether C can declare the type. It sees any other only through an opaque pointer."""
    if type_ not in known:
        is_scalar = type_ in _C_NAMES or isinstance(type_, IntType | FloatType | Pointer | Enum | Bitstruct | Fault)
        is_aggregate = isinstance(type_, Array | Vector | Struct | ExternUnion | Distinct)
        parts = (part for part in contained_types(type_) if not _is_left_out(part))
        parts_have = is_aggregate and all(_has_c_layout(part, known) for part in parts)
        known[type_] = is_scalar or is_c_function(type_) or (parts_have and layout_of(type_).size > 0)
    return known[type_]


def _is_left_out(type_: Type) -> bool:
    """C has no empty struct, and that of C++ takes a byte."""
    return size_of(type_) == 0 and layout_of(type_).alignment == 1


def _vectors_by_value(exports: list[typed.Function]) -> set[Type]:
    """These must be C's own vectors, which are not passed as arrays are."""
    passed = {each for function in exports for each in (*function.parameter_types, function.result)}
    reached, seen = list(passed), set(passed)
    for type_ in reached:
        parts = [type_.element] if isinstance(type_, Pointer | Slice) else contained_types(type_)
        if isinstance(type_, FunctionType) and type_.is_extern:
            passed.update(parts := [*type_.parameter_types, type_.result])
        reached += set(parts) - seen
        seen.update(parts)
    return {part for each in passed for part in types_within(each) if isinstance(part, Vector)}


class _Header:
    def __init__(self, exports: list[typed.Function]) -> None:
        self.names = _Names(set(_KEYWORDS.split()))
        self.function_names = [
            self.names.new(each.name, _RESERVED_GLOBALLY + _RESERVED_BEFORE_BRACKET) for each in exports
        ]
        self.type_names: dict[Type, str] = {}
        self.macros: set[str] = set()
        self.vectors = _vectors_by_value(exports)
        self.c_layouts: dict[Type, bool] = {}
        self.forward: list[str] = []
        self.definitions: list[str] = []
        self.defined: set[Type] = set()
        self.undefined: list[Struct | ExternUnion] = []  # so far only pointed to
        self.unfinished: set[Type] = set()  # whose definitions must follow those now being written

    def declare(
        self, type_: Type, declarator: str, const: bool = False, may_be_incomplete: bool = False, is_cpp: bool = False
    ) -> str:
        """C++ allows an array of an incomplete record behind a pointer."""
        if isinstance(type_, Pointer):
            inner = f"*{'const ' * const}{declarator}"
            pointee = type_.element if is_cpp else self._pointee(type_.element)
            return self.declare(pointee, f"({inner})" if self._is_array(pointee) else inner, type_.const, True, is_cpp)
        if isinstance(type_, FunctionType) and type_.is_extern:
            listed = _joined([text for each in type_.parameter_types for text in self._parameters(each, "", "")])
            return self._passed(type_.result, f"(*{'const ' * const}{declarator})({listed})")
        if isinstance(type_, Array | Vector) and self._is_array(type_):
            return self.declare(type_.element, f"{declarator}[{type_.length}]", const, is_cpp, is_cpp)
        name, base = self._name(type_), underlying(type_)
        if isinstance(base, Struct | ExternUnion) and not may_be_incomplete:
            self._define(base)
        if name in _RESERVED_BEFORE_BRACKET and declarator.startswith("("):
            name = f"__typeof__({name})"
        return f"{'const ' * const}{name} {declarator}".rstrip()

    def _is_array(self, type_: Type) -> bool:
        return isinstance(type_, Array | Vector) and type_ not in self.vectors and _has_c_layout(type_, self.c_layouts)

    def _passed(self, type_: Type, declarator: str) -> str:
        """A parameter or a result. A function pointer's `typedef` cannot mention itself."""
        is_recursive = isinstance(type_, Distinct) and not self.unfinished.isdisjoint(_distinct_chain(type_))
        return self.declare(VOID_POINTER if is_recursive else _first_part(type_), declarator, may_be_incomplete=True)

    def _parameters(self, type_: Type, name: str, length_name: str) -> list[str]:
        if _is_left_out(type_):
            return []
        return [self._passed(type_, name), *[f"size_t {length_name}".rstrip()] * isinstance(underlying(type_), Slice)]

    def _pointee(self, type_: Type) -> Type:
        """C has no array of an incomplete type, even behind a pointer, and no typedef that mentions itself.

        Such a pointer is to the array's first element, or to void.
        """
        if not _has_c_layout(type_, self.c_layouts):
            return type_
        if isinstance(type_, Array) and not self._can_complete(type_):
            return self._pointee(type_.element)
        if isinstance(type_, Distinct) and type_ in self.unfinished:
            return VOID
        if isinstance(type_, Distinct) and (base := self._pointee(type_.base)) is not type_.base:
            return base
        return type_

    def _can_complete(self, type_: Type) -> bool:
        pending, seen = [type_], {type_}
        for each in pending:
            parts = set(contained_types(each)) - seen - self.defined
            seen |= parts
            pending += parts
        return seen.isdisjoint(self.unfinished)

    def _name(self, type_: Type) -> str:
        if type_ is BF16 and _BF16 not in self.forward:
            self.forward.append(_BF16)
        if type_ in _C_NAMES:
            return _C_NAMES[type_]
        if isinstance(type_, IntType) and not type_.is_narrow:
            return f"{'' if type_.signed else 'u'}int{type_.bits}_t"
        if type_ not in self.type_names:
            name = type_.name
            if type_.is_narrow or not name.isidentifier():
                name = ("" if isinstance(type_, Struct) else "sprue_") + re.sub(r"\W+", "_", name).strip("_")
            self.type_names[type_] = self.names.new(name, _RESERVED_GLOBALLY)
            self._introduce(type_, self.type_names[type_])
        return self.type_names[type_]

    def _introduce(self, type_: Type, name: str) -> None:
        if isinstance(type_, Struct | ExternUnion) or not _has_c_layout(type_, self.c_layouts):
            self.forward.append(f"typedef {_tag(type_)} {name} {name};")
            if isinstance(type_, Struct | ExternUnion):
                self.undefined.append(type_)
            return
        if isinstance(type_, IntType | FloatType):
            assert type_.is_narrow, f"`{type_}` has no name in C"
            where = "its bits" if type_.bits == 8 else f"in the low {type_.bits} bits"
            self.forward.append(f"typedef uint8_t {name}; /* {type_}: {where} */")
            return
        if isinstance(type_, Vector):
            lane, size = underlying(type_.element), size_of(type_)
            lane = lane if lane in _VECTOR_LANES else integer_type(8 * size_of(lane), signed=False)
            self.forward.append(f"typedef {self._name(lane)} {name} __attribute__((vector_size({size})));")
            return
        base = _base(type_)
        self.unfinished.add(type_)
        lines = [f"typedef {self.declare(base, name, may_be_incomplete=True)};"]
        self.unfinished.remove(type_)
        if isinstance(type_, Enum | Fault):
            for member, value in type_.members.items():
                self.macros.add(macro := self.names.new(f"{type_}_{member}"))
                lines.append(f"#define {macro} (({name}){_literal(value)})")
        self.definitions.append("\n".join(lines))
        if isinstance(base, Struct | ExternUnion) and self._can_complete(base):
            self._define(base)  # only now, since it may point to this second name for it

    def _define(self, record: Struct | ExternUnion) -> None:
        if record in self.defined or not _has_c_layout(record, self.c_layouts):
            return
        self.unfinished.add(record)
        name = self._name(record)
        kept = [field for field in record.fields if not _is_left_out(field.type)]
        scope = _Names(self.reserve_names(field.type for field in kept))
        fields = [self._field(field.type, scope.new(field.name)) for field in kept]
        self.definitions.append("\n".join([f"{_tag(record)} {name} {{", *fields, "};"]))
        self.unfinished.remove(record)
        self.defined.add(record)

    def _field(self, type_: Type, name: str) -> str:
        in_c = f"    {self.declare(type_, name)}{_alignment(type_)};"
        element = type_
        while isinstance(element, Array | Pointer):
            element = element.element
        if not isinstance(element, Struct | ExternUnion):
            return in_c
        in_cpp = f"    {self.declare(type_, name, is_cpp=True)}{_alignment(type_)};"
        return in_c if in_cpp == in_c else f"#ifdef __cplusplus\n{in_cpp}\n#else\n{in_c}\n#endif"

    def reserve_names(self, types: Iterable[Type]) -> set[str]:
        """Declares the types, and returns the names that a field or parameter beside them must not hide."""
        for type_ in types:
            self.declare(type_, "")
        return self.names.taken.difference(self.function_names)

    def prototype(self, function: typed.Function, name: str, taken: set[str]) -> str:
        scope = _Names(taken | self.macros)
        parameters = []
        for parameter in function.parameters:
            own, is_slice = scope.new(parameter.name), isinstance(underlying(parameter.type), Slice)
            parameters += self._parameters(parameter.type, own, scope.new(f"{parameter.name}_len") if is_slice else "")
        label = "" if name == function.name else f' __asm__("{function.name}")'
        return f"{self._passed(function.result, f'{name}({_joined(parameters)})')}{label};"

    def define_pointees(self) -> None:
        while self.undefined:
            self._define(self.undefined.pop(0))


def _base(type_: Type) -> Type:
    """What a `typedef` stands for."""
    if isinstance(type_, Distinct):
        return type_.base
    if isinstance(type_, Bitstruct):
        return type_.declared_backing
    assert isinstance(type_, Enum | Fault), type_
    return type_.backing if isinstance(type_, Enum) else U64


def _distinct_chain(type_: Type) -> Iterator[Type]:
    while isinstance(type_, Distinct):
        yield type_
        type_ = type_.base


def _joined(parameters: list[str]) -> str:
    return ", ".join(parameters) or "void"


def _first_part(type_: Type) -> Type:
    """A slice is passed as a pointer and a length. C's plain `char` may be signed, so by value it is `uint8_t`."""
    base = underlying(type_)
    if _is_left_out(type_):
        return VOID
    return pointer_to(base.element, base.const) if isinstance(base, Slice) else U8 if base is CHAR else type_


def _tag(type_: Type) -> str:
    return "union" if isinstance(type_, ExternUnion) else "struct"


def _alignment(type_: Type) -> str:
    """A vector is declared as an array, which C would align less strictly."""
    inner = underlying(type_)
    while isinstance(inner, Array):
        inner = underlying(inner.element)
    return f" __attribute__((aligned({layout_of(inner).alignment})))" if isinstance(inner, Vector) else ""


def _literal(value: int) -> str:
    if abs(value) < 1 << 63:
        return str(value)
    return f"((__uint128_t){value % 2**128 >> 64}ull << 64 | {value % 2**64}ull)"


def c_header(program: typed.Program) -> str:
    header = _Header(program.exports)
    taken = [header.reserve_names(map(_first_part, (*each.parameter_types, each.result))) for each in program.exports]
    header.define_pointees()  # the prototypes come last, so every macro bears on them
    prototypes = [header.prototype(*each) for each in zip(program.exports, header.function_names, taken, strict=True)]
    sections = [
        "/* Written by `sprue build --header`. A trap prints its message and exits with status 101. */\n#pragma once",
        "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>",
        _OPENING,
        "\n".join(header.forward),
        *header.definitions,
        "\n".join(prototypes),
        _CLOSING,
    ]
    return "\n\n".join(filter(None, sections)) + "\n"
