"""What a plan can lose without failing, found by following the values that can reach each of its steps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import assert_never

from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.numeric import convert_number
from sprue.conversions.plan import Op, Plan, Step
from sprue.tools.explain.probes import probes
from sprue.types import declared, exact
from sprue.types.composite import Array, Pointer, Slice, Vector, lane_of
from sprue.types.constants import Constant, exact_value
from sprue.types.scalars import (
    ANYFAULT,
    STR,
    TYPEID,
    U8,
    FloatType,
    Integer,
    IntType,
    Type,
)


class Loss(Enum):
    """The values are public, in JSON."""

    RANGE = "range"
    PRECISION = "precision"
    SIGN = "sign"
    DATA = "data"  # a slice's length, a struct's other fields, or a run-time type
    UNKNOWN = "unknown"  # it is up to a user-defined function


def _is_out_of_range(value: exact.Exact, target: Type, rounding: Rounding | None) -> bool:
    if isinstance(target, FloatType):
        judged = -value if target.format.is_positive and value < 0 else value
        return exact.is_beyond(target, judged, rounding.to_whole if rounding else None)
    if not isinstance(target, Integer):
        return False
    if not exact.is_finite(value):
        return True
    # A negative that would fit but for its sign has lost only that.
    whole = (rounding or Rounding.TRUNC).to_whole(Fraction(value))
    whole = whole if target.signed else abs(whole)
    return isinstance(target, IntType) and not target.min <= whole <= target.max


def _of_number(source: Type, constant: Constant, target: Type, mode: Mode, rounding: Rounding | None) -> Iterator[Loss]:
    converted = convert_number(source, constant, target, mode, rounding)
    if converted is None:
        return
    value, result = exact_value(source, constant), exact_value(target, converted)
    if value == result or (exact.is_nan(value) and exact.is_nan(result)):
        return
    is_out_of_range = _is_out_of_range(value, target, rounding)
    has_other_sign = isinstance(target, Integer) and ((value <= -1 and result >= 0) or (value > 0 and result < 0))
    has_other_sign |= isinstance(target, FloatType) and target.format.is_positive and value < 0
    if is_out_of_range:
        yield Loss.RANGE
    if has_other_sign:
        yield Loss.SIGN
    if not (is_out_of_range or has_other_sign):
        yield Loss.PRECISION


@cache
def losing_numbers(source: Type, target: Type, mode: Mode, rounding: Rounding | None) -> Mapping[Loss, Constant]:
    """Each loss that some number has, with the smallest such among those at the edges."""

    def size(value: Constant) -> tuple[bool, Fraction]:
        number = exact_value(source, value)
        return not exact.is_finite(number), abs(Fraction(number if exact.is_finite(number) else 0))

    values = sorted(probes(source, target), key=size, reverse=True)
    return {loss: value for value in values for loss in _of_number(source, value, target, mode, rounding)}


def _rereads_sign(source: Type, target: Type, seen: set[tuple[Type, Type]]) -> bool:
    """Whether the same bytes are a signed integer in one type and an unsigned one in the other."""
    source, target = declared.underlying(source), declared.underlying(target)
    if (source, target) in seen:
        return False
    seen.add((source, target))
    if isinstance(source, IntType) and isinstance(target, IntType):
        return source.signed != target.signed
    if isinstance(source, declared.Struct) and isinstance(target, declared.Struct):
        fields = zip(source.fields, target.fields, strict=False)
        return any(_rereads_sign(ours.type, theirs.type, seen) for ours, theirs in fields)
    if not isinstance(target, Array | Vector | Slice | Pointer):
        return False
    element = source.element if isinstance(source, Array | Vector | Slice) else U8 if source is STR else None
    return element is not None and _rereads_sign(element, target.element, seen)


def _of_step(step: Step, values: Sequence[Constant] | None) -> Iterator[Loss]:
    source, target = lane_of(step.source), lane_of(step.target)
    match step.op:
        case Op.NUMERIC:
            if values is None:
                yield from losing_numbers(source, target, step.mode, step.rounding)
            for value in values or ():
                for lane in value if isinstance(step.source, Vector) else [value]:
                    yield from _of_number(source, lane, target, step.mode, step.rounding)
        case Op.LIFT:
            yield from _of_steps(step.inner, values and [each[0] for each in values if each])
        case Op.PARSE:
            if isinstance(target, FloatType):
                yield Loss.PRECISION
        case Op.NOT_NULL:
            yield Loss.PRECISION
        case Op.CALL:
            yield Loss.UNKNOWN
        case Op.INLINE_MEMBER:
            assert isinstance(source, declared.Struct)
            outer = [source, *source.inline_members()]
            if any(isinstance(each, declared.Struct) and each.fields[1:] for each in outer[: outer.index(step.target)]):
                yield Loss.DATA
        case Op.DATA_POINTER | Op.RETYPE | Op.REINTERPRET | Op.LOAD_SLICE | Op.CONSTANT_STORAGE:
            if step.op is Op.DATA_POINTER:
                yield Loss.DATA
            if _rereads_sign(step.source, step.target, set()):
                yield Loss.SIGN
        case Op.EMPTY | Op.SPLAT | Op.TO_ADDRESS | Op.FROM_ADDRESS | Op.BOX | Op.ERASE | Op.SOME | Op.INJECT:
            pass
        case Op.CHECK_MEMBER | Op.ARRAY_TO_SLICE | Op.DOWNCAST | Op.UNWRAP | Op.EXTRACT | Op.C_ENTRY:
            pass
        case _:
            assert_never(step.op)


def _few_values(type_: Type) -> list[Constant] | None:
    if isinstance(type_, declared.Enum | declared.Fault):
        return list(type_.members.values())
    return [1, 2] if type_ in (ANYFAULT, TYPEID) else None  # these are numbered from 1, and never come near 2^63


def _after(step: Step, values: Sequence[Constant]) -> list[Constant] | None:
    survivors = []
    for value in values:
        try:
            result, unfolded = fold((step,), value)
        except Failed:
            continue
        if unfolded:
            return None
        survivors.append(result)
    return survivors


def _of_steps(steps: Sequence[Step], values: Sequence[Constant] | None) -> Iterator[Loss]:
    """`values` are all that can arrive, or None for any of the type."""
    for step in steps:
        values = _few_values(step.source) if values is None else values
        yield from _of_step(step, values)
        values = values and _after(step, values)


def losses(plan: Plan, constant: Constant | None = None) -> list[Loss]:
    """Of any value, or of this constant."""
    found = set(_of_steps(plan.steps, None if constant is None else [constant]))
    return [loss for loss in Loss if loss in found]
