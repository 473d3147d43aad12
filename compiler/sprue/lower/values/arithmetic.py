"""Arithmetic on fixed-width numbers, and on vectors of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from sprue.casts.floats import absolute, fenced, float_type
from sprue.casts.numeric import emit_numeric
from sprue.casts.rounding import round_float
from sprue.conversions.modes import Mode
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.units.frame import Frame
from sprue.lower.values import traps
from sprue.primitives.records import Intrinsic, Operator, Primitive, Rounded
from sprue.syntax.source import Span
from sprue.types.declared import number_of
from sprue.types.scalars import F32, FloatType, IntType, Type

_INTEGER_OPCODES = {"+": "add", "-": "sub", "*": "mul", "&": "and", "|": "or", "^": "xor"}
_FLOAT_OPCODES = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "%": "frem"}


def widened(builder: Builder, value: Value, type_: FloatType) -> Value:
    """A narrow float as an `f32`, which has enough bits that computing in it and narrowing rounds as if once."""
    return emit_numeric(builder, value, type_, F32, Mode.AS)[0] if ir.is_held_as_bits(type_) else value


def _narrowed(builder: Builder, value: Value, type_: FloatType) -> Value:
    return emit_numeric(builder, value, F32, type_, Mode.AS)[0] if ir.is_held_as_bits(type_) else value


def _for_each_lane(builder: Builder, operate: Callable[[Value, Value], Value], left: Value, right: Value) -> Value:
    lanes = left.type.lanes
    if lanes is None:
        return operate(left, right)
    result = ir.poison(left.type)
    for index in range(lanes):
        result = builder.with_lane(result, index, operate(builder.lane(left, index), builder.lane(right, index)))
    return result


def _divide(frame: Frame, operator: str, type_: IntType, left: Value, right: Value) -> Value:
    """The divisor is not zero."""
    builder = frame.builder
    if type_.bits == 128:
        magnitudes = [unary(builder, "abs", type_, side) for side in (left, right)]
        quotient = _for_each_lane(builder, lambda *pair: frame.runtime("wide.divide_wide", *pair), *magnitudes)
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
    """A NaN loses to any number, and -0.0 is below 0.0.

    Both rules go into the bound that the left side must reach, so a fixed right side costs a loop one comparison.
    """
    first, second = widened(builder, left, type_), widened(builder, right, type_)
    reaches, worst = ("ole", math.inf) if name == "min" else ("oge", -math.inf)
    bound = builder.select(builder.fcmp("ord", second, 0), second, worst)
    best_zero = float_type(second).sign_bit if name == "min" else 0
    is_best_zero = builder.icmp("eq", builder.as_integer(second), best_zero)
    bound = builder.select(is_best_zero, ir.constant_bits(bound.type, best_zero + 1), bound)
    if builder.machine.architecture == "aarch64":  # or LLVM would use `fmaxnm`, which lets a signalling NaN through
        bound = fenced(builder, bound)
    return builder.select(builder.fcmp(reaches, first, bound), left, right)


def extreme_with_bound(builder: Builder, name: str, type_: FloatType, lanes: Value, bound: Value) -> Value:
    """Of each lane and one `f32` or `f64`. On x86 that is one instruction, unless the bound is NaN or a losing zero."""
    assert lanes.type.lanes
    right, losing_zero = builder.splat(bound, lanes.type.lanes), 0 if name == "min" else type_.sign_bit
    is_plain = builder.binary(
        "and", builder.fcmp("ord", bound, 0), builder.icmp("ne", builder.as_integer(bound), losing_zero)
    )
    general = _float_extreme(builder, name, type_, lanes, right)
    if builder.machine.architecture != "x86_64":
        return general
    plain = builder.select(builder.fcmp("olt" if name == "min" else "ogt", lanes, right), lanes, right)
    return builder.select(is_plain, plain, general)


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
    assert operator in ("div", "%"), operator
    words: traps.Words = ["division by zero: ", (left, type_), f" {operator} ", (right, type_), f" in {type_}"]
    traps.require(frame, builder.all_lanes(builder.icmp("ne", right, 0)), span, words)
    return _divide(frame, operator, number, left, right)


def unary(builder: Builder, name: str, type_: Type, value: Value) -> Value:
    """An operator, or `abs`."""
    number = number_of(type_)
    if name in ("~", "not"):
        return builder.invert(value)
    assert name in ("-", "abs") and isinstance(number, IntType | FloatType), name
    if isinstance(number, IntType):
        if name == "-":
            return builder.binary("sub", ir.constant(value.type, 0), value)
        return builder.intrinsic("abs", value.type, [value, ir.FALSE]) if number.signed else value
    if ir.is_held_as_bits(number):
        return (
            builder.binary("xor", value, number.sign_bit)
            if name == "-"
            else builder.binary("and", value, number.sign_bit - 1)
        )
    return builder.emit(value.type, f"fneg {value}") if name == "-" else absolute(builder, value)


def operate(frame: Frame, span: Span, operator: str, type_: Type, values: Sequence[Value]) -> Value:
    return (
        binary(frame, span, operator, type_, *values) if values[1:] else unary(frame.builder, operator, type_, *values)
    )


def builtin(frame: Frame, span: Span, primitive: Primitive, type_: Type, values: Sequence[Value]) -> Value:
    builder, number, implementation = frame.builder, number_of(type_), primitive.implementation
    if isinstance(implementation, Operator):
        return operate(frame, span, primitive.name, type_, values)
    assert isinstance(number, FloatType)
    wide = [widened(builder, each, number) for each in values]
    if isinstance(implementation, Rounded):
        return _narrowed(builder, round_float(builder, wide[0], implementation.rounding), number)
    assert isinstance(implementation, Intrinsic)
    return _narrowed(builder, builder.intrinsic(implementation.name, wide[0].type, wide), number)
