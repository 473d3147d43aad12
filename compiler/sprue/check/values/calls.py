"""Calls of functions, methods and constructors, with arguments that are already checked."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.places import immutability
from sprue.check.values import access, suggestions
from sprue.check.values.builtins import Arguments, has_count
from sprue.check.values.coercion import aggregate, apply, coerce, concrete, is_open, subject_of, wrap_in_union
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.primitives import registry
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Pointer
from sprue.types.declared import (
    BitField,
    Bitstruct,
    Class,
    Distinct,
    ExternUnion,
    Implementer,
    Interface,
    Struct,
    Union,
    shown_through,
)
from sprue.types.scalars import ERROR, Type


def _converted(cx: Context, span: Span, name: str, arguments: Arguments, types: Sequence[Type]) -> Arguments | None:
    if not has_count(cx, span, name, arguments, len(types)):
        return None
    return [coerce(cx, argument, type_) for argument, type_ in zip(arguments, types, strict=True)]


def call_function(cx: Context, span: Span, function: typed.Function, arguments: Arguments) -> typed.Expr:
    converted = _converted(cx, span, function.name, arguments, function.parameter_types)
    if converted is None:
        return typed.Invalid(span, function.result)
    return typed.Call(span, function.result, function, converted)


def check_fits_bits(cx: Context, value: typed.Expr, field: BitField) -> None:
    """A run-time value keeps its low bits; a constant that would lose some is a slip."""
    bits = field.storage
    if isinstance(value, typed.Const) and not bits.min <= value.value <= bits.max:
        message = f"the constant {value.value} does not fit `{field.name}`, whose range is {bits.min} to {bits.max}"
        cx.error(Code.CONSTANT_RANGE, value.span, message)


def _bitstruct(cx: Context, span: Span, type_: Bitstruct, items: Arguments) -> typed.Expr:
    packed = 0
    for item, field in zip(items, type_.fields, strict=True):
        check_fits_bits(cx, item, field)
        if isinstance(item, typed.Const):
            packed |= item.value % (1 << field.width) << field.shift
    if all(isinstance(item, typed.Const) for item in items):
        return typed.Const(span, type_, type_.backing.wrap(packed))
    return aggregate(span, type_, items)


def construct(cx: Context, span: Span, type_: Type, arguments: Arguments, is_new: bool) -> typed.Expr:
    if is_new != isinstance(type_, Class):
        message = f"`new` makes class instances, and `{type_}` is not a class" if is_new else f"`{type_}` is a class"
        has_constructor = isinstance(type_, Struct | Class | Bitstruct | Union)
        help = f"write `{'' if is_new else 'new '}{type_}(...)`" if has_constructor else None
        return cx.error(Code.CALL, span, message, help, about=[type_])
    if isinstance(type_, Union):
        is_single = has_count(cx, span, type_.name, arguments, 1)
        return wrap_in_union(cx, span, arguments[0], type_) if is_single else typed.Invalid(span, type_)
    if not isinstance(type_, Struct | Class | Bitstruct):
        help = "declare a `var` and assign to a field" if isinstance(type_, ExternUnion) else None
        if (
            help is None
            and len(arguments) == 1
            and (isinstance(arguments[0], typed.Const) or not is_open(arguments[0]))
        ):
            help = suggestions.for_cast(cx, arguments[0], subject_of(arguments[0]), type_, replaced=span)
        return cx.error(Code.CALL, span, f"`{type_}` has no constructor", help, about=[type_])
    items = _converted(cx, span, type_.name, arguments, [field.type for field in type_.fields])
    if items is None or any(item.type is ERROR for item in items):
        return typed.Invalid(span, type_)
    return _bitstruct(cx, span, type_, items) if isinstance(type_, Bitstruct) else aggregate(span, type_, items)


def _declared_method(
    cx: Context, span: Span, receiver: typed.Expr, place: typed.Expr, name: str, arguments: Arguments
) -> typed.Expr:
    """`place` is where the receiver lives: itself, or the distinct value that it starts."""
    assert isinstance(receiver.type, Implementer | Interface)
    method = receiver.type.methods[name]
    assert isinstance(method, typed.Function)
    converted = _converted(cx, span, name, arguments, method.parameter_types[1:])
    if converted is None:
        return typed.Invalid(span, method.result)
    if isinstance(receiver.type, Class | Interface):
        return typed.VirtualCall(span, method.result, name, [receiver, *converted])
    if isinstance(method.parameter_types[0], Pointer):
        if reason := immutability(place):
            cx.error(Code.IMMUTABLE, place.span, f"`{name}` changes its `{receiver.type}`, but {reason[0]}", reason[1])
        else:
            receiver = access.address_of(cx, place.span, place)
            if isinstance(receiver, typed.AddressOf):
                receiver.type = method.parameter_types[0]
    return typed.Call(span, method.result, method, [receiver, *converted])


def _receivers(cx: Context, owner: typed.Expr) -> list[tuple[typed.Expr, typed.Expr]]:
    """Where a method is looked for, each with its place: the value, what is inline in it, and so on."""
    found = [(owner, owner)]
    for type_ in shown_through(owner.type)[1:]:
        outer, place = found[-1]
        if isinstance(outer.type, Distinct):
            found.append((apply(cx, outer.span, outer, [Step(Op.RETYPE, outer.type, type_)], Mode.IMPLICIT), place))
        else:
            member = access.field(outer.span, outer, 0)
            found.append((member, member if place is outer else place))
    return found


def call_method(cx: Context, span: Span, owner: typed.Expr, name: tree.Word, arguments: Arguments) -> typed.Expr:
    owner = concrete(cx, owner)
    receivers = _receivers(cx, access.through_pointer(cx, owner))
    # A struct's own text is not that of its inline member.
    for receiver, place in receivers[:1] if name.text == "to_string" else receivers:
        if isinstance(receiver.type, Implementer | Interface) and name.text in receiver.type.methods:
            return _declared_method(cx, span, receiver, place, name.text, arguments)
        if signature := registry.member_signature(name.text, receiver.type, is_field=False):
            primitive = registry.MEMBERS[name.text]
            converted = _converted(cx, span, name.text, arguments, signature.parameters)
            subject = owner if primitive is registry.TO_STRING else receiver  # a pointer shows its address
            return typed.Builtin(span, signature.result, primitive, [subject, *(converted or [])])
    return access.report_missing(cx, [receiver.type for receiver, _ in receivers], name, is_call=True)
