"""A loop's body on one chunk of elements, with a mask in place of each branch and with every effect held back."""

from __future__ import annotations

from functools import partial, reduce
from typing import NamedTuple

from sprue.check import typed
from sprue.conversions.plan import Op, Step
from sprue.lower import arithmetic, comparison, ir
from sprue.lower import representation as rep
from sprue.lower.body import Body
from sprue.lower.casts import lanes as lane_tools
from sprue.lower.casts import screens, x86
from sprue.lower.casts.numeric import emit_numeric
from sprue.lower.ir import Value
from sprue.lower.vectorise import streaming
from sprue.lower.vectorise.reductions import Reduction
from sprue.lower.vectorise.shape import Channel, Shape, Stream
from sprue.primitives.records import Primitive
from sprue.types.composite import Optional, vector_of
from sprue.types.declared import number_of
from sprue.types.layout import size_of


class Lanes(NamedTuple):
    value: Value
    present: Value | None = None  # for an optional: which lanes have content


class Chunk:
    """A screened chunk takes every checked cast to succeed, and counts as ordinary only if their screens agree."""

    def __init__(
        self,
        body: Body,
        shape: Shape,
        lanes: int,
        addresses: dict[Stream, Value],
        reductions: dict[typed.Variable, Reduction],
        is_screened: bool,
    ) -> None:
        self.body = body
        self.builder = body.builder
        self.shape = shape
        self.lanes = lanes
        self.addresses = addresses
        self.everywhere = self.active = ir.constant(f"<{lanes} x i1>", 1)
        self._ordinary = self.everywhere  # the lanes that neither trap nor leave the loop
        self.variables: dict[typed.Variable, Lanes] = {}
        self._reductions = reductions
        self._partials = {variable: each.load() for variable, each in reductions.items()}
        self._is_screened = is_screened
        self._screens: list[Value] = []
        self._stores: dict[Channel, tuple[Value, Value]] = {}  # the value and the lanes to store
        self._previous = ir.NOTHING

    def _both(self, first: Value, second: Value) -> Value:
        if second is self.everywhere:
            return first
        return second if first is self.everywhere else self.builder.binary("and", first, second)

    def _require(self, holds: Value) -> None:
        is_masked = self.active is not self.everywhere
        self._ordinary = self._both(self._ordinary, self.builder.select(self.active, holds, 1) if is_masked else holds)

    def is_ordinary(self) -> Value:
        return reduce(partial(self.builder.binary, "and"), self._screens, self.builder.all_lanes(self._ordinary))

    def load(self, channel: Channel) -> Value:
        builder, (stream, phase) = self.builder, channel
        type_ = vector_of(stream.element, self.lanes * stream.stride)
        value = rep.to_lanes(builder, rep.load(builder, self.addresses[stream], type_), type_)
        if stream.stride == 1:
            return value
        return lane_tools.shuffle(builder, value, value, range(phase, type_.length, stream.stride))

    def _splat(self, node: typed.Expr) -> Lanes:
        value = self.body.peek(node)
        if not isinstance(node.type, Optional):
            return Lanes(self.builder.splat(value, self.lanes))
        return Lanes(*(self.builder.splat(self.builder.part(value, index), self.lanes) for index in (0, 1)))

    def _step(self, step: Step, value: Value) -> tuple[Value, Value]:
        source, target = number_of(step.source), number_of(step.target)
        if self._is_screened and screens.has_screen(self.builder.machine, source, target, step.mode):
            result, passes = screens.emit_screened(self.builder, value, source, target, step.mode)
            self._screens.append(passes)
            return result, self.everywhere
        result, holds = emit_numeric(self.builder, value, source, target, step.mode)
        return result, holds or self.everywhere

    def _convert(self, node: typed.Convert) -> Lanes:
        value, succeeded = self.value(node.operand), self.everywhere
        for step in node.steps:
            if step.op is Op.NUMERIC:
                value, holds = self._step(step, value)
                succeeded = self._both(succeeded, holds)
        if node.mode.yields_optional:
            return Lanes(value, succeeded)
        if succeeded is not self.everywhere:
            self._require(succeeded)
        return Lanes(value)

    def _only_where(self, mask: Value, node: typed.Expr) -> Value:
        outer, self.active = self.active, self._both(self.active, mask)
        value = self.value(node)
        self.active = outer
        return value

    def _logical(self, node: typed.Logical) -> Value:
        builder, left = self.builder, self.evaluate(node.left)
        if node.operator == "and":
            return builder.binary("and", left.value, self._only_where(left.value, node.right))
        decided = left.present or left.value
        return builder.select(decided, left.value, self._only_where(builder.invert(decided), node.right))

    def value(self, node: typed.Expr) -> Value:
        return self.evaluate(node).value

    def evaluate(self, node: typed.Expr) -> Lanes:
        builder = self.builder
        match node:
            case typed.Load() if node.variable in self.variables:
                return self.variables[node.variable]
            case typed.Previous():
                return Lanes(self._previous)
            case typed.Index():
                return Lanes(self.load(self.shape.channel_of[node]))
            case typed.Convert():
                return self._convert(node)
            case typed.Logical():
                return Lanes(self._logical(node))
            case typed.Compare():
                types = node.left.type, node.right.type
                return Lanes(
                    comparison.compare_lanes(
                        builder, node.operator, types, self.value(node.left), self.value(node.right)
                    )
                )
            case (
                typed.Unary(operator=name, operand=operand)
                | typed.Builtin(primitive=Primitive(name=name), arguments=[operand])
            ) if name != "len":
                return Lanes(arithmetic.unary(builder, name, node.type, self.value(operand)))
            case (
                typed.Binary(operator=name, left=left, right=right)
                | typed.Builtin(primitive=Primitive(name=name), arguments=[left, right])
            ):
                type_ = vector_of(node.type, self.lanes)
                return Lanes(arithmetic.binary(self.body, node.span, name, type_, self.value(left), self.value(right)))
        return self._splat(node)

    def _stored_form(self, lanes: Lanes, stream: Stream) -> Value:
        """An optional is its content, then its flag, as one integer of twice the width."""
        builder, value = self.builder, rep.mask_to_bytes(self.builder, lanes.value)
        if lanes.present is None:
            return value
        bits = 4 * size_of(stream.element)
        flagged = builder.binary(
            "or", builder.resize(builder.cast("bitcast", value, f"i{bits}"), 2 * bits, False), 1 << bits
        )
        return builder.select(lanes.present, flagged, 0)

    def _where_active(self, new: Value, old: Value | int) -> Value:
        return new if self.active is self.everywhere else self.builder.select(self.active, new, old)

    def _assign(self, node: typed.Assign) -> None:
        builder, target = self.builder, node.target
        if isinstance(target, typed.Load) and (reduction := self._reductions.get(target.variable)):
            term = self.value(self.shape.terms[node])
            self._partials[target.variable] = reduction.including(self._partials[target.variable], term, self.active)
            return
        if node.is_compound:
            self._previous = self.value(target)
        result = self.evaluate(node.value)
        if isinstance(target, typed.Load):
            self.variables[target.variable] = Lanes(self._where_active(result.value, self.value(target)))
            return
        channel = self.shape.channel_of[target]
        value, mask = self._stored_form(result, channel.stream), self.active
        if channel in self._stores and mask is not self.everywhere:
            earlier, earlier_mask = self._stores[channel]
            value, mask = builder.select(mask, value, earlier), builder.binary("or", mask, earlier_mask)
        self._stores[channel] = value, mask

    def _arm(self, block: typed.Block, mask: Value) -> None:
        self.active = mask
        if block in self.shape.exits:
            self._ordinary = self._both(self._ordinary, self.builder.invert(mask))
        else:
            self.run(block)

    def _branch(self, node: typed.If) -> None:
        outer = remaining = self.active
        for arm in node.arms:
            self.active = remaining
            condition = self.evaluate(arm.condition)
            taken = condition.present or condition.value
            if arm.binding:
                self.variables[arm.binding] = Lanes(condition.value)
            self._arm(arm.body, self._both(remaining, taken))
            remaining = self._both(remaining, self.builder.invert(taken))
        if node.otherwise:
            self._arm(node.otherwise, remaining)
        self.active = outer

    def run(self, node: typed.Statement) -> None:
        match node:
            case typed.Block():
                for statement in node.statements:
                    self.run(statement)
            case typed.Declare():
                self.variables[node.variable] = self.evaluate(node.value)
            case typed.Assign():
                self._assign(node)
            case typed.If():
                self._branch(node)

    def _store(self, stream: Stream, is_streamed: Value | None) -> None:
        builder, address = self.builder, self.addresses[stream]
        values, masks = zip(*(self._stores[Channel(stream, phase)] for phase in range(stream.stride)), strict=True)
        value = lane_tools.interleave(builder, values)
        if all(mask is self.everywhere for mask in masks):
            streaming.store(builder, value, address, self.lanes * stream.bytes_per_pass, is_streamed)
            return
        mask = lane_tools.interleave(builder, masks)
        # Before AVX-512 a masked store is slow enough to be worth a branch.
        is_whole = ir.FALSE if x86.has_avx512(builder.machine) else builder.all_lanes(mask)
        with builder.when(is_whole):
            builder.store(value, address, 1)
        with builder.unless(is_whole):
            builder.intrinsic("masked.store", "void", [value, address, mask], [value.type, "ptr"])

    def commit(self, streamed: dict[Stream, Value]) -> None:
        for stream in self.shape.streams:
            if stream.written:
                self._store(stream, streamed.get(stream))
        for variable, reduction in self._reductions.items():
            self.builder.store(self._partials[variable], reduction.slot)
