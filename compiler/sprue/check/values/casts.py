"""Explicit conversions: every form of cast, and a union's constructor."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.auto import open_part
from sprue.check.context import Context
from sprue.check.open_values import OPEN_ARRAY, is_open, options_of, resolved
from sprue.check.values import refusals, shifts, suggestions
from sprue.check.values.applying import apply, recorded, subject_of
from sprue.check.values.coercion import build_array, coerce, common_type, concrete, literal_type
from sprue.conversions import permit
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.plan import Op, Plan, Refusal, Site, Step, Subject
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import (
    Array,
    FunctionType,
    List,
    Vector,
    optional_of,
)
from sprue.types.declared import Bitstruct, Union, number_of, underlying
from sprue.types.scalars import (
    ERROR,
    NEVER,
    SCALARS,
    VOID,
    Integer,
    Type,
    is_numeric,
    is_untyped,
)


def cast(
    cx: Context, span: Span, value: typed.Expr, target: Type, mode: Mode, rounding: Rounding | None = None
) -> typed.Expr:
    # A cast is no context for a number, which it would then not have to convert.
    value = resolved(value, target if isinstance(underlying(target), FunctionType) else None)
    if isinstance(value, shifts.Shift):
        # A user-defined conversion gets the type that it would choose from.
        default = cx.planner.cast(Subject(value.default), target, mode)
        is_user_defined = isinstance(default, Plan) and any(step.op is Op.CALL for step in default.leaves())
        value = value.build(value.default if is_user_defined else shifts.type_in_cast(value, target, mode), Site.VALUE)
    elif isinstance(value, typed.OpenArray):
        value = _array_for_cast(cx, value, target, mode)
    elif value.type in (VOID, NEVER) or mode is Mode.BITCAST:
        value = concrete(cx, value)
    if value.type is ERROR or target is ERROR or open_part(value.type):
        return typed.Invalid(span, optional_of(target) if mode.yields_optional and target is not ERROR else target)
    subject = subject_of(value)
    answer = cx.planner.cast(subject, target, mode)
    if isinstance(answer, Plan):
        answer = permit.refusal_of_cast(answer, subject, cx.rules, mode) or answer.with_rounding(rounding)
    if isinstance(answer, Refusal):
        return refusals.report_cast(cx, span, value, subject, target, mode, answer)
    if permit.wraps_constant(answer, subject, cx.rules, mode):
        form = Mode.WRAP if isinstance(cx.planner.cast(subject, target, Mode.WRAP), Plan) else Mode.SATURATE
        is_same = isinstance(number_of(target), Integer) and isinstance(cx.planner.cast(subject, target, form), Plan)
        text = suggestions.quoted(value.span.text)
        word = f', "{rounding.value}"' if rounding and form is not Mode.WRAP else ""
        help = f"to say so, write `{form.value}({target}, {text}{word})`" if is_same else ""
        message = f"the constant `{text}` does not fit `{target}`, so `{mode.value}` changes it"
        cx.warn(Code.WRAPPED_CONSTANT, span, message, help)
    return recorded(cx, span, value, answer, mode)


def _has_only_numbers(value: typed.Expr) -> bool:
    if isinstance(value, typed.OpenArray):
        return all(map(_has_only_numbers, options_of(value.items)))
    return is_untyped(value.type) or is_numeric(underlying(value.type))


def _array_for_cast(cx: Context, literal: typed.OpenArray, target: Type, mode: Mode) -> typed.Expr:
    """A literal of numbers has no bytes to keep yet, so `as` and `as!` cast each number, and other forms each lane."""
    base = underlying(target)
    type_ = literal_type(literal, base.declared_backing if isinstance(base, Bitstruct) else target)
    if isinstance(type_, Array | Vector | List) and mode in (Mode.AS, Mode.CHECKED) and _has_only_numbers(literal):
        items = [cast(cx, item.span, item, type_.element, mode) for item in literal.items]
        literal = typed.OpenArray(literal.span, OPEN_ARRAY, items, literal.is_addressed, literal.repeats)
        return build_array(cx, literal, type_, Site.VALUE)
    if isinstance(type_, Vector) and mode is not Mode.BITCAST and literal.items and _has_only_numbers(literal):
        lane = common_type(cx, literal.items)
        type_ = type_.with_element(lane) if underlying(lane) in SCALARS else None
    elif not isinstance(type_, List):
        type_ = None
    return build_array(cx, literal, type_, Site.VALUE) if type_ else concrete(cx, literal)


def wrap_in_union(cx: Context, span: Span, value: typed.Expr, union: Union) -> typed.Expr:
    """`Outer(x)`, which looks at direct members only."""
    value, direct = resolved(value), Union(union.name)
    direct.members = [member for member in union.members if not isinstance(member, Union)]
    if is_open(value):
        chosen = coerce(cx, value, direct)
        if isinstance(chosen, typed.Const):
            value = typed.Const(value.span, direct.members[chosen.value[0]], chosen.value[1])
        else:
            value = chosen.operand if isinstance(chosen, typed.Convert) else chosen
    if value.type not in union.members:
        message = f"`{value.type}` is not a direct member of `{union}`"
        return cx.error(Code.NOT_IMPLICIT, value.span, message, about=[value.type, union])
    step = Step(Op.INJECT, value.type, union, member=union.members.index(value.type))
    return apply(cx, span, value, [step], Mode.AS)
