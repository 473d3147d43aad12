"""Names each declared type, and fills it in when it is first needed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sprue import limits
from sprue.check.bodies.expressions import check_expression, check_type, complete_type
from sprue.check.context import Context
from sprue.check.namespace import Lazy
from sprue.check.type_syntax import constant_integer, is_within_limits
from sprue.resolve.file_names import MethodOwner
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import count_of
from sprue.syntax.lexer import tokens
from sprue.syntax.source import Span
from sprue.types.composite import Array
from sprue.types.declared import (
    BitField,
    Bitstruct,
    Class,
    Distinct,
    Enum,
    ExternUnion,
    Fault,
    Field,
    Implementer,
    Interface,
    Record,
    Struct,
    Union,
    underlying,
)
from sprue.types.layout import Trait, has_trait, instance_layout, layout_of
from sprue.types.scalars import BOOL, CHAR, ERROR, I8, I32, U8, U64, FloatType, IntType, Type, integer_type


def _integer(cx: Context, syntax: tree.Expression, what: str, low: int, high: int) -> int | None:
    return constant_integer(cx, check_expression(cx, syntax), what, low, high)


def _inherit_flaws(cx: Context, type_: Type, parent: Type) -> None:
    if cx.namespace.is_incomplete(parent):
        cx.namespace.incomplete.add(type_)


def _parents(cx: Context, node: MethodOwner, type_: Implementer | Interface, skipped: int = 0) -> None:
    for syntax in node.parents[skipped:]:
        parent = check_type(cx, syntax)
        may_be_base = isinstance(type_, Class) and isinstance(parent, Class)
        if not isinstance(parent, Interface) and not may_be_base:
            first = "a base class and " * isinstance(type_, Class)
            first += "its integer type and then " * isinstance(type_, Enum)
            message = f"`{type_}` can list only {first}interfaces, not `{parent}`"
            cx.error(Code.INVALID_DECLARATION, syntax.span, message, about=[parent])
        elif isinstance(parent, Class | Interface) and cx.namespace.force(cx.namespace.shapes[parent], syntax.span):
            if isinstance(type_, Class) and isinstance(parent, Class):
                if type_.base:
                    cx.error(Code.INVALID_DECLARATION, syntax.span, f"`{type_}` already has the base `{type_.base}`")
                    continue
                type_.base = parent
            inherited = [parent] if isinstance(parent, Interface) else []
            type_.interfaces = list(dict.fromkeys([*type_.interfaces, *parent.interfaces, *inherited]))
        _inherit_flaws(cx, type_, parent)
    ancestors = len(type_.interfaces) + (len(type_.lineage()) if isinstance(type_, Class) else 0)
    if ancestors > limits.DEPENDENCY_DEPTH:
        raise cx.namespace.past_limit(
            node.span, f"`{type_}` has more ancestors than the limit of {limits.DEPENDENCY_DEPTH}"
        )


def _record(cx: Context, node: tree.Record, type_: Record | Interface) -> None:
    if isinstance(type_, Implementer | Interface):
        _parents(cx, node, type_)
    if isinstance(type_, Interface):
        return
    fields = list(type_.base.fields) if isinstance(type_, Class) and type_.base else []
    cx.check_unique((field.name for field in node.fields), "field", taken=(field.name for field in fields))
    for index, field in enumerate(node.fields):
        field_type = complete_type(cx, field.type)
        if field.inline and (index or not isinstance(type_, Struct)):
            cx.error(Code.INVALID_DECLARATION, field.span, "only the first field of a struct can be `inline`")
        if isinstance(type_, ExternUnion) and has_trait(field_type, Trait.COUNTED | Trait.NO_ZERO):
            cx.error(Code.INVALID_DECLARATION, field.span, f"an extern union holds plain data, not `{field_type}`")
            field_type = ERROR
        fields.append(Field(field.name.text, field_type))
    type_.fields = fields
    if isinstance(type_, Struct):
        type_.has_inline = bool(node.fields) and node.fields[0].inline
        if type_.has_inline:
            _inherit_flaws(cx, type_, fields[0].type)
    if isinstance(type_, Class) and instance_layout(type_).size > limits.TYPE_BYTES:
        cx.error(Code.LIMIT, node.span, f"`{type_}` is larger than the limit of {limits.TYPE_BYTES >> 30} GiB")


def _union(cx: Context, node: tree.Union, union: Union) -> None:
    members: dict[Type, None] = {}
    for syntax in node.members:
        member = complete_type(cx, syntax)
        if member in members:
            cx.error(Code.DUPLICATE, syntax.span, f"`{member}` is a duplicate member of `{union}`", about=[member])
        members[member] = None
    if not members:
        cx.error(Code.INVALID_DECLARATION, node.span, f"`{union}` needs at least one member")
    union.members = list(members) or [ERROR]


def _distinct(cx: Context, node: tree.Distinct, distinct: Distinct) -> None:
    distinct.base, distinct.inline = complete_type(cx, node.base), node.inline
    _parents(cx, node, distinct)


def _refuse_narrow_backing(cx: Context, type_: Type, span: Span) -> None:
    if isinstance(type_, IntType) and type_.is_narrow:
        help = f"use `{integer_type(8, type_.signed)}`, which has the same size"
        cx.error(Code.INVALID_TYPE, span, f"`{type_}` does not fill its byte, so it cannot back a type", help)


def _enum_head(cx: Context, node: tree.Enum, enum: Enum) -> IntType:
    """Fills in the interfaces, and returns the integer type, which comes before them if it is named."""
    first = check_type(cx, node.parents[0]) if node.parents else I32
    _parents(cx, node, enum, skipped=0 if isinstance(first, Interface) else 1)
    _refuse_narrow_backing(cx, first, node.parents[0].span if node.parents else node.span)
    if isinstance(first, IntType | Interface):
        return first if isinstance(first, IntType) else I32
    message = f"expected a fixed-width integer type or an interface, not `{first}`"
    cx.error(Code.INVALID_TYPE, node.parents[0].span, message, about=[first])
    _inherit_flaws(cx, enum, first)
    return U64


def _warn_of_private_member(cx: Context, node: tree.Enum) -> None:
    """In `A, private fn f(self) {}` a name can stand after the comma, so `private` is one."""
    last = node.members[-1].name
    if last.text == "private" and next(tokens(cx.source, start=last.span.end)).type == "FN":
        message = f"this `private` is a member of `{node.name.text}`, so the method after it is not private"
        help = "to hide the method, leave out the comma before `private`; to keep the member, put a comma after it"
        cx.warn(Code.PRIVATE_AS_MEMBER, last.span, message, help)


def _enum(cx: Context, node: tree.Enum, enum: Enum) -> None:
    enum.backing = backing = _enum_head(cx, node, enum)
    cx.check_unique((member.name for member in node.members), "member")
    if node.members:
        _warn_of_private_member(cx, node)
    else:
        cx.error(Code.INVALID_DECLARATION, node.span, f"`{enum}` needs at least one member", about=[enum])
    owners: dict[int, str] = {}
    value = -1
    for member in node.members:
        name = member.name.text
        given = _integer(cx, member.value, f"`{name}`", backing.min, backing.max) if member.value else None
        value = value + 1 if given is None else given
        if value == backing.max + 1:
            cx.error(Code.CONSTANT_RANGE, member.span, f"`{name}` would be {value}, which does not fit `{backing}`")
        elif value in owners and (given is not None or not member.value) and not node.broken:
            cx.error(Code.DUPLICATE, member.span, f"`{name}` has the same value as `{owners[value]}`")
        owners[value] = name
        enum.members[name] = backing.wrap(value)


def _fault(cx: Context, node: tree.Enum, fault: Fault) -> None:
    cx.check_unique((member.name for member in node.members), "member")
    if not node.members:
        cx.error(Code.INVALID_DECLARATION, node.span, f"`{fault}` needs at least one member", about=[fault])
    names = cx.namespace.fault_names
    for member in node.members:
        if member.value:
            cx.error(Code.INVALID_DECLARATION, member.value.span, "a fault's members take no values")
        fault.members[member.name.text] = number = len(names) + 1
        names[number] = f"{fault}.{member.name.text}"


def _bit_field(cx: Context, node: tree.Field, shift: int) -> BitField:
    assert node.width
    type_ = complete_type(cx, node.type)
    base = underlying(type_)
    integer = base.backing if isinstance(base, Enum) else base
    if integer is not BOOL and not isinstance(integer, IntType) and not integer.is_narrow:
        message = f"a bitstruct's field is a `bool`, a fixed-width integer, a narrow float or an enum, not `{type_}`"
        return BitField(node.name.text, cx.error(Code.INVALID_TYPE, node.type.span, message, about=[type_]).type, 0, 1)
    widest = integer.bits if isinstance(integer, IntType | FloatType) else 1
    width = _integer(cx, node.width, f"the width in bits of a `{type_}` field", 1, widest)
    field = BitField(node.name.text, type_ if width else ERROR, shift, width or 1)
    if width and isinstance(base, FloatType) and width < widest:
        cx.error(Code.INVALID_DECLARATION, node.span, f"a `{type_}` field needs all its {widest} bits, not {width}")
    if width and isinstance(base, Enum) and any(field.storage.wrap(each) != each for each in base.members.values()):
        cx.error(Code.INVALID_DECLARATION, node.span, f"the members of `{base}` do not fit {count_of(width, 'bit')}")
    return field


def _bitstruct_backing(cx: Context, syntax: tree.TypeSyntax, bitstruct: Bitstruct) -> IntType | Array | None:
    backing = check_type(cx, syntax)
    _inherit_flaws(cx, bitstruct, backing)
    _refuse_narrow_backing(cx, backing, syntax.span)
    if isinstance(backing, IntType):
        return backing
    if not (isinstance(backing, Array) and backing.element in (CHAR, U8, I8)):
        message = f"expected a fixed-width integer type, or an array of `char`, `u8` or `i8`, not `{backing}`"
        cx.error(Code.INVALID_TYPE, syntax.span, message, about=[backing])
    elif not 1 <= backing.length <= limits.BITSTRUCT_BYTES:
        message = (
            f"a bitstruct's array must have from 1 to the limit of {limits.BITSTRUCT_BYTES} bytes, not {backing.length}"
        )
        cx.error(Code.LIMIT if backing.length else Code.INVALID_TYPE, syntax.span, message)
    else:
        return backing
    return None


def _bitstruct(cx: Context, node: tree.Bitstruct, bitstruct: Bitstruct) -> None:
    backing = _bitstruct_backing(cx, node.backing, bitstruct)
    bitstruct.set_backing(backing or U64)
    cx.check_unique((field.name for field in node.fields), "field")
    used = 0
    for field in node.fields:
        bitstruct.fields.append(_bit_field(cx, field, used))
        used += bitstruct.fields[-1].width
    if backing and used > (bits := bitstruct.backing.bits):
        message = f"the fields of `{bitstruct}` need {used} bits, and do not fit the {bits} of `{backing}`"
        cx.error(Code.INVALID_DECLARATION, node.span, message)


_Filler = Callable[[Context, Any, Any], None]
_KINDS: dict[object, tuple[type[Type], _Filler]] = {
    "struct": (Struct, _record),
    "class": (Class, _record),
    "interface": (Interface, _record),
    "extern union": (ExternUnion, _record),
    "enum": (Enum, _enum),
    "fault": (Fault, _fault),
    tree.Union: (Union, _union),
    tree.Distinct: (Distinct, _distinct),
    tree.Bitstruct: (Bitstruct, _bitstruct),
}


def declare_type(cx: Context, node: tree.TypeDeclaration, name: str) -> Lazy[Type]:
    if isinstance(node, tree.Alias):
        return Lazy(lambda: check_type(cx, node.type), f"the alias `{name}` refers to itself", within=cx.demand)
    make, fill = _KINDS[getattr(node, "kind", type(node))]
    type_ = make(name)
    cx.namespace.symbols[type_] = cx.index.definitions[node.name]
    if arguments := tuple(cx.bindings.values()):
        cx.namespace.arguments[type_], type_.depth = arguments, 1 + max(each.depth for each in arguments)
    if isinstance(node, MethodOwner) and node.broken:
        cx.namespace.incomplete.add(type_)

    def shape() -> bool:
        fill(cx, node, type_)
        if layout_of(type_).depth > limits.DEPENDENCY_DEPTH:
            raise cx.namespace.past_limit(
                node.span, f"`{name}` nests types more deeply than the limit of {limits.DEPENDENCY_DEPTH}"
            )
        return is_within_limits(cx, type_, node.span)

    if isinstance(type_, Class | Interface):
        cx.namespace.shapes[type_] = Lazy(shape, f"`{name}` inherits from itself", within=cx.demand)
    else:
        help = "hold it in a pointer, a list or a class"
        cx.namespace.shapes[type_] = Lazy(shape, f"`{name}` contains itself", help, cx.demand)
    return Lazy(lambda: type_, "")
