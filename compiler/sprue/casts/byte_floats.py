"""The floats of at most a byte, to and from wider ones. The format decides the sequence."""

from __future__ import annotations

from typing import assert_never

from sprue.casts import lanes, x86
from sprue.casts.floats import from_bits, has_half_instructions
from sprue.casts.integers import paired
from sprue.conversions.modes import Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import BF16, F16, F32, U8, FloatType


def from_byte(builder: Builder, byte: Value, source: FloatType) -> Value:
    """The same number as a `float`."""
    assert F32.holds(source)
    if source.format.is_positive:
        assert (source.bias, source.fraction_bits) == (F32.bias, 0)
        word = builder.binary("shl", builder.cast("zext", byte, ir.I32), F32.fraction_bits)
        word = paired(builder, "umax", word, exact.encode(F32, exact.decode(source, 0)))  # a subnormal
        return from_bits(builder, builder.select(builder.icmp("eq", word, F32.infinity_bits), F32.nan_bits, word))
    is_ieee = source.format.has_infinities
    if has_half_instructions(builder.machine) and source.exponent_bits + (not is_ieee) <= F16.exponent_bits:
        return _through_half(builder, byte, source)
    return _from_fields(builder, byte, source)


def _placed(builder: Builder, byte: Value, source: FloatType, layout: FloatType) -> Value:
    """Each field where the layout has it. The exponent keeps the source's bias."""
    signed = builder.binary("shl", builder.resize(byte, layout.bits, signed=False), layout.bits - source.bits)
    spread = builder.binary("ashr", signed, layout.exponent_bits - source.exponent_bits)
    fields = source.magnitude_mask << layout.fraction_bits - source.fraction_bits
    return builder.binary("and", spread, layout.sign_bit | fields)


def _with_specials(builder: Builder, placed: Value, result: Value, source: FloatType, layout: FloatType) -> Value:
    """Puts the infinities and NaNs into a result that has the layout's bits."""
    shift = layout.fraction_bits - source.fraction_bits
    if not source.format.has_nans:
        return result
    if not source.format.has_negative_zero:
        return builder.select(builder.icmp("eq", placed, layout.sign_bit), layout.nan_bits, result)
    is_special = builder.icmp("sgt", builder.binary("and", placed, layout.magnitude_mask), source.max_bits << shift)
    special = builder.binary("or", placed, layout.infinity_bits) if source.format.has_infinities else layout.nan_bits
    return builder.select(is_special, special, result)


def _through_half(builder: Builder, byte: Value, source: FloatType) -> Value:
    """The CPU's own conversion normalises the subnormals."""
    half = _placed(builder, byte, source, F16)
    if source.exponent_bits < F16.exponent_bits:
        half = _with_specials(builder, half, half, source, F16)
    value = builder.cast("fpext", builder.cast("bitcast", half, ir.HALF), ir.FLOAT)
    return value if source.bias == F16.bias else builder.binary("fmul", value, 2 ** (F16.bias - source.bias))


def _from_fields(builder: Builder, byte: Value, source: FloatType) -> Value:
    """A subnormal is given a leading bit, which is then taken away. No subnormal `float` arises, as those are slow."""
    placed = _placed(builder, byte, source, F32)
    magnitude, one = builder.binary("and", placed, F32.magnitude_mask), 1 << F32.fraction_bits
    rebias = (F32.bias - source.bias) * one
    normal, doubled = (from_bits(builder, builder.binary("add", magnitude, rebias + each)) for each in (0, one))
    subnormal = builder.binary("fsub", doubled, exact.decode(F32, rebias + one))
    least = builder.as_integer(builder.select(builder.fcmp("olt", subnormal, normal), subnormal, normal))
    result = builder.binary("or", least, builder.binary("and", placed, F32.sign_bit))
    return from_bits(builder, _with_specials(builder, placed, result, source, F32))


