"""Conversions of long vectors that are right only for ordinary lanes, each with a quick test that all lanes are so.

A mask for each lane costs several instructions a register. A screen instead merges the registers, with one or two
each, and tests what is left. It never passes a lane that fails, but may refuse an unusual one that does not.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

from sprue.casts import lanes, x86
from sprue.casts.float_to_float import widen
from sprue.casts.float_to_int import convert_if_in_range, pack
from sprue.casts.floats import float_type
from sprue.casts.numeric import emit_numeric
from sprue.casts.rounding import round_float
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.numeric import can_overflow
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.machine import Machine
from sprue.types import exact
from sprue.types.scalars import F64, I32, FloatType, IntType, Type


def has_screen(machine: Machine, source: Type, target: Type, mode: Mode) -> bool:
    are_words = all(
        isinstance(each, IntType | FloatType) and each.bits <= 64 and not each.is_narrow for each in (source, target)
    )
    if not (machine.has("avx2") and are_words and can_overflow(source, target)):
        return False
    if mode.can_fail:
        return mode is not Mode.EXACT
    if not (isinstance(source, FloatType) and isinstance(target, IntType)):
        return False
    # Saturating to the others takes no more instructions than a screen does.
    if target.max <= I32.max:
        return target.signed or source is F64
    return target.signed == x86.has_avx512(machine)


def emit_screened(
    builder: Builder, value: Value, source: Type, target: Type, mode: Mode, rounding: Rounding | None = None
) -> tuple[Value, Value]:
    """The converted lanes, and an `i1` that vouches for them all. There are 16 lanes, or a multiple of that."""
    if isinstance(source, FloatType) and isinstance(target, IntType):
        return _float_to_int(builder, widen(builder, value, source), target, mode, rounding or Rounding.TRUNC)
    if isinstance(target, FloatType):
        result = emit_numeric(builder, value, source, target, Mode.AS, rounding)[0]
        return result, _is_below_largest(builder, result, target)
    assert isinstance(source, IntType) and isinstance(target, IntType)
    return _narrow(builder, value, source, target), _integer_fits(builder, value, source, target)


def _narrow(builder: Builder, value: Value, source: IntType, target: IntType) -> Value:
    """AVX2 has to mask lanes before it can truncate them, but saturates them as they are."""
    if target.bits < 32 <= source.bits and not x86.has_avx512(builder.machine):
        return pack(builder, emit_numeric(builder, value, source, I32, Mode.AS)[0], target)
    return emit_numeric(builder, value, source, target, Mode.AS)[0]


def _float_to_int(
    builder: Builder, value: Value, target: IntType, mode: Mode, rounding: Rounding
) -> tuple[Value, Value]:
    if rounding is not Rounding.TRUNC and not (target.max <= I32.max and x86.can_round(builder.machine, rounding)):
        value, rounding = round_float(builder, value, rounding), Rounding.TRUNC
    if target.max > I32.max:
        return convert_if_in_range(builder, value, target), _float_fits(builder, value, target)
    whole = x86.convert(builder, value, I32, rounding)
    if mode.can_fail and target.bits < 32:
        return pack(builder, whole, target), _integer_fits(builder, whole, I32, target)
    least = _extreme(builder, "smin", whole, 32)  # NaN, and overflow either way, gave the least `i32`
    return pack(builder, whole, target), builder.all_lanes(builder.icmp("ne", least, I32.min))


def _merge(builder: Builder, vector: Value, lane_bits: int, combine: Callable[[Value, Value], Value]) -> Value:
    per_register = min(lanes.count(vector), x86.register_bits(builder.machine) // lane_bits)
    return reduce(combine, lanes.split(builder, vector, per_register))


def _extreme(builder: Builder, name: str, vector: Value, lane_bits: int) -> Value:
    return _merge(builder, vector, lane_bits, lambda *pair: builder.intrinsic(name, pair[0].type, pair))


def _integer_fits(builder: Builder, value: Value, source: IntType, target: IntType) -> Value:
    """What both types hold spans a power of two, so a lane outside it sets a bit that none inside does."""
    low, high = max(source.min, target.min), min(source.max, target.max)
    merged = _merge(builder, builder.binary("sub", value, low), source.bits, partial(builder.binary, "or"))
    return builder.all_lanes(builder.icmp("ule", merged, high - low))


def _is_below_largest(builder: Builder, result: Value, type_: FloatType) -> Value:
    """An overflow gives infinity or, when rounded toward zero, the largest value."""
    magnitude = builder.binary("and", builder.as_integer(result), type_.sign_bit - 1)
    return builder.all_lanes(builder.icmp("slt", _extreme(builder, "umax", magnitude, type_.bits), type_.max_bits))


def _float_fits(builder: Builder, value: Value, target: IntType) -> Value:
    """Read as integers, the greatest signed lane is the greatest float, and the greatest unsigned one the least."""
    type_, bits = float_type(value), builder.as_integer(value)
    # Each bound is a power of two, so the high half of a double decides. AVX2 has no maximum of 64-bit lanes.
    words = builder.reinterpret(bits, ir.vector(ir.I32, lanes.count(value) * type_.bits // 32))

    def is_below(name: str, predicate: str, bound: int) -> Value:
        extreme = _extreme(builder, name, words, 32)
        whole = builder.reinterpret(extreme, ir.vector(ir.integer(type_.bits), lanes.count(extreme) * 32 // type_.bits))
        return builder.icmp(predicate, whole, exact.encode(type_, bound))

    if not target.signed:
        return builder.all_lanes(is_below("umax", "ult", target.max + 1))
    holds = is_below("smax", "slt", target.max + 1), is_below("umax", "ult", target.min)
    return builder.all_lanes(builder.binary("and", *holds))
