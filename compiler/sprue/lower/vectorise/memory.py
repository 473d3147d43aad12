"""A chunk's loads and stores. A stream is loaded whole and dealt out to its phases; stores wait for `commit`."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.casts import lanes as lane_tools
from sprue.casts import x86
from sprue.flow.vectorise.parts import Part, parts_of
from sprue.flow.vectorise.shape import InStream, Stream
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.vectorise import streaming
from sprue.lower.vectorise.masks import Masks
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, Type


class Memory:
    def __init__(self, masks: Masks, addresses: dict[Stream, Value], streamed: dict[Stream, Value]) -> None:
        """Each address is the lowest of the chunk. `streamed` says which outputs go past the caches."""
        self.builder = masks.builder
        self.masks = masks
        self.present = masks.everywhere
        self._addresses = addresses
        self._streamed = streamed
        self._loads: dict[Stream, Value] = {}
        self._stores: dict[Stream, dict[int, tuple[Value, Value]]] = {}  # by phase: the value, and where to store it

    def _order(self, stream: Stream) -> range:
        """Where in memory each pass of the chunk has its first lane."""
        phases = stream.bytes_per_pass // stream.unit
        return range(0, self.masks.lanes * phases, phases)[:: 1 if stream.stride > 0 else -1]

    def _phase(self, stream: Stream, phase: int) -> Value:
        builder, order = self.builder, self._order(stream)
        stored, where = self._stores.get(stream, {}).get(phase, (None, self.masks.nowhere))
        if stored and where == self.masks.everywhere:
            return stored
        if stream not in self._loads:
            type_ = ir.vector(ir.integer(8 * stream.unit), len(order) * abs(order.step))
            self._loads[stream] = builder.load(type_, self._addresses[stream], 1)
        value = self._loads[stream]
        if order.step != 1:
            value = lane_tools.shuffle(builder, value, value, [start + phase for start in order])
        return builder.select(where, stored, value) if stored else value

    def load(self, role: InStream, type_: Type) -> list[Value]:
        builder, loaded = self.builder, []
        for part in parts_of(type_, role.offset) or ():
            phase, shift = divmod(part.offset, role.stream.unit)
            whole = self._phase(role.stream, phase)
            bits = builder.resize(
                builder.binary("lshr", whole, 8 * shift) if shift else whole, 8 * size_of(part.type), False
            )
            is_flag = part.type is BOOL
            loaded.append(
                builder.icmp("ne", bits, 0) if is_flag else builder.cast("bitcast", bits, ir.scalar_type(part.type))
            )
        return loaded

    def _composed(self, unit: int, parts: Sequence[tuple[Part, Value]], flags: dict[int, Value]) -> Value:
        """One lane of memory from the parts in it. Padding, and the content of a `none`, are zero."""
        builder, whole = self.builder, ir.zero(ir.vector(ir.integer(8 * unit), self.masks.lanes))
        for index, (part, value) in enumerate(parts):
            bits = builder.resize(builder.as_integer(rep.mask_to_bytes(builder, value)), 8 * unit, signed=False)
            bits = builder.binary("shl", bits, 8 * (part.offset % unit)) if part.offset % unit else bits
            bits = bits if part.flag is None else builder.select(flags[part.flag], bits, 0)
            whole = builder.binary("or", whole, bits) if index else bits
        return whole

    def store(self, role: InStream, type_: Type, values: Sequence[Value], active: Value) -> None:
        unit, stores = role.stream.unit, self._stores.setdefault(role.stream, {})
        parts = list(zip(parts_of(type_, role.offset) or (), values, strict=True))
        flags = {part.offset: value for part, value in parts}
        for phase in range(role.offset // unit, (role.offset + size_of(type_)) // unit):
            value = self._composed(unit, [each for each in parts if each[0].offset // unit == phase], flags)
            earlier, where = stores.get(phase, (value, None))
            everywhere = self.masks.either([active, *filter(None, [where])])
            assert everywhere
            stores[phase] = self.masks.select(active, value, earlier), everywhere

    def _in_memory_order(self, stream: Stream, phases: Sequence[Value]) -> Value:
        if stream.stride < 0:
            phases = [lane_tools.shuffle(self.builder, each, each, range(self.masks.lanes)[::-1]) for each in phases]
        return lane_tools.interleave(self.builder, phases)

    def commit(self) -> None:
        builder = self.builder
        for stream, stores in self._stores.items():
            unwritten = ir.zero(ir.vector(ir.integer(8 * stream.unit), self.masks.lanes)), self.masks.nowhere
            phases = [stores.get(phase, unwritten) for phase in range(stream.bytes_per_pass // stream.unit)]
            value, address = self._in_memory_order(stream, [each for each, _ in phases]), self._addresses[stream]
            if all(where == self.masks.everywhere for _, where in phases):
                streaming.store(builder, value, address, self._streamed.get(stream))
                continue
            mask = self._in_memory_order(stream, [where for _, where in phases])
            # Before AVX-512 a masked store is slow enough to be worth a branch.
            is_whole = ir.FALSE if x86.has_avx512(builder.machine) else builder.all_lanes(mask)
            with builder.when(is_whole):
                builder.store(value, address, 1)
            with builder.unless(is_whole):
                builder.intrinsic("masked.store", ir.VOID, [value, address, mask], [value.type, ir.PTR])