def has_short_lanes(builder: Builder, value: Value) -> bool:
    """Whether to work in lanes of 16 bits, which a register holds twice as many of."""
    if builder.machine.architecture == "aarch64":
        return bool(value.type.lanes)
    return builder.machine.has("sse4.1") and x86.fills_registers(builder, value, 16)


def _fits_layout(layout: FloatType, target: FloatType) -> bool:
    """Whether the layout's subnormals all lie below half of the target's least value, or are among its exponents."""
    return layout.bias == target.bias if target.format.is_positive else layout.bias > target.bias + target.precision


def can_encode(source: FloatType, target: FloatType) -> bool:
    """Whether `to_byte` takes the source as it is."""
    return source in (F16, BF16, F32) and _fits_layout(source, target)


def to_byte(
    builder: Builder, value: Value, source: FloatType, target: FloatType, rounding: Rounding, saturates: bool
) -> Value:
    assert can_encode(source, target)
    word, layout = builder.as_integer(value), source
    if source is F32 and has_short_lanes(builder, word) and target.precision + 3 <= BF16.precision:
        high, low = lanes.halves(builder, word)
        # The low half only breaks ties, from either of the last two bits. LLVM would slow down a minimum with 1.
        word, layout = builder.binary("or", high, builder.minimum(low, 3)), BF16
    magnitude = builder.binary("and", word, layout.magnitude_mask)
    outward = _outward(builder, word, rounding, target)
    code = _rounded(builder, magnitude, layout, target, rounding, outward)
    code = _limited(builder, code, magnitude, layout, target, rounding, outward, saturates)
    code = _signed(builder, code, word, layout, target, saturates)
    infinity_gives = target.max_bits if saturates else target.overflow_bits
    if target.nan_bits != infinity_gives:
        code = builder.select(builder.icmp("sgt", magnitude, layout.infinity_bits), target.nan_bits, code)
    return _to_bytes(builder, code)


def _outward(builder: Builder, word: Value, rounding: Rounding, target: FloatType) -> Value:
    """One in the lanes where a directed rounding leads away from zero, and otherwise zero."""
    if rounding not in (Rounding.FLOOR, Rounding.CEIL):
        return ir.zero(word.type)
    negative = ir.zero(word.type) if target.format.is_positive else builder.binary("lshr", word, word.type.bits - 1)
    return negative if rounding is Rounding.FLOOR else builder.binary("xor", negative, 1)


def _rounded(
    builder: Builder, magnitude: Value, layout: FloatType, target: FloatType, rounding: Rounding, outward: Value
) -> Value:
    """The target's exponent and fraction, as if the exponent had no upper bound."""
    dropped, one = layout.fraction_bits - target.fraction_bits, 1 << layout.fraction_bits
    if target.format.is_positive:
        assert target.bias == layout.bias
        # Its lowest exponent is the upper half of the layout's subnormals.
        aligned = builder.minimum(magnitude, paired(builder, "usub.sat", builder.binary("shl", magnitude, 1), one))
        magnitude, shifter = aligned, _Shifter(builder, dropped, ir.zero(magnitude.type))
    else:
        # Below the target's least normal exponent the leading bit is spelled out, and more bits are dropped.
        rebias = (layout.bias - target.bias) * one
        significand = builder.binary("or", builder.binary("and", magnitude, one - 1), one)
        aligned = paired(builder, "smax", builder.binary("sub", magnitude, rebias), significand)
        deficit = paired(builder, "usub.sat", ir.constant(magnitude.type, rebias + 2 * one - 1), magnitude)
        further = builder.binary("lshr", deficit, layout.fraction_bits)
        multiplies = builder.machine.architecture == "x86_64" and layout.bits == 16
        shifter = _Multiplier(builder, dropped, further, target) if multiplies else _Shifter(builder, dropped, further)
    match rounding:
        case Rounding.TRUNC:
            return shifter.down(aligned)
        case Rounding.FLOOR | Rounding.CEIL:
            step = builder.minimum(magnitude, outward)  # zero stays where it is
            return builder.binary("add", shifter.down(builder.binary("sub", aligned, step)), step)
        case Rounding.NEAREST if target.fraction_bits:  # with none, no neighbour is even
            up, down = shifter.half_up(aligned), shifter.half_up(builder.binary("sub", aligned, 1))
            return builder.binary("and", up, builder.binary("or", down, ~1))  # they differ only at a tie
        case Rounding.NEAREST | Rounding.AWAY:
            return shifter.half_up(aligned)
    assert_never(rounding)


