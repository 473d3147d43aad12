"""How many passes of a loop may run as chunks: within its limits, in bounds, and none needing an earlier one.

A short row pays for these tests each time, so they are put in a way that LLVM can mostly move out of the outer loop.
"""

from __future__ import annotations

from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

from sprue.casts.integers import paired
from sprue.casts.numeric import emit_numeric
from sprue.conversions.modes import Mode
from sprue.flow import ops, walk
from sprue.flow.vectorise.shape import Cell, Limit, Shape, Stream, Table
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.units.body import Body
from sprue.lower.values import places
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import IntType

_FEWEST_PLAIN_PASSES = 8


class Extent(NamedTuple):
    passes: Value
    starts: dict[Stream, Value]  # the address of the first pass's elements, for each stream that is not pushed
    is_apart: Value = ir.TRUE  # whether no sequence that is written overlaps another at all


class _Region(NamedTuple):
    start: Value
    end: Value


_Use = Stream | Cell | Table


def measure(body: Body, shape: Shape) -> Extent:
    """If no pass may, it goes to `body.on_failure`."""
    builder, starts, bounds = body.builder, {}, [_passes_within(body, limit) for limit in shape.limits]

    def traps_if_short(stream: Stream) -> bool:
        """Then the speed of the passes before is moot, and one test will do."""
        may_wrap = size_of(stream.place.index.type) < 4
        is_dense = stream.is_used_by_every_pass and abs(stream.stride) == 1
        return bool(shape.limits) and not shape.tests and is_dense and not may_wrap

    for stream in sorted((each for each in shape.streams if not each.is_pushed), key=traps_if_short):
        starts[stream], index, length = _open(body, stream)
        if traps_if_short(stream):
            _require_room(body, stream, index, length, reduce(builder.minimum, bounds))
        else:
            bounds.append(_passes_in_bounds(body, stream, index, length))
    extent = Extent(reduce(builder.minimum, bounds), starts)
    if not shape.steps:  # a scalar load soon after a masked store stalls, and only a cast makes up for that
        _require(body, builder.icmp("uge", extent.passes, _FEWEST_PLAIN_PASSES))
    for table in shape.tables:
        _require(body, builder.icmp("ne", places.view(body, table.place.sequence)[1], 0))
    for first, second in shape.distinct_lists:
        _require(body, builder.icmp("ne", body.value(first), body.value(second)))
    return extent._replace(is_apart=_require_independence(body, shape, extent))


def _require(body: Body, condition: Value) -> None:
    assert body.on_failure
    body.builder.continue_if(body.builder.expect(condition, True), body.on_failure)


def _passes_within(body: Body, limit: Limit) -> Value:
    builder, type_, bound_type = body.builder, underlying(limit.value.type), underlying(limit.bound.type)
    assert isinstance(type_, IntType)
    first = body.value(limit.value)
    bound = emit_numeric(builder, body.value(limit.bound), bound_type, type_, Mode.SATURATE)[0]
    low, high = (first, bound) if limit.stride > 0 else (bound, first)
    distance = builder.resize(builder.binary("sub", high, low), 64, signed=False)
    if abs(limit.stride) > 1:
        distance = builder.binary(
            "add", builder.binary("udiv", builder.binary("sub", distance, 1), abs(limit.stride)), 1
        )
    return builder.select(builder.icmp("slt" if type_.signed else "ult", low, high), distance, 0)


def _open(body: Body, stream: Stream) -> tuple[Value, Value, Value]:
    """The address and the index of the first pass's elements, and the index at which the stream must end."""
    builder, first, index_type = body.builder, stream.place, stream.place.index.type
    assert isinstance(index_type, IntType)
    data, length = places.view(body, first.sequence)
    if index_type.bits < 64:  # the index would wrap before it got further
        length = builder.minimum(length, index_type.max + 1)
    index = places.as_word(body, body.value(first.index), index_type)
    for other, distance in stream.others.items():
        found = builder.binary("sub", places.as_word(body, body.value(other), index_type), index)
        _require(body, builder.icmp("eq", found, distance))
    return builder.displace(data, builder.binary("mul", index, size_of(first.type))), index, length


