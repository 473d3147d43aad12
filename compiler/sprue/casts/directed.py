"""Conversions into a float that only the narrow types and the other roundings need.

The CPU always stays in its default mode. An instruction names its own rounding, or the nearest value is moved a step.
"""

from __future__ import annotations

from fractions import Fraction

from sprue.casts import byte_floats, x86
from sprue.casts.float_to_float import clamp_if_finite, widen
from sprue.casts.floats import absolute, float_type, from_bits
from sprue.casts.int_to_float import to_odd
from sprue.casts.narrow_floats import cut, is_cut_float, to_narrow
from sprue.casts.outcomes import Outcome
from sprue.casts.wide import wide_parts
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.numeric import can_overflow
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import F16, F32, F64, U32, FloatType, IntType


def to_float(
    builder: Builder, value: Value, source: IntType | FloatType, target: FloatType, mode: Mode, rounding: Rounding
) -> Outcome:
    """Rounded once. A target that is not narrow lacks some of the source's values, and the rounding is not nearest."""
    if isinstance(source, FloatType):
        return _from_float(builder, value, source, target, mode, rounding)
    if target in (F32, F64) and source.bits <= 64 and x86.can_name_rounding(builder, value, rounding):
        return x86.integers_to_floats(builder, value, source, target, rounding), None
    if target is F64 or (target is F32 and source.bits == 32):
        return _rounded_sum(builder, *_parts(builder, value, source, target), rounding), None
    odd = to_odd(builder, value, source)
    return _from_float(builder, odd, float_type(odd), target, mode, rounding)


def _from_float(
    builder: Builder, value: Value, source: FloatType, target: FloatType, mode: Mode, rounding: Rounding
) -> Outcome:
    wide = widen(builder, value, source)
    if not target.is_narrow:
        is_clamped = mode is Mode.SATURATE and source.max > target.max
        result = _rounded(builder, clamp_if_finite(builder, wide, target) if is_clamped else wide, target, rounding)
    elif byte_floats.has_short_lanes(builder, value) and byte_floats.can_encode(source, target):
        result = byte_floats.to_byte(builder, value, source, target, rounding, mode is Mode.SATURATE)
    else:
        result = byte_floats.to_byte(
            builder, _to_odd_float(builder, wide), F32, target, rounding, mode is Mode.SATURATE
        )
    if mode is Mode.EXACT:
        back = builder.cast("fpext", widen(builder, result, target), wide.type.lane)
        is_same = builder.fcmp("oeq", back, wide)
        if target.format.has_nans:
            is_same = builder.binary("or", is_same, builder.fcmp("uno", wide, 0))
        return result, is_same
    is_checked = mode.can_fail and can_overflow(source, target)
    return result, _is_in_range(builder, wide, target, rounding) if is_checked else None


def _least_to_overflow(source: FloatType, target: FloatType, rounding: Rounding, sign: int) -> int:
    """The bits of its magnitude; those of infinity if no finite value overflows."""
    largest, before = (Fraction(exact.decode(target, target.max_bits - steps)) for steps in (0, 1))
    gap = (largest - before) * (1 if target.fraction_bits else 2)
    # It is at one of these places, or just past one.
    places = [exact.encode(source, largest + gap * halves / 2) + step for halves in range(3) for step in (0, 1)]
    finite = [bits for bits in places if bits <= source.max_bits]
    overflowing = (
        bits for bits in finite if exact.overflows(target, sign * exact.decode(source, bits), rounding.to_whole)
    )
    return next(overflowing, source.infinity_bits)


def _is_in_range(builder: Builder, value: Value, target: FloatType, rounding: Rounding) -> Value:
    source, bits = float_type(value), builder.as_integer(value)
    magnitude = builder.binary("and", bits, source.magnitude_mask)
    above, below = (ir.constant(bits.type, _least_to_overflow(source, target, rounding, sign)) for sign in (1, -1))
    bound = above if above == below else builder.select(builder.icmp("slt", bits, 0), below, above)
    fits = builder.icmp("slt", magnitude, bound)
    if target.format.is_positive:
        fits = builder.binary("and", fits, builder.icmp("sgt", bits, 0))
    if not target.format.has_nans:
        return fits
    is_held = builder.icmp("sge" if target.format.has_infinities else "sgt", magnitude, source.infinity_bits)
    return builder.binary("or", fits, is_held)


