"""The floats of 16 bits, held as integers, to and from `float` and `double`. The format decides the sequence."""

from __future__ import annotations

from fractions import Fraction

from sprue.casts import lanes, x86
from sprue.casts.floats import absolute, at_least, at_most, float_type, from_bits, has_half_instructions
from sprue.casts.integers import round_to_odd
from sprue.conversions.modes import Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types.scalars import F32, F64, FloatType


def from_narrow(builder: Builder, bits: Value, source: FloatType) -> Value:
    """The same number as a `float`."""
    assert F32.holds(source)
    if is_cut_float(source):
        return from_bits(builder, builder.binary("shl", builder.cast("zext", bits, ir.I32), _dropped_bits(source)))
    if _has_instructions(builder, source):
        return builder.cast("fpext", builder.cast("bitcast", bits, ir.HALF), ir.FLOAT)
    return _decode(builder, bits, source)


def to_narrow(builder: Builder, value: Value, target: FloatType, may_be_nan: bool = True) -> Value:
    """The bits of the target's value that is nearest to a `float` or `double`."""
    assert F32.holds(target)
    narrows_doubles = _has_instructions(builder, target) and builder.machine.architecture == "aarch64"
    if float_type(value) is F64 and not narrows_doubles:
        # So few bits are left that `float` holds them exactly, wherever the target would not round to zero.
        odd = round_to_odd(builder, builder.as_integer(value), F64.precision - target.precision - 2)
        value = builder.cast("fptrunc", from_bits(builder, odd), ir.FLOAT)
    if is_cut_float(target):
        return cut(builder, value, target, may_be_nan)
    if _has_instructions(builder, target):
        return builder.as_integer(builder.cast("fptrunc", value, ir.HALF))
    return _encode(builder, value, target)


def is_cut_float(type_: FloatType) -> bool:
    """Whether it is a `float` without its low bits."""
    return (type_.exponent_bits, type_.bias) == (F32.exponent_bits, F32.bias)


def _has_instructions(builder: Builder, type_: FloatType) -> bool:
    return type_ is ir.HALF.number and has_half_instructions(builder.machine)


def _dropped_bits(type_: FloatType) -> int:
    return F32.fraction_bits - type_.fraction_bits


def _rebias(type_: FloatType) -> int:
    return (F32.bias - type_.bias) << F32.fraction_bits


def _least_normal(type_: FloatType) -> Fraction:
    return Fraction(2) ** (1 - type_.bias)


def _increment(builder: Builder, bits: Value, dropped: int, rounding: Rounding) -> Value | int:
    """What to add to a float's bits, so that dropping the low ones rounds it."""
    half = 1 << dropped - 1
    if rounding is Rounding.NEAREST:
        return builder.binary("add", builder.binary("and", builder.binary("lshr", bits, dropped), 1), half - 1)
    if rounding in (Rounding.AWAY, Rounding.TRUNC):
        return half if rounding is Rounding.AWAY else 0
    is_outward = builder.icmp("slt" if rounding is Rounding.FLOOR else "sge", bits, 0)
    return builder.select(is_outward, ir.constant(bits.type, 2 * half - 1), 0)


def cut(
    builder: Builder, value: Value, target: FloatType, may_be_nan: bool = True, rounding: Rounding = Rounding.NEAREST
) -> Value:
    bits, dropped = builder.as_integer(value), _dropped_bits(target)
    rounded = builder.binary("add", bits, _increment(builder, bits, dropped, rounding))
    if may_be_nan:
        rounded = builder.select(builder.fcmp("uno", value, 0), -1, rounded)
    if dropped == target.bits and x86.has_avx512(builder.machine) and x86.fills_registers(builder, rounded, 32):
        return lanes.halves(builder, rounded)[0]
    return builder.resize(builder.binary("ashr", rounded, dropped), target.bits, signed=True)


def _decode(builder: Builder, bits: Value, source: FloatType) -> Value:
    wide = builder.cast("sext", bits, ir.I32)
    magnitude = builder.binary("and", wide, source.sign_bit - 1)
    normal = builder.binary("add", builder.binary("shl", magnitude, _dropped_bits(source)), _rebias(source))
    special = builder.cast("sext", builder.icmp("sge", magnitude, source.infinity_bits), ir.I32)
    normal = builder.binary("or", normal, builder.binary("and", special, F32.infinity_bits))
    unit = _least_normal(source) / (1 << source.fraction_bits)
    subnormal = builder.as_integer(builder.binary("fmul", builder.cast("sitofp", magnitude, ir.FLOAT), unit))
    unsigned = builder.select(builder.icmp("slt", magnitude, 1 << source.fraction_bits), subnormal, normal)
    return from_bits(builder, builder.binary("or", unsigned, builder.binary("and", wide, F32.sign_bit)))


def _encode(builder: Builder, value: Value, target: FloatType) -> Value:
    dropped = _dropped_bits(target)
    magnitude = at_most(builder, absolute(builder, value), 2 << target.bias)
    normal = at_least(builder, magnitude, _least_normal(target))
    exponent = builder.binary("and", builder.as_integer(normal), F32.infinity_bits)
    # The last place of this power of two is the result's last place, so the addition does the rounding.
    anchor = builder.binary("add", exponent, dropped << F32.fraction_bits)
    total = builder.binary("fadd", magnitude, from_bits(builder, anchor))
    significand = builder.binary("sub", builder.as_integer(total), anchor)
    # The significand's leading bit, and a carry out of it, add themselves to the exponent field.
    field = builder.binary("sub", exponent, _rebias(target) + (1 << F32.fraction_bits))
    unsigned = builder.binary("add", builder.binary("lshr", field, dropped), significand)
    sign = builder.binary("ashr", builder.as_integer(value), F32.bits - target.bits)
    signed = builder.binary("or", unsigned, builder.binary("and", sign, -target.sign_bit))
    or_nan = builder.select(builder.fcmp("uno", value, 0), ir.constant(signed.type, -1), signed)
    return builder.resize(or_nan, target.bits, signed=True)
