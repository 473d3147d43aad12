"""Feeds a kernel's loop from an array of any strides and byte order, through a buffer that stays in the first cache."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sprue.casts import lanes
from sprue.embed.arrays.loops import LoopCaller
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.vectorise import streaming
from sprue.types.layout import size_of

_BUFFER_BYTES = 2048
_LEAST_IN_PLACE = 128  # elements; a contiguous row of so many needs no buffer
_SHUFFLED_STEPS = (1, -1, 2, 3, 4)  # in elements; for these, whole vectors are loaded
_VECTOR_BYTES = 32
_PICKED_LANES = 8  # for any other step, each is loaded on its own
# From the address of the data, in NumPy's array object.
_RANK, _SHAPE, _STRIDES = 8, 16, 24


class _Word:
    """A variable."""

    def __init__(self, builder: Builder, first: Value) -> None:
        self._builder, self._slot = builder, builder.alloca(8, 8)
        self.set(first)

    def get(self) -> Value:
        return self._builder.load(ir.I64, self._slot)

    def set(self, value: Value) -> None:
        self._builder.store(value, self._slot)

    def add(self, amount: Value | int) -> None:
        self.set(self._builder.binary("add", self.get(), amount))

    def is_below(self, bound: Value) -> Value:
        return self._builder.icmp("slt", self.get(), bound)

    def is_positive(self) -> Value:
        return self._builder.icmp("sgt", self.get(), 0)


@contextmanager
def _repeating(builder: Builder, holds: Callable[[], Value]) -> Iterator[str]:
    """A loop that LLVM leaves as it is. Gives the label after it."""
    head, after = builder.label("while"), builder.label("done")
    builder.start(head)
    builder.continue_if(holds(), after)
    yield after
    builder.jump(head, builder.module.loop_metadata('!"llvm.loop.isvectorized", i32 1', '!"llvm.loop.unroll.disable"'))
    builder.start(after)


class _Rows:
    """An array as rows of `length` elements, `step` bytes apart. A row spans as many of the last axes as it can."""

    def __init__(self, builder: Builder, fields: Value, size: int, swaps: bool) -> None:
        self.builder, self.size, self.swaps, self.lane = builder, size, swaps, ir.integer(8 * size)
        self.data, self.shape, self.strides = (
            builder.load(ir.PTR, builder.offset(fields, at)) for at in (0, _SHAPE, _STRIDES)
        )
        axes = _Word(builder, builder.resize(builder.load(ir.I32, builder.offset(fields, _RANK), 4), 64, False))
        length, step = _Word(builder, ir.word(1)), _Word(builder, ir.word(size))
        with _repeating(builder, axes.is_positive) as after:
            count, stride = self._last_axis(axes.get())
            is_first = builder.icmp("eq", length.get(), 1)
            follows = builder.icmp("eq", stride, builder.binary("mul", step.get(), length.get()))
            joins = builder.binary("or", builder.binary("or", is_first, follows), builder.icmp("eq", count, 1))
            builder.continue_if(joins, after)
            step.set(builder.select(is_first, stride, step.get()))
            length.set(builder.binary("mul", length.get(), count))
            axes.add(-1)
        self.outer_axes, self.length, self.step = axes.get(), length.get(), step.get()
        height, pitch = _Word(builder, ir.word(1)), _Word(builder, ir.word(0))
        with builder.when(axes.is_positive()):
            for word, value in zip((height, pitch), self._last_axis(self.outer_axes), strict=True):
                word.set(value)
        self.height, self.pitch = height.get(), pitch.get()  # of the evenly spaced rows along the next axis

    def _last_axis(self, axes: Value) -> tuple[Value, Value]:
        builder, axis = self.builder, self.builder.binary("sub", axes, 1)
        count, stride = (builder.load(ir.I64, builder.offset(each, axis, 8)) for each in (self.shape, self.strides))
        return count, stride

    def _divide(self, number: Value, divisor: Value) -> tuple[Value, Value]:
        return self.builder.binary("udiv", number, divisor), self.builder.binary("urem", number, divisor)

    def _distance(self, row: Value) -> Value:
        """Of a row's first element from the array's."""
        builder = self.builder
        axes, rest, distance = (_Word(builder, each) for each in (self.outer_axes, row, ir.word(0)))
        with _repeating(builder, axes.is_positive):
            count, stride = self._last_axis(axes.get())
            outer, index = self._divide(rest.get(), count)
            rest.set(outer)
            distance.add(builder.binary("mul", index, stride))
            axes.add(-1)
        return distance.get()

    def _element(self, start: Value, index: Value | int, step: Value | int | None = None) -> Value:
        position = ir.word(index) if isinstance(index, int) else index
        return self.builder.displace(start, self.builder.binary("mul", position, step or self.step))

    def rest_of_row(self, index: Value) -> tuple[Value, Value]:
        """The address of an element, and how many its row has from there on."""
        builder, (row, column) = self.builder, self._divide(index, self.length)
        start = builder.displace(self.data, self._distance(row))
        return self._element(start, column), builder.binary("sub", self.length, column)

    def gather(self, first: Value, count: Value, buffer: Value) -> None:
        builder, filled = self.builder, _Word(self.builder, ir.word(0))
        with _repeating(builder, partial(filled.is_below, count)):
            row, first_column = self._divide(builder.binary("add", first, filled.get()), self.length)
            distance, column = _Word(builder, self._distance(row)), _Word(builder, first_column)
            rows = _Word(builder, builder.binary("sub", self.height, self._divide(row, self.height)[1]))
            with _repeating(builder, lambda: builder.binary("and", rows.is_positive(), filled.is_below(count))):
                taken = builder.minimum(
                    builder.binary("sub", self.length, column.get()), builder.binary("sub", count, filled.get())
                )
                start = self._element(builder.displace(self.data, distance.get()), column.get())
                self._copy(start, taken, builder.offset(buffer, filled.get(), self.size))
                filled.add(taken)
                distance.add(self.pitch)
                column.set(ir.word(0))
                rows.add(-1)

    def _copy(self, start: Value, count: Value, buffer: Value) -> None:
        builder, done = self.builder, _Word(self.builder, ir.word(0))

        def copy_by(width: int, load: Callable[[Value], Value], step: int | None = None, spare: int = 0) -> None:
            with _repeating(builder, partial(done.is_below, builder.binary("sub", count, width + spare - 1))):
                value = load(self._element(start, done.get(), step))
                value = builder.intrinsic("bswap", value.type, [value]) if self.swaps else value
                builder.store(value, builder.offset(buffer, done.get(), self.size), 1)
                done.add(width)

        with builder.when(builder.icmp("uge", count, _PICKED_LANES)):
            for step in _SHUFFLED_STEPS:
                with builder.when(builder.icmp("eq", self.step, step * self.size)):
                    # A vector also holds the gap after its last element, so another must follow.
                    copy_by(_VECTOR_BYTES // self.size, partial(self._shuffled, step), step * self.size, int(step > 1))
            copy_by(_PICKED_LANES, self._picked)
        copy_by(1, lambda address: builder.load(self.lane, address, 1))

    def _shuffled(self, step: int, address: Value) -> Value:
        builder, width = self.builder, _VECTOR_BYTES // self.size
        streaming.prefetch(builder, address, _VECTOR_BYTES * abs(step), 1 if step > 0 else -1)
        lowest = address if step > 0 else self._element(address, 1 - width, self.size)
        whole = builder.load(ir.vector(self.lane, width * abs(step)), lowest, 1)
        return lanes.shuffle(builder, whole, whole, range(lanes.count(whole))[::step])

    def _picked(self, address: Value) -> Value:
        vector = ir.zero(ir.vector(self.lane, _PICKED_LANES))
        for lane in range(_PICKED_LANES):
            vector = self.builder.with_lane(vector, lane, self.builder.load(self.lane, self._element(address, lane), 1))
        return vector


def run_gathered(caller: LoopCaller, fields: Value, start: Value, stop: Value) -> Value:
    """Gives the index that the loop reached. `fields` is where the source's object holds the address of its data."""
    builder, size, swaps = caller.builder, size_of(caller.spec.source), caller.spec.layout == "swapped"
    rows, position = _Rows(builder, fields, size, swaps), _Word(builder, start)
    buffer = builder.alloca(_BUFFER_BYTES + 64 * size, 64)
    is_dense = builder.binary(
        "and", builder.icmp("eq", rows.step, size), builder.icmp("uge", rows.length, _LEAST_IN_PLACE)
    )
    with _repeating(builder, partial(position.is_below, stop)) as after:
        first, end = position.get(), _Word(builder, stop)

        def up_to(count: Value) -> Value:
            end.set(builder.minimum(builder.binary("add", first, count), stop))
            return builder.binary("sub", end.get(), first)

        def in_place() -> Value:
            address, count = rows.rest_of_row(first)
            up_to(count)
            return address

        def buffered() -> Value:
            # The next run then starts at a cache line of the target.
            rows.gather(first, up_to(builder.binary("add", caller.gap(1, first), _BUFFER_BYTES // size)), buffer)
            return buffer

        source = buffered() if swaps else builder.choose(is_dense, in_place, buffered)
        position.set(caller.run(first, end.get(), source))
        builder.continue_if(builder.icmp("eq", position.get(), end.get()), after)
    return position.get()
