"""Which of two operands converts to the other's type."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.conversions.implicit import ImplicitPlanner
from sprue.conversions.numeric import SAME_BITS
from sprue.conversions.plan import NO_CONVERSION, Op, Plan, Reason, Refusal, Site, Step, Subject, is_settled
from sprue.conversions.rules import SIGN_CHANGING_ROWS, Row
from sprue.types.composite import Array, Composite, Optional, Pointer, Slice, Vector
from sprue.types.scalars import VOID, IntType, Type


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


def flips_sign(step: Step) -> bool:
    """Whether the step can change the value of an integer, or of a lane or an element, by reading its sign anew."""
    if step.row is Row.ELEMENT_SIGN and isinstance(step.source, Composite) and isinstance(step.target, Array | Vector):
        ours, theirs = step.source.element, step.target.element
        while isinstance(ours, Array) and isinstance(theirs, Array):
            ours, theirs = ours.element, theirs.element
        return isinstance(ours, IntType) and isinstance(theirs, IntType) and ours.signed != theirs.signed
    return step.row in SIGN_CHANGING_ROWS


def shape_only(steps: Sequence[Step], type_: Type) -> list[Step]:
    """Steps that give a value the shape that these would, and leave its integers as they are."""
    kept = []
    for step in steps:
        target, inner = step.target, step.inner
        if step.op in (Op.NUMERIC, Op.RETYPE):
            continue
        assert isinstance(target, Composite)
        assert step.op in (Op.SOME, Op.SPLAT, Op.LIFT, Op.REINTERPRET, Op.LOAD_SLICE)
        element = type_.element if isinstance(type_, Composite) and step.op not in (Op.SOME, Op.SPLAT) else type_
        if step.op is Op.LIFT:
            inner = tuple(shape_only(inner, element))
            if not inner:
                continue
            element = inner[-1].target
        kept.append(step._replace(source=type_, target=target.with_element(element), inner=inner))
        type_ = kept[-1].target
    return kept
