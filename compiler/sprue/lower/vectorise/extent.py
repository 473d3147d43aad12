"""How many passes of a loop may run as chunks: within its limits, in bounds, and none needing an earlier one."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

from sprue.casts.numeric import emit_numeric
from sprue.conversions.modes import Mode
from sprue.flow import ops, walk
from sprue.flow.vectorise.shape import Cell, Limit, Shape, Stream
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.units.body import Body
from sprue.lower.values import places
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import IntType


class Extent(NamedTuple):
    passes: Value
    starts: dict[Stream, Value]  # the address of the first pass's elements, for each stream that is not pushed


def measure(body: Body, shape: Shape) -> Extent:
    """If no pass may, it goes to `body.on_failure`."""
    builder, starts, bounds = body.builder, {}, [passes_within(body, limit) for limit in shape.limits]
    for stream in shape.streams:
        if not stream.is_pushed:
            starts[stream], available = _open_stream(body, stream)
            bounds.append(available)
    extent = Extent(reduce(builder.minimum, bounds), starts)
    tests = [builder.icmp("ne", body.value(first), body.value(second)) for first, second in shape.distinct_lists]
    assert body.on_failure
    builder.continue_if(
        reduce(partial(builder.binary, "and"), [*tests, *_independence(body, shape, extent)], ir.TRUE), body.on_failure
    )
    return extent


class _Region(NamedTuple):
    start: Value
    end: Value


def passes_within(body: Body, limit: Limit) -> Value:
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


def _open_stream(body: Body, stream: Stream) -> tuple[Value, Value]:
    """The address of the first pass's elements, and for how many passes the stream stays in bounds."""
    builder, first, width = body.builder, stream.place, abs(stream.stride)
    index_type = first.index.type
    assert isinstance(index_type, IntType) and body.on_failure
    data, length = places.view(body, first.sequence)
    if index_type.bits < 64:  # the index would wrap before it got further
        length = builder.minimum(length, index_type.max + 1)
    index = places.as_word(body, body.value(first.index), index_type)
    for other, distance in stream.others.items():
        found = builder.binary("sub", places.as_word(body, body.value(other), index_type), index)
        builder.continue_if(builder.icmp("eq", found, distance), body.on_failure)
    start = builder.minimum(index, length)
    available = builder.binary("udiv", builder.binary("sub nuw", length, start), width)
    if stream.stride < 0:
        available = builder.select(
            builder.icmp("ne", available, 0), builder.binary("add", builder.binary("udiv", start, width), 1), 0
        )
    return builder.offset(data, start, size_of(first.type)), available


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


def _independence(body: Body, shape: Shape, extent: Extent) -> Iterator[Value]:
    """Tests that no pass of the loop stores to what a later one reads or stores."""
    builder, (count, starts) = body.builder, extent

    def region(use: Stream | Cell) -> _Region:
        if isinstance(use, Cell):
            return _Region(address := places.locate(body, use.place), builder.offset(address, size_of(use.place.type)))
        lowest = lowest_address(builder, use, starts[use], ir.word(0), count)
        return _Region(lowest, builder.displace(lowest, builder.binary("mul", count, use.bytes_per_pass)))

    uses: list[Stream | Cell] = [*starts, *shape.cells]
    for first, second in combinations(uses, 2):
        if not (first.is_written or second.is_written) or not _may_overlap(first.place, second.place):
            continue
        (start, end), (other_start, other_end) = region(first), region(second)
        test = builder.binary("or", builder.icmp("ule", end, other_start), builder.icmp("ule", other_end, start))
        writer, reader = (first, second) if first.is_written else (second, first)
        if isinstance(writer, Stream) and isinstance(reader, Stream) and _reads_first(reader, writer):
            test = builder.binary(
                "or", test, builder.icmp("uge" if writer.stride > 0 else "ule", starts[reader], starts[writer])
            )
        yield test


def _reads_first(reader: Stream, writer: Stream) -> bool:
    """Whether a reader that starts level with the writer, or ahead, reads each byte before it is written."""
    is_in_step = reader.bytes_per_pass == writer.bytes_per_pass and (reader.stride > 0) == (writer.stride > 0)
    return is_in_step and not reader.is_written and not reader.is_read_after_a_store
