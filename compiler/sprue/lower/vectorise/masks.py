"""Sets of a chunk's lanes. The full one is told apart, so that unconditional code gets no mask at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

from sprue.casts import lanes as lane_tools
from sprue.casts import x86
from sprue.casts.floats import fenced
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value


class Spilled:
    """A vector on the stack, since a load is cheaper than taking a lane out of a register."""

    def __init__(self, builder: Builder, vector: Value) -> None:
        self._builder, self._type = builder, vector.type.lane
        self.address = builder.alloca((vector.type.lanes or 1) * vector.type.bits // 8, 16)
        builder.store(vector, self.address, 16, is_volatile=True)

    def lane(self, index: Value | int) -> Value:
        size = self._type.bits // 8
        return self._builder.load(self._type, self._builder.offset(self.address, index, size), size, is_volatile=True)


class Masks:
    def __init__(self, builder: Builder, lanes: int) -> None:
        self.builder = builder
        self.lanes = lanes
        self.everywhere = ir.constant(ir.vector(ir.I1, lanes), 1)
        self.nowhere = ir.zero(self.everywhere.type)
        self._opposites: dict[Value, Value] = {}

    def first(self, count: Value) -> Value:
        """So many lanes, which are fewer than 64."""
        bits = self.builder.binary("sub", self.builder.binary("shl", ir.word(1), count), 1)
        return self.builder.reinterpret(self.builder.resize(bits, self.lanes, signed=False), self.everywhere.type)

    def bits(self, mask: Value) -> Value:
        return self.builder.resize(self.builder.reinterpret(mask, ir.integer(self.lanes)), 64, signed=False)

    def count(self, mask: Value) -> Value:
        return self.builder.intrinsic("ctpop", ir.I64, [self.bits(mask)])

    def each_lane(self, mask: Value) -> Iterator[Value | int]:
        """Repeats the caller's code for each lane in the mask, in order: written out, or else as a loop."""
        if mask == self.everywhere:
            yield from range(self.lanes)
            return
        builder = self.builder
        slot, head, after = builder.alloca(8, 8), builder.label("lane"), builder.label("lanes")
        builder.store(self.bits(mask), slot)
        builder.start(head)
        builder.continue_if(builder.icmp("ne", bits := builder.load(ir.I64, slot), 0), after)
        builder.store(builder.binary("and", bits, builder.binary("sub", bits, 1)), slot)
        yield builder.intrinsic("cttz", ir.I64, [bits, ir.TRUE])
        builder.jump(head, builder.module.loop_metadata('!"llvm.loop.unroll.disable"'))
        builder.start(after)

    def opposite(self, mask: Value) -> Value:
        self._opposites[result := self.builder.invert(mask)] = mask
        return result

    def both(self, first: Value, second: Value) -> Value:
        if self.everywhere in (first, second):
            return second if first == self.everywhere else first
        return self.builder.binary("and", first, second)

    def either(self, masks: Sequence[Value]) -> Value | None:
        if self.everywhere in masks:
            return self.everywhere
        return reduce(lambda first, second: self.builder.binary("or", first, second), masks) if masks else None

    def fenced(self, value: Value) -> Value:
        """The same lanes, of which LLVM no longer knows how they were made."""
        builder = self.builder
        floats = builder.reinterpret(value, ir.vector(ir.FLOAT, lane_tools.count(value) * value.type.bits // 32))
        return builder.reinterpret(fenced(builder, floats), value.type)

    def store(self, value: Value, address: Value, mask: Value) -> None:
        builder, type_ = self.builder, value.type
        if x86.has_avx512(builder.machine) and type_.bits < 64:
            # Unfenced, a truncation is fused into the store. If the mask proves to be one lane, LLVM stores it whole.
            value = self.fenced(value)
        builder.intrinsic("masked.store", ir.VOID, [value, address, mask], [type_, ir.PTR])

    def select(self, mask: Value, inside: Value, outside: Value) -> Value:
        if mask in self._opposites:  # LLVM would turn each comparison round, and then invert their union after all
            return self.select(self._opposites[mask], outside, inside)
        return inside if mask == self.everywhere or inside == outside else self.builder.select(mask, inside, outside)
