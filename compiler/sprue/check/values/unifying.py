"""Brings two operands to one type, or says why they have none."""

from __future__ import annotations

from functools import partial

from sprue.check import typed
from sprue.check.auto import open_part
from sprue.check.context import Context
from sprue.check.open_values import as_operand, default_of, is_open, options_of, resolved, widest_default
from sprue.check.values import narrow, refusals, suggestions
from sprue.check.values.applying import apply, convert_by, subject_of
from sprue.check.values.coercion import coerce, concrete, settle
from sprue.conversions import permit
from sprue.conversions.modes import Mode
from sprue.conversions.operands import flips_sign, meet, shape_only
from sprue.conversions.plan import Op, Plan, Reason, Refusal, Site, Subject
from sprue.primitives import arithmetic
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Optional, Vector
from sprue.types.declared import Distinct, number_of, underlying
from sprue.types.scalars import (
    ANY,
    BOOL,
    ERROR,
    NEVER,
    STR,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    VOID,
    FloatType,
    Integer,
    IntType,
    Number,
    Type,
    is_numeric,
    is_untyped,
)

Operands = tuple[typed.Expr, typed.Expr]
_BITWISE = ("&", "|", "^")


def is_integer(type_: Type) -> bool:
    return type_ is UNTYPED_INT or isinstance(number_of(type_), Integer)


def is_defined(name: str, type_: Type) -> bool:
    number = number_of(type_)
    if number.is_narrow:
        return False
    if number is UNTYPED_FLOAT or isinstance(number, FloatType):
        return name in ("+", "-", "*", "/", "%", "min", "max")
    return is_integer(type_) or (number is BOOL and name in _BITWISE) or (type_ is STR and name == "+")


def beside(cx: Context, value: typed.Expr, other: Type) -> typed.Expr:
    """An operand that has no type yet, given the other operand's."""
    if is_untyped_choice(value) and not takes_constants(other, value):
        return concrete(cx, value)
    if is_untyped(value.type):
        is_float_beside_integer = value.type is UNTYPED_FLOAT and isinstance(innermost(other), Integer)
        if other is BOOL or is_float_beside_integer:
            return concrete(cx, value)
        if isinstance(value, typed.Const) and not isinstance(innermost(other), Number):
            fits = isinstance(cx.planner.implicit(subject_of(value), other, Site.OPERAND), Plan)
            return (
                coerce(cx, value, other, Site.OPERAND) if fits and innermost(other) is not BOOL else concrete(cx, value)
            )
    return coerce(cx, value, other, Site.OPERAND)


def innermost(type_: Type) -> Type:
    """The type that a constant's context comes down to."""
    while isinstance(type_, Optional | Vector | Distinct):
        type_ = type_.base if isinstance(type_, Distinct) else type_.element
    return type_


def is_untyped_choice(value: typed.Expr) -> bool:
    return isinstance(value, typed.Choice) and all(is_untyped(each.type) for each in value.options)


def takes_constants(type_: Type, *values: typed.Expr) -> bool:
    has_float = any(each.type is UNTYPED_FLOAT for each in options_of(values))
    return isinstance(innermost(type_), FloatType if has_float else Number)


def _beside_operand(cx: Context, name: str, value: typed.Expr, other: typed.Expr, is_left: bool) -> typed.Expr:
    """As `beside`. If a constant does not fit, it is the other operand that needs a wider type."""
    number = number_of(other.type)
    is_integer_beside_number = value.type is UNTYPED_INT and isinstance(number, Number)
    if not (isinstance(value, typed.Const) and is_integer_beside_number):
        return beside(cx, value, other.type)
    subject = subject_of(value)
    answer = cx.planner.implicit(subject, other.type, Site.OPERAND)
    if isinstance(answer, Plan) or answer.reason is not Reason.CONSTANT_RANGE:
        return beside(cx, value, other.type)
    constant = value.value

    def has_room(type_: Type) -> bool:
        """Whether the result cannot wrap in the wider type."""
        if not (isinstance(type_, IntType) and isinstance(number, IntType) and name in ("+", "-", "*")):
            return _takes(name, type_)
        largest = max(number.max, -number.min)
        return bool((largest * abs(constant) if name == "*" else largest + abs(constant)) <= type_.max)

    help = suggestions.for_operands(cx, (value, subject), (other, subject_of(other)), has_room)
    if name in arithmetic.COMPARISONS and isinstance(number, Integer):
        # The constant lies beyond every value of the type, so zero can stand for them all.
        outcome = arithmetic.COMPARISONS[name](*((value.value, 0) if is_left else (0, value.value)))
        help = f"this comparison would always be {str(outcome).lower()}" + (
            f"; to make it anyway, {help}" if help else ""
        )
    return refusals.report_with_help(cx, value, subject, other.type, answer, help)


