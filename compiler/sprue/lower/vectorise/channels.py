"""Work that is alike for each channel of an interleaved output, done again in the order of memory.

The same steps on red, green and blue need no shuffle at all, even with a constant for each. What was computed channel
by channel is then unused, and LLVM drops it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial, reduce
from typing import NamedTuple

from sprue.casts import lanes
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value


class _Recipe(NamedTuple):
    kind: Hashable
    operands: Sequence[Value]
    redo: Callable[[Sequence[Value]], Value]  # on other operands


class _Loaded(NamedTuple):
    whole: Value
    phase: int


class Channels:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._origins: dict[Value, _Recipe | _Loaded] = {}
        self._done: dict[tuple[Value, ...], list[Value] | None] = {}

    def note(
        self, result: Value, kind: Hashable, operands: Sequence[Value], redo: Callable[[Sequence[Value]], Value]
    ) -> Value:
        if result not in operands:
            self._origins[result] = _Recipe(kind, operands, redo)
        return result

    def note_load(self, result: Value, whole: Value, phase: int) -> Value:
        self._origins[result] = _Loaded(whole, phase)
        return result

    def reworked(self) -> list[tuple[Sequence[Value], Sequence[Value]]]:
        """Each group of channels that was done again, and what holds the same lanes in the order of memory."""
        return [(values, pieces) for values, pieces in self._done.items() if pieces]

    def interleave(self, values: Sequence[Value]) -> Value:
        pieces = self._pieces(tuple(values)) if len(values) > 1 else None
        if pieces:
            return lanes.join(self._builder, pieces)
        return self._rejoined(values) or lanes.interleave(self._builder, values)

    def _rejoined(self, values: Sequence[Value]) -> Value | None:
        """Pieces of integers, such as the bytes of a sample, are shifted into place. LLVM may then find the whole."""
        builder, bits = self._builder, values[0].type.bits
        lane = ir.integer(bits * len(values))
        origins = [self._origins.get(each) for each in values]
        if len(values) < 2 or not all(
            isinstance(each, _Recipe) and each.operands[0].type.lane is lane for each in origins
        ):
            return None
        wide = [builder.binary("shl", builder.cast("zext", each, lane), at * bits) for at, each in enumerate(values)]
        whole = reduce(partial(builder.binary, "or"), wide)
        return builder.reinterpret(whole, ir.vector(values[0].type.lane, lanes.count(whole) * len(values)))

    def _pieces(self, values: tuple[Value, ...]) -> list[Value] | None:
        """The interleaved lanes, cut into as many vectors. None unless some load can be taken as it lies."""
        if values not in self._done:
            self._done[values] = self._rework(values)
        return self._done[values]

    def _rework(self, values: tuple[Value, ...]) -> list[Value] | None:
        builder, width, origins = self._builder, lanes.count(values[0]), [self._origins.get(each) for each in values]
        first = origins[0]
        if isinstance(first, _Loaded):
            is_whole = lanes.count(first.whole) == width * len(values)
            phases = [each.phase for each in origins if isinstance(each, _Loaded) and each.whole == first.whole]
            if not is_whole or len(phases) < len(values):
                return None
            order = [start + phase for start in range(0, lanes.count(first.whole), len(values)) for phase in phases]
            if phases != sorted(set(phases)) and first.whole.type.bits < 32:
                return None  # LLVM would move such narrow lanes one by one
            return lanes.split(builder, lanes.shuffle(builder, first.whole, first.whole, order), width)
        recipes = [each for each in origins if isinstance(each, _Recipe) and first and each.kind == first.kind]
        if first is None or len(recipes) < len(values):
            return None
        columns = list(zip(*(each.operands for each in recipes), strict=True))
        reworked = [self._pieces(column) for column in columns]
        if not any(reworked):
            return None
        operands = [
            pieces or lanes.split(builder, lanes.interleave(builder, column), width)
            for pieces, column in zip(reworked, columns, strict=True)
        ]
        return [first.redo(row) for row in zip(*operands, strict=True)]
