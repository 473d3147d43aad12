"""Float to integer: toward zero, saturating, and zero for NaN.

`llvm.fptosi.sat` means just that, but on x86 it is never vectorised, and for 128 bits it calls a helper.
"""

from __future__ import annotations

from sprue.conversions.modes import Mode, Rounding
from sprue.lower import ir
from sprue.lower.casts.floats import absolute, at_least, at_most, bits_of, float_type
from sprue.lower.casts.integers import clamp
from sprue.lower.casts.rounding import round_float
from sprue.lower.ir import Builder, Value
from sprue.types.scalars import F64, IntType, integer_type


def float_to_int(
    builder: Builder, value: Value, target: IntType, mode: Mode, rounding: Rounding
) -> tuple[Value, Value | None]:
    """Convert a `float` or `double`, or a vector of them."""
    if rounding is not Rounding.TRUNC and mode is not Mode.EXACT:
        value = round_float(builder, value, rounding)
    if not mode.can_fail:
        return _saturate(builder, value, target), None
    succeeded = _in_range(builder, value, target)
    if mode is Mode.EXACT:
        is_whole = builder.fcmp("oeq", round_float(builder, value, Rounding.NEAREST), value)
        succeeded = builder.binary("and", succeeded, is_whole)
    return _convert_if_in_range(builder, value, target), succeeded


def _in_range(builder: Builder, value: Value, target: IntType) -> Value:
    if target.signed and target.bits > float_type(value).precision:
        above = builder.fcmp("oge", value, target.min)  # no float lies between `min - 1` and `min`
    else:
        above = builder.fcmp("ogt", value, target.min - 1)
    return builder.binary("and", above, builder.fcmp("olt", value, target.max + 1))


def _needs_shifting(builder: Builder, target: IntType) -> bool:
    """Whether there is no packed instruction for the conversion, and shifts do better than scalar ones."""
    machine = builder.machine
    return target.bits == 128 or (target.bits == 64 and machine.has("avx2") and not machine.has("avx512dq"))


def _saturate(builder: Builder, value: Value, target: IntType) -> Value:
    if _needs_shifting(builder, target):
        return _saturate_by_shifting(builder, value, target)
    if builder.machine.architecture == "aarch64":
        return _saturate_natively(builder, value, target)
    return _saturate_by_clamping(builder, value, target)


def _convert_if_in_range(builder: Builder, value: Value, target: IntType) -> Value:
    """Cheaper than saturating, and some value or other where the float is out of range."""
    if _needs_shifting(builder, target):
        return _shift_into_place(builder, builder.cast("fpext", value, "double"), target)
    if builder.machine.architecture == "aarch64":
        return _saturate_natively(builder, value, target)
    carrier = target if target.bits >= 32 else integer_type(32, True)
    return builder.resize(builder.freeze(_convert(builder, value, carrier)), target.bits, target.signed)


def _convert(builder: Builder, value: Value, target: IntType) -> Value:
    """Poison where the float is out of range."""
    return builder.cast("fptosi" if target.signed else "fptoui", value, f"i{target.bits}")


def _saturate_natively(builder: Builder, value: Value, target: IntType) -> Value:
    # The instruction is packed only between lanes of equal width.
    if target.bits == 64:
        value = builder.cast("fpext", value, "double")
    carrier = integer_type(float_type(value).bits, target.signed)
    type_ = ir.shaped_like(value.type, f"i{carrier.bits}")
    result = builder.intrinsic("fptosi.sat" if target.signed else "fptoui.sat", type_, [value], [type_, value.type])
    return builder.resize(clamp(builder, result, carrier, target.min, target.max), target.bits, target.signed)


def _saturate_by_clamping(builder: Builder, value: Value, target: IntType) -> Value:
    number = builder.select(builder.fcmp("ord", value, 0), value, 0) if target.signed else value
    number = at_least(builder, number, target.min)
    if target.max < 1 << float_type(value).precision:
        return _convert(builder, at_most(builder, number, target.max), target)
    return builder.select(builder.fcmp("oge", value, target.max + 1), target.max, _convert(builder, number, target))


def _saturate_by_shifting(builder: Builder, value: Value, target: IntType) -> Value:
    value = builder.cast("fpext", value, "double")
    if not target.signed:
        result = _shift_into_place(builder, at_least(builder, value, 0), target)
        return builder.select(builder.fcmp("oge", value, target.max + 1), target.max, result)
    result = _shift_into_place(builder, value, target)
    sign = builder.resize(builder.binary("ashr", bits_of(builder, value), 63), target.bits, True)
    overflows = builder.fcmp("oge", absolute(builder, value), target.max + 1)
    return builder.select(overflows, builder.binary("xor", sign, target.max), result)


def _shift_into_place(builder: Builder, value: Value, target: IntType) -> Value:
    """Truncate a `double` with integer instructions. NaN, and any magnitude too wide for the target, give zero."""
    bits = bits_of(builder, value)
    significand = builder.binary("or", builder.binary("shl", bits, F64.exponent_bits), F64.sign_bit)
    significand = builder.resize(significand, target.bits, False)
    if target.bits > 64:
        significand = builder.binary("shl", significand, target.bits - 64)
    exponent = builder.binary("lshr", bits_of(builder, absolute(builder, value)), F64.fraction_bits)
    distance = builder.binary("sub", ir.constant(bits.type, F64.bias + target.bits - 1), exponent)
    shifted = builder.binary("lshr", significand, builder.resize(distance, target.bits, False))
    magnitude = builder.select(builder.icmp("ult", distance, target.bits), shifted, 0)
    if not target.signed:
        return magnitude
    sign = builder.resize(builder.binary("ashr", bits, 63), target.bits, True)
    return builder.binary("sub", builder.binary("xor", magnitude, sign), sign)
