"""A loop's body on one chunk of passes, with a mask in place of each branch and with every effect held back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce

from sprue.casts import screens
from sprue.casts.numeric import emit_numeric
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.plan import Op, Step
from sprue.flow import ops
from sprue.flow.ops import Operand, Operation
from sprue.flow.vectorise.parts import Part, lane_type, parts_of
from sprue.flow.vectorise.shape import (
    Accumulate,
    Accumulator,
    Delay,
    Induction,
    InStream,
    InTable,
    InValue,
    OneSided,
    Shape,
    Skip,
    Stream,
)
from sprue.flow.walk import operator_of
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.internals import bits
from sprue.lower.units.body import Body
from sprue.lower.values import arithmetic, comparison
from sprue.lower.vectorise import tables
from sprue.lower.vectorise.masks import Masks
from sprue.lower.vectorise.memory import ChunkMemory
from sprue.lower.vectorise.reductions import Reduction
from sprue.lower.vectorise.stages import Stage
from sprue.primitives.records import Bits, Rounded
from sprue.types.composite import vector_of
from sprue.types.declared import number_of
from sprue.types.scalars import F32, F64, FloatType, IntType, Type

Lanes = list[Value]  # a vector for each part of a value. The content of a `none` is any value
_EXTREMES = ("min", "max")
_Holder = ops.Place | Induction | Delay


def _parts(type_: Type) -> list[Part]:
    parts = parts_of(type_)
    assert parts
    return parts


class Chunk:
    """A screened chunk takes every checked cast to succeed, and counts as ordinary only if their screens agree."""

    def __init__(
        self,
        body: Body,
        shape: Shape,
        memory: ChunkMemory,
        variables: dict[Induction | Delay, Value],
        reductions: dict[Accumulator, Reduction],
        stage: Stage,
        spoiled: str,
    ) -> None:
        """It may go to the label `spoiled` as soon as it proves not to be ordinary."""
        self._spoiled = spoiled
        self.body = body
        self.builder = body.builder
        self.roles = shape.roles
        self.memory = memory
        self.masks: Masks = memory.masks
        self._active: Value | None = memory.present  # None where no lane can be
        self._required: list[Value] = []  # masks that are full if no lane traps or leaves the loop
        self._fits: dict[Value, Value] = {}  # by the result of each checked cast
        self._held: dict[_Holder, Lanes] = {each: [value] for each, value in variables.items()}
        self._scatters: list[tables.Scatter] = []
        self._arrivals: dict[ops.Block, list[Value]] = {}
        self._reductions = reductions
        self._partials = {each: reduction.load() for each, reduction in reductions.items()}
        self.is_screened = stage.is_screened
        self._sides = stage.sides or {}
        self._splats: dict[Value, Value] = {}  # the fixed number in all the lanes of each
        self._unrounded: dict[Value, tuple[Value, Rounding]] = {}  # by the result of `round`, `floor` or the like
        self._screens: dict[Value, Value] = {}  # by the result that each vouches for

    def is_ordinary(self) -> Value:
        self.memory.arrange()
        for old, new in self.memory.channels.reworked():  # a check of all the lanes is as good in either order
            self._screens = {result: screen for result, screen in self._screens.items() if result not in old}
            checks = [self._fits.get(each) for each in old]
            if all(each in self._required for each in checks):
                self._required = [
                    *(each for each in self._required if each not in checks),
                    *(self._fits[each] for each in new),
                ]
        lanes = reduce(self.masks.both, self._required, self.masks.everywhere)
        return reduce(partial(self.builder.binary, "and"), self._screens.values(), self.builder.all_lanes(lanes))

    def commit(
        self, extend: Callable[[Stream, Value | None], Value], streamed: dict[Stream, Value], gaps: dict[Stream, Value]
    ) -> None:
        self.memory.commit(extend, streamed, gaps)
        for scatter in self._scatters:
            scatter.commit(self.body, self.masks)
        for accumulator, reduction in self._reductions.items():
            self.builder.store(self._partials[accumulator], reduction.slot)

    def left_in(self, delay: Delay) -> Value:
        """What each pass leaves in the variable."""
        return self._held[delay][0]

    # Control

    def run(self, operations: Sequence[Operation]) -> None:
        for operation in operations:
            if (active := self._active) is None:
                return
            match operation:
                case ops.If() if operation in self._sides:
                    self.run(operation.then if self._sides[operation] else operation.otherwise)
                case ops.If() if operation not in self.roles or isinstance(self.roles[operation], OneSided):
                    self._branch(operation, active)
                case ops.Block():
                    self._block(operation, active)
                case ops.Exit(target=target) if target in self._arrivals:
                    self._arrivals[target].append(active)
                    self._active = None
                case ops.Exit() | ops.Trap() | ops.FailedCast() | ops.Unreachable():
                    self._required.append(self.builder.invert(active))
                    self._active = None
                case _:
                    if lanes := self._perform(operation, active):
                        assert operation.result
                        self._held[operation.result] = lanes

    def _require(self, active: Value, holds: Value | None) -> None:
        if holds:
            self._required.append(self.masks.select(active, holds, self.masks.everywhere))

    def _waiting(self) -> int:
        return sum(map(len, self._arrivals.values()))

    def _rejoin(self, entering: Value, waiting: int, masks: Sequence[Value | None]) -> None:
        """Lanes that trap or leave spoil the chunk anyway. So unless some wait further out, all that came go on."""
        reached = [each for each in masks if each]
        self._active = entering if reached and self._waiting() == waiting else self.masks.either(reached)

    def _block(self, block: ops.Block, active: Value) -> None:
        waiting, self._arrivals[block] = self._waiting(), []
        self.run(block.body)
        self._rejoin(active, waiting, [self._active, *self._arrivals.pop(block)])

    def _branch(self, operation: ops.If, active: Value) -> None:
        masks, role = self.masks, self.roles.get(operation)
        if isinstance(role, OneSided):
            if not role.is_certain:
                holds = self._value(operation.operands[0])
                self._require(active, holds if role.side else self.builder.invert(holds))
            self.run(operation.then if role.side else operation.otherwise)
            return
        holds, waiting, ends = self._value(operation.operands[0]), self._waiting(), []
        for side, mask in ((operation.then, holds), (operation.otherwise, masks.opposite(holds))):
            self._active = masks.both(active, mask)
            self.run(side)
            ends.append(self._active)
        self._rejoin(active, waiting, ends)

    # Values

    def _lanes(self, operand: Operand) -> Lanes:
        if operand in self._held:
            return self._held[operand]
        builder, value = self.builder, self.body.value(operand)
        if lane_type(operand.type):
            self._splats[lanes := builder.splat(value, self.masks.lanes)] = value
            if isinstance(operand, ops.Const) and isinstance(operand.type, IntType):
                self.memory.merges.note_constant(lanes, operand.value)
            return [lanes]
        address = self.body.in_memory(value, operand.type)
        parts = [rep.load(builder, builder.offset(address, each.offset), each.type) for each in _parts(operand.type)]
        return [builder.splat(each, self.masks.lanes) for each in parts]

    def _value(self, operand: Operand) -> Value:
        (value,) = self._lanes(operand)
        return value

    def _zeros(self, type_: Type) -> Lanes:
        return [ir.zero(ir.vector(ir.scalar_type(each.type), self.masks.lanes)) for each in _parts(type_)]

    def _perform(self, operation: Operation, active: Value) -> Lanes | None:
        match role := self.roles.get(operation):
            case Skip():
                return None
            case Accumulate(accumulator, term, is_subtracted):
                reduction, partial_ = self._reductions[accumulator], self._partials[accumulator]
                self._partials[accumulator] = reduction.including(partial_, self._value(term), active, is_subtracted)
                self._require(active, reduction.admits(self._value(term)))
                return None
            case InStream() if operation.operands:
                stored = operation.operands[-1]
                self.memory.store(role, stored.type, self._lanes(stored), active)
                return None
            case InStream():
                assert operation.result
                return self.memory.load(role, operation.result.type)
            case InTable():
                return self._in_table(operation, role, active)
            case Induction() | Delay():
                return self._in_value(operation, role, role.place.type, 0, active)
            case InValue(holder, offset):
                return self._in_value(operation, holder, holder.type, offset, active)
        assert role is None
        return self._compute(operation)

    def _in_table(self, operation: Operation, role: InTable, active: Value) -> Lanes | None:
        indices: tables.Indices
        if role.is_evenly_spaced:
            indices = tables.progression(self.body, role.element, self._value(role.element.index), self._spoiled)
        else:
            indices, is_safe = tables.safe_indices(self.body, role.element, self._value(role.element.index))
            self._require(active, is_safe)
        if isinstance(operation, ops.Address):
            return None
        if operation.result:
            parts = parts_of(operation.result.type, role.offset) or ()
            return tables.gather(self.body, role.element, indices, self.masks.lanes, parts)
        stored = (role.tally or operation).operands[-1]
        values = rep.to_memory(self.builder, self._value(stored), stored.type)
        self._scatters.append(tables.Scatter(role, indices, values, active))
        return None

    def _in_value(self, operation: Operation, holder: _Holder, type_: Type, offset: int, active: Value) -> Lanes | None:
        assert isinstance(operation, ops.Access)
        start = [each.offset for each in _parts(type_)].index(offset)
        where = slice(start, start + len(_parts(operation.place.type)))
        if operation.result:
            return self._held[holder][where]
        new = self._lanes(operation.operands[0]) if operation.operands else self._zeros(operation.place.type)
        if holder in self._held:
            pairs = zip(new, self._held[holder][where], strict=True)
            new = [self.memory.merges.select(active, *pair) for pair in pairs]
        held = self._held[holder] = list(self._held.get(holder) or self._zeros(type_))
        held[where] = new
        return None

    def _compute(self, operation: Operation) -> Lanes:
        assert operation.result
        builder, span, operands = self.builder, operation.origin.span, operation.operands
        match operation:
            case ops.Copy():
                return self._lanes(operands[0])
            case ops.Test():
                return self._lanes(operands[0])[-1:]
            case ops.Convert():
                return self._convert(operation, self._lanes(operands[0]))
        if operator_of(operation) in _EXTREMES and operands[0] not in self._held:
            operands = operands[::-1]  # a fixed bound is cheaper on the right
        values = [self._value(each) for each in operands]
        if isinstance(operation, ops.Wrap):
            return values
        if isinstance(operation, ops.Compare):
            return [
                comparison.compare_lanes(builder, operation.operator, (operands[0].type, operands[1].type), *values)
            ]
        type_ = vector_of(operation.result.type, self.masks.lanes)

        def emit(values: Sequence[Value]) -> Value:
            if isinstance(operation, ops.Builtin):
                return self._builtin(operation, type_, values)
            assert isinstance(operation, ops.Arithmetic)
            return arithmetic.operate(self.body, span, operation.operator, type_, values)

        return [self.memory.channels.note(emit(values), (operator_of(operation), type_, len(values)), values, emit)]

    def _builtin(self, operation: ops.Builtin, type_: Type, values: Sequence[Value]) -> Value:
        primitive, number = operation.primitive, number_of(type_)
        if isinstance(primitive.implementation, Bits):
            return bits.emit(self.builder, primitive.implementation.name, type_, values)
        if primitive.name in _EXTREMES and number in (F32, F64) and (bound := self._splats.get(values[1])):
            assert isinstance(number, FloatType)
            return arithmetic.extreme_with_bound(self.builder, primitive.name, number, values[0], bound)
        result = arithmetic.builtin(self.body, operation.origin.span, primitive, type_, values)
        if isinstance(primitive.implementation, Rounded):
            self._unrounded[result] = values[0], primitive.implementation.rounding
        return result

    def _convert(self, operation: ops.Convert, lanes: Lanes) -> Lanes:
        step = operation.step
        match step.op:
            case Op.NUMERIC:
                value = self._numeric(step, lanes[0])
                if operation.fits:
                    self._held[operation.fits] = [self._fits.get(value, self.masks.everywhere)]
                return [self.memory.channels.note(value, step, lanes, lambda others: self._numeric(step, others[0]))]
            case Op.SOME:
                return [*lanes, self.masks.everywhere]
            case Op.REINTERPRET:
                return [rep.reinterpret(self.builder, lanes[0], step.source, step.target, self.masks.lanes)]
        assert step.op in (Op.RETYPE, Op.UNWRAP, Op.INLINE_MEMBER)
        return lanes[: len(_parts(step.target))]

    def _numeric(self, step: Step, value: Value) -> Value:
        builder, source, target = self.builder, number_of(step.source), number_of(step.target)
        is_screened = self.is_screened and screens.has_screen(builder.machine, source, target, step.mode)
        can_round = isinstance(target, IntType) and step.mode is not Mode.EXACT and value in self._unrounded
        operand, rounding = self._unrounded[value] if can_round else (value, step.rounding)
        emit = screens.emit_screened if is_screened else emit_numeric
        result, check = emit(builder, operand, source, target, step.mode, rounding)
        if not is_screened:
            self.memory.merges.note_cast(result, step._replace(rounding=rounding), operand)
        if check:
            result = builder.freeze(result) if result == value else result  # a name of its own, to be known by
            (self._screens if is_screened else self._fits)[result] = check
        return result