def _typed_operands(cx: Context, name: str, left: typed.Expr, right: typed.Expr) -> Operands:
    left, right = as_operand(left), as_operand(right)
    if is_open(left) and is_open(right):
        left, right = resolved(left), resolved(right)
    if cx.has_autos:
        right = settle(cx, right, left.type)[0] if open_part(left.type) else right
        left = settle(cx, left, right.type)[0] if not is_open(right) and not is_open(left) else left
    if is_open(left) and is_open(right):
        if is_untyped(left.type) and is_untyped(right.type):
            common = widest_default([default_of(left), default_of(right)])
            return coerce(cx, left, common), coerce(cx, right, common)
        left = concrete(cx, left)
    if is_open(left):
        right = concrete(cx, right)
        return _beside_operand(cx, name, left, right, is_left=True), right
    left = concrete(cx, left)
    return left, _beside_operand(cx, name, right, left, is_left=False) if is_open(right) else concrete(cx, right)


def _remedy(cx: Context, name: str, left: typed.Expr, right: typed.Expr) -> str | None:
    """For operands that have no common type."""
    for value, other in ((left, right), (right, left)):
        if name == "+" and other.type is STR and is_numeric(value.type):
            return suggestions.replacing(value, f"{suggestions.operand(value.span.text, False)}.to_string()")
        if (
            name in ("==", "!=")
            and value.type is ANY
            and isinstance(cx.planner.cast(Subject(ANY), other.type, Mode.OPTIONAL), Plan)
        ):
            return suggestions.replacing(value, f"{suggestions.operand(value.span.text)} as? {other.type}")
        if isinstance(value.type, Optional) and not _takes(name, value.type):
            return suggestions.TAKE_CONTENT

    # The result of a compound assignment must still fit its target.
    if isinstance(left, typed.Previous) and name == "/":
        return None
    return suggestions.for_operands(cx, (left, subject_of(left)), (right, subject_of(right)), partial(_takes, name))


def _takes(name: str, type_: Type) -> bool:
    """Whether something that unifies its operands works on the type."""
    if name in arithmetic.COMPARISONS:
        return name in ("==", "!=") or is_numeric(underlying(type_))
    if name == "..":
        return isinstance(underlying(type_), Integer) and not narrow.is_narrow(type_)
    return isinstance(type_, Optional) if name == "orelse" else is_defined(name, type_)


def _report_mismatch(cx: Context, span: Span, name: str, operands: Operands, refusal: Refusal) -> Operands:
    left, right = operands
    message = f"`{name}` needs a common type for `{left.type}` and `{right.type}`"
    code = Code.AMBIGUOUS if refusal.reason is Reason.AMBIGUOUS else Code.OPERANDS
    cause = refusal.cause or "neither converts to the other"
    failure = cx.error(
        code, span, f"{message}, but {cause}", _remedy(cx, name, left, right), about=[left.type, right.type]
    )
    return failure, failure


def unify(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr) -> Operands:
    """Both operands with one type; for a comparison, perhaps only with one shape, around integers of opposite signs."""
    if left.type is not right.type or is_open(left) or left.type in (VOID, NEVER):
        left, right = _typed_operands(cx, name, left, right)
    if ERROR in (left.type, right.type):
        return typed.invalid(span), typed.invalid(span)
    if left.type is right.type:
        return left, right
    meeting = meet(cx.planner, subject_of(left), subject_of(right))
    if isinstance(meeting, Refusal):
        return _report_mismatch(cx, span, name, (left, right), meeting)
    converting, other = (left, right) if meeting.left_converts else (right, left)
    subject, plan = subject_of(converting), meeting.plan
    changes_sign = any(map(flips_sign, plan.leaves()))
    if refusal := permit.refusal_of_implicit(plan, subject, cx.rules, Site.OPERAND):
        # A cast that changed a sign would change the result.
        help = _remedy(cx, name, left, right)
        if not changes_sign and _takes(name, other.type) and not isinstance(left, typed.Previous):
            help = suggestions.for_conversion(cx, converting, subject, other.type)
        failure = refusals.report_with_help(cx, converting, subject, other.type, refusal, help)
        return failure, failure
    # Integers compare by their true values. A user-defined conversion still needs its parameter's type.
    if name in arithmetic.COMPARISONS and changes_sign and not any(step.op is Op.CALL for step in plan.leaves()):
        steps = shape_only(plan.steps, converting.type)
        converted = apply(cx, converting.span, converting, steps, Mode.IMPLICIT) if steps else converting
    else:
        converted = convert_by(cx, converting, plan, Site.OPERAND)
    if converted.type is ERROR:
        return converted, converted
    return (converted, right) if meeting.left_converts else (left, converted)
