"""Float to integer: toward zero, saturating, and zero for NaN.

`llvm.fptosi.sat` means just that, but on x86 it is never vectorised, and for 128 bits it calls a helper.
"""

from __future__ import annotations

from sprue.casts import lanes, x86
from sprue.casts.floats import absolute, at_least, at_most, float_type, positive, zero_if_nan
from sprue.casts.integers import clamp, within
from sprue.casts.outcomes import Outcome
from sprue.casts.rounding import round_float
from sprue.casts.wide import float_to_wide
from sprue.conversions.modes import Mode, Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact
from sprue.types.scalars import F64, I32, IntType, integer_type


def float_to_int(builder: Builder, value: Value, target: IntType, mode: Mode, rounding: Rounding) -> Outcome:
    """Convert a `float` or `double`, or a vector of them."""
    if mode is Mode.EXACT:
        return _exact(builder, value, target)
    packs = not mode.can_fail and _clamps_and_packs(builder, value, target)
    if rounding is not Rounding.TRUNC and not (packs and x86.can_round(builder.machine, rounding)):
        value, rounding = round_float(builder, value, rounding), Rounding.TRUNC
    if packs:
        return _clamp_and_pack(builder, value, target, rounding), None
    return _check(builder, value, target) if mode.can_fail else (_saturate(builder, value, target), None)


def _exact(builder: Builder, value: Value, target: IntType) -> tuple[Value, Value]:
    if target is I32 and x86.fills_registers(builder, value, 32):
        # One comparison serves: whatever was out of range does not come back the same.
        whole = x86.convert(builder, value, I32)
        back = builder.cast("sitofp", whole, value.type.lane)
        return whole, builder.fcmp("oeq", back, value)
    result, in_range = _check(builder, value, target)
    is_whole = builder.fcmp("oeq", round_float(builder, value, Rounding.TRUNC), value)
    return result, builder.binary("and", in_range, is_whole)


def _check(builder: Builder, value: Value, target: IntType) -> tuple[Value, Value]:
    if target.bits < 32 and x86.fills_registers(builder, value, 32):
        whole = x86.convert(builder, value, I32)
        fits = within(builder, whole, I32, target.min, target.max)
        assert fits is not None
        return pack(builder, whole, target), fits
    if _adding_wins(builder, value, target):
        return _add_into_place(builder, value, target)
    return convert_if_in_range(builder, value, target), _in_range(builder, value, target)


def _in_range(builder: Builder, value: Value, target: IntType) -> Value:
    if target.signed and target.bits > float_type(value).precision:
        above = builder.fcmp("oge", value, target.min)  # no float lies between `min - 1` and `min`
    else:
        above = builder.fcmp("ogt", value, target.min - 1)
    return builder.binary("and", above, builder.fcmp("olt", value, target.max + 1))


def convert_if_in_range(builder: Builder, value: Value, target: IntType) -> Value:
    """Cheaper than saturating, and some value or other where the float is out of range."""
    if target.bits == 128:
        return float_to_wide(builder, value, target, saturate=False)
    if builder.machine.architecture == "aarch64":
        return _saturate_natively(builder, value, target)
    if _shifting_wins(builder, target):
        return _shift_into_place(builder, builder.cast("fpext", value, ir.DOUBLE), target)
    if _adding_wins(builder, value, target) and not x86.has_avx512(builder.machine):
        return _add_into_place(builder, value, target)[0]
    carrier = target if target.bits >= 32 else I32
    if x86.has_avx512(builder.machine) and x86.fills_registers(builder, value, carrier.bits):
        return builder.resize(x86.convert(builder, value, carrier), target.bits, target.signed)
    return builder.resize(builder.freeze(_convert(builder, value, carrier)), target.bits, target.signed)


def _saturate(builder: Builder, value: Value, target: IntType) -> Value:
    if target.bits == 128:
        return float_to_wide(builder, value, target, saturate=True)
    if builder.machine.architecture == "aarch64":
        return _saturate_natively(builder, value, target)
    if _shifting_wins(builder, target):
        return _saturate_by_shifting(builder, value, target)
    if x86.fills_registers(builder, value, 32):
        return _saturate_registers(builder, value, target)
    return _saturate_by_clamping(builder, value, target)


def _shifting_wins(builder: Builder, target: IntType) -> bool:
    """Before AVX-512 no packed instruction converts to 64 bits, but AVX2 can shift each lane by its own distance."""
    return target.bits == 64 and builder.machine.has("avx2") and not x86.has_avx512(builder.machine)


def _adding_wins(builder: Builder, value: Value, target: IntType) -> bool:
    halves_width = float_type(value) is F64 and target.bits == 32
    return halves_width and builder.machine.has("sse4.1") and x86.fills_registers(builder, value, 32)


def _can_pack(builder: Builder, target: IntType) -> bool:
    return target.bits == 8 or (target.bits == 16 and (target.signed or builder.machine.has("sse4.1")))


def _convert(builder: Builder, value: Value, target: IntType) -> Value:
    """Poison where the float is out of range."""
    return builder.cast("fptosi" if target.signed else "fptoui", value, ir.integer(target.bits))


def _holds_max(value: Value, target: IntType) -> bool:
    return target.max < 1 << float_type(value).precision


