"""A variable that a loop accumulates into, kept as a vector of partial results."""

from __future__ import annotations

from sprue.flow.vectorise.shape import Accumulator
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import arithmetic, comparison
from sprue.syntax.source import Span
from sprue.types.declared import number_of
from sprue.types.scalars import FloatType, IntType, integer_type

_OPCODES = {"+": "add", "|": "or", "^": "xor"}  # zero is the identity of each


class Reduction:
    """Floats are held as integers in the same order. The identity then stands for NaN, which any number beats."""

    def __init__(self, body: Body, span: Span, accumulator: Accumulator, lanes: int) -> None:
        self.body, self.builder = body, body.builder
        self.span, self.held_type, self.operator = span, accumulator.place.type, (operator := accumulator.operator)
        self.test = accumulator.test
        number = number_of(self.held_type)
        assert isinstance(number, IntType | FloatType)
        self.number = number
        self.key = integer_type(number.bits, True) if isinstance(number, FloatType) else number
        self.type = ir.vector(ir.integer(number.bits), lanes)
        self.identity = {"min": self.key.max, "max": self.key.min}.get(operator, 0)
        self.slot = self.builder.alloca(lanes * number.bits // 8, 16)
        self.builder.store(ir.constant(self.type, self.identity), self.slot)

    def _reorder(self, bits: Value) -> Value:
        """From a float's bits to its key, or back."""
        sign = self.builder.binary("ashr", bits, self.key.bits - 1)
        return self.builder.binary("xor", bits, self.builder.binary("and", sign, self.key.max))

    def load(self) -> Value:
        return self.builder.load(self.type, self.slot)

    def including(self, partial: Value, term: Value, where: Value, is_subtracted: bool) -> Value:
        builder = self.builder
        if isinstance(self.number, FloatType):
            where = builder.binary("and", where, builder.fcmp("ord", arithmetic.widened(builder, term, self.number), 0))
            term = self._reorder(builder.as_integer(term))
        term = builder.select(where, term, self.identity)
        return arithmetic.binary(self.body, self.span, "-" if is_subtracted else self.operator, self.key, partial, term)

    def admits(self, term: Value) -> Value | None:
        """A test keeps the first or the last of two zeros, and the lanes do not know their order. So -0 is refused."""
        if not (self.test and isinstance(self.number, FloatType)):
            return None
        return self.builder.icmp("ne", self.builder.as_integer(term), self.number.sign_bit)

    def finish(self, address: Value) -> None:
        """Fold the partial results into the variable."""
        builder, type_ = self.builder, self.held_type
        opcode = _OPCODES.get(self.operator) or ("s" if self.key.signed else "u") + self.operator
        total = builder.intrinsic(f"vector.reduce.{opcode}", self.type.lane, [self.load()], [self.type])
        earlier = rep.load(builder, address, type_)
        if not self.test:
            total = self.including(total, earlier, ir.TRUE, is_subtracted=False)
        if isinstance(self.number, FloatType):
            total = builder.cast("bitcast", self._reorder(total), ir.scalar_type(self.number))
        if self.test:
            wins = comparison.compare_lanes(builder, self.test, (type_, type_), total, earlier)
            total = builder.select(wins, total, earlier)
        rep.store(builder, total, address, type_)
