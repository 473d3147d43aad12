"""Arithmetic on `int` and `uint`: inline while the values are small, in the runtime beyond that."""

from __future__ import annotations

from functools import partial

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame
from sprue.lower.values import traps
from sprue.syntax.source import Span
from sprue.types.scalars import I64, INT, BigIntType

_OPCODES = {"+": "add", "-": "sub", "*": "mul", "div": "sdiv", "%": "srem", "&": "and", "|": "or", "^": "xor"}
_RUNTIME = {
    "+": "bigint.add",
    "-": "bigint.subtract",
    "*": "bigint_products.multiply",
    "<<": "bigint.shift_left",
    ">>": "bigint.shift_right",
}


def _fits(builder: Builder, number: Value, bits: int) -> Value:
    """Whether the value is within 2^bits of zero. One on the heap never is."""
    return builder.icmp("ult", builder.binary("add", number, 1 << bits), 2 << bits)


def _in_runtime(frame: Frame, operator: str, left: Value, right: Value) -> Value:
    if operator in _RUNTIME:
        return frame.runtime(_RUNTIME[operator], left, right)
    if operator in ("div", "%"):
        return frame.runtime("bigint_quotients.divide", left, right, ir.TRUE if operator == "%" else ir.FALSE)
    return frame.runtime("bigint.bitwise", left, right, ir.constant(ir.I8, ord(operator)))


def _operate(operator: str, frame: Frame, left: Value, right: Value) -> Value:
    builder = frame.builder
    # Operands this small cannot give a result that needs the heap, or that overflows a 64-bit division.
    bits = 62 if operator in ("*", "div", "%") else rep.INLINE_BITS - 2

    def inline() -> Value:
        if operator not in ("div", "%"):
            return builder.binary(_OPCODES[operator], left, right)
        narrow = builder.binary(
            _OPCODES[operator], builder.cast("trunc", left, ir.I64), builder.cast("trunc", right, ir.I64)
        )
        return builder.cast("sext", narrow, ir.I128)

    are_small = builder.binary("and", _fits(builder, left, bits), _fits(builder, right, bits))
    return builder.choose(are_small, inline, lambda: _in_runtime(frame, operator, left, right))


def is_negative(frame: Frame, number: Value) -> Value:
    return frame.builder.icmp("slt", compare(frame, number, ir.constant(ir.I128, 0)), 0)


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
    return frame.call_helper("int", operator, ir.I128, partial(_operate, operator), left, right)


def _compare(frame: Frame, left: Value, right: Value) -> Value:
    builder = frame.builder
    return builder.choose(
        builder.binary("or", rep.is_on_heap(builder, left), rep.is_on_heap(builder, right)),
        lambda: frame.runtime("bigint.compare", left, right),
        lambda: builder.intrinsic("scmp", ir.I32, [left, right], [ir.I32, ir.I128]),
    )


def compare(frame: Frame, left: Value, right: Value) -> Value:
    """An `i32` with the sign of `left - right`."""
    return frame.call_helper("int.compare", None, ir.I32, _compare, left, right)
