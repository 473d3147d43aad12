"""Conversions to and from `int` and `uint`, and parsing. Each returns the result and whether it succeeded."""

from __future__ import annotations

from sprue.casts.numeric import emit_numeric, round_float
from sprue.conversions.modes import Mode, Rounding
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame
from sprue.lower.values import unbounded
from sprue.lower.values.formatting import float_format
from sprue.types.scalars import BOOL, F64, I128, BigIntType, FloatType, IntType, Type

Outcome = tuple[Value, Value | None]


def to_unbounded(
    frame: Frame, value: Value, source: Type, target: BigIntType, mode: Mode, rounding: Rounding
) -> Outcome:
    """From a fixed-width number. The result is owned, and is zero on failure."""
    builder = frame.builder
    if isinstance(source, FloatType):
        real = emit_numeric(builder, value, source, F64, Mode.AS)[0]
        if rounding is not Rounding.TRUNC and mode is not Mode.EXACT:
            real = round_float(builder, real, rounding)
        fits = builder.fcmp("olt", builder.intrinsic("fabs", ir.DOUBLE, [real]), float("inf"))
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


def _from_heap(frame: Frame, value: Value, target: IntType | FloatType, mode: Mode) -> Value:
    builder = frame.builder
    if isinstance(target, IntType):
        result = builder.resize(frame.runtime("bigint.low_bits", value), target.bits, signed=False)
        fits = frame.runtime("bigint.is_within", value, *_bounds(target))
        if mode is Mode.SATURATE:
            limit = builder.select(
                unbounded.is_negative(frame, value), ir.constant(result.type, target.min), target.max
            )
            result = builder.select(fits, result, limit)
        return builder.pair(result, fits)
    bits = frame.runtime("bigint.to_float", value, *float_format(target))
    fits = builder.icmp("ne", builder.binary("and", bits, target.sign_bit - 1), target.infinity_bits)
    if mode is Mode.SATURATE:
        bits = builder.select(fits, bits, builder.binary("sub", bits, 1))
    if mode is Mode.EXACT:
        fits = builder.binary("and", fits, frame.runtime("bigint.fits_precision", value, ir.word(target.precision)))
    return builder.pair(_float_from_bits(frame, bits, target), fits)


def from_unbounded(frame: Frame, value: Value, target: Type, mode: Mode) -> Outcome:
    builder = frame.builder
    if target is BOOL:  # the word of a value on the heap is neither 0 nor 1
        return emit_numeric(builder, value, I128, target, mode)
    assert isinstance(target, IntType | FloatType)

    def inline() -> Value:
        result, succeeded = emit_numeric(builder, value, I128, target, mode)
        return builder.pair(result, succeeded or ir.TRUE)

    outcome = builder.choose(rep.is_on_heap(builder, value), lambda: _from_heap(frame, value, target, mode), inline)
    return builder.part(outcome, 0), builder.part(outcome, 1)


def parse(frame: Frame, text: Value, target: Type) -> Outcome:
    """Of bytes that lie in a string. An unbounded result is owned."""
    builder = frame.builder
    if isinstance(target, FloatType):
        outcome = frame.runtime("parse.parse_float", text, *float_format(target))
        result = _float_from_bits(frame, builder.part(outcome, 0), target)
    elif isinstance(target, IntType):
        name, carrier = ("parse_wide", ir.I128) if target.bits > 64 else ("parse_word", ir.I64)
        limits = (ir.constant(carrier, magnitude) for magnitude in (-target.min, target.max))
        outcome = frame.runtime(f"numerals.{name}", text, *limits, attributes="inlinehint" * (carrier is ir.I64))
        result = builder.resize(builder.part(outcome, 0), target.bits, signed=False)
    else:
        assert isinstance(target, BigIntType)
        outcome = frame.runtime("bigint_text.parse_int", text, ir.TRUE if target.signed else ir.FALSE)
        result = builder.part(outcome, 0)
    return result, builder.part(outcome, 1)
