"""Which of two operands converts to the other's type."""

from __future__ import annotations

from typing import NamedTuple

from sprue.conversions.implicit import ImplicitPlanner
from sprue.conversions.numeric import SAME_BITS
from sprue.conversions.plan import NO_CONVERSION, Op, Plan, Reason, Refusal, Site, Subject, is_settled
from sprue.types.composite import Optional, Pointer, Slice, Vector
from sprue.types.scalars import VOID, Type


class Meeting(NamedTuple):
    left_converts: bool
    plan: Plan


def _wins_tie(winner: Type, loser: Type) -> bool:
    if type(winner) is type(loser) and isinstance(winner, Optional | Vector) and isinstance(loser, Optional | Vector):
        return _wins_tie(winner.element, loser.element)
    if isinstance(winner, Pointer) and winner.element is VOID:
        return True
    if isinstance(winner, Slice) and winner.const:
        return not isinstance(loser, Vector)
    return isinstance(winner, Vector) or (loser, winner) in SAME_BITS


def meet(planner: ImplicitPlanner, left: Subject, right: Subject) -> Meeting | Refusal:
    forward = planner.implicit(left, right.type, Site.OPERAND)
    backward = planner.implicit(right, left.type, Site.OPERAND)
    # A last resort counts only if neither operand has another route.
    if not (is_settled(forward) or is_settled(backward) or planner.is_last_resort):
        return meet(planner.last_resort(), left, right)
    # If only one operand can convert, it does.
    if isinstance(forward, Refusal):
        if isinstance(backward, Plan):
            return Meeting(False, backward)
        return next((answer for answer in (forward, backward) if is_settled(answer)), NO_CONVERSION)
    if isinstance(backward, Refusal):
        return Meeting(True, forward)
    # If both can, the lower rank converts, and a few types win a tie. A user-defined conversion has no rank.
    is_user_defined = any(step.op is Op.CALL for step in forward.leaves() + backward.leaves())
    if not is_user_defined:
        if forward.rank != backward.rank:
            return Meeting(True, forward) if forward.rank < backward.rank else Meeting(False, backward)
        if _wins_tie(right.type, left.type):
            return Meeting(True, forward)
        if _wins_tie(left.type, right.type):
            return Meeting(False, backward)
    return Refusal(Reason.AMBIGUOUS, "each converts to the other's type")
