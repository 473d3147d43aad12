"""Sets of a chunk's lanes. The full one is told apart, so that unconditional code gets no mask at all."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value


class Masks:
    def __init__(self, builder: Builder, lanes: int) -> None:
        self.builder = builder
        self.lanes = lanes
        self.everywhere = ir.constant(ir.vector(ir.I1, lanes), 1)
        self.nowhere = ir.zero(self.everywhere.type)

    def first(self, count: Value) -> Value:
        """So many lanes, which are fewer than all."""
        bits = self.builder.binary("sub", self.builder.binary("shl", ir.word(1), count), 1)
        return self.builder.reinterpret(self.builder.resize(bits, self.lanes, signed=False), self.everywhere.type)

    def both(self, first: Value, second: Value) -> Value:
        if self.everywhere in (first, second):
            return second if first == self.everywhere else first
        return self.builder.binary("and", first, second)

    def either(self, masks: Sequence[Value]) -> Value | None:
        if self.everywhere in masks:
            return self.everywhere
        return reduce(lambda first, second: self.builder.binary("or", first, second), masks) if masks else None

    def select(self, mask: Value, inside: Value, outside: Value) -> Value:
        return inside if mask == self.everywhere or inside == outside else self.builder.select(mask, inside, outside)
