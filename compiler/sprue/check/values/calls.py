"""Calls of functions, methods and constructors, with arguments that are already checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sprue.check import typed
from sprue.check.aggregates import aggregate, filled_list
from sprue.check.context import Context
from sprue.check.open_values import is_open
from sprue.check.places import immutability
from sprue.check.values import access, suggestions
from sprue.check.values.applying import apply, subject_of
from sprue.check.values.builtins import Arguments, has_count
from sprue.check.values.casts import wrap_in_union
from sprue.check.values.coercion import coerce
from sprue.check.values.members import declared_member
from sprue.check.values.variadic import call_variadic
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.primitives import registry
from sprue.primitives.records import Fixed
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import did_you_mean, some_of
from sprue.syntax.source import Span
from sprue.types.composite import FunctionType, List, Optional, Pointer
from sprue.types.declared import (
    BitField,
    Bitstruct,
    Class,
    Distinct,
    ExternUnion,
    Interface,
    Struct,
    Union,
    shown_through,
    underlying,
)
from sprue.types.layout import Trait, has_trait
from sprue.types.scalars import ERROR, Type

FieldNames = Sequence[tree.Word | None]  # of each argument, if any has one
NAMES_ARE_FOR_FIELDS = "only the fields of a struct, a class or a bitstruct are given by name"


def _converted(cx: Context, span: Span, name: str, arguments: Arguments, types: Sequence[Type]) -> Arguments | None:
    if not has_count(cx, span, name, arguments, len(types)):
        return None
    return [coerce(cx, argument, type_) for argument, type_ in zip(arguments, types, strict=True)]


def call_function(cx: Context, span: Span, function: typed.Function, arguments: Arguments) -> typed.Expr:
    if function.is_variadic:
        return call_variadic(cx, span, function, arguments)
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


def _bitstruct(cx: Context, span: Span, type_: Bitstruct, items: Arguments, order: tuple[int, ...]) -> typed.Expr:
    packed = 0
    for item, field in zip(items, type_.fields, strict=True):
        check_fits_bits(cx, item, field)
        if isinstance(item, typed.Const):
            packed |= item.value % (1 << field.width) << field.shift
    if all(isinstance(item, typed.Const) for item in items):
        return typed.Const(span, type_, type_.backing.wrap(packed))
    return aggregate(span, type_, items, order)


def _list(cx: Context, span: Span, type_: List, arguments: Arguments) -> typed.Expr:
    if not arguments:
        return aggregate(span, type_, [])
    if not (has_count(cx, span, type_.name, arguments, 1, 2) and cx.namespace.complete(type_.element, span)):
        return typed.Invalid(span, type_)
    length = access.fixed_integer(cx, arguments[0], "a list's length")
    if isinstance(length, typed.Const) and length.value < 0:
        cx.error(Code.CERTAIN_TRAP, length.span, f"cannot make a `{type_}` of {length.value} elements")
    item = coerce(cx, arguments[1], type_.element) if arguments[1:] else None
    if item is None and has_trait(type_.element, Trait.NO_ZERO):
        message = f"this list needs a value to fill it with, because `{type_.element}` has no zero"
        cx.error(Code.UNINITIALISED, span, message, "give one after the length")
    return filled_list(span, type_, length, item)


def report_unknown_field(cx: Context, owner: str, name: tree.Word, fields: Iterable[str]) -> typed.Expr:
    return cx.error(Code.MEMBER, name.span, f"`{owner}` has no field `{name.text}`", did_you_mean(name.text, fields))


def _field_order(cx: Context, span: Span, type_: Struct | Class | Bitstruct, names: FieldNames) -> tuple[int, ...]:
    """The field that each argument gives. Empty after an error."""
    fields = {name: index for index, name in enumerate(type_.field_names())}
    order: dict[int, None] = {}
    for position, name in enumerate(names):
        if name is None:
            if position and (earlier := names[position - 1]):
                cx.error(Code.CALL, earlier.span, "the arguments after a named field need names too")
                return ()
            order[position] = None
        elif name.text not in fields:
            report_unknown_field(cx, type_.name, name, fields)
        elif fields[name.text] in order:
            cx.error(Code.DUPLICATE, name.span, f"the field `{name.text}` is given twice")
        else:
            order[fields[name.text]] = None
            if symbol := declared_member(cx.namespace, type_, name.text, "field"):
                cx.findings.uses.append((name, symbol))
    if len(order) < len(names):
        return ()
    if missing := [f"`{name}`" for name, index in fields.items() if index not in order]:
        cx.error(Code.CALL, span, f"`{type_}` is given no value for {some_of(missing)}")
        return ()
    return tuple(order)


def construct(
    cx: Context, span: Span, type_: Type, arguments: Arguments, is_new: bool, names: FieldNames = ()
) -> typed.Expr:
    if is_new != isinstance(type_, Class):
        message = f"`new` makes class instances, and `{type_}` is not a class" if is_new else f"`{type_}` is a class"
        has_constructor = isinstance(type_, Struct | Class | Bitstruct | Union)
        help = f"write `{'' if is_new else 'new '}{type_}(...)`" if has_constructor else None
        return cx.error(Code.CALL, span, message, help, about=[type_])
    if names and isinstance(type_, Union | List):
        return cx.error(Code.CALL, next(filter(None, names)).span, NAMES_ARE_FOR_FIELDS)
    if isinstance(type_, List):
        return _list(cx, span, type_, arguments)
    if isinstance(type_, Union):
        is_single = has_count(cx, span, type_.name, arguments, 1)
        return wrap_in_union(cx, span, arguments[0], type_) if is_single else typed.Invalid(span, type_)
    if not isinstance(type_, Struct | Class | Bitstruct):
        help = "declare a `var` and assign to a field" if isinstance(type_, ExternUnion) else None
        may_be_cast = len(arguments) == 1 and (isinstance(arguments[0], typed.Const) or not is_open(arguments[0]))
        if help is None and may_be_cast:
            help = suggestions.for_cast(cx, arguments[0], subject_of(arguments[0]), type_, replaced=span)
        return cx.error(Code.CALL, span, f"`{type_}` has no constructor", help, about=[type_])
    fields = (declared_member(cx.namespace, type_, name, "field") for name in type_.field_names())
    if hidden := next((each for each in fields if each and each.is_hidden_from(cx.source)), None):
        has_zero = not has_trait(type_, Trait.NO_ZERO)
        if has_zero and not arguments:
            return typed.Zero(span, type_)
        message = f"`{type_}` cannot be built from its fields here, because `{hidden.name}` is private"
        return cx.error(Code.MEMBER, span, message, f"`{type_}()` gives its zero" if has_zero else None)
    order = _field_order(cx, span, type_, names) if names else ()
    if names and not order:
        return typed.Invalid(span, type_)
    arguments = [arguments[each] for each in sorted(range(len(order)), key=order.__getitem__)] or arguments
    items = _converted(cx, span, type_.name, arguments, [field.type for field in type_.fields])
    if items is None or any(item.type is ERROR for item in items):
        return typed.Invalid(span, type_)
    if isinstance(type_, Bitstruct):
        return _bitstruct(cx, span, type_, items, order)
    return aggregate(span, type_, items, order)


def call_value(cx: Context, span: Span, callee: typed.Expr, arguments: Arguments) -> typed.Expr:
    type_ = underlying(callee.type)
    if not isinstance(type_, FunctionType):
        help = suggestions.TAKE_CONTENT if isinstance(type_, Optional) else None
        return cx.error(Code.CALL, callee.span, f"cannot call a value of type `{callee.type}`", help, about=[type_])
    converted = _converted(cx, span, type_.name, arguments, type_.parameter_types)
    if converted is None:
        return typed.Invalid(span, type_.result)
    return typed.VirtualCall(span, type_.result, typed.CALL_OPERATOR, [callee, *converted])


class Receiver(NamedTuple):
    value: typed.Expr
    place: typed.Expr  # where it lives: itself, or the distinct value that it starts


def receivers_in(cx: Context, owner: typed.Expr) -> list[Receiver]:
    """Where a method is looked for: the value, what is inline in it, and so on."""
    found = [Receiver(owner, owner)]
    for type_ in shown_through(owner.type)[1:]:
        outer, place = found[-1]
        if isinstance(outer.type, Distinct):
            base = apply(cx, outer.span, outer, [Step(Op.RETYPE, outer.type, type_)], Mode.IMPLICIT)
            found.append(Receiver(base, place))
        else:
            member = access.field(outer.span, outer, 0)
            found.append(Receiver(member, member if place is outer else place))
    return found


def call_declared_method(
    cx: Context, span: Span, receiver: Receiver, method: typed.Function, arguments: Arguments
) -> typed.Expr:
    (value, place), name = receiver, method.name
    converted = _converted(cx, span, name, arguments, method.parameter_types[1:])
    if converted is None:
        return typed.Invalid(span, method.result)
    if isinstance(value.type, Class | Interface):
        return typed.VirtualCall(span, method.result, name, [value, *converted])
    if isinstance(method.parameter_types[0], Pointer):
        if reason := immutability(place):
            cx.error(Code.IMMUTABLE, place.span, f"`{name}` changes its `{value.type}`, but {reason[0]}", reason[1])
        else:
            value = access.address_of(cx, place.span, place)
            if isinstance(value, typed.AddressOf):
                value.type = method.parameter_types[0]
    return typed.Call(span, method.result, method, [value, *converted])


def call_built_in_method(
    cx: Context, span: Span, owner: typed.Expr, receiver: Receiver, name: str, signature: Fixed, arguments: Arguments
) -> typed.Expr:
    primitive = registry.MEMBERS[name]
    converted = _converted(cx, span, name, arguments, signature.parameters)
    subject = owner if primitive is registry.TO_STRING else receiver.value  # a pointer shows its address
    return typed.Builtin(span, signature.result, primitive, [subject, *(converted or [])])
