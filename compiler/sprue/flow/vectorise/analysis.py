"""From the trace of a pass to the loop's shape."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from sprue.check import typed
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.plan import Op, Step
from sprue.flow import ops, walk
from sprue.flow.ops import Operand, Operation
from sprue.flow.vectorise import forms
from sprue.flow.vectorise.forms import Carried, Form
from sprue.flow.vectorise.parts import lane_type, parts_of
from sprue.flow.vectorise.shape import (
    Accumulate,
    Accumulator,
    Cell,
    Induction,
    InStream,
    Limit,
    Lookup,
    Obstacle,
    OneSided,
    Shape,
    Skip,
    Stream,
    Table,
)
from sprue.flow.vectorise.tracing import Access, Trace, trace
from sprue.types.composite import Array, Optional, Pointer, Vector
from sprue.types.declared import underlying
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import F32, F64, FloatType, IntType

EXTREMES = ("min", "max")  # the only accumulations of floats, whose sums depend on their order
_ACCUMULATIONS = ("+", "-", "|", "^", *EXTREMES)
_MOST_OPERATIONS = 600
_MOST_STREAMS = 12
_FEWEST_PASSES = 8
_MOST_LANES_IN_A_PASS = 8
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def shape_of(loop: ops.Loop) -> Shape:
    """Raises Obstacle."""
    if sum(1 for _ in walk.operations(loop.body)) > _MOST_OPERATIONS:
        raise Obstacle(loop.origin.span, "its body is too long")
    shape = _Analysis(loop, trace(loop)).shape
    if _is_short(loop, shape):
        raise Obstacle(loop.origin.span, f"it makes fewer than {_FEWEST_PASSES} passes")
    if shape.tables and not any(map(_needs_whole_vectors, shape.steps)):
        index = next(each for each, role in shape.roles.items() if isinstance(role, Lookup))
        raise Obstacle(index.origin.span, "it reads elements that lie apart, and has no cast that would pay for that")
    if not _gains(shape):
        raise Obstacle(loop.origin.span, "it has no check and no cast that LLVM's own vectoriser minds", True)
    return shape


def _is_short(loop: ops.Loop, shape: Shape) -> bool:
    sequences = [each.place.sequence.type for each in shape.streams]
    if any(isinstance(each, Array | Vector) and each.length < _FEWEST_PASSES for each in sequences):
        return True
    node = loop.origin
    if isinstance(node, typed.ForRange) and isinstance(node.start, typed.Const) and isinstance(node.stop, typed.Const):
        return bool(node.stop.value - node.start.value < _FEWEST_PASSES)
    return False


def _needs_whole_vectors(step: Step) -> bool:
    types = underlying(step.source), underlying(step.target)
    is_unusual = any(size_of(each) == 16 or (isinstance(each, FloatType) and each not in (F32, F64)) for each in types)
    has_float = any(isinstance(each, FloatType) for each in types)
    return step_can_fail(step) or (has_float and (is_unusual or isinstance(types[1], IntType)))


def _gains(shape: Shape) -> bool:
    """LLVM's own vectoriser does as well on the other loops."""
    if any(stream.place.check or stream.is_pushed for stream in shape.streams):
        return True  # behind a bounds check, it gives up, or leaves up to 256 elements to the scalar loop
    has_float_extreme = any(isinstance(underlying(each.place.type), FloatType) for each in shape.accumulators)
    return has_float_extreme or any(map(_needs_whole_vectors, shape.steps))


class _Moving(NamedTuple):
    form: Form
    stride: int


