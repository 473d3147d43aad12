"""The vector loops in front of a scalar one: how far they may safely run, and the chunks up to there."""

from __future__ import annotations

from functools import partial

from sprue.casts import lanes as lane_tools
from sprue.flow import ops
from sprue.flow.vectorise.shape import Accumulator, Delay, Induction, Shape, Stream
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


class _Run:
    def __init__(self, body: Body, loop: ops.Loop, shape: Shape) -> None:
        self.body, self.builder, self.loop, self.shape = body, body.builder, loop, shape
        self.count, self.starts, self.is_apart = measure(body, shape)
        changed = [each.place for each in shape.cells if each.is_written]
        self.homes = {each: places.locate(body, each) for each in changed}
        self.firsts = {each: self._read(each.place) for each in shape.inductions}
        self.done = self._counter()
        self.stored = {each: self._counter() for each in shape.streams if each.cursor}
        self.gaps = {each: self._counter() for each in shape.streams if each.is_written_in_a_branch}
        # Where all goes backward, so do the lanes, and nothing need be turned round.
        self.is_backward = not (shape.tables or shape.delays) and all(each.stride < 0 for each in shape.streams)

    def _counter(self) -> Value:
        self.builder.store(ir.word(0), slot := self.builder.alloca(8, 8))
        return slot

    def _read(self, place: ops.Place) -> Value:
        return rep.load(self.builder, self.homes[place], place.type)

    def _write(self, place: ops.Place, value: Value) -> None:
        rep.store(self.builder, value, self.homes[place], place.type)

    def _divided(self, lanes: int) -> tuple[Value, Value]:
        """The passes that fill whole chunks, and the rest."""
        rest = self.builder.binary("urem", self.count, lanes)
        return self.builder.binary("sub nuw", self.count, rest), rest

    def _reach(self, stage: Stage) -> Value:
        """How many passes are done if the stage runs to its end."""
        builder, whole = self.builder, self._divided(stage.lanes)[0]
        if not stage.steps_back:
            return whole
        return builder.select(builder.binary("and", self.is_apart, builder.icmp("ne", whole, 0)), self.count, whole)

    def _in_lane_order(self, by_pass: Value) -> Value:
        order = range(lane_tools.count(by_pass))[::-1]
        return lane_tools.shuffle(self.builder, by_pass, by_pass, order) if self.is_backward else by_pass

    def stage(self, stage: Stage, entry: str) -> None:
        builder, lanes, masks = self.builder, stage.lanes, Masks(self.builder, stage.lanes)
        head, after, skipped = map(builder.label, ("chunk", "chunked", "skipped"))
        done, rest = builder.load(ir.I64, self.done), self._divided(lanes)[1]
        if stage.is_masked:  # its place and mask then depend on the count alone, which rows have in common
            builder.continue_if(builder.icmp("ne", rest, 0), skipped)
        for branch, side in (stage.sides or {}).items():
            builder.continue_if(builder.icmp("eq", self.body.value(branch.operands[0]), int(side)), skipped)
        builder.continue_if(builder.icmp("eq" if stage.is_masked else "ult", done, self._reach(stage)), skipped)
        builder.start(entry)
        wants_streaming = False if stage.is_tail else self.body.unit.options.streams
        streamed = streaming.plan(builder, self.shape, self.starts, self.count, wants_streaming)
        span = self.loop.origin.span
        reductions = {each: Reduction(self.body, span, each, lanes) for each in self.shape.accumulators}
        builder.start(head)
        if stage.is_masked:
            position, passes = self._divided(lanes)
            present = self._in_lane_order(masks.first(passes))
        else:
            position, passes, present = builder.load(ir.I64, self.done), ir.word(lanes), masks.everywhere
        if stage.steps_back:
            position = builder.minimum(position, builder.binary("sub", self.count, lanes))
        chunk = self._chunk(stage, masks, position, present, reductions, after)
        builder.continue_if(chunk.is_ordinary(), after)
        chunk.commit(partial(self._extend, position, passes), streamed, self.gaps)
        for delay in self.shape.delays:
            self._write(delay.place, builder.lane(chunk.left_in(delay), builder.binary("sub", passes, 1)))
        builder.store(following := builder.binary("add nuw", position, passes), self.done)
        if not stage.is_masked:
            builder.continue_if(builder.icmp("ult", following, self._reach(stage)), after)
            builder.jump(head, builder.module.loop_metadata(*stage.loop_properties))
        builder.start(after)
        streaming.finish(builder, streamed)
        for accumulator, reduction in reductions.items():
            reduction.finish(self.homes[accumulator.place])
        builder.start(skipped)

    def _chunk(
        self,
        stage: Stage,
        masks: Masks,
        position: Value,
        present: Value,
        reductions: dict[Accumulator, Reduction],
        spoiled: str,
    ) -> Chunk:
        """A delay's lanes are what the lanes before them leave. Trial runs find that, and LLVM drops the rest."""
        builder, lanes, delays = self.builder, stage.lanes, self.shape.delays
        addresses = {
            each: lowest_address(builder, each, start, position, ir.word(lanes))
            for each, start in self.starts.items()
            if not each.is_compacted
        }
        if self.body.unit.options.streams and not stage.is_tail:
            for stream in (each for each in addresses if each.is_read):
                streaming.prefetch(builder, addresses[stream], lanes * stream.bytes_per_pass)
        before = {each: builder.splat(self._read(each.place), lanes) for each in delays}
        variables: dict[Induction | Delay, Value] = dict(before.items())
        for induction, first in self.firsts.items():
            steps = ir.constant_vector([ir.constant(first.type, lane * induction.step) for lane in range(lanes)])
            start = builder.splat(_advanced(builder, first, induction.step, position), lanes)
            variables[induction] = builder.binary("add", start, self._in_lane_order(steps))
        for _ in range(1 + sum(each.is_read_first for each in delays)):
            memory = ChunkMemory(masks, present, addresses, self.is_backward)
            chunk = Chunk(self.body, self.shape, memory, variables, reductions, stage, spoiled)
            chunk.run(self.loop.body)
            for delay in delays:
                shifted = range(lanes - 1, 2 * lanes - 1)
                variables[delay] = lane_tools.shuffle(builder, before[delay], chunk.left_in(delay), shifted)
        return chunk

    def _extend(self, position: Value, passes: Value, stream: Stream, stored: Value | None) -> Value:
        """A list that is sure to be pushed to in every pass gets room for them all at once."""
        builder, items = self.builder, stream.place.sequence
        if stream.cursor and stored:
            earlier = builder.load(ir.I64, self.stored[stream])
            builder.store(builder.binary("add nuw", earlier, stored), self.stored[stream])
            return builder.offset(self.starts[stream], earlier, stream.bytes_per_pass)
        assert isinstance(items.type, List)
        left = builder.minimum(builder.binary("sub", self.count, position), _MOST_AHEAD)
        expected = stored or (passes if self.shape.tests else left)
        self.body.note_place(self.loop.origin.span)
        count, room = (builder.binary("mul", each, stream.stride) for each in (stored or passes, expected))
        return sequences.extend(self.body, places.read(self.body, items), items.type, count, room)

    def finish(self) -> None:
        builder = self.builder
        for each, first in self.firsts.items():
            self._write(each.place, _advanced(builder, first, each.step, builder.load(ir.I64, self.done)))
        for stream, stored in self.stored.items():
            assert stream.cursor
            self._write(stream.cursor, _advanced(builder, self._read(stream.cursor), 1, builder.load(ir.I64, stored)))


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
