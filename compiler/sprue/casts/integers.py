"""Integer to integer, and the range tests that other conversions share."""

from __future__ import annotations

from sprue.casts import lanes, x86
from sprue.casts.outcomes import Outcome
from sprue.conversions.modes import Mode
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types.scalars import FloatType, IntType, integer_type


def int_to_int(builder: Builder, value: Value, source: IntType, target: IntType, mode: Mode) -> Outcome:
    if mode.can_fail and source.bits == 64 and target.bits <= 32 and x86.fills_registers(builder, value, 32):
        return _check_halves(builder, value, source, target)
    succeeded = within(builder, value, source, target.min, target.max) if mode.can_fail else None
    if mode is Mode.SATURATE:
        value = clamp(builder, value, source, target.min, target.max)
    return _resize(builder, value, source, target), succeeded


def _check_halves(builder: Builder, value: Value, source: IntType, target: IntType) -> tuple[Value, Value]:
    """A register holds twice as many halves, and their mask is as narrow as the result."""
    (high, low), half = lanes.halves(builder, value), integer_type(32, source.signed and target.signed)
    fits = builder.icmp("eq", high, builder.binary("ashr", low, 31) if half.signed else 0)
    if low_fits := within(builder, low, half, target.min, target.max):
        fits = builder.binary("and", fits, low_fits)
    return builder.resize(low, target.bits, target.signed), fits


def _resize(builder: Builder, value: Value, source: IntType, target: IntType) -> Value:
    """LLVM would take a vector of 128-bit lanes apart, and narrow 64-bit lanes only a register at a time."""
    if x86.fills_registers(builder, value, 64):
        if source.bits < target.bits == 128:
            low = builder.resize(value, 64, source.signed)
            high = builder.binary("ashr", low, 63) if source.signed else ir.zero(low.type)
            return lanes.from_halves(builder, high, low)
        if target.bits < source.bits >= 64:
            return lanes.low_parts(builder, value, target.bits)
    return builder.resize(value, target.bits, source.signed)


def within(builder: Builder, value: Value, type_: IntType, low: int, high: int) -> Value | None:
    """Where `low <= value <= high`, or `None` if the type has no other values."""
    low, high = max(low, type_.min), min(high, type_.max)
    if (low, high) == (type_.min, type_.max):
        return None
    return builder.icmp("ule", builder.binary("sub", value, low) if low else value, high - low)


def clamp(builder: Builder, value: Value, type_: IntType, low: int, high: int) -> Value:
    for name, bound, binds in (("max", low, low > type_.min), ("min", high, high < type_.max)):
        if binds:
            value = paired(builder, ("s" if type_.signed else "u") + name, value, bound)
    return value


def paired(builder: Builder, intrinsic: str, left: Value, right: Value | int) -> Value:
    return builder.intrinsic(
        intrinsic, left.type, [left, ir.constant(left.type, right) if isinstance(right, int) else right]
    )


def from_low_bits(builder: Builder, byte: Value, type_: IntType | FloatType) -> Value:
    """A narrow number as a register holds it, from a byte whose other bits may be anything."""
    spare = 8 - type_.bits
    if isinstance(type_, IntType) and type_.signed:
        return builder.binary("ashr", builder.binary("shl", byte, spare), spare)
    return builder.binary("and", byte, 0xFF >> spare)


def round_to_odd(builder: Builder, value: Value, dropped: int) -> Value:
    """Clear the low `dropped` bits, and set the next one if any was set.

    Rounding this to nearest, at least two bits further up, gives what rounding the original would.
    """
    mask = (1 << dropped) - 1
    carry = builder.binary("add", builder.binary("and", value, mask), mask)
    return builder.binary("and", builder.binary("or", value, carry), ~mask)
