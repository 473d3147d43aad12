"""Applies a rule set to a plan that was chosen without it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from sprue.conversions import numeric
from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Plan, Reason, Refusal, Site, Step, Subject
from sprue.conversions.rules import SIGN_CHANGING_ROWS, Allowed, Row, RuleSet
from sprue.types import exact
from sprue.types.composite import lane_of
from sprue.types.scalars import F64, OFFSET, SIZE, UNTYPED_FLOAT, UNTYPED_INT, FloatType, Integer


def _ruled_steps(steps: Sequence[Step], subject: Subject) -> Iterator[tuple[Step, bool]]:
    """Each step that rule sets differ on, and whether it converts a constant that its target holds exactly."""
    constant = subject.constant
    for step in steps:
        if step.op is Op.LIFT:
            yield from _ruled_steps(step.inner, Subject(step.inner[0].source))
        elif step.row:
            yield step, constant is not None and numeric.holds_exactly(step.source, constant, step.target)
        if constant is not None and step is not steps[-1]:
            constant, unfolded = fold((step,), constant)
            constant = None if unfolded else constant


def _objection(step: Step, subject: Subject, rules: RuleSet, site: Site) -> str | None:
    assert step.row
    source, target = lane_of(step.source), lane_of(step.target)
    if not rules.pointer_wide_converts and step.row is not Row.EXACT_CONSTANT:
        for type_ in {SIZE, OFFSET} & {source, target}:
            return f"`{type_}` converts only as a constant, since its width varies"
    match rules.rows[step.row]:
        case Allowed.NEVER:
            return f"no implicit conversion {_phrase(step.row)}"
        case Allowed.IF_SIMPLE if not subject.is_simple:
            return "only a simple expression widens, and this is the result of arithmetic"
        case Allowed.IN_CONDITIONS if site is not Site.CONDITION:
            return "only a condition converts to `bool`"
        case Allowed.IF_EXACT if not numeric.is_always_exact(source, target):
            return f"`{target}` does not hold every `{source}` exactly"
        case Allowed.TO_F64 if target is not F64:
            return "an integer converts to `f64` only"
    return None


def _phrase(row: Row) -> str:
    return row.description if row is Row.SAME_BITS else f"of {row.description}"


def refusal_of_implicit(plan: Plan, subject: Subject, rules: RuleSet, site: Site) -> Refusal | None:
    constants_pass = rules.rows[Row.EXACT_CONSTANT] is Allowed.ALWAYS
    for step, is_exact in _ruled_steps(plan.steps, subject):
        if not (is_exact and constants_pass) and (objection := _objection(step, subject, rules, site)):
            return Refusal(Reason.RULE_SET, f"under rules `{rules.name}`, {objection}")
    return None


def changes_sign(plan: Plan, subject: Subject) -> bool:
    return any(step.row in SIGN_CHANGING_ROWS and not is_exact for step, is_exact in _ruled_steps(plan.steps, subject))


def _is_integer_to_float(step: Step) -> bool:
    """`as` may do this under every rule set, though it can overflow."""
    source = lane_of(step.source)
    return (source is UNTYPED_INT or isinstance(source, Integer)) and isinstance(lane_of(step.target), FloatType)


def refusal_of_cast(plan: Plan, subject: Subject, rules: RuleSet, mode: Mode) -> Refusal | None:
    if rules.as_may_lose_range or mode not in (Mode.AS, Mode.ROUND) or subject.constant is not None:
        return None
    for step in plan.leaves():
        source, target = lane_of(step.source), lane_of(step.target)
        is_exempt = _is_integer_to_float(step)
        if step.op is Op.NUMERIC and step.mode is Mode.AS and not is_exempt and numeric.can_overflow(source, target):
            return Refusal(
                Reason.RULE_SET, f"under rules `{rules.name}`, `{mode.value}` refuses a value that may not fit"
            )
    return None


def rounded_constant(plan: Plan, subject: Subject, rules: RuleSet) -> Step | None:
    """The step that rounds an untyped constant, if that draws a warning.

    Few decimal fractions are exact, so in `f64`, its default type, only a whole number that loses digits does.
    """
    step, value = plan.steps[0], subject.constant
    if (
        not rules.warns_of_changed_constants
        or subject.type is not UNTYPED_FLOAT
        or not isinstance(step.target, FloatType)
    ):
        return None
    assert value is not None
    if numeric.convert_number(UNTYPED_FLOAT, value, step.target, Mode.EXACT) is not None:
        return None
    keeps_digits = Fraction(exact.shortest_text(F64, exact.encode(F64, value))) == value
    return None if step.target is F64 and (keeps_digits or value % 1) else step


def wraps_constant(plan: Plan, subject: Subject, rules: RuleSet, mode: Mode) -> bool:
    """Whether `as` turns a constant that does not fit into another number, if that draws a warning."""
    if not rules.warns_of_changed_constants or mode not in (Mode.AS, Mode.ROUND) or subject.constant is None:
        return False

    if any(map(_is_integer_to_float, plan.leaves())):
        return False

    def fails(steps: Sequence[Step]) -> bool:
        try:
            fold(steps, subject.constant)
        except Failed:
            return True
        return False

    return fails(plan.in_mode(Mode.CHECKED).steps) and not fails(plan.steps)
