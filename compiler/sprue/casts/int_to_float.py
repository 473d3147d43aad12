"""Integer to float, rounded once."""

from __future__ import annotations

from sprue.casts import x86
from sprue.casts.floats import overflow_threshold
from sprue.casts.integers import clamp, round_to_odd, within
from sprue.casts.narrow_floats import to_narrow
from sprue.casts.outcomes import Outcome
from sprue.casts.wide import wide_to_double, wide_to_odd_double
from sprue.conversions.modes import Mode
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types.scalars import F32, F64, I32, FloatType, IntType


def int_to_float(builder: Builder, value: Value, source: IntType, target: FloatType, mode: Mode) -> Outcome:
    succeeded = None
    if mode is Mode.EXACT:
        succeeded = _is_exact(builder, value, source, target)
    elif mode.can_fail:
        largest = overflow_threshold(target) - 1
        succeeded = within(builder, value, source, -largest, largest)
    elif mode is Mode.SATURATE:
        value = clamp(builder, value, source, -target.max, target.max)
    return _nearest(builder, value, source, target), succeeded


def _nearest(builder: Builder, value: Value, source: IntType, target: FloatType) -> Value:
    if ir.is_held_as_bits(target) and target.max < 1 << F32.precision:
        # `float` rounds only what is far past the target's range, so nothing finite is rounded twice.
        if source.bits > 32:
            value, source = builder.resize(clamp(builder, value, source, I32.min, I32.max), 32, True), I32
        return to_narrow(builder, _convert(builder, value, source, F32), target, may_be_nan=False)
    if ir.is_held_as_bits(target):
        return to_narrow(builder, to_odd(builder, value, source), target, may_be_nan=False)
    if target is F32 and _detour_wins(builder, value, source):
        return builder.cast("fptrunc", to_odd(builder, value, source), ir.FLOAT)
    if source.bits <= 64:
        return _convert(builder, value, source, target)
    if target is F64:
        return wide_to_double(builder, value, source)
    return builder.cast("fptrunc", wide_to_odd_double(builder, value, source), ir.FLOAT)


def _detour_wins(builder: Builder, value: Value, source: IntType) -> bool:
    """With AVX2 alone, unsigned 64-bit lanes become doubles all at once, but `float`s one by one."""
    is_avx2 = builder.machine.has("avx2") and not x86.has_avx512(builder.machine)
    return is_avx2 and source.bits == 64 and not source.signed and x86.fills_registers(builder, value, 64)


def _convert(builder: Builder, value: Value, source: IntType, target: FloatType) -> Value:
    return builder.cast("sitofp" if source.signed else "uitofp", value, ir.scalar_type(target))


def to_odd(builder: Builder, value: Value, source: IntType) -> Value:
    """A `float` or `double` that rounds to the same narrow float as the integer does."""
    if source.bits == 128:
        return wide_to_odd_double(builder, value, source)
    carrier = F64 if source.bits == 64 else F32
    limit = 1 << carrier.precision
    fits = within(builder, value, source, -limit, limit - 1)
    if fits is not None:
        value = builder.select(fits, value, round_to_odd(builder, value, source.bits - carrier.precision))
    return _convert(builder, value, source, carrier)


def _is_exact(builder: Builder, value: Value, source: IntType, target: FloatType) -> Value | None:
    if source.bits - source.signed <= target.precision:
        return None
    magnitude = builder.intrinsic("abs", value.type, [value, ir.FALSE]) if source.signed else value
    # Whatever the significand has no room for must be trailing zeros.
    trailing_zeros = builder.binary("and", builder.binary("sub", magnitude, 1), builder.invert(magnitude))
    exact = builder.icmp("ule", builder.binary("lshr", magnitude, target.precision), trailing_zeros)
    if source.max > target.max:
        exact = builder.binary("and", exact, builder.icmp("ule", magnitude, target.max))
    return exact
