"""`f16` and `bf16`, which are held as their bits, to and from `float` and `double`.

LLVM would call helpers for most of these, and its `bfloat` flushes subnormals on some CPUs.
"""

from __future__ import annotations

from fractions import Fraction

from sprue.lower import ir
from sprue.lower.casts import lanes, x86
from sprue.lower.casts.floats import absolute, at_least, at_most, bits_of, float_type, from_bits
from sprue.lower.casts.integers import round_to_odd
from sprue.lower.ir import Builder, Value
from sprue.types.scalars import BF16, F16, F32, F64, FloatType

_F16_SHIFT = F32.fraction_bits - F16.fraction_bits
_F16_REBIAS = (F32.bias - F16.bias) << F32.fraction_bits
_F16_LEAST_NORMAL = Fraction(1, 1 << (F16.bias - 1))


def from_narrow(builder: Builder, bits: Value, source: FloatType) -> Value:
    """The same number as a `float`."""
    if source is BF16:
        return from_bits(builder, builder.binary("shl", builder.cast("zext", bits, "i32"), 16))
    if _converts_f16(builder):
        return builder.cast("fpext", builder.cast("bitcast", bits, "half"), "float")
    return _decode_f16(builder, bits)


def to_narrow(builder: Builder, value: Value, target: FloatType, may_be_nan: bool = True) -> Value:
    """The bits of the `f16` or `bf16` that is nearest to a `float` or `double`."""
    narrows_doubles = target is F16 and builder.machine.architecture == "aarch64"
    if float_type(value) is F64 and not narrows_doubles:
        # So few bits are left that `float` holds them exactly, wherever the target would not round to zero.
        odd = round_to_odd(builder, bits_of(builder, value), F64.precision - target.precision - 2)
        value = builder.cast("fptrunc", from_bits(builder, odd), "float")
    if target is BF16:
        return _encode_bf16(builder, value, may_be_nan)
    if _converts_f16(builder):
        return builder.cast("bitcast", builder.cast("fptrunc", value, "half"), "i16")
    return _encode_f16(builder, value)


def _converts_f16(builder: Builder) -> bool:
    return builder.machine.architecture == "aarch64" or builder.machine.has("f16c")


def _encode_bf16(builder: Builder, value: Value, may_be_nan: bool) -> Value:
    bits = bits_of(builder, value)
    is_odd = builder.binary("and", builder.binary("lshr", bits, 16), 1)
    rounded = builder.binary("add", builder.binary("add", bits, 0x7FFF), is_odd)
    if may_be_nan:
        rounded = builder.select(builder.fcmp("uno", value, 0), -1, rounded)
    if x86.has_avx512(builder.machine) and x86.fills_registers(builder, rounded, 32):
        return lanes.halves(builder, rounded)[0]
    return builder.cast("trunc", builder.binary("ashr", rounded, 16), "i16")


def _decode_f16(builder: Builder, bits: Value) -> Value:
    wide = builder.cast("sext", bits, "i32")
    magnitude = builder.binary("and", wide, F16.sign_bit - 1)
    normal = builder.binary("add", builder.binary("shl", magnitude, _F16_SHIFT), _F16_REBIAS)
    special = builder.cast("sext", builder.icmp("sge", magnitude, F16.infinity_bits), "i32")
    normal = builder.binary("or", normal, builder.binary("and", special, F32.infinity_bits))
    unit = _F16_LEAST_NORMAL / (1 << F16.fraction_bits)
    subnormal = bits_of(builder, builder.binary("fmul", builder.cast("sitofp", magnitude, "float"), unit))
    unsigned = builder.select(builder.icmp("slt", magnitude, 1 << F16.fraction_bits), subnormal, normal)
    return from_bits(builder, builder.binary("or", unsigned, builder.binary("and", wide, F32.sign_bit)))


def _encode_f16(builder: Builder, value: Value) -> Value:
    magnitude = at_most(builder, absolute(builder, value), 2 << F16.bias)
    exponent = builder.binary(
        "and", bits_of(builder, at_least(builder, magnitude, _F16_LEAST_NORMAL)), F32.infinity_bits
    )
    # The last place of this power of two is the result's last place, so the addition does the rounding.
    anchor = builder.binary("add", exponent, _F16_SHIFT << F32.fraction_bits)
    total = builder.binary("fadd", magnitude, from_bits(builder, anchor))
    significand = builder.binary("sub", bits_of(builder, total), anchor)
    # The significand's leading bit, and a carry out of it, add themselves to the exponent field.
    field = builder.binary("sub", exponent, _F16_REBIAS + (1 << F32.fraction_bits))
    unsigned = builder.binary("add", builder.binary("lshr", field, _F16_SHIFT), significand)
    sign = builder.binary("and", builder.binary("ashr", bits_of(builder, value), 16), -F16.sign_bit)
    signed = builder.binary("or", unsigned, sign)
    return builder.cast(
        "trunc", builder.select(builder.fcmp("uno", value, 0), ir.constant(signed.type, -1), signed), "i16"
    )