class _Analysis:
    def __init__(self, loop: ops.Loop, traced: Trace) -> None:
        self.trace = traced
        self.shape = Shape([], traced.roles, [], [], [], [], [], [], [], [], [])
        self.makers = {result: each for each in traced.inside for result in walk.results(each)}
        self.steps: dict[Hashable, int] = {}
        self.widened: set[ops.Temp] = set()
        if traced.end is None:
            raise Obstacle(loop.origin.span, "it never makes a second pass")
        for key, uses in traced.cell_uses.items():
            self._cell(key, uses, traced.end.get(key))
        self._streams()
        if not (self.shape.streams or self.shape.tables):
            raise Obstacle(loop.origin.span, "it steps through no sequence")
        if len(self.shape.streams) + len(self.shape.tables) > _MOST_STREAMS:
            raise Obstacle(loop.origin.span, f"it steps through more than {_MOST_STREAMS} sequences")
        for test, side in traced.tests:
            self._limit(test, side)
        self._finish()
        if not self.shape.limits and all(each.is_pushed for each in self.shape.streams):
            raise Obstacle(loop.origin.span, "nothing tells how many passes it makes")

    def _moving(self, value: Operand) -> _Moving | None:
        """If it steps by a fixed amount."""
        form, type_ = self.trace.form(value), underlying(value.type)
        stride = form and form.stride(self.steps)
        return _Moving(form, forms.signed(stride, type_)) if form and stride and isinstance(type_, IntType) else None

    # Variables

    def _cell(self, key: Hashable, uses: list[ops.Read | ops.Write], last: Operand | None) -> None:
        place, is_written = self.trace.cells[key], key in self.trace.carried
        if not is_counted(place.type):  # no stream of numbers can overlap a reference
            self.shape.cells.append(Cell(place, is_written))
        if not is_written:
            return
        form = last and self.trace.form(last)
        if (
            form
            and form._replace(constant=0) == forms.atom(Carried(key))
            and isinstance(underlying(place.type), IntType)
        ):
            self.steps[key] = form.constant
            self.shape.inductions.append(induction := Induction(place, form.constant))
            self.shape.roles.update(dict.fromkeys(uses, induction))
        else:
            self._accumulator(place, uses)

    def _only_user(self, value: ops.Temp | None) -> Operation | None:
        users = [each for each in self.trace.inside for used in walk.inputs(each) if used is value]
        return users[0] if len(users) == 1 else None

    def _accumulator(self, place: ops.Place, uses: list[ops.Read | ops.Write]) -> None:
        """Every use must be a part of `total = total + term`, or the like."""
        writes, accumulator = {each for each in uses if isinstance(each, ops.Write)}, None
        is_float = isinstance(lane_type(place.type), FloatType)
        for read in [each for each in uses if isinstance(each, ops.Read)]:
            update = self._only_user(read.result)
            write, operator = update and self._only_user(update.result), update and walk.operator_of(update)
            if not (update and write in writes and operator in _ACCUMULATIONS and len(update.operands) == 2):
                self.trace.stop(read, "this depends on the pass before")
            if is_float and operator not in EXTREMES:
                self.trace.stop(update, "floats are added in the order written")
            left, right = update.operands
            found = Accumulator(place, "+" if operator == "-" else operator)
            between = uses[uses.index(read) + 1 : uses.index(write)]
            if between or (accumulator or found) != found or (operator == "-" and right is read.result):
                self.trace.stop(update, "this depends on the pass before")
            if not isinstance(underlying(place.type), IntType | FloatType):
                self.trace.stop(update, f"each pass changes the same `{place.type}`")
            accumulator = found
            writes.remove(write)
            term = right if left is read.result else left
            self.shape.roles.update({read: Skip(), update: Skip(), write: Accumulate(found, term, operator == "-")})
        if writes or not accumulator:
            self.trace.stop(next(each for each in uses if each in writes), "each pass assigns to the same place")
        self.shape.accumulators.append(accumulator)

    # Memory

    def _streams(self) -> None:
        groups: dict[tuple[Hashable, int], list[tuple[int, Access]]] = {}
        for access in self.trace.accesses:
            index = self._moving(access.element.index)
            if index is None or (isinstance(access.operation, ops.Read) and self._is_sparse(access, index.stride)):
                self._lookup(access)
                continue
            self.widened |= index.form.widened
            key = self.trace.key(access.element.sequence), access.element.index.type, index.form.terms
            groups.setdefault((key, index.stride), []).append((index.form.constant, access))
        for (_, stride), members in groups.items():
            self._group(stride, sorted(members, key=lambda each: each[0]))
        self._pushed_streams()
        has_stored = False
        streamed = [
            (access, role)
            for access in (*self.trace.accesses, *self.trace.pushes)
            if isinstance(role := self.shape.roles[access.operation], InStream)
        ]
        for access, role in streamed:
            self._note(role.stream, access, has_stored)
            has_stored |= not isinstance(access.operation, ops.Read)
        for access, role in streamed:
            self._check_fits_lanes(access, role)

    def _is_sparse(self, access: Access, stride: int) -> bool:
        widest = max(size_of(part.type) for part in parts_of(access.type) or ())
        return abs(stride) * size_of(access.element.type) > _MOST_LANES_IN_A_PASS * max(widest, 4)

    def _lookup(self, access: Access) -> None:
        element, key = access.element, self.trace.key(access.element.sequence)
        writes = [each for each in self.trace.accesses if not isinstance(each.operation, ops.Read)]
        if write := next((each for each in writes if self.trace.key(each.element.sequence) == key), None):
            self.trace.stop(
                access.operation if self._moving(write.element.index) else write.operation,
                "this index does not step by a small fixed amount, in a sequence that the loop stores to",
            )
        if size_of(element.index.type) > 8 or isinstance(element.sequence.type, Pointer):
            self.trace.stop(access.operation, "this index does not step by a small fixed amount")
        if all(self.trace.key(each.place.sequence) != key for each in self.shape.tables):
            self.shape.tables.append(Table(element))
        self.shape.roles[access.operation] = Lookup(element, access.offset)

    def _pushed_streams(self) -> None:
        groups: dict[Hashable, list[Access]] = {}
        for push in self.trace.pushes:
            groups.setdefault(self.trace.key(push.element.sequence), []).append(push)
        reached = [*self.trace.known, *(each.operation for each in (*self.trace.accesses, *self.trace.pushes))]
        reached += [use for uses in self.trace.cell_uses.values() for use in uses]
        for pushes in groups.values():
            stream = Stream(pushes[0].element, len(pushes), size := size_of(pushes[0].type))
            stream.is_pushed, items, own = True, pushes[0].operation.operands[0], {each.operation for each in pushes}
            self.shape.streams.append(stream)
            self.shape.roles.update(
                {each.operation: InStream(stream, index * size) for index, each in enumerate(pushes)}
            )
            for operation in reached:
                is_alias = isinstance(operation, ops.Read) and isinstance(operation.place, ops.Operand)
                for used in () if operation in own or is_alias else walk.inputs(operation):
                    if isinstance(used, ops.Temp) and used.type is items.type:
                        if self.trace.key(used) == self.trace.key(items):
                            self.trace.stop(operation, "it uses the list that it pushes to")
                        self.shape.distinct_lists.append((items, used))

    def _group(self, stride: int, members: list[tuple[int, Access]]) -> None:
        """Indices that differ by less than the stride share a stream."""
        stream, start = None, 0
        for constant, access in members:
            size = size_of(access.element.type)
            if stream is None or constant - start >= abs(stride):
                stream, start = Stream(access.element, stride, size), constant
                self.shape.streams.append(stream)
            elif access.element.index is not stream.place.index:
                stream.others[access.element.index] = constant - start
            self.shape.roles[access.operation] = InStream(stream, (constant - start) * size + access.offset)

    def _note(self, stream: Stream, access: Access, has_stored: bool) -> None:
        type_ = access.type
        is_one_integer = isinstance(underlying(type_), Optional) and size_of(type_) in (2, 4, 8, 16)
        sizes = [size_of(type_)] if is_one_integer else [size_of(part.type) for part in parts_of(type_) or ()]
        stream.unit = max(stream.unit, *sizes)
        stream.is_used_by_every_pass |= not access.is_in_a_branch
        if not isinstance(access.operation, ops.Read):
            stream.is_written = True
            stream.is_written_in_a_branch |= access.is_in_a_branch
        else:
            stream.is_read = True
            stream.is_read_after_a_store |= has_stored

    def _check_fits_lanes(self, access: Access, role: InStream) -> None:
        type_ = access.type
        unit, (lanes, rest) = role.stream.unit, divmod(role.stream.bytes_per_pass, role.stream.unit)
        if rest or lanes > _MOST_LANES_IN_A_PASS:
            self.trace.stop(access.operation, "the values that it uses lie too far apart")
        straddles = any(
            (role.offset + part.offset) % unit + size_of(part.type) > unit for part in parts_of(type_) or ()
        )
        if straddles or (not isinstance(access.operation, ops.Read) and (role.offset % unit or size_of(type_) % unit)):
            self.trace.stop(access.operation, "it stores a field that is narrower than others that it uses")

    # How many passes

    def _limit(self, test: ops.If, side: bool) -> None:
        """A test that a counter has not reached a fixed bound need not be made in each pass."""
        condition = test.operands[0]
        compare = self.makers.get(condition) if isinstance(condition, ops.Temp) else None
        if not isinstance(compare, ops.Compare):
            return
        operator = compare.operator if side else _OPPOSITE[compare.operator]
        left, right = compare.operands
        for value, bound, relation in ((left, right, operator), (right, left, _MIRRORED[operator])):
            moving = self._moving(value)
            if moving and self.trace.is_fixed(bound) and relation[0] in ("!", "<" if moving.stride > 0 else ">"):
                self.shape.limits.append(Limit(value, moving.stride, bound))
                self.shape.roles[test] = OneSided(side, is_certain=True)
                self.widened |= moving.form.widened

    def _wrapping_limits(self) -> Iterator[Limit]:
        for value in [each for each in self.makers if each in self.widened]:
            type_, moving = underlying(value.type), self._moving(value)
            assert isinstance(type_, IntType)
            if moving:
                bound = type_.max if moving.stride > 0 else type_.min
                yield Limit(value, moving.stride, ops.Const(self.makers[value].origin.span, value.type, bound))

    def _finish(self) -> None:
        shape, traced = self.shape, self.trace
        shape.limits.extend(self._wrapping_limits())
        shape.prelude.extend(traced.known)
        roles = shape.roles
        shape.tests.extend(each for each, role in roles.items() if isinstance(role, OneSided) and not role.is_certain)
        shape.tests.extend(traced.endings)
        shape.tests.extend(each for each, role in roles.items() if isinstance(role, Lookup) and role.element.check)
        for operation in traced.lane_wise:
            is_counter = operation.result in traced.forms
            if isinstance(operation, ops.Convert) and operation.step.op is Op.NUMERIC and not is_counter:
                shape.steps.append(operation.step)
