"""128-bit integers to and from floats, where LLVM would call a helper.

All the work is on 64-bit halves, so vectors stay packed.
"""

from __future__ import annotations

from sprue.casts import lanes
from sprue.casts.floats import absolute, from_bits
from sprue.casts.integers import paired
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import F64, IntType

_PART = F64.fraction_bits  # the width of each part
_SPARE = 128 - 2 * _PART  # the bits that two parts have no room for
_PART_MASK = (1 << _PART) - 1


def wide_to_double(builder: Builder, value: Value, source: IntType) -> Value:
    return builder.binary("fadd", *wide_parts(builder, value, source))


def wide_to_odd_double(builder: Builder, value: Value, source: IntType) -> Value:
    """A `double` that rounds to the same narrower float as the integer does."""
    upper, lower = wide_parts(builder, value, source)
    total = builder.binary("fadd", upper, lower)
    error = builder.binary("fsub", lower, builder.binary("fsub", total, upper))
    bits = builder.as_integer(total)
    overshot = builder.binary("ashr", builder.binary("xor", bits, builder.as_integer(error)), 63)
    odd = builder.binary("or", builder.binary("add", bits, overshot), 1)
    return from_bits(builder, builder.select(builder.fcmp("oeq", error, 0), bits, odd))


def wide_parts(builder: Builder, value: Value, source: IntType) -> tuple[Value, Value]:
    """Two doubles, made without rounding, whose sum rounds as the integer does."""
    high, low = lanes.halves(builder, value)

    def from_bit(position: int) -> Value:
        return builder.binary("or", builder.binary("shl", high, 64 - position), builder.binary("lshr", low, position))

    # A signed value's upper part is biased to make it unsigned.
    bias = source.signed << (_PART - 1)
    biased = builder.binary("add", high, bias >> (64 - _PART))
    is_small = builder.icmp("eq", builder.binary("lshr", biased, 64 - _SPARE), 0)
    top = builder.binary("xor", builder.binary("lshr", high, 64 - _PART), bias)
    upper = builder.select(is_small, builder.binary("add", from_bit(_PART), bias), top)
    # The lowest bits of a large value only break ties, which they can do from any place far enough down.
    folded = builder.binary("or", from_bit(_SPARE), builder.binary("and", low, (1 << _SPARE) - 1))
    lower = builder.binary("and", builder.select(is_small, low, folded), _PART_MASK)

    # A part is written into the fraction of a power of two, which is then taken away.
    small_anchor, large_anchor = (exact.encode(F64, 1 << (_PART + shift)) for shift in (0, _SPARE))
    lower_anchor = builder.select(is_small, ir.constant(low.type, small_anchor), large_anchor)
    upper_anchor = builder.binary("add", lower_anchor, _PART << F64.fraction_bits)

    def scaled(part: Value, anchor: Value, zero: int) -> Value:
        written = from_bits(builder, builder.binary("or", anchor, part))
        return builder.binary("fsub", written, from_bits(builder, builder.binary("or", anchor, zero)))

    return scaled(upper, upper_anchor, bias), scaled(lower, lower_anchor, 0)


def float_to_wide(builder: Builder, value: Value, target: IntType, saturate: bool) -> Value:
    """Scale a float down until an `i64` holds it, convert that, and shift it back up."""
    if saturate:
        is_kept = builder.fcmp("ord", value, 0) if target.signed else builder.fcmp("oge", value, 1)
        value = builder.select(is_kept, value, 0)
    value = builder.cast("fpext", value, ir.DOUBLE)
    bits = builder.as_integer(value)
    exponent = builder.binary("lshr", builder.as_integer(absolute(builder, value)), F64.fraction_bits)
    excess = paired(builder, "usub.sat", exponent, F64.bias + 62)
    scaled = from_bits(builder, builder.binary("sub", bits, builder.binary("shl", excess, F64.fraction_bits)))
    whole = builder.cast("fptosi", scaled, ir.I64)

    distance = builder.binary("and", excess, 63)
    shifted = builder.binary("shl", whole, distance)
    carried = builder.binary("ashr", builder.binary("ashr", whole, 1), builder.binary("xor", distance, 63))
    is_near = builder.icmp("slt", excess, 64)
    high, low = builder.select(is_near, carried, shifted), builder.select(is_near, shifted, 0)
    if saturate:
        sign = builder.binary("ashr", bits, 63) if target.signed else ir.constant(bits.type, 0)
        overflows = builder.icmp("sgt", excess, 65 - target.signed)
        high = builder.select(overflows, builder.binary("xor", sign, target.max >> 64), high)
        low = builder.select(overflows, builder.invert(sign), low)
    return lanes.from_halves(builder, high, low)
