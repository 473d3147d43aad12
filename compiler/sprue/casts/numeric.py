"""Conversions among `bool`, the fixed-width integers and the floats, for scalars and vectors alike.

Every sequence is straight-line code that needs no library helper, and its result is never poison.
"""

from __future__ import annotations

from sprue.casts import lanes
from sprue.casts.float_to_float import float_to_float, widen
from sprue.casts.float_to_int import float_to_int
from sprue.casts.int_to_float import int_to_float
from sprue.casts.integers import int_to_int, within
from sprue.casts.rounding import round_float
from sprue.conversions.modes import Mode, Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import BOOL, FloatType, IntType, Type

__all__ = ["emit_numeric", "round_float"]


def emit_numeric(
    builder: Builder, value: Value, source: Type, target: Type, mode: Mode, rounding: Rounding = Rounding.TRUNC
) -> tuple[Value, Value | None]:
    """The converted value, and where the conversion succeeded: `None` if it cannot fail.

    A lane that failed holds some value of the target type, but no particular one.
    """
    assert mode is not Mode.BITCAST and value.type.lane is ir.scalar_type(source)
    result, succeeded = _convert(builder, value, source, target, mode, rounding)
    if builder.machine.architecture == "aarch64" and result.type is ir.vector(ir.I8, 3) is not value.type:
        result = _hide_origin(builder, result)
    return result, succeeded


def _convert(
    builder: Builder, value: Value, source: Type, target: Type, mode: Mode, rounding: Rounding
) -> tuple[Value, Value | None]:
    if source is target:
        return value, None
    if source is BOOL:
        return _from_bool(builder, value, target), None
    assert isinstance(source, IntType | FloatType)
    if target is BOOL:
        succeeded = _is_zero_or_one(builder, value, source) if mode is Mode.EXACT else None
        return _to_bool(builder, value, source), succeeded
    assert isinstance(target, IntType | FloatType)
    if isinstance(source, IntType):
        if isinstance(target, IntType):
            return int_to_int(builder, value, source, target, mode)
        return int_to_float(builder, value, source, target, mode)
    if isinstance(target, IntType):
        return float_to_int(builder, widen(builder, value, source), target, mode, rounding)
    return float_to_float(builder, value, source, target, mode)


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
    fenced = builder.intrinsic("arithmetic.fence", ir.FLOAT, [packed])
    return lanes.with_lanes(builder, builder.reinterpret(fenced, ir.vector(ir.I8, 4)), 3)
