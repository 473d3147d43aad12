"""A chunk's loads and stores. A stream is loaded whole and dealt out to its phases; stores wait for `commit`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

from sprue.casts import lanes as lane_tools
from sprue.flow.vectorise.parts import Part, parts_of
from sprue.flow.vectorise.shape import InStream, Stream
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.vectorise import compaction, partial_stores, streaming
from sprue.lower.vectorise.channels import Channels
from sprue.lower.vectorise.masks import Masks
from sprue.lower.vectorise.merges import Merges
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, Type


class _Store(NamedTuple):
    value: Value
    mask: Value | None  # None if it is whole. That of a compacted stream has a lane for each pass


class ChunkMemory:
    def __init__(self, masks: Masks, present: Value, addresses: dict[Stream, Value], is_backward: bool) -> None:
        """Each address is the lowest of the chunk. Only the `present` lanes stand for passes.

        In a backward chunk, the first lane is the last pass.
        """
        self._is_backward = is_backward
        self.builder = masks.builder
        self.masks = masks
        self.present = present
        self.channels = Channels(self.builder)
        self.merges = Merges(masks)
        self._addresses = addresses
        self._loads: dict[Stream, Value] = {}
        self._phases: dict[Stream, dict[int, tuple[Value, Value]]] = {}  # each one's value, and where to store it
        self._stores: dict[Stream, _Store] = {}

    def _in_memory_order(self, stream: Stream, phases: Sequence[Value]) -> Value:
        if (stream.stride < 0) != self._is_backward:
            phases = [lane_tools.shuffle(self.builder, each, each, range(self.masks.lanes)[::-1]) for each in phases]
        return self.channels.interleave(phases)

    def _step(self, kind: Hashable, value: Value, emit: Callable[[Value], Value]) -> Value:
        return self.channels.note(emit(value), (kind, value.type), [value], lambda others: emit(*others))

    def _load(self, stream: Stream) -> Value:
        builder, address = self.builder, self._addresses[stream]
        type_ = ir.vector(ir.integer(8 * stream.unit), self.masks.lanes * stream.phases)
        if self.present == self.masks.everywhere:
            return builder.load(type_, address, 1)
        mask = self._in_memory_order(stream, [self.present] * stream.phases)
        return builder.intrinsic("masked.load", type_, [address, mask, ir.zero(type_)], [type_, ir.PTR])

    def _phase(self, stream: Stream, phase: int) -> Value:
        stored, where = self._phases.get(stream, {}).get(phase, (None, self.masks.nowhere))
        if stored and where == self.present:
            return stored
        value = whole = self._loads[stream] = self._loads.get(stream) or self._load(stream)
        order = range(phase, lane_tools.count(whole), stream.phases)
        if (stream.stride < 0) != self._is_backward:
            value = lane_tools.shuffle(self.builder, whole, whole, order[::-1])
        elif stream.phases > 1:
            value = self.channels.note_load(lane_tools.shuffle(self.builder, whole, whole, order), whole, phase)
        return self.builder.select(where, stored, value) if stored else value

    def load(self, role: InStream, type_: Type) -> list[Value]:
        return [self._load_part(role.stream, part) for part in parts_of(type_, role.offset) or ()]

    def _load_part(self, stream: Stream, part: Part) -> Value:
        builder, (phase, shift) = self.builder, divmod(part.offset, stream.unit)

        def extract(whole: Value) -> Value:
            bits = builder.resize(
                builder.binary("lshr", whole, 8 * shift) if shift else whole, 8 * size_of(part.type), False
            )
            return (
                builder.icmp("ne", bits, 0)
                if part.type is BOOL
                else rep.from_memory(builder, builder.cast("bitcast", bits, ir.scalar_type(part.type)), part.type)
            )

        if (count := size_of(part.type) // stream.unit) <= 1:
            return self._step((shift, part.type), self._phase(stream, phase), extract)
        pieces = lane_tools.interleave(builder, [self._phase(stream, phase + each) for each in range(count)])
        return builder.reinterpret(pieces, ir.vector(ir.scalar_type(part.type), self.masks.lanes))

    def _composed(self, unit: int, parts: Sequence[tuple[Part, Value]], flags: dict[int, Value]) -> Value:
        """One lane of memory from the parts in it. Padding, and the content of a `none`, are zero."""
        builder, whole = self.builder, ir.zero(ir.vector(ir.integer(8 * unit), self.masks.lanes))

        def widen(type_: Type, value: Value) -> Value:
            return builder.resize(builder.as_integer(rep.to_memory(builder, value, type_)), 8 * unit, signed=False)

        for index, (part, value) in enumerate(parts):
            bits = self._step((unit, part.type.is_narrow and part.type), value, partial(widen, part.type))
            bits = builder.binary("shl", bits, 8 * (part.offset % unit)) if part.offset % unit else bits
            bits = bits if part.flag is None else builder.select(flags[part.flag], bits, 0)
            whole = builder.binary("or", whole, bits) if index else bits
        return whole

    def store(self, role: InStream, type_: Type, values: Sequence[Value], active: Value) -> None:
        unit, phases = role.stream.unit, self._phases.setdefault(role.stream, {})
        parts = list(zip(parts_of(type_, role.offset) or (), values, strict=True))
        flags = {part.offset: value for part, value in parts}
        for phase in range(role.offset // unit, (role.offset + size_of(type_)) // unit):
            if size_of(parts[0][0].type) > unit:  # one number, over several lanes
                shifted = self.builder.binary(
                    "lshr", self.builder.as_integer(values[0]), 8 * (phase * unit - role.offset)
                )
                value = self.builder.resize(shifted, 8 * unit, signed=False)
            else:
                value = self._composed(unit, [each for each in parts if each[0].offset // unit == phase], flags)
            if phase in phases and active != self.present:
                earlier, where = phases[phase]
                either = where if where == self.present else self.builder.binary("or", active, where)
                phases[phase] = self.merges.select(active, value, earlier), either
            else:
                phases[phase] = value, active

    def arrange(self) -> None:
        """Work out what is to be stored."""
        for stream, written in self._phases.items():
            unwritten = ir.zero(ir.vector(ir.integer(8 * stream.unit), self.masks.lanes)), self.masks.nowhere
            values, masks = zip(*(written.get(phase, unwritten) for phase in range(stream.phases)), strict=True)
            is_whole = all(each == self.masks.everywhere for each in masks)
            mask = masks[0] if stream.is_compacted else None if is_whole else self._in_memory_order(stream, masks)
            self._stores[stream] = _Store(self._in_memory_order(stream, values), mask)

    def commit(
        self, extend: Callable[[Stream, Value | None], Value], streamed: dict[Stream, Value], gaps: dict[Stream, Value]
    ) -> None:
        """`extend` advances a pushed or compacted stream by so many passes, or all, and gives their address."""
        builder = self.builder
        for stream, (value, mask) in self._stores.items():
            if stream.is_compacted and mask:
                compaction.store(self.masks, stream, value, mask, extend(stream, self.masks.count(mask)))
                continue
            address = extend(stream, None) if stream.is_pushed else self._addresses[stream]
            if mask is None:
                streaming.store(builder, value, address, streamed.get(stream))
            elif any(where != self.present for _, where in self._phases[stream].values()):
                partial_stores.store(self.masks, value, address, mask, gaps[stream])
            else:
                self.masks.store(value, address, mask)
