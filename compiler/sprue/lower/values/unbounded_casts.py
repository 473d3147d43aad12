"""Conversions to and from `int` and `uint`, and parsing. Each returns the result and whether it succeeded."""

from __future__ import annotations

from sprue.casts.floats import absolute, from_bits
from sprue.casts.int_to_float import to_odd
from sprue.casts.numeric import emit_numeric
from sprue.casts.outcomes import Outcome
from sprue.casts.rounding import round_float
from sprue.conversions.modes import Mode, Rounding
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame
from sprue.lower.values import unbounded
from sprue.lower.values.formatting import float_format
from sprue.types.scalars import BOOL, F64, I64, I128, BigIntType, FloatType, IntType, Type


def to_unbounded(
    frame: Frame, value: Value, source: Type, target: BigIntType, mode: Mode, rounding: Rounding | None
) -> Outcome:
    """From a fixed-width number. The result is owned, and is zero on failure."""
    builder = frame.builder
    if isinstance(source, FloatType):
        real = emit_numeric(builder, value, source, F64, Mode.AS)[0]
        if rounding and rounding is not Rounding.TRUNC and mode is not Mode.EXACT:
            real = round_float(builder, real, rounding)
        fits = builder.fcmp("olt", absolute(builder, real), float("inf"))
        if not target.signed:
            fits = builder.binary("and", fits, builder.fcmp("ogt", real, -1))
        if mode is Mode.EXACT:
            fits = builder.binary("and", fits, builder.fcmp("oeq", round_float(builder, real, Rounding.TRUNC), real))
        return frame.runtime("bigint.from_float", builder.select(fits, real, 0)), fits
    is_signed = isinstance(source, IntType) and source.signed
    wide = builder.resize(value, 128, is_signed)
    succeeded = builder.icmp("sge", wide, 0) if is_signed and not target.signed else None
    wide = builder.select(succeeded, wide, 0) if succeeded else wide
    if value.type is ir.I128:
        is_negative = builder.icmp("slt", wide, 0) if is_signed else ir.FALSE
        magnitude = builder.intrinsic("abs", ir.I128, [wide, ir.FALSE]) if is_signed else wide
        wide = frame.runtime("bigint.from_magnitude", magnitude, is_negative)
    return wide, succeeded


def between_unbounded(frame: Frame, value: Value, source: BigIntType, target: BigIntType) -> Outcome:
    """The result is borrowed, and is zero on failure."""
    if target.signed or not source.signed:
        return value, None
    succeeded = frame.builder.invert(unbounded.is_negative(frame, value))
    return frame.builder.select(succeeded, value, 0), succeeded


def _bounds(type_: IntType) -> tuple[Value, Value]:
    return ir.constant(ir.I128, type_.min), ir.constant(ir.I128, type_.max)


def _float_from_bits(frame: Frame, bits: Value, type_: FloatType) -> Value:
    return frame.builder.cast("bitcast", frame.builder.resize(bits, type_.bits, signed=False), ir.scalar_type(type_))


def _heap_to_integer(frame: Frame, value: Value, target: IntType, mode: Mode) -> Outcome:
    builder = frame.builder
    result = emit_numeric(builder, frame.runtime("bigint.low_bits", value), I128, target, Mode.AS)[0]
    fits = frame.runtime("bigint.is_within", value, *_bounds(target))
    if mode is Mode.SATURATE:
        limit = builder.select(unbounded.is_negative(frame, value), ir.constant(result.type, target.min), target.max)
        result = builder.select(fits, result, limit)
    return result, fits


def _heap_to_float(frame: Frame, value: Value, target: FloatType, mode: Mode, rounding: Rounding | None) -> Outcome:
    builder, leading = frame.builder, frame.runtime("bigint.leading_bits", value)

    def scaled(significand: Value, most: int) -> Value:
        field = builder.binary("add", builder.minimum(frame.runtime("bigint.trailing_count", value), most), F64.bias)
        return builder.binary("fmul", significand, from_bits(builder, builder.binary("shl", field, F64.fraction_bits)))

    if target is not F64:  # the bound is far past its range, and within that of `f64`
        return emit_numeric(builder, scaled(to_odd(builder, leading, I64), F64.bias // 2), F64, target, mode, rounding)
    significand, is_exact = emit_numeric(builder, leading, I64, F64, mode, rounding)
    result = scaled(significand, F64.bias)
    is_finite = builder.fcmp("olt", absolute(builder, result), float("inf"))
    for predicate, sign in (("ogt", 1), ("olt", -1)):
        if mode is Mode.SATURATE or (rounding and rounding.is_toward_zero(sign < 0)):
            result = builder.select(builder.fcmp(predicate, result, sign * F64.max), sign * F64.max, result)
    return result, builder.binary("and", is_finite, is_exact or ir.TRUE)


def from_unbounded(frame: Frame, value: Value, target: Type, mode: Mode, rounding: Rounding | None) -> Outcome:
    builder = frame.builder
    if target is BOOL:  # the word of a value on the heap is neither 0 nor 1
        return emit_numeric(builder, value, I128, target, mode)

    def paired(outcome: Outcome) -> Value:
        return builder.pair(outcome[0], outcome[1] or ir.TRUE)

    def from_heap() -> Value:
        if isinstance(target, FloatType):
            return paired(_heap_to_float(frame, value, target, mode, rounding))
        assert isinstance(target, IntType)
        return paired(_heap_to_integer(frame, value, target, mode))

    def inline() -> Value:
        return paired(emit_numeric(builder, value, I128, target, mode, rounding))

    outcome = builder.choose(rep.is_on_heap(builder, value), from_heap, inline)
    return builder.part(outcome, 0), builder.part(outcome, 1)


def parse(frame: Frame, text: Value, target: Type) -> Outcome:
    """Of bytes that lie in a string. An unbounded result is owned."""
    builder = frame.builder
    if isinstance(target, FloatType) and target.is_narrow:
        outcome = frame.runtime("parse.parse_for_narrowing", text)
        result, fits = emit_numeric(builder, from_bits(builder, builder.part(outcome, 0)), F64, target, Mode.CHECKED)
        return result, builder.binary("and", builder.part(outcome, 1), fits or ir.TRUE)
    if isinstance(target, FloatType):
        outcome = frame.runtime("parse.parse_float", text, *float_format(target))
        result = _float_from_bits(frame, builder.part(outcome, 0), target)
    elif isinstance(target, IntType):
        name, carrier = ("parse_wide", ir.I128) if target.bits > 64 else ("parse_word", ir.I64)
        limits = (ir.constant(carrier, magnitude) for magnitude in (-target.min, target.max))
        outcome = frame.runtime(f"numerals.{name}", text, *limits, attributes="inlinehint" * (carrier is ir.I64))
        result = builder.resize(builder.part(outcome, 0), ir.scalar_type(target).bits, signed=False)
    else:
        assert isinstance(target, BigIntType)
        outcome = frame.runtime("bigint_text.parse_int", text, ir.TRUE if target.signed else ir.FALSE)
        result = builder.part(outcome, 0)
    return result, builder.part(outcome, 1)