def pack(builder: Builder, whole: Value, target: IntType) -> Value:
    """Narrow `i32` lanes. Clamping them first is free, or better: the packing instructions saturate."""
    if _can_pack(builder, target) and x86.has_avx512(builder.machine):
        if x86.fills_registers(builder, whole, target.bits):
            return x86.pack_registers(builder, whole, target)
        if x86.fills_registers(builder, whole, 16):  # half a register of bytes
            twice = x86.pack_registers(builder, lanes.join(builder, [whole, whole]), target)
            return lanes.with_lanes(builder, twice, lanes.count(whole))
    if _can_pack(builder, target):
        whole = clamp(builder, whole, I32, target.min, target.max)
    return builder.resize(whole, target.bits, True)


def _saturate_natively(builder: Builder, value: Value, target: IntType) -> Value:
    # The instruction is packed only between lanes of equal width.
    if target.bits == 64:
        value = builder.cast("fpext", value, ir.DOUBLE)
    carrier = integer_type(float_type(value).bits, target.signed)
    type_ = value.type.with_lane(ir.integer(carrier.bits))
    result = builder.intrinsic("fptosi.sat" if target.signed else "fptoui.sat", type_, [value], [type_, value.type])
    return builder.resize(clamp(builder, result, carrier, target.min, target.max), target.bits, target.signed)


def _saturate_by_clamping(builder: Builder, value: Value, target: IntType) -> Value:
    """Plain IR, which the loop vectoriser can widen."""
    number = at_least(builder, zero_if_nan(builder, value), target.min) if target.signed else positive(builder, value)
    if _holds_max(value, target):
        return _convert(builder, at_most(builder, number, target.max), target)
    return builder.select(builder.fcmp("oge", value, target.max + 1), target.max, _convert(builder, number, target))


def _clamps_and_packs(builder: Builder, value: Value, target: IntType) -> bool:
    is_narrow = _holds_max(value, target) if target.signed else _can_pack(builder, target)
    return is_narrow and x86.fills_registers(builder, value, 32)


def _clamp_and_pack(builder: Builder, value: Value, target: IntType, rounding: Rounding) -> Value:
    """Only the top needs a clamp: the conversion turns NaN, and overflow downward, into the least `i32`."""
    number = at_most(builder, value, target.max)
    if target.signed:
        number = builder.select(builder.fcmp("ord", value, 0), number, 0)
    return pack(builder, x86.convert(builder, number, I32, rounding), target)


def _saturate_registers(builder: Builder, value: Value, target: IntType) -> Value:
    """Fewer steps than clamping takes, since the instructions' own answer to overflow is right at one end."""
    if not target.signed:
        return _saturate_unsigned_registers(builder, value, target)
    overflows = builder.fcmp("oge", value, target.max + 1)
    if x86.has_avx512(builder.machine):  # the conversion's own mask zeroes the NaNs
        whole = builder.select(builder.fcmp("ord", value, 0), x86.convert(builder, value, target), 0)
        return builder.select(overflows, target.max, whole)
    whole = x86.convert(builder, zero_if_nan(builder, value), target)
    return builder.binary("xor", whole, builder.cast("sext", overflows, ir.integer(target.bits)))


def _saturate_unsigned_registers(builder: Builder, value: Value, target: IntType) -> Value:
    if x86.has_avx512(builder.machine):
        return x86.convert(builder, positive(builder, value), target)
    if _adding_wins(builder, value, target):
        return _add_into_place(builder, at_most(builder, positive(builder, value), target.max), target)[0]
    return _saturate_by_clamping(builder, value, target)


def _saturate_by_shifting(builder: Builder, value: Value, target: IntType) -> Value:
    value = builder.cast("fpext", value, ir.DOUBLE)
    if not target.signed:
        result = _shift_into_place(builder, positive(builder, value), target)
        return builder.select(builder.fcmp("oge", value, target.max + 1), target.max, result)
    limit = builder.binary("xor", builder.binary("ashr", builder.as_integer(value), 63), target.max)
    overflows = builder.fcmp("oge", absolute(builder, value), target.max + 1)
    return builder.select(overflows, limit, _shift_into_place(builder, value, target))


def _shift_into_place(builder: Builder, value: Value, target: IntType) -> Value:
    """Truncate a `double` to 64 bits with integer instructions. NaN, and a magnitude of more bits, give zero."""
    bits = builder.as_integer(value)
    significand = builder.binary("or", builder.binary("shl", bits, F64.exponent_bits), F64.sign_bit)
    unsigned = builder.as_integer(absolute(builder, value)) if target.signed else bits
    exponent = builder.binary("lshr", unsigned, F64.fraction_bits)
    distance = builder.binary("sub", ir.constant(bits.type, F64.bias + 63), exponent)
    if x86.fills_registers(builder, value, 64):
        magnitude = x86.shift_right(builder, significand, distance)
    else:
        magnitude = builder.select(builder.icmp("ult", distance, 64), builder.binary("lshr", significand, distance), 0)
    if not target.signed:
        return magnitude
    sign = builder.binary("ashr", bits, 63)
    return builder.binary("sub", builder.binary("xor", magnitude, sign), sign)


def _add_into_place(builder: Builder, value: Value, target: IntType) -> tuple[Value, Value]:
    """Truncate a `double` to 32 bits by leaving it in the low half of a larger one, whose high half shows overflow."""
    anchor = 1 << F64.fraction_bits
    total = builder.binary("fadd", round_float(builder, value, Rounding.TRUNC), anchor - target.min)
    high, low = lanes.halves(builder, builder.as_integer(total))
    return builder.binary("xor", low, target.min), builder.icmp("eq", high, exact.encode(F64, anchor) >> 32)
