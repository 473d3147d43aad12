"""Reaching into values: fields, elements, ranges and pointers."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.check.aggregates import address_of_temporary
from sprue.check.context import Context
from sprue.check.places import immutability, is_place, root_variable
from sprue.check.values import suggestions
from sprue.check.values.applying import renumber, subject_of
from sprue.check.values.coercion import coerce, concrete
from sprue.check.values.members import visible_members
from sprue.conversions.modes import Mode
from sprue.primitives import registry
from sprue.resolve import library
from sprue.resolve.near_names import near_names
from sprue.resolve.symbols import FUNCTIONS
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import did_you_mean, one_of, some_of
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Optional, Pointer, Slice, Vector, pointer_to, slice_of
from sprue.types.declared import Bitstruct, Distinct, Enum, Fault, Record, Struct
from sprue.types.scalars import (
    CHAR,
    ERROR,
    I64,
    I128,
    SIZE,
    STR,
    UNTYPED_INT,
    VOID,
    FloatType,
    IntType,
    Type,
    integer_type,
)


def address_of(cx: Context, span: Span, value: typed.Expr) -> typed.Expr:
    if isinstance(value, typed.OpenArray) and not value.is_addressed:
        return typed.OpenArray(span, value.type, value.items, is_addressed=True, repeats=value.repeats)
    value = concrete(cx, value)
    if value.type is ERROR:
        return value
    if isinstance(value, typed.Field) and isinstance(value.owner.type, Bitstruct):
        return cx.error(Code.OPERANDS, span, "a bitstruct's field has no address")
    if not is_place(value):
        return address_of_temporary(cx, span, value)
    if variable := root_variable(value):
        cx.findings.addressed.add(variable)
    return typed.AddressOf(span, pointer_to(value.type, const=immutability(value) is not None), value)


def dereference(cx: Context, span: Span, pointer: typed.Expr) -> typed.Expr:
    pointer = concrete(cx, pointer)
    if not isinstance(pointer.type, Pointer) or pointer.type.element is VOID:
        is_power = span.source.text.endswith("*", 0, span.start) and not isinstance(pointer.type, Pointer)
        help = "there is no `**` operator; `pow(a, b)` gives a power, as a float" if is_power else None
        return cx.error(Code.OPERANDS, span, f"cannot dereference `{pointer.type}`", help, about=[pointer.type])
    if not cx.namespace.complete(pointer.type.element, span):
        return typed.invalid(span)
    return typed.Dereference(span, pointer.type.element, pointer)


def through_pointer(cx: Context, value: typed.Expr) -> typed.Expr:
    is_pointer = isinstance(value.type, Pointer) and value.type.element is not VOID
    return dereference(cx, value.span, value) if is_pointer else value


def field(span: Span, owner: typed.Expr, index: int) -> typed.Expr:
    type_ = owner.type
    assert isinstance(type_, Record | Bitstruct)
    field_type = type_.fields[index].type
    if not isinstance(owner, typed.Const):
        return typed.Field(span, field_type, owner, index)
    if not isinstance(type_, Bitstruct):
        return typed.Const(span, field_type, owner.value[index])
    bits = type_.fields[index]
    return typed.Const(span, field_type, bits.storage.wrap(owner.value >> bits.shift))


def inline_chain(owner: typed.Expr) -> list[typed.Expr]:
    """The value, its inline member, and so on: where a dot looks for a name."""
    chain = [owner]
    while isinstance(type_ := chain[-1].type, Struct) and type_.has_inline:
        chain.append(field(owner.span, chain[-1], 0))
    return chain


def _known_length(span: Span, sequence: typed.Expr) -> typed.Expr | None:
    root = sequence
    while isinstance(root, typed.Field | typed.Dereference):
        root = root.owner if isinstance(root, typed.Field) else root.pointer
    if isinstance(sequence.type, Array | Vector) and isinstance(root, typed.Load | typed.Const):
        return typed.Const(span, SIZE, sequence.type.length)
    if isinstance(sequence, typed.Const) and sequence.type is STR:
        return typed.Const(span, SIZE, len(sequence.value))
    return None


def report_missing(cx: Context, owners: Sequence[Type], name: tree.Word, is_call: bool) -> typed.Expr:
    """`owners` are the type, and those whose members show through it."""
    type_ = owners[0]
    members: dict[str, bool] = {}
    for owner in reversed(owners):
        members |= visible_members(cx.namespace, owner, cx.source)
    near = [name.text] if name.text in members else near_names(name.text, members)
    shown = one_of([f"`.{each}{'()' * members[each]}`" for each in near])
    if near:
        help = f"did you mean {shown}?"
    elif isinstance(type_, Array) and near_names(name.text, ["push", "pop"]):
        help = f"an array has a fixed length; declare it as a `list[{type_.element}]`"
    elif isinstance(type_, Optional):
        help = suggestions.TAKE_CONTENT
    elif name.text in registry.FUNCTIONS or library.find(name.text, FUNCTIONS):
        help = f"`{name.text}` is a function: `{name.text}(...)`"
    else:
        listed = [f"`.{each}{'()' * is_method}`" for each, is_method in members.items()]
        help = f"it has {some_of(listed)}"
    message = f"`{type_}` has no {'method' if is_call else 'field'} `{name.text}`"
    return cx.error(Code.MEMBER, name.span, message, help, about=[type_])


def member(cx: Context, span: Span, owner: typed.Expr, name: tree.Word) -> typed.Expr:
    chain = inline_chain(through_pointer(cx, concrete(cx, owner)))
    for candidate in chain:
        type_ = candidate.type
        if isinstance(type_, Record | Bitstruct):
            if name.text in (names := type_.field_names()):
                return field(span, candidate, names.index(name.text))
        elif signature := registry.member_signature(name.text, type_, is_field=True):
            primitive = registry.MEMBERS[name.text]
            known = _known_length(span, candidate) if primitive is registry.LENGTH else None
            return known or typed.Builtin(span, signature.result, primitive, [candidate])
    return report_missing(cx, [each.type for each in chain], name, is_call=False)


def type_member(cx: Context, span: Span, type_: Type, name: tree.Word) -> typed.Expr:
    """`Color.Red`, `i32.max` and their kin."""
    members: dict[str, int] = {}
    if isinstance(type_, Enum | Fault):
        members = type_.members
    elif isinstance(type_, IntType):
        members = {"min": type_.min, "max": type_.max}
    elif isinstance(type_, FloatType):
        members = {"min": type_.min_bits, "max": type_.max_bits}
    if name.text in members:
        return typed.Const(span, type_, members[name.text])
    help = did_you_mean(name.text.lower(), members) or did_you_mean(name.text, members)
    return cx.error(Code.MEMBER, name.span, f"the type `{type_}` has no member `{name.text}`", help, about=[type_])


def fixed_integer(cx: Context, value: typed.Expr, what: str = "an index") -> typed.Expr:
    if value.type is UNTYPED_INT:
        return coerce(cx, value, I64)
    value = concrete(cx, value)
    while isinstance(value.type, Distinct) and value.type.inline:
        value = coerce(cx, value, value.type.base)
    if isinstance(value.type, IntType):
        return renumber(cx, value, integer_type(8, value.type.signed), Mode.AS) if value.type.is_narrow else value
    message = f"{what} must be a fixed-width integer, not `{value.type}`"
    help = suggestions.for_quotient(cx, value, None) or suggestions.for_conversion(cx, value, subject_of(value), SIZE)
    return cx.error(Code.OPERANDS, value.span, message, help, about=[value.type])


def as_sequence(cx: Context, value: typed.Expr) -> typed.Expr:
    value = concrete(cx, value)
    points_at_array = isinstance(value.type, Pointer) and isinstance(value.type.element, Array | Vector)
    return through_pointer(cx, value) if points_at_array else value


def is_map(cx: Context, type_: Type) -> bool:
    symbol = cx.namespace.symbols.get(type_)
    return bool(symbol and symbol.name == "Map" and symbol.span and symbol.span.source.is_library)


def element_type(type_: Type) -> Type | None:
    return type_.element if isinstance(type_, Array | Vector | Slice | List) else CHAR if type_ is STR else None


def index(cx: Context, span: Span, sequence: typed.Expr, position: typed.Expr) -> typed.Expr:
    sequence = as_sequence(cx, sequence)
    type_ = sequence.type
    if is_map(cx, type_):
        methods = "`.get(key)` gives an optional value, and `.set(key, value)` stores one"
        return cx.error(Code.OPERANDS, sequence.span, f"cannot index `{type_}`", methods, about=[type_])
    position = fixed_integer(cx, position)
    element = type_.element if isinstance(type_, Pointer) and cx.namespace.is_runtime else element_type(type_)
    if element is None:
        help = "give a pointer a length first: `p[0..n]`" if isinstance(type_, Pointer) else None
        return cx.error(Code.OPERANDS, sequence.span, f"cannot index `{type_}`", help, about=[type_])
    if isinstance(position, typed.Const) and isinstance(type_, Array | Vector):
        if not 0 <= position.value < type_.length:
            message = f"index {position.value} is out of bounds for `{type_}`, whose length is {type_.length}"
            return cx.error(Code.CERTAIN_TRAP, position.span, message)
        if isinstance(sequence, typed.Const):
            return typed.Const(span, element, sequence.value[position.value])
    return typed.invalid(span) if position.type is ERROR else typed.Index(span, element, sequence, position)


def position_after(cx: Context, last: typed.Expr) -> typed.Expr:
    """The end of a range that includes this position, in a type so wide that no valid one wraps."""
    last = fixed_integer(cx, last)
    if not isinstance(last.type, IntType):
        return last
    wide = I64 if last.type.bits < 64 else I128
    last = renumber(cx, last, wide, Mode.SATURATE)
    if isinstance(last, typed.Const):
        return typed.Const(last.span, wide, wide.wrap(last.value + 1))
    return typed.Binary(last.span, wide, "+", last, typed.Const(last.span, wide, 1))


def range_of(
    cx: Context, span: Span, sequence: typed.Expr, start: typed.Expr | None, stop: typed.Expr | None
) -> typed.Expr:
    sequence = as_sequence(cx, sequence)
    start, stop = start and fixed_integer(cx, start), stop and fixed_integer(cx, stop)
    type_ = sequence.type
    first = 0 if start is None else start.value if isinstance(start, typed.Const) else None
    last = stop.value if isinstance(stop, typed.Const) else None
    if isinstance(type_, Array | Vector):
        last = type_.length if stop is None else last
        if not 0 <= (first or 0) <= (type_.length if last is None else last) <= type_.length:
            return cx.error(Code.CERTAIN_TRAP, span, f"this range is out of bounds for `{type_}`")
        pointer = address_of(cx, sequence.span, sequence)
        if not isinstance(pointer.type, Pointer):
            return pointer
        result: Type = slice_of(type_.element, pointer.type.const)
        sequence = typed.Builtin(sequence.span, result, registry.ELEMENTS, [pointer])
    elif isinstance(type_, Pointer) and type_.element is not VOID:
        if stop is None:
            return cx.error(Code.OPERANDS, span, "a range of a pointer needs its end, as in `p[0..n]`")
        result = slice_of(type_.element, type_.const)
    elif isinstance(type_, Slice | List) or type_ is STR:
        result = slice_of(type_.element) if isinstance(type_, List) else type_
    else:
        return cx.error(Code.OPERANDS, sequence.span, f"cannot take a range of `{type_}`", about=[type_])
    known_length = last - first if first is not None and last is not None else None
    return typed.Range(span, result, sequence, start, stop, known_length)
