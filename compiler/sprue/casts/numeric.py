"""Conversions among `bool`, the fixed-width integers and the floats, for scalars and vectors alike.

Every sequence is straight-line code that needs no library helper, and its result is never poison.
"""

from __future__ import annotations

from sprue.casts import lanes
from sprue.casts.float_to_float import float_to_float, widen
from sprue.casts.float_to_int import float_to_int
from sprue.casts.floats import fenced
from sprue.casts.int_to_float import int_to_float
from sprue.casts.integers import clamp, from_low_bits, int_to_int, within
from sprue.casts.outcomes import Outcome
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.numeric import is_always_exact
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import BOOL, F32, U8, FloatType, IntType, Type, integer_type


def emit_numeric(
    builder: Builder, value: Value, source: Type, target: Type, mode: Mode, rounding: Rounding | None = None
) -> Outcome:
    """A lane that failed holds some value of the target type, but no particular one."""
    assert mode is not Mode.BITCAST and value.type.lane is ir.scalar_type(source)
    result, succeeded = _convert(builder, value, source, target, mode, rounding)
    if builder.machine.architecture == "aarch64" and result.type is ir.vector(ir.I8, 3) is not value.type:
        result = _hide_origin(builder, result)
    return result, succeeded


def _convert(
    builder: Builder, value: Value, source: Type, target: Type, mode: Mode, rounding: Rounding | None
) -> Outcome:
    if source is target:
        return value, None
    if source is BOOL and not (isinstance(target, FloatType) and target.format.is_positive):
        return _from_bool(builder, value, target), None
    if source is BOOL:
        value, source = _from_bool(builder, value, U8), U8
    assert isinstance(source, IntType | FloatType)
    if isinstance(source, IntType) and source.is_narrow:
        source = integer_type(8, source.signed)
    if isinstance(source, FloatType) and source.is_narrow and target is BOOL:
        value, source = widen(builder, value, source), F32
    if target is BOOL:
        succeeded = _is_zero_or_one(builder, value, source) if mode is Mode.EXACT else None
        return _to_bool(builder, value, source), succeeded
    assert isinstance(target, IntType | FloatType)
    if isinstance(target, FloatType):
        return _to_float(builder, value, source, target, mode, rounding or Rounding.NEAREST)
    if target.is_narrow:
        return _to_narrow_integer(builder, value, source, target, mode, rounding)
    if isinstance(source, IntType):
        return int_to_int(builder, value, source, target, mode)
    return float_to_int(builder, widen(builder, value, source), target, mode, rounding or Rounding.TRUNC)


def _to_float(
    builder: Builder, value: Value, source: IntType | FloatType, target: FloatType, mode: Mode, rounding: Rounding
) -> Outcome:
    if target.is_narrow or not (rounding is Rounding.NEAREST or mode is Mode.EXACT or is_always_exact(source, target)):
        from sprue.casts import directed  # most programs start without it

        return directed.to_float(builder, value, source, target, mode, rounding)
    if isinstance(source, IntType):
        return int_to_float(builder, value, source, target, mode)
    return float_to_float(builder, value, source, target, mode)


def _to_narrow_integer(
    builder: Builder, value: Value, source: IntType | FloatType, target: IntType, mode: Mode, rounding: Rounding | None
) -> Outcome:
    """By way of a byte, which wraps, saturates or fails only where the target does too."""
    carrier = integer_type(8, target.signed)
    byte, succeeded = _convert(builder, value, source, carrier, mode, rounding)
    if mode is Mode.SATURATE or (isinstance(source, FloatType) and not mode.can_fail):
        return clamp(builder, byte, carrier, target.min, target.max), None
    result = from_low_bits(builder, byte, target)
    if not mode.can_fail:
        return result, None
    fits = builder.icmp("eq", result, byte)
    return result, builder.binary("and", succeeded, fits) if succeeded else fits


def _from_bool(builder: Builder, value: Value, target: Type) -> Value:
    lane = ir.scalar_type(target)
    if not isinstance(target, FloatType):
        return builder.cast("zext", value, lane)
    one = ir.constant_bits(value.type.with_lane(lane), exact.encode(target, 1))
    return builder.select(value, one, 0)


def _to_bool(builder: Builder, value: Value, source: IntType | FloatType) -> Value:
    if isinstance(source, IntType):
        return builder.icmp("ne", value, 0)
    if not ir.is_held_as_bits(source):
        return builder.fcmp("one", value, 0)
    magnitude = builder.binary("and", value, source.sign_bit - 1)
    return builder.icmp("ult", builder.binary("sub", magnitude, 1), source.infinity_bits)


def _is_zero_or_one(builder: Builder, value: Value, source: IntType | FloatType) -> Value | None:
    if isinstance(source, IntType):
        return within(builder, value, source, 0, 1)
    if not ir.is_held_as_bits(source):
        return builder.binary("or", builder.fcmp("oeq", value, 0), builder.fcmp("oeq", value, 1))
    is_zero = builder.icmp("eq", builder.binary("and", value, source.sign_bit - 1), 0)
    return builder.binary("or", is_zero, builder.icmp("eq", value, exact.encode(source, 1)))


def _hide_origin(builder: Builder, value: Value) -> Value:
    """LLVM 22 aborts on AArch64 when it sees three lanes of 64 bits or more truncated to bytes and stored."""
    packed = builder.reinterpret(lanes.with_lanes(builder, value, 4), ir.FLOAT)
    return lanes.with_lanes(builder, builder.reinterpret(fenced(builder, packed), ir.vector(ir.I8, 4)), 3)
