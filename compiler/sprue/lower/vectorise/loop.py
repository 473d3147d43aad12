"""The vector loops in front of a scalar one: how far they may safely run, and the chunks up to there."""

from __future__ import annotations

from sprue.flow import ops
from sprue.flow.vectorise.shape import Accumulator, Induction, Shape, Stream
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import places, sequences
from sprue.lower.vectorise import streaming
from sprue.lower.vectorise.chunk import Chunk
from sprue.lower.vectorise.extent import lowest_address, measure
from sprue.lower.vectorise.masks import Masks
from sprue.lower.vectorise.memory import ChunkMemory
from sprue.lower.vectorise.reductions import Reduction
from sprue.lower.vectorise.stages import Stage
from sprue.types.composite import List

_MOST_AHEAD = 1 << 30  # passes that a list gets room for at once
# For the scalar loop, which is left with less than a chunk to do. A short one of fixed length may still be unrolled.
LEAVE_SCALAR = ('!"llvm.loop.isvectorized", i32 1', '!"llvm.loop.unroll.runtime.disable"')


def _advanced(builder: Builder, first: Value, step: int, passes: Value) -> Value:
    return builder.binary("add", first, builder.binary("mul", builder.resize(passes, first.type.bits, False), step))


def _counter_lanes(builder: Builder, first: Value, step: int, position: Value, lanes: int) -> Value:
    steps = ir.constant_vector([ir.constant(first.type, lane * step) for lane in range(lanes)])
    return builder.binary("add", builder.splat(_advanced(builder, first, step, position), lanes), steps)


class _Run:
    def __init__(self, body: Body, loop: ops.Loop, shape: Shape) -> None:
        self.body, self.builder, self.loop, self.shape = body, body.builder, loop, shape
        self.count, self.starts = measure(body, shape)
        variables: list[Induction | Accumulator] = [*shape.inductions, *shape.accumulators]
        self.homes = {each: places.locate(body, each.place) for each in variables}
        self.firsts = {each: rep.load(self.builder, self.homes[each], each.place.type) for each in shape.inductions}
        self.done = self.builder.alloca(8, 8)
        self.builder.store(ir.word(0), self.done)

    def stage(self, stage: Stage, entry: str) -> None:
        builder, lanes, masks = self.builder, stage.lanes, Masks(self.builder, stage.lanes)
        head, after = builder.label("chunk"), builder.label("chunked")
        skipped = builder.label("skipped")
        done, (whole, rest) = builder.load(ir.I64, self.done), self._divided(lanes)
        if stage.is_masked:  # its place and mask then depend on the count alone, which rows have in common
            builder.continue_if(builder.icmp("ne", rest, 0), skipped)
        builder.continue_if(builder.icmp("eq" if stage.is_masked else "ult", done, whole), skipped)
        builder.start(entry)
        wants_streaming = False if stage.is_tail else self.body.unit.options.streams
        streamed = streaming.plan(builder, self.shape, self.starts, self.count, wants_streaming)
        reductions = {
            each: Reduction(self.body, self.loop.origin.span, each, lanes) for each in self.shape.accumulators
        }
        builder.start(head)
        if stage.is_masked:
            position, passes = self._divided(lanes)
            present = masks.first(passes)
        else:
            position, passes, present = builder.load(ir.I64, self.done), ir.word(lanes), masks.everywhere
        addresses = {
            each: lowest_address(builder, each, start, position, ir.word(lanes)) for each, start in self.starts.items()
        }
        counters = {
            each: _counter_lanes(builder, first, each.step, position, lanes) for each, first in self.firsts.items()
        }
        chunk = Chunk(
            self.body, self.shape, ChunkMemory(masks, present, addresses), counters, reductions, stage.is_screened
        )
        chunk.run(self.loop.body)
        builder.continue_if(chunk.is_ordinary(), after)
        chunk.commit(
            {each: self._grow(each, position, passes) for each in self.shape.streams if each.is_pushed}, streamed
        )
        builder.store(following := builder.binary("add nuw", position, passes), self.done)
        if not stage.is_masked:
            builder.continue_if(builder.icmp("ult", following, self._divided(lanes)[0]), after)
            builder.jump(head, builder.module.loop_metadata(*stage.loop_properties))
        builder.start(after)
        streaming.finish(builder, streamed)
        for accumulator, reduction in reductions.items():
            reduction.finish(self.homes[accumulator])
        builder.start(skipped)

    def _divided(self, lanes: int) -> tuple[Value, Value]:
        """The passes that fill whole chunks, and the rest."""
        rest = self.builder.binary("urem", self.count, lanes)
        return self.builder.binary("sub nuw", self.count, rest), rest

    def _grow(self, stream: Stream, position: Value, passes: Value) -> Value:
        """A loop that is sure to make all its passes gets room for them at once."""
        builder, items = self.builder, stream.place.sequence
        assert isinstance(items.type, List)
        expected = (
            passes if self.shape.tests else builder.minimum(builder.binary("sub", self.count, position), _MOST_AHEAD)
        )
        self.body.note_place(self.loop.origin.span)
        count, room = (builder.binary("mul", each, stream.stride) for each in (passes, expected))
        return sequences.extend(self.body, places.read(self.body, items), items.type, count, room)

    def finish(self) -> None:
        builder = self.builder
        for each, first in self.firsts.items():
            last = _advanced(builder, first, each.step, builder.load(ir.I64, self.done))
            rep.store(builder, last, self.homes[each], each.place.type)


def emit(body: Body, loop: ops.Loop, shape: Shape, stages: list[Stage]) -> None:
    """Run as many passes as can go a chunk at a time, and leave the loop's variables as those passes would."""
    run = _Run(body, loop, shape)
    body.on_failure = None
    builder, entries = body.builder, [body.builder.label("stage") for _ in stages]
    if stages[-1].is_masked:  # a short row goes straight there
        builder.continue_if(builder.icmp("uge", builder.binary("sub", run.count, 1), stages[-1].lanes - 1), entries[-1])
    for stage, entry in zip(stages, entries, strict=True):
        run.stage(stage, entry)
    run.finish()
