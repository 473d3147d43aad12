"""What becomes of a plan: the rule set is asked, and its steps are folded or made a node, which `explain` can list."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.open_values import is_open
from sprue.check.values import refusals, suggestions
from sprue.conversions import permit
from sprue.conversions.explicit import Planner
from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Plan, Site, Step, Subject
from sprue.conversions.rules import Row
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import (
    Array,
    Vector,
    lane_of,
    optional_of,
)
from sprue.types.constants import Storage, number_text
from sprue.types.scalars import (
    ERROR,
    IntType,
    Type,
)

_WRAPPING_OPERATORS = ("+", "-", "*", "<<")
_WIDENING_ROWS = (Row.WIDEN, Row.UNSIGNED_TO_SIGNED, Row.SIGNED_TO_UNSIGNED)


def is_simple(value: typed.Expr) -> bool:
    value = suggestions.written(value)
    if isinstance(value, typed.Unary):
        return value.operator == "not"
    return value.is_simple if isinstance(value, typed.Binary) else True


def subject_of(value: typed.Expr) -> Subject:
    if isinstance(value, typed.Const):
        stored = value.value
        length = None
        if isinstance(stored, Storage):
            length = stored.type.length if isinstance(stored.type, Array | Vector) else len(stored.value)
        return Subject(value.type, stored, True, length)
    return Subject(value.type, None, is_simple(value), value.known_length if isinstance(value, typed.Range) else None)


def apply(cx: Context, span: Span, value: typed.Expr, steps: Sequence[Step], mode: Mode) -> typed.Expr:
    """Run permitted steps on a value, now if it is a constant."""
    target = steps[-1].target if steps else value.type
    result = optional_of(target) if mode.yields_optional else target
    if isinstance(value, typed.Const):
        try:
            constant, rest = fold(steps, value.value)
        except Failed:
            if mode.yields_optional:
                return typed.Const(span, result, ())
            return refusals.report_certain_trap(cx, span, value, target)
        if not rest:
            return typed.Const(span, result, (constant,) if mode.yields_optional else constant)
        value, steps = typed.Const(value.span, rest[0].source, constant), rest
    return typed.Convert(span, result, value, steps, mode)


def renumber(cx: Context, value: typed.Expr, target: Type, mode: Mode, shown_as: str | None = None) -> typed.Expr:
    """A conversion that an operator makes by definition, whatever the rule set. `shown_as` is its rule, if listed."""
    if value.type is target or value.type is ERROR:
        return value
    plan = Planner({}).cast(subject_of(value), target, mode)
    assert isinstance(plan, Plan)
    if shown_as:
        return recorded(cx, value.span, value, plan._replace(rule=shown_as), Mode.IMPLICIT)
    return apply(cx, value.span, value, plan.steps, mode)


def retyped(cx: Context, value: typed.Expr, target: Type) -> typed.Expr:
    """Between a distinct type and what underlies it."""
    steps = [Step(Op.RETYPE, value.type, target)]
    return value if value.type is target else apply(cx, value.span, value, steps, Mode.AS)


def recorded(cx: Context, span: Span, value: typed.Expr, plan: Plan, mode: Mode) -> typed.Expr:
    result = apply(cx, span, value, plan.steps, mode)
    is_mere_literal = mode is Mode.IMPLICIT and len(plan.steps) == 1 and is_open(value)
    if not is_mere_literal:
        target = plan.steps[-1].target if plan.steps else value.type
        constant = value.value if isinstance(value, typed.Const) else None
        cx.findings.conversions.append(typed.Conversion(span, value.type, target, mode, plan, result, constant))
    return result


def _is_permitted(cx: Context, value: typed.Expr, plan: Plan, site: Site) -> bool:
    """Ask the rule set about an implicit conversion, and report its refusal or warnings."""
    subject, target = subject_of(value), plan.steps[-1].target
    if refusal := permit.refusal_of_implicit(plan, subject, cx.rules, site):
        refusals.report_implicit(cx, value, subject, target, refusal)
        return False
    if permit.changes_sign(plan, subject):
        message = f"implicit conversion from `{value.type}` to `{target}` turns a negative value into a large one"
        cx.warn(Code.SIGN_CHANGE, value.span, message, suggestions.for_conversion(cx, value, subject, target) or "")
    if step := permit.rounded_constant(plan, subject, cx.rules):
        message = (
            f"`{step.target}` does not hold the constant {number_text(value.type, subject.constant)}, and rounds it"
        )
        help = f"to say so, write `{suggestions.operand(value.span.text)} as {step.target}`"
        cx.warn(Code.ROUNDED_CONSTANT, value.span, message, help)
    lane = lane_of(value.type)
    is_narrow = isinstance(lane, IntType) and lane.bits <= 16
    has_wrapped = is_narrow and isinstance(value, typed.Binary) and value.operator in _WRAPPING_OPERATORS
    if has_wrapped and plan.steps[0].row in _WIDENING_ROWS:
        message = f"this `{value.type}` result has already wrapped when it is widened to `{plan.steps[0].target}`"
        help = f"widen an operand first with `as {plan.steps[0].target}`, or cast the result to keep the wrapping"
        cx.warn(Code.WRAPPED_THEN_WIDENED, value.span, message, help)
    return True


def convert_by(cx: Context, value: typed.Expr, plan: Plan, site: Site) -> typed.Expr:
    if not _is_permitted(cx, value, plan, site):
        return typed.invalid(value.span)
    return recorded(cx, value.span, value, plan, Mode.IMPLICIT)
