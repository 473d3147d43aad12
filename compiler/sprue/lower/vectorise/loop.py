"""The vector loops in front of a scalar one: how far they may safely run, and the chunks up to there."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

from sprue.casts.numeric import emit_numeric
from sprue.conversions.modes import Mode
from sprue.flow import ops, walk
from sprue.flow.vectorise.shape import Accumulator, Cell, Induction, Limit, Shape, Stream
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import places
from sprue.lower.vectorise import streaming
from sprue.lower.vectorise.chunk import Chunk
from sprue.lower.vectorise.masks import Masks
from sprue.lower.vectorise.memory import Memory
from sprue.lower.vectorise.reductions import Reduction
from sprue.lower.vectorise.stages import Stage
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import IntType

# For the scalar loop, which is left with less than a chunk to do. A short one of fixed length may still be unrolled.
LEAVE_SCALAR = ('!"llvm.loop.isvectorized", i32 1', '!"llvm.loop.unroll.runtime.disable"')


class _Region(NamedTuple):
    start: Value
    end: Value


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


def _lowest(builder: Builder, stream: Stream, start: Value, skipped: Value, passes: Value) -> Value:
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


def _independence(body: Body, shape: Shape, starts: dict[Stream, Value], count: Value) -> Iterator[Value]:
    """Tests that no pass of the loop stores to what a later one reads or stores."""
    builder = body.builder

    def region(use: Stream | Cell) -> _Region:
        if isinstance(use, Cell):
            return _Region(address := places.locate(body, use.place), builder.offset(address, size_of(use.place.type)))
        lowest = _lowest(builder, use, starts[use], ir.word(0), count)
        return _Region(lowest, builder.displace(lowest, builder.binary("mul", count, use.bytes_per_pass)))

    uses: list[Stream | Cell] = [*shape.streams, *shape.cells]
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


def _advanced(builder: Builder, first: Value, step: int, passes: Value) -> Value:
    return builder.binary("add", first, builder.binary("mul", builder.resize(passes, first.type.bits, False), step))


def _counter_lanes(builder: Builder, first: Value, step: int, position: Value, lanes: int) -> Value:
    steps = ir.constant_vector([ir.constant(first.type, lane * step) for lane in range(lanes)])
    return builder.binary("add", builder.splat(_advanced(builder, first, step, position), lanes), steps)


def emit(body: Body, loop: ops.Loop, shape: Shape, stages: list[Stage]) -> None:
    """Run as many passes as can go a chunk at a time, and leave the loop's variables as those passes would."""
    builder, starts, bounds = body.builder, {}, [_passes_within(body, limit) for limit in shape.limits]
    for stream in shape.streams:
        starts[stream], available = _open_stream(body, stream)
        bounds.append(available)
    count = reduce(builder.minimum, bounds)
    count = builder.select(
        reduce(partial(builder.binary, "and"), _independence(body, shape, starts, count), ir.TRUE), count, 0
    )
    variables: list[Induction | Accumulator] = [*shape.inductions, *shape.accumulators]
    homes = {each: places.locate(body, each.place) for each in variables}
    firsts: dict[Induction, Value] = {
        each: rep.load(builder, homes[each], each.place.type) for each in shape.inductions
    }
    body.on_failure = None
    done = builder.alloca(8, 8)
    builder.store(ir.word(0), done)
    streamed = streaming.plan(builder, shape, starts, count, body.unit.options.streams)
    for stage in stages:
        lanes = stage.lanes
        reductions = {each: Reduction(body, loop.origin.span, each, lanes) for each in shape.accumulators}
        stop = builder.intrinsic("usub.sat", ir.I64, [count, ir.word(lanes - 1)])
        head, after = builder.label("chunk"), builder.label("chunked")
        builder.start(head)
        position = builder.load(ir.I64, done)
        builder.continue_if(builder.icmp("ult", position, stop), after)
        addresses = {each: _lowest(builder, each, start, position, ir.word(lanes)) for each, start in starts.items()}
        counters = {each: _counter_lanes(builder, first, each.step, position, lanes) for each, first in firsts.items()}
        chunk = Chunk(
            body, shape, Memory(Masks(builder, lanes), addresses, streamed), counters, reductions, stage.is_screened
        )
        chunk.run(loop.body)
        builder.continue_if(chunk.is_ordinary(), after)
        chunk.commit()
        builder.store(builder.binary("add nuw", position, lanes), done)
        builder.jump(head, builder.module.loop_metadata(*stage.loop_properties))
        builder.start(after)
        for accumulator, reduction in reductions.items():
            reduction.finish(homes[accumulator])
    streaming.finish(builder, streamed)
    for each, first in firsts.items():
        rep.store(
            builder, _advanced(builder, first, each.step, builder.load(ir.I64, done)), homes[each], each.place.type
        )
