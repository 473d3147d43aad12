"""Spells out a conversion's plan: each step, its check, and what a failure releases."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sprue.check import typed
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.plan import Op, Step
from sprue.flow import ops
from sprue.flow.building.draft import Draft
from sprue.flow.effects import called_by_steps
from sprue.flow.ops import Converting, Operand, Origin, Temp
from sprue.types.composite import Optional
from sprue.types.layout import is_counted
from sprue.types.scalars import BOOL, Type

_CHECKS_ITSELF = (Op.NUMERIC, Op.PARSE)
_WRAPS = (Op.BOX, Op.INJECT, Op.SOME)
_KEEPS_THE_OBJECT = (Op.RETYPE, Op.ERASE)


def _unwrapping(type_: Type) -> Step:
    assert isinstance(type_, Optional)
    return Step(Op.UNWRAP, type_, type_.element)


def has_content(draft: Draft, origin: Origin, optional: Operand) -> Temp:
    return draft.compute(ops.Test(origin, Temp(BOOL), [optional], _unwrapping(optional.type)))


def content(draft: Draft, origin: Origin, optional: Operand) -> Temp:
    return apply(draft, origin, _unwrapping(optional.type), optional)


def apply(draft: Draft, origin: Origin, step: Step, value: Operand, fits: Temp | None = None) -> Temp:
    if step.op in _WRAPS:
        return draft.compute(ops.Convert(origin, Temp(step.target), [draft.take(origin, value)], step, moves=True))
    return draft.compute(ops.Convert(origin, Temp(step.target), [value], step, fits))


def convert(draft: Draft, node: typed.Convert, value: Operand) -> Operand:
    origin = Converting(node.span, node)
    if any(called_by_steps(node.steps)):
        value = draft.past_calls(node.operand, value)
    if node.mode.yields_optional:
        return _to_optional(draft, origin, value)
    if len(node.steps) == 1 and node.steps[0].op in _KEEPS_THE_OBJECT and draft.disown(value):
        return draft.compute(ops.Convert(origin, Temp(node.type), [value], node.steps[0], moves=True))

    def trap() -> None:
        shown = draft.past_calls(origin, value) if draft.effects.has_own_text(value.type) else value
        draft.do(ops.FailedCast(origin, None, [shown], node.type))

    return _Run(draft, origin, trap).steps(node.steps or [Step(Op.RETYPE, value.type, node.type)], value)


def _to_optional(draft: Draft, origin: Converting, value: Operand) -> Operand:
    node = origin.node
    if len(node.steps) == 1 and (first := node.steps[0]).op is Op.NUMERIC and not is_counted(first.target):
        fits = Temp(BOOL)
        return draft.compute(ops.Wrap(origin, Temp(node.type), [apply(draft, origin, first, value, fits), fits]))
    result = _none(draft, origin, node.type)
    with draft.block(origin) as done, draft.scope(origin):
        _fill(draft, origin, result, _Run(draft, origin, lambda: draft.leave(origin, done)).steps(node.steps, value))
    return draft.take_local(origin, result)


def _none(draft: Draft, origin: Origin, type_: Type) -> ops.Local:
    local = ops.Local(type_)
    draft.write(origin, local, ops.Const(origin.span, type_, ()))
    draft.own(local)
    return local


def _fill(draft: Draft, origin: Origin, optional: ops.Local, value: Operand) -> None:
    assert isinstance(optional.type, Optional)
    draft.write(origin, optional, apply(draft, origin, Step(Op.SOME, optional.type.element, optional.type), value))


class _Run(NamedTuple):
    draft: Draft
    origin: Origin
    fail: Callable[[], None]  # adds what happens when a check fails, which does not come back

    def steps(self, steps: Sequence[Step], value: Operand) -> Operand:
        for step in steps:
            value = self._step(step, value)
        return value

    def _require(self, holds: Temp) -> None:
        with self.draft.branch(self.origin, holds).side(False):
            self.fail()

    def _step(self, step: Step, value: Operand) -> Operand:
        draft, origin = self.draft, self.origin
        if step.op is Op.LIFT:
            result = _none(draft, origin, step.target)
            with draft.branch(origin, has_content(draft, origin, value)).side(True):
                _fill(draft, origin, result, self.steps(step.inner, content(draft, origin, value)))
            return draft.take_local(origin, result)
        if step.op is Op.CALL:
            (function,), converted = called_by_steps([step]), Temp(step.target)
            draft.do(ops.Call(origin, converted, [draft.past_calls(origin, value)], ops.Variant(function)))
            return converted
        if not step_can_fail(step):
            return apply(draft, origin, step, value)
        if step.op not in _CHECKS_ITSELF:
            self._require(draft.compute(ops.Test(origin, Temp(BOOL), [value], step)))
            return apply(draft, origin, step, value)
        converted = apply(draft, origin, step, value, fits := Temp(BOOL))
        self._require(fits)
        return converted
