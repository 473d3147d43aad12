"""The vector loop in front of a scalar one: how far it may safely run, and the chunks up to there."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

from sprue.check import typed
from sprue.check.places import root_variable
from sprue.lower import ir, places, sequences
from sprue.lower.body import Body
from sprue.lower.ir import Builder, Value
from sprue.lower.vectorise import streaming
from sprue.lower.vectorise.chunk import Chunk, Lanes
from sprue.lower.vectorise.reductions import Reduction
from sprue.lower.vectorise.shape import Loop, Shape, Stream, shape_of
from sprue.lower.vectorise.stages import Stage, stages_of
from sprue.types.composite import Array
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import IntType

# For the scalar loop, which is left with less than a chunk to do. A short one of fixed length may still be unrolled.
_LEAVE_SCALAR = ('!"llvm.loop.isvectorized", i32 1', '!"llvm.loop.unroll.runtime.disable"')


class _Region(NamedTuple):
    start: Value
    end: Value


class Progress(NamedTuple):
    passes: Value  # how many of the loop's passes are done, as an `i64`
    metadata: str  # for the scalar loop's back edge


def _minimum(builder: Builder, first: Value, second: Value) -> Value:
    return builder.intrinsic("umin", "i64", [first, second])


def _open_stream(body: Body, stream: Stream) -> tuple[Value, Value]:
    """The address of the first element, and for how many passes from there on the stream is in bounds."""
    builder, type_ = body.builder, stream.sequence.type
    held = places.locate(body, stream.sequence) if isinstance(type_, Array) else body.peek(stream.sequence)
    data, length = sequences.view(body, held, type_)
    if stream.index is None:
        return data, length
    index_type = stream.index.type
    assert isinstance(index_type, IntType)
    first = _minimum(builder, places.as_word(body, body.peek(stream.index), index_type), length)
    if index_type.bits < 64:  # the index would wrap before it got further
        length = _minimum(builder, length, ir.word(index_type.max + 1))
    available = builder.intrinsic("usub.sat", "i64", [length, first])
    return builder.offset(data, first, size_of(stream.element)), builder.binary("udiv", available, stream.stride)


def _are_apart(builder: Builder, first: _Region, second: _Region) -> Value:
    return builder.binary(
        "or", builder.icmp("ule", first.end, second.start), builder.icmp("ule", second.end, first.start)
    )


def _is_independent(body: Body, shape: Shape, starts: dict[Stream, Value], count: Value) -> Value:
    """Whether no pass of the loop stores to what another reads or stores."""
    builder = body.builder
    regions = {
        each: _Region(start, builder.offset(start, count, each.bytes_per_pass)) for each, start in starts.items()
    }
    tests = []
    for first, second in combinations(shape.streams, 2):
        if first.written or second.written:
            tests.append(_are_apart(builder, regions[first], regions[second]))
            reader = second if first.written else first
            if (
                not reader.written
                and not reader.is_read_after_a_store
                and first.bytes_per_pass == second.bytes_per_pass
            ):
                tests[-1] = builder.binary("or", tests[-1], builder.icmp("eq", starts[first], starts[second]))
    for place in shape.invariants:
        variable = root_variable(place)
        if variable and variable.is_mutable and variable.is_addressed:
            address = places.locate(body, place)
            region = _Region(address, builder.offset(address, size_of(place.type)))
            tests += [_are_apart(builder, region, regions[each]) for each in shape.streams if each.written]
    verdict = ir.TRUE
    for test in tests:
        verdict = builder.binary("and", verdict, test)
    return verdict


def _indices(builder: Builder, first: Value, lanes: int) -> Value:
    steps = ", ".join(str(ir.constant(first.type, lane)) for lane in range(lanes))
    spread = builder.splat(first, lanes)
    return builder.binary("add", spread, Value(spread.type, f"<{steps}>"))


def _run_stages(
    body: Body, loop: Loop, shape: Shape, stages: list[Stage], starts: dict[Stream, Value], first: Value, count: Value
) -> Value:
    builder = body.builder
    done = builder.alloca(8, 8)
    builder.store(ir.word(0), done)
    streamed = streaming.plan(builder, shape, starts, count)
    for stage in stages:
        lanes = stage.lanes
        reductions = {each: Reduction(body, loop.span, each, name, lanes) for each, name in shape.accumulators.items()}
        stop = builder.intrinsic("usub.sat", "i64", [count, ir.word(lanes - 1)])
        head, after = builder.label("chunk"), builder.label("chunked")
        builder.start(head)
        position = builder.load("i64", done)
        builder.continue_if(builder.icmp("ult", position, stop), after)
        addresses = {each: builder.offset(start, position, each.bytes_per_pass) for each, start in starts.items()}
        chunk = Chunk(body, shape, lanes, addresses, reductions, stage.is_screened)
        if isinstance(loop, typed.ForEach):
            chunk.variables[loop.variable] = Lanes(chunk.load(shape.channel_of[loop.sequence]))
        else:
            index = builder.binary("add", first, builder.cast("trunc", position, first.type))
            chunk.variables[loop.variable] = Lanes(_indices(builder, index, lanes))
        chunk.run(loop.body)
        builder.continue_if(chunk.is_ordinary(), after)
        chunk.commit(streamed)
        builder.store(builder.binary("add nuw", position, lanes), done)
        builder.jump(head, builder.module.loop_metadata(*stage.loop_properties))
        builder.start(after)
        for reduction in reductions.values():
            reduction.finish()
    streaming.finish(builder, streamed)
    return builder.load("i64", done)


def run_ahead(body: Body, loop: Loop, start: Value, stop: Value) -> Progress | None:
    """Run as many of the passes from `start` to `stop` as can go a vector at a time. None if the loop is not fit."""
    shape = shape_of(loop) if body.unit.options.vectorises and not body.is_runtime else None
    stages = shape and stages_of(body.builder.machine, shape)
    if shape is None or not stages:
        return None
    builder, counter_type = body.builder, underlying(loop.variable.type)
    is_signed = isinstance(loop, typed.ForRange) and isinstance(counter_type, IntType) and counter_type.signed
    span = builder.resize(builder.binary("sub", stop, start), 64, signed=False)
    count = builder.select(builder.icmp("slt" if is_signed else "ult", start, stop), span, 0)
    if isinstance(loop, typed.ForRange):
        body.variables[loop.variable] = body.in_memory(start, loop.variable.type)  # to find each first index
    starts = {}
    for stream in shape.streams:
        starts[stream], available = _open_stream(body, stream)
        count = _minimum(builder, count, available)
    count = builder.select(_is_independent(body, shape, starts, count), count, 0)
    passes = _run_stages(body, loop, shape, stages, starts, start, count)
    return Progress(passes, builder.module.loop_metadata(*_LEAVE_SCALAR))
