"""Arithmetic on `int` and `uint`: inline while the values are small, in the runtime beyond that."""

from __future__ import annotations

from functools import partial

from sprue.lower import ir, traps
from sprue.lower import representation as rep
from sprue.lower.frame import Frame
from sprue.lower.ir import Builder, Value
from sprue.syntax.source import Span
from sprue.types.scalars import I64, INT, BigIntType

_OPCODES = {"+": "add", "-": "sub", "*": "mul", "div": "sdiv", "%": "srem", "&": "and", "|": "or", "^": "xor"}
_RUNTIME = {"+": "add", "-": "subtract", "*": "multiply", "<<": "shift_left", ">>": "shift_right"}


def _fits(builder: Builder, number: Value, bits: int) -> Value:
    """Whether the value is within 2^bits of zero. One on the heap never is."""
    return builder.icmp("ult", builder.binary("add", number, 1 << bits), 2 << bits)


def _in_runtime(frame: Frame, operator: str, left: Value, right: Value) -> Value:
    if operator in _RUNTIME:
        return frame.runtime(f"bigint.{_RUNTIME[operator]}", "i128", left, right)
    if operator in ("div", "%"):
        return frame.runtime("bigint.divide", "i128", left, right, ir.TRUE if operator == "%" else ir.FALSE)
    return frame.runtime("bigint.bitwise", "i128", left, right, ir.constant("i8", ord(operator)))


def _operate(operator: str, frame: Frame, left: Value, right: Value) -> Value:
    builder = frame.builder
    # Operands this small cannot give a result that needs the heap, or that overflows a 64-bit division.
    bits = 62 if operator in ("*", "div", "%") else rep.INLINE_BITS - 2

    def inline() -> Value:
        if operator not in ("div", "%"):
            return builder.binary(_OPCODES[operator], left, right)
        narrow = builder.binary(
            _OPCODES[operator], builder.cast("trunc", left, "i64"), builder.cast("trunc", right, "i64")
        )
        return builder.cast("sext", narrow, "i128")

    are_small = builder.binary("and", _fits(builder, left, bits), _fits(builder, right, bits))
    return builder.choose(are_small, inline, lambda: _in_runtime(frame, operator, left, right))


def is_negative(frame: Frame, number: Value) -> Value:
    return frame.builder.icmp("slt", compare(frame, number, ir.constant("i128", 0)), 0)


def binary(frame: Frame, span: Span, operator: str, type_: BigIntType, left: Value, right: Value) -> Value:
    """The result is owned."""
    builder = frame.builder
    frame.note_place(span)
    if operator in ("<<", ">>"):
        traps.require(frame, builder.icmp("sge", right, 0), span, ["shift by the negative count ", (right, I64)])
        return _in_runtime(frame, operator, left, right)
    if operator in ("div", "%"):
        words: traps.Words = ["division by zero: ", (left, INT), f" {operator} 0 in {type_}"]
        traps.require(frame, builder.icmp("ne", right, 0), span, words)
    if operator == "-" and not type_.signed:
        words = [(left, INT), " - ", (right, INT), " is below zero, which uint cannot hold"]
        traps.require(frame, builder.icmp("sge", compare(frame, left, right), 0), span, words)
    helper = frame.unit.helper("int", operator, "i128", ["i128", "i128"], partial(_operate, operator))
    return frame.call(helper, "i128", left, right)


def _compare(frame: Frame, left: Value, right: Value) -> Value:
    builder = frame.builder
    return builder.choose(
        builder.binary("or", rep.is_on_heap(builder, left), rep.is_on_heap(builder, right)),
        lambda: frame.runtime("bigint.compare", "i32", left, right),
        lambda: builder.intrinsic("scmp", "i32", [left, right], ["i32", "i128"]),
    )


def compare(frame: Frame, left: Value, right: Value) -> Value:
    """An `i32` with the sign of `left - right`."""
    return frame.call(frame.unit.helper("int.compare", None, "i32", ["i128", "i128"], _compare), "i32", left, right)