class _Shifter:
    """Drops some low bits of every lane, and a further number of each."""

    def __init__(self, builder: Builder, dropped: int, further: Value) -> None:
        self.builder = builder
        self.distance = builder.minimum(builder.binary("add", further, dropped - 1), further.type.bits - 2)

    def down(self, value: Value) -> Value:
        return self.builder.binary("lshr", value, self.builder.binary("add", self.distance, 1))

    def half_up(self, value: Value) -> Value:
        halves = self.builder.binary("lshr", value, self.distance)
        return self.builder.binary("lshr", self.builder.binary("add", halves, 1), 1)


class _Multiplier(_Shifter):
    """x86 multiplies and rounds in one instruction. Before AVX-512 it cannot shift short lanes by different counts."""

    def __init__(self, builder: Builder, dropped: int, further: Value, target: FloatType) -> None:
        self.builder = builder
        if x86.has_avx512(builder.machine):
            self.factor = x86.on_registers(builder, "psrlv.w", ir.constant(further.type, 1 << 15 - dropped), further)
            return
        # Any further down, all that matters is that a value is less than half of the least one.
        reach = target.precision + 1
        power = x86.look_up(
            builder,
            [0, *(1 << each for each in range(reach))],
            paired(builder, "usub.sat", ir.constant(further.type, reach), further),
        )
        self.factor = builder.binary("shl", power, 16 - dropped - reach)

    def down(self, value: Value) -> Value:
        return x86.on_registers(self.builder, "pmulhu.w", value, self.builder.binary("shl", self.factor, 1))

    def half_up(self, value: Value) -> Value:
        return x86.on_registers(self.builder, "pmul.hr.sw", value, self.factor)


def _limited(
    builder: Builder,
    code: Value,
    magnitude: Value,
    layout: FloatType,
    target: FloatType,
    rounding: Rounding,
    outward: Value,
    saturates: bool,
) -> Value:
    """Deals with overflow and infinity. NaN counts as an infinity."""
    stays_finite = saturates or not target.format.has_nans
    if stays_finite:
        code = builder.minimum(code, target.max_bits)
        if not target.format.has_infinities:
            return code
    elif rounding in (Rounding.NEAREST, Rounding.AWAY):
        return builder.minimum(code, target.overflow_bits)
    else:
        code = builder.minimum(code, builder.binary("add", outward, target.max_bits))
    return builder.select(builder.icmp("sge", magnitude, layout.infinity_bits), target.overflow_bits, code)


def _signed(builder: Builder, code: Value, word: Value, layout: FloatType, target: FloatType, saturates: bool) -> Value:
    if target.format.is_positive:
        return builder.select(builder.icmp("sgt", word, 0), code, target.min_bits if saturates else target.nan_bits)
    sign = builder.binary("and", builder.binary("lshr", word, layout.bits - target.bits), target.sign_bit)
    signed = builder.binary("or", code, sign)
    return signed if target.format.has_negative_zero else builder.select(builder.icmp("eq", code, 0), 0, signed)


def _to_bytes(builder: Builder, code: Value) -> Value:
    if x86.has_avx512(builder.machine) and x86.fills_registers(builder, code, 8):
        return x86.pack_registers(builder, code, U8)
    return builder.resize(code, 8, signed=False)
