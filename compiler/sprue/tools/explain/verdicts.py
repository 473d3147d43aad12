"""What a rule set says to a pair of types, found by asking the planner as the checker would."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from sprue.conversions import permit
from sprue.conversions.explicit import Planner
from sprue.conversions.modes import Mode
from sprue.conversions.operands import meet
from sprue.conversions.plan import Answer, Plan, Refusal, Site, Subject
from sprue.conversions.rules import RuleSet
from sprue.types.scalars import BOOL, Type

CASTS = tuple(mode for mode in Mode if mode not in (Mode.IMPLICIT, Mode.ROUND))


class Implicit(Enum):
    """Where a run-time value converts with no cast. The values are public, in JSON."""

    YES = "yes"
    IF_SIMPLE = "if simple"
    IN_INITIALISERS = "in initialisers"
    IN_CONDITIONS = "in conditions"
    AS_OPERAND = "as an operand"
    NO = "no"


class Verdict(NamedTuple):
    implicit: Implicit
    warns: bool
    allows_as: bool

    def to_json(self) -> dict[str, str | bool]:
        return {"implicit": self.implicit.value, "warns": self.warns, "as": self.allows_as}


def _choice(planner: Planner, subject: Subject, target: Type, site: Site) -> Answer:
    if site is Site.OPERAND:
        meeting = meet(planner, subject, Subject(target))
        if isinstance(meeting, Refusal):
            return meeting
        if not meeting.left_converts:
            site = Site.VALUE
    return planner.implicit_or_last_resort(subject, target, site)


def _implicit(planner: Planner, source: Type, target: Type, rules: RuleSet) -> tuple[Implicit, bool]:
    subject = Subject(source)
    for where, tried, site in (
        (Implicit.YES, Subject(source, is_simple=False), Site.VALUE),
        (Implicit.IF_SIMPLE, subject, Site.VALUE),
        (Implicit.IN_INITIALISERS, subject, Site.INITIALISER),
        (Implicit.AS_OPERAND, subject, Site.OPERAND),
    ):
        plan = _choice(planner, tried, target, site)
        if isinstance(plan, Plan) and not permit.refusal_of_implicit(plan, tried, rules, site):
            return where, permit.changes_sign(plan, tried)
    is_condition = target is BOOL and rules.has_truthy_conditions
    if is_condition and isinstance(planner.cast(subject, BOOL, Mode.AS), Plan):
        return Implicit.IN_CONDITIONS, False
    return Implicit.NO, False


def verdict(planner: Planner, source: Type, target: Type, rules: RuleSet) -> Verdict:
    plan = planner.cast(Subject(source), target, Mode.AS)
    allows_as = isinstance(plan, Plan) and not permit.refusal_of_cast(plan, Subject(source), rules, Mode.AS)
    return Verdict(*_implicit(planner, source, target, rules), allows_as)


def casts(planner: Planner, source: Type, target: Type, forms: tuple[Mode, ...] = CASTS) -> dict[Mode, Answer]:
    return {mode: planner.cast(Subject(source), target, mode) for mode in forms}
