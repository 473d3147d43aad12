"""Float to float."""

from __future__ import annotations

import math

from sprue.casts import lanes, x86
from sprue.casts.floats import absolute, at_most, fenced, float_type, overflow_threshold, with_sign_of
from sprue.casts.narrow_floats import from_narrow, to_narrow
from sprue.casts.outcomes import Outcome
from sprue.conversions.modes import Mode
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import F16, F32, F64, I32, FloatType


def float_to_float(builder: Builder, value: Value, source: FloatType, target: FloatType, mode: Mode) -> Outcome:
    value = widen(builder, value, source)
    if target is F64 and source is F16 and x86.has_avx512(builder.machine) and value.type.lanes:
        value = fenced(builder, value)  # Intel's direct instruction is slower than two
    if target.holds(source):
        return _nearest(builder, value, target), None

    can_overflow = source.max > target.max
    if mode is Mode.SATURATE and can_overflow:
        value = clamp_if_finite(builder, value, target)
    result = _nearest(builder, value, target)
    if mode is Mode.EXACT:
        back = builder.cast("fpext", widen(builder, result, target), value.type.lane)
        return result, builder.fcmp("ueq", back, value)
    if not (mode.can_fail and can_overflow):
        return result, None
    halves_win = target is not F32 or not x86.has_avx512(builder.machine)
    if source is F64 and halves_win and x86.fills_registers(builder, value, 32):
        return result, _high_halves_fit(builder, value, result, target)
    return result, builder.invert(_is_finite_from(builder, value, overflow_threshold(target)))


def _nearest(builder: Builder, value: Value, target: FloatType) -> Value:
    if ir.is_held_as_bits(target):
        return to_narrow(builder, value, target)
    return builder.cast("fpext" if target.holds(float_type(value)) else "fptrunc", value, ir.scalar_type(target))


def widen(builder: Builder, value: Value, source: FloatType) -> Value:
    """The same number as a `float` or `double`, which LLVM can compute with."""
    if source.is_narrow:
        from sprue.casts.byte_floats import from_byte  # most programs start without it

        return from_byte(builder, value, source)
    return from_narrow(builder, value, source) if ir.is_held_as_bits(source) else value


def clamp_if_finite(builder: Builder, value: Value, target: FloatType) -> Value:
    if builder.machine.architecture != "x86_64":
        largest = with_sign_of(builder, ir.constant(value.type, target.max), value)
        return builder.select(_is_finite_from(builder, value, target.max), largest, value)
    clamped = at_most(builder, value, target.max)
    clamped = builder.select(builder.fcmp("olt", clamped, -target.max), -target.max, clamped)
    return builder.select(builder.fcmp("oeq", absolute(builder, value), math.inf), value, clamped)


def _high_halves_fit(builder: Builder, value: Value, result: Value, target: FloatType) -> Value:
    """A register holds twice as many halves of doubles. Where the low half matters too, the result shows overflow."""
    high = builder.binary("and", lanes.halves(builder, builder.as_integer(value))[0], I32.max)
    least, low = divmod(exact.encode(F64, overflow_threshold(target)), 1 << 32)
    infinity = F64.infinity_bits >> 32
    if not low:
        return builder.icmp("uge", builder.binary("sub", high, least), infinity - least)
    is_finite = builder.fcmp("one", absolute(builder, widen(builder, result, target)), math.inf)
    return builder.binary("or", is_finite, builder.icmp("sge", high, infinity))


def _is_finite_from(builder: Builder, value: Value, bound: int) -> Value:
    """Where a finite value's magnitude is the bound or more."""
    source, magnitude = float_type(value), absolute(builder, value)
    if source is F64 and not x86.has_avx512(builder.machine):  # comparing 64-bit integers is slow
        too_large = builder.fcmp("oge", magnitude, bound)
        return builder.binary("and", too_large, builder.fcmp("une", magnitude, math.inf))
    least = exact.encode(source, bound)
    beyond = builder.binary("sub", builder.as_integer(magnitude), least)
    return builder.icmp("ult", beyond, source.infinity_bits - least)