def _rounded(builder: Builder, value: Value, target: FloatType, rounding: Rounding) -> Value:
    """A `float` or `double` into a float with infinities and fewer bits."""
    if target is not F32 and float_type(value) is F64:
        # Rounding twice the same way is rounding once, and truncating leaves a tie or more at a tie or more.
        value = _rounded(builder, value, F32, Rounding.TRUNC if rounding is Rounding.AWAY else rounding)
    if target is not F32 and is_cut_float(target):
        return cut(builder, value, target, rounding=rounding)
    if x86.can_name_rounding(builder, value, rounding, target):
        return x86.narrow_floats(builder, value, target, rounding)
    if rounding is Rounding.AWAY:
        return _nearest(builder, _past_ties(builder, value), target)
    nearest = _nearest(builder, value, target)
    back = builder.cast("fpext", widen(builder, nearest, target), value.type.lane)
    if rounding is Rounding.TRUNC:
        return _step(builder, nearest, builder.fcmp("ogt", absolute(builder, back), absolute(builder, value)), rounding)
    return _step(builder, nearest, builder.fcmp("ogt" if rounding is Rounding.FLOOR else "olt", back, value), rounding)


def _nearest(builder: Builder, value: Value, target: FloatType) -> Value:
    return to_narrow(builder, value, target) if target is F16 else builder.cast("fptrunc", value, ir.FLOAT)


def _past_ties(builder: Builder, value: Value) -> Value:
    """Sets the lowest bit, which moves a tie outward and changes no other result. Zero and infinity are left alone."""
    bits, type_ = builder.as_integer(value), float_type(value)
    is_ordinary = builder.icmp("ult", builder.binary("sub", builder.binary("shl", bits, 1), 1), 2 * type_.max_bits)
    return from_bits(builder, builder.select(is_ordinary, builder.binary("or", bits, 1), bits))


def _step(builder: Builder, nearest: Value, where: Value, rounding: Rounding) -> Value:
    """Moves some lanes to the next float in the rounding's direction."""
    bits = builder.as_integer(nearest)
    if rounding in (Rounding.FLOOR, Rounding.CEIL):
        upward = builder.binary("or", builder.binary("ashr", bits, bits.type.bits - 1), 1)
        moved = builder.binary("add" if rounding is Rounding.CEIL else "sub", bits, upward)
    else:
        moved = builder.binary("add" if rounding is Rounding.AWAY else "sub", bits, 1)
    return builder.reinterpret(builder.select(where, moved, bits), nearest.type)


def _to_odd_float(builder: Builder, value: Value) -> Value:
    """A `float` that any rounding takes to the same narrower float as this value, even if it is huge or tiny."""
    if float_type(value) is F32:
        return value
    inward = _rounded(builder, value, F32, Rounding.TRUNC)
    is_inexact = builder.fcmp("one", builder.cast("fpext", inward, ir.DOUBLE), value)
    return from_bits(
        builder, builder.binary("or", builder.as_integer(inward), builder.cast("zext", is_inexact, ir.I32))
    )


def _parts(builder: Builder, value: Value, source: IntType, target: FloatType) -> tuple[Value, Value]:
    """Two floats, made without rounding, whose sum rounds as the integer does."""
    if source.bits == 128:
        return wide_parts(builder, value, source)
    if target is F32:
        upper = builder.cast("sitofp" if source.signed else "uitofp", builder.binary("and", value, ~0xFFFF), ir.FLOAT)
        return upper, builder.cast("sitofp", builder.binary("and", value, 0xFFFF), ir.FLOAT)

    def scaled(half: Value, shift: int, bias: int) -> Value:
        """It is written into the fraction of a power of two. Before AVX-512, no packed instruction converts 64 bits."""
        anchor = exact.encode(F64, 1 << F64.fraction_bits + shift) | bias
        return builder.binary(
            "fsub", from_bits(builder, builder.binary("xor", half, anchor)), exact.decode(F64, anchor)
        )

    upper, lower = builder.binary("lshr", value, 32), builder.binary("and", value, U32.max)
    return scaled(upper, 32, source.signed << 31), scaled(lower, 0, 0)


def _rounded_sum(builder: Builder, upper: Value, lower: Value, rounding: Rounding) -> Value:
    total = builder.binary("fadd", upper, lower)
    shortfall = builder.binary("fsub", lower, builder.binary("fsub", total, upper))  # which is exact
    match rounding:
        case Rounding.FLOOR | Rounding.CEIL:
            moves = builder.fcmp("olt" if rounding is Rounding.FLOOR else "ogt", shortfall, 0)
        case Rounding.TRUNC:
            moves = builder.fcmp("olt", builder.binary("fmul", shortfall, total), 0)
        case _:
            beyond = from_bits(builder, builder.binary("add", builder.as_integer(total), 1))
            moves = builder.fcmp("oeq", builder.binary("fsub", beyond, total), builder.binary("fmul", shortfall, 2))
    return _step(builder, total, moves, rounding)