def _require_room(body: Body, stream: Stream, index: Value, length: Value, passes: Value) -> None:
    builder, last = body.builder, body.builder.binary("sub", passes, 1)
    lowest = index if stream.stride > 0 else builder.binary("sub", index, last)
    _require(body, builder.icmp("ult", lowest, paired(builder, "usub.sat", length, last)))


def _passes_in_bounds(body: Body, stream: Stream, index: Value, length: Value) -> Value:
    builder, width = body.builder, abs(stream.stride)
    _require(body, builder.icmp("ult", index, paired(builder, "usub.sat", length, width - 1)))
    if stream.stride > 0:
        return builder.binary("udiv", builder.binary("sub nuw", length, index), width)
    return builder.binary("add", builder.binary("udiv", index, width), 1)


def lowest_address(builder: Builder, stream: Stream, start: Value, skipped: Value, passes: Value) -> Value:
    """The lowest address of so many passes, after others."""
    if stream.stride > 0:
        return builder.offset(start, skipped, stream.bytes_per_pass)
    back = builder.binary("sub", builder.binary("sub", ir.word(1), passes), skipped)
    return builder.displace(start, builder.binary("mul", back, stream.bytes_per_pass))


def _storage(place: ops.Place) -> tuple[object, bool]:
    """The variable or value whose own bytes hold the place, if that is known; and whether a pointer can lead there."""
    match root := walk.root(place):
        case ops.Global():
            return root.variable, root.variable.is_addressed
        case ops.Local():
            return root, root.is_exposed
    return (root, False) if isinstance(root, ops.Operand) else (None, True)


def _may_overlap(first: ops.Place, second: ops.Place) -> bool:
    (one, is_reached), (other, is_other_reached) = _storage(first), _storage(second)
    return one is other if one and other else is_reached and is_other_reached


def _whole_region(body: Body, use: _Use) -> _Region:
    if isinstance(use, Cell):
        start = places.locate(body, use.place)
        return _Region(start, body.builder.offset(start, size_of(use.place.type)))
    start, length = places.view(body, use.place.sequence)
    return _Region(start, body.builder.offset(start, length, size_of(use.place.type)))


def _used_region(body: Body, use: _Use, extent: Extent) -> _Region:
    if not isinstance(use, Stream):
        return _whole_region(body, use)
    builder = body.builder
    lowest = lowest_address(builder, use, extent.starts[use], ir.word(0), extent.passes)
    return _Region(lowest, builder.displace(lowest, builder.binary("mul", extent.passes, use.bytes_per_pass)))


def _are_apart(builder: Builder, one: _Region, other: _Region) -> Value:
    return builder.binary("or", builder.icmp("ule", one.end, other.start), builder.icmp("ule", other.end, one.start))


def _require_independence(body: Body, shape: Shape, extent: Extent) -> Value:
    """No pass of the loop may store to what a later one reads or stores. Gives `Extent.is_apart`."""
    builder, starts = body.builder, extent.starts
    uses: list[_Use] = [*starts, *shape.cells, *shape.tables]
    pairs = [
        (first, second) if first.is_written else (second, first)
        for first, second in combinations(uses, 2)
        if (first.is_written or second.is_written) and _may_overlap(first.place, second.place)
    ]
    wholly = [_are_apart(builder, *(_whole_region(body, each) for each in pair)) for pair in pairs]
    is_apart = reduce(partial(builder.binary, "and"), wholly, ir.TRUE)
    with builder.unless(builder.expect(is_apart, True)):
        for writer, other in pairs:
            test = _are_apart(builder, _used_region(body, writer, extent), _used_region(body, other, extent))
            if isinstance(writer, Stream) and isinstance(other, Stream) and _reads_first(other, writer):
                is_ahead = builder.icmp("uge" if writer.stride > 0 else "ule", starts[other], starts[writer])
                test = builder.binary("or", test, is_ahead)
            _require(body, test)
    return is_apart


def _reads_first(reader: Stream, writer: Stream) -> bool:
    """Whether a reader that starts level with the writer, or ahead, reads each byte before it is written."""
    is_in_step = reader.bytes_per_pass == writer.bytes_per_pass and (reader.stride > 0) == (writer.stride > 0)
    return is_in_step and not reader.is_written and not reader.is_read_after_a_store
