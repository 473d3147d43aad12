"""Arithmetic on fixed-width numbers, and on vectors of them."""

from __future__ import annotations

from collections.abc import Callable

from sprue.conversions.modes import Mode, Rounding
from sprue.lower import ir, traps
from sprue.lower.casts.numeric import emit_numeric, round_float
from sprue.lower.frame import Frame
from sprue.lower.ir import Builder, Value
from sprue.syntax.source import Span
from sprue.types.declared import number_of
from sprue.types.scalars import F32, FloatType, IntType, Type

_INTEGER_OPCODES = {"+": "add", "-": "sub", "*": "mul", "&": "and", "|": "or", "^": "xor"}
_FLOAT_OPCODES = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "%": "frem"}
_ROUNDINGS = {"floor": Rounding.FLOOR, "ceil": Rounding.CEIL, "trunc": Rounding.TRUNC, "round": Rounding.NEAREST}


def widened(builder: Builder, value: Value, type_: FloatType) -> Value:
    """A 16-bit float as an `f32`, which has enough bits that computing in it and narrowing rounds as if once."""
    return emit_numeric(builder, value, type_, F32, Mode.AS)[0] if type_.bits < 32 else value


def _narrowed(builder: Builder, value: Value, type_: FloatType) -> Value:
    return emit_numeric(builder, value, F32, type_, Mode.AS)[0] if type_.bits < 32 else value


def _for_each_lane(builder: Builder, operate: Callable[[Value, Value], Value], left: Value, right: Value) -> Value:
    lanes = ir.lane_count(left.type)
    if lanes is None:
        return operate(left, right)
    result = Value(left.type, "poison")
    for index in range(lanes):
        pair = [builder.emit(ir.lane_type(side.type), f"extractelement {side}, i64 {index}") for side in (left, right)]
        result = builder.emit(result.type, f"insertelement {result}, {operate(*pair)}, i64 {index}")
    return result


def _divide(frame: Frame, operator: str, type_: IntType, left: Value, right: Value) -> Value:
    """The divisor is not zero."""
    builder = frame.builder
    if type_.bits == 128:
        magnitudes = [unary(builder, "abs", type_, side) for side in (left, right)]
        quotient = _for_each_lane(builder, lambda *pair: frame.runtime("wide.divide_wide", "i128", *pair), *magnitudes)
        if type_.signed:
            signs_differ = builder.icmp("slt", builder.binary("xor", left, right), 0)
            quotient = builder.select(signs_differ, unary(builder, "-", type_, quotient), quotient)
        return quotient if operator == "div" else builder.binary("sub", left, builder.binary("mul", quotient, right))
    if not type_.signed:
        return builder.binary("udiv" if operator == "div" else "urem", left, right)
    # The instruction faults on MIN div -1.
    is_minus_one = builder.icmp("eq", right, -1)
    result = builder.binary("sdiv" if operator == "div" else "srem", left, builder.select(is_minus_one, 1, right))
    return builder.select(is_minus_one, unary(builder, "-", type_, left), result) if operator == "div" else result


def _float_extreme(builder: Builder, name: str, type_: FloatType, left: Value, right: Value) -> Value:
    """A NaN loses to any number, and -0.0 is below 0.0."""
    first, second = widened(builder, left, type_), widened(builder, right, type_)
    left_wins = builder.fcmp("olt" if name == "min" else "ogt", first, second)
    is_left_negative = builder.icmp("slt", builder.cast("bitcast", left, f"i{type_.bits}"), 0)
    wins_tie = is_left_negative if name == "min" else builder.invert(is_left_negative)
    left_wins = builder.binary("or", left_wins, builder.binary("and", builder.fcmp("oeq", first, second), wins_tie))
    return builder.select(builder.binary("or", left_wins, builder.fcmp("uno", second, second)), left, right)


def binary(frame: Frame, span: Span, operator: str, type_: Type, left: Value, right: Value) -> Value:
    """An operator, `min` or `max`."""
    builder, number = frame.builder, number_of(type_)
    if isinstance(number, FloatType):
        if operator in ("min", "max"):
            return _float_extreme(builder, operator, number, left, right)
        operands = widened(builder, left, number), widened(builder, right, number)
        return _narrowed(builder, builder.binary(_FLOAT_OPCODES[operator], *operands), number)
    if operator in _INTEGER_OPCODES:
        return builder.binary(_INTEGER_OPCODES[operator], left, right)
    assert isinstance(number, IntType)
    if operator in ("min", "max"):
        return builder.intrinsic(("s" if number.signed else "u") + operator, left.type, [left, right])
    if operator in ("<<", ">>"):
        opcode = "shl" if operator == "<<" else "ashr" if number.signed else "lshr"
        return builder.binary(opcode, left, builder.binary("and", right, number.bits - 1))
    words: traps.Words = ["division by zero: ", (left, type_), f" {operator} ", (right, type_), f" in {type_}"]
    traps.require(frame, builder.all_lanes(builder.icmp("ne", right, 0)), span, words)
    return _divide(frame, operator, number, left, right)


def unary(builder: Builder, name: str, type_: Type, value: Value) -> Value:
    """An operator, or a built-in function of one number."""
    number = number_of(type_)
    if not isinstance(number, FloatType):
        if name == "abs":
            is_signed = isinstance(number, IntType) and number.signed
            return builder.intrinsic("abs", value.type, [value, ir.FALSE]) if is_signed else value
        return builder.binary("sub", ir.constant(value.type, 0), value) if name == "-" else builder.invert(value)
    if name in ("-", "abs"):
        if number.bits < 32:
            return builder.binary(
                *(("xor", value, number.sign_bit) if name == "-" else ("and", value, number.sign_bit - 1))
            )
        return (
            builder.emit(value.type, f"fneg {value}") if name == "-" else builder.intrinsic("fabs", value.type, [value])
        )
    wide = widened(builder, value, number)
    result = (
        builder.intrinsic("sqrt", wide.type, [wide]) if name == "sqrt" else round_float(builder, wide, _ROUNDINGS[name])
    )
    return _narrowed(builder, result, number)
