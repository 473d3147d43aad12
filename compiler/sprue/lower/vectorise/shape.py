"""Decides whether a loop is element-wise, and finds the memory that it streams through."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from sprue.check import typed
from sprue.check.places import root_variable
from sprue.check.reachability import can_finish
from sprue.check.walk import descendants
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.lower.vectorise import reductions
from sprue.primitives.records import Primitive
from sprue.types.composite import Array, List, Optional, Slice
from sprue.types.declared import Struct, underlying
from sprue.types.layout import size_of
from sprue.types.scalars import F32, F64, SCALARS, FloatType, IntType, Type

_LANE_BUILTINS = ("abs", "min", "max", "sqrt", "floor", "ceil", "trunc", "round")
_MOST_NODES = 400
_MOST_STREAMS = 8
_STRIDES = (2, 3, 4)  # as in stereo, RGB and RGBA
Loop = typed.ForRange | typed.ForEach


class Stream:
    """Consecutive elements of one sequence, `stride` of them for each pass of the loop."""

    def __init__(self, sequence: typed.Expr, index: typed.Expr | None, element: Type, stride: int = 1) -> None:
        self.sequence = sequence
        self.index = index  # of a pass's first element; None for what a `for x in xs` walks
        self.element = element
        self.stride = stride
        self.bytes_per_pass = stride * size_of(element)
        self.written: set[int] = set()  # by phase
        self.is_written_in_a_branch = False
        self.is_read = index is None
        self.is_read_after_a_store = False


class Channel(NamedTuple):
    """One of each pass's elements."""

    stream: Stream
    phase: int


class Shape(NamedTuple):
    streams: list[Stream]
    channel_of: dict[typed.Expr, Channel]
    invariants: list[typed.Expr]  # places that the loop reads and does not name as a target
    accumulators: dict[typed.Variable, str]  # with the operator of each
    terms: dict[typed.Assign, typed.Expr]  # what each update of an accumulator brings in
    exits: set[typed.Block]  # arms that leave the loop, which only the scalar loop runs
    steps: list[Step]  # the numeric ones, of values that vary


class _NotElementWise(Exception):
    pass


def _require(condition: object) -> None:
    if not condition:
        raise _NotElementWise


def is_lane(type_: Type) -> bool:
    return underlying(type_) in SCALARS


def _gains_from_whole_vectors(step: Step) -> bool:
    types = underlying(step.source), underlying(step.target)
    if not all(map(is_lane, types)):
        return False
    is_unusual = any(size_of(each) == 16 or (isinstance(each, FloatType) and each not in (F32, F64)) for each in types)
    has_float = any(isinstance(each, FloatType) for each in types)
    return step_can_fail(step) or (has_float and (is_unusual or isinstance(types[1], IntType)))


def _is_worth_it(nodes: Sequence[object]) -> bool:
    """LLVM's own vectoriser does as well on the other loops."""
    steps = [step for node in nodes if isinstance(node, typed.Convert) for step in node.steps if step.op is Op.NUMERIC]
    if steps and any(isinstance(node, typed.Index) for node in nodes):
        return True  # behind a bounds check, it would leave up to 256 elements to the scalar loop
    extremes = (
        node for node in nodes if isinstance(node, typed.Builtin) and node.primitive.name in reductions.EXTREMES
    )
    return any(map(_gains_from_whole_vectors, steps)) or any(isinstance(node.type, FloatType) for node in extremes)


def _key(node: typed.Expr) -> tuple[object, ...]:
    """Equal for two expressions that are written alike."""
    return tuple(
        (type(part), part.type, *(getattr(part, name, None) for name in ("variable", "operator", "value", "mode")))
        + ((part.index,) if isinstance(part, typed.Field) else ())
        for part in descendants(node)
        if isinstance(part, typed.Expr)
    )


class _Analysis:
    def __init__(self, loop: Loop, assigned: set[typed.Variable]) -> None:
        self.loop = loop
        self.assigned = assigned
        self.locals = {loop.variable}
        self.depth = 0  # of branches
        self.streams: dict[object, Stream] = {}
        self.shape = Shape([], {}, [], {}, {}, set(), [])
        if isinstance(loop, typed.ForEach):
            self._sequence(loop.sequence)
            _require(is_lane(loop.variable.type))
            self.streams[None] = Stream(loop.sequence, None, loop.variable.type)
            self.shape.channel_of[loop.sequence] = Channel(self.streams[None], 0)

    def _is_fixed_place(self, node: typed.Expr) -> bool:
        part = node
        while isinstance(part, typed.Field) and isinstance(part.owner.type, Struct):
            part = part.owner
        if not isinstance(part, typed.Load) or part.variable in self.locals or part.variable in self.assigned:
            return False
        self.shape.invariants.append(node)
        return True

    def _sequence(self, node: typed.Expr) -> None:
        _require(isinstance(node.type, Slice | Array | List))
        _require(isinstance(node, typed.Const) or self._is_fixed_place(node))
        if isinstance(node.type, Array) and not isinstance(node, typed.Const):
            self.shape.invariants.pop()  # its address is what is fixed, not its content

    def _is_fixed_number(self, node: typed.Expr) -> bool:
        """Whether it has one value throughout the loop, and cannot trap."""
        match node:
            case typed.Binary(operator="+" | "-" | "*" | "<<"):
                return is_lane(node.type) and self._is_fixed_number(node.left) and self._is_fixed_number(node.right)
            case typed.Convert(mode=Mode.IMPLICIT | Mode.AS | Mode.WRAP, steps=[Step(op=Op.NUMERIC)]):
                return is_lane(node.type) and self._is_fixed_number(node.operand)
            case typed.Builtin(primitive=Primitive(name="len")):
                return self._is_fixed_place(node.arguments[0])
        return is_lane(node.type) and (isinstance(node, typed.Const) or self._is_fixed_place(node))

    def _steps_by_one(self, node: typed.Expr) -> bool:
        match node:
            case typed.Load(variable=variable):
                return variable is self.loop.variable and isinstance(self.loop, typed.ForRange)
            case typed.Binary(operator="+" | "-", left=left, right=right) if self._steps_by_one(left):
                return self._is_fixed_number(right)
            case typed.Binary(operator="+", left=left, right=right):
                return self._steps_by_one(right) and self._is_fixed_number(left)
        return False

    def _interleaving(self, node: typed.Expr) -> tuple[typed.Expr, int, int]:
        """For an index such as `3 * i + 1`: the product, the stride and the phase."""
        match node:
            case (
                typed.Binary(operator="+", left=rest, right=typed.Const(value=int(phase)))
                | typed.Binary(operator="+", left=typed.Const(value=int(phase)), right=rest)
            ):
                product, stride, earlier = self._interleaving(rest)
                _require(0 <= earlier + phase < stride)
                return product, stride, earlier + phase
            case (
                typed.Binary(operator="*", left=rest, right=typed.Const(value=int(stride)))
                | typed.Binary(operator="*", left=typed.Const(value=int(stride)), right=rest)
            ) if stride in _STRIDES and self._steps_by_one(rest):
                return node, stride, 0
        raise _NotElementWise

    def _stream(self, node: typed.Index, is_store: bool) -> None:
        self._sequence(node.sequence)
        index, stride, phase = (node.index, 1, 0) if self._steps_by_one(node.index) else self._interleaving(node.index)
        key = _key(node.sequence), _key(index)
        stream = self.streams.setdefault(key, Stream(node.sequence, index, node.type, stride))
        self.shape.channel_of[node] = Channel(stream, phase)
        if is_store:
            stream.written.add(phase)
            stream.is_written_in_a_branch |= self.depth > 0
        else:
            _require(phase not in stream.written)  # stores wait for the end of the chunk
            stream.is_read = True
            stream.is_read_after_a_store |= any(each.written for each in self.streams.values())

    def expression(self, node: typed.Expr) -> None:
        _require(is_lane(node.type.element if isinstance(node.type, Optional) else node.type))
        match node:
            case typed.Const() | typed.Previous():
                pass
            case typed.Load() if node.variable in self.locals:
                pass
            case typed.Load() | typed.Field() | typed.Builtin(primitive=Primitive(name="len")):
                _require(self._is_fixed_number(node))
            case typed.Index() if is_lane(node.type):
                self._stream(node, is_store=False)
            case typed.Convert():
                _require(all(step.op in (Op.NUMERIC, Op.RETYPE) and is_lane(step.target) for step in node.steps))
                _require(is_lane(node.operand.type))
                if not self._is_fixed_number(node):
                    self.shape.steps.extend(step for step in node.steps if step.op is Op.NUMERIC)
                self.expression(node.operand)
            case typed.Unary():
                self.expression(node.operand)
            case typed.Binary() | typed.Compare() | typed.Logical():
                if node.operator in ("div", "%"):
                    _require(isinstance(node.right, typed.Const) and node.right.value and size_of(node.type) < 16)
                    _require(isinstance(underlying(node.type), IntType))
                _require(is_lane(node.type) and is_lane(node.right.type))
                self.expression(node.left)
                self.expression(node.right)
            case typed.Builtin() if node.primitive.name in _LANE_BUILTINS:
                for argument in node.arguments:
                    self.expression(argument)
            case _:
                raise _NotElementWise

    def _assign(self, node: typed.Assign) -> None:
        target, value = node.target, node.value
        if isinstance(target, typed.Index):
            _require(size_of(target.type) <= 16)
            if node.is_compound:
                self.expression(target)
            self.expression(value)
            self._stream(target, is_store=True)
            return
        _require(isinstance(target, typed.Load))
        assert isinstance(target, typed.Load)
        variable = target.variable
        if variable in self.locals:
            _require(is_lane(variable.type))
        else:
            value = self.shape.terms[node] = self._term(variable, value)
        self.expression(value)

    def _term(self, variable: typed.Variable, update: typed.Expr) -> typed.Expr:
        """The `x` of `total + x`, or of `max(total, x)`."""

        def is_total(node: typed.Expr) -> bool:
            return isinstance(node, typed.Previous) or (isinstance(node, typed.Load) and node.variable is variable)

        match update:
            case (
                typed.Binary(operator=name, left=left, right=right)
                | typed.Builtin(primitive=Primitive(name=name), arguments=[left, right])
            ):
                kinds = (IntType, FloatType) if name in reductions.EXTREMES else IntType
                _require(name in reductions.OPERATORS and isinstance(underlying(variable.type), kinds))
                _require(not variable.is_addressed and self.shape.accumulators.setdefault(variable, name) == name)
                _require(is_total(left) or is_total(right))
                return right if is_total(left) else left
        raise _NotElementWise

    def _arm(self, block: typed.Block) -> None:
        continues = any(isinstance(each, typed.Jump) and each.keyword == "continue" for each in descendants(block))
        if can_finish(block) or continues:
            self.depth += 1
            self.statement(block)
            self.depth -= 1
        else:
            self.shape.exits.add(block)

    def statement(self, node: typed.Statement) -> None:
        match node:
            case typed.Block():
                for statement in node.statements:
                    self.statement(statement)
            case typed.Declare():
                self.expression(node.value)
                self.locals.add(node.variable)
            case typed.Assign():
                self._assign(node)
            case typed.If():
                for arm in node.arms:
                    self.expression(arm.condition)
                    self.locals.update([arm.binding] if arm.binding else [])
                    self._arm(arm.body)
                if node.otherwise:
                    self._arm(node.otherwise)
            case _:
                raise _NotElementWise


def shape_of(loop: Loop) -> Shape | None:
    """None if the loop is not element-wise, or has nothing that gains."""
    nodes = list(islice(descendants(loop.body), _MOST_NODES))
    if len(nodes) == _MOST_NODES or not _is_worth_it(nodes):
        return None
    targets = [node.target for node in nodes if isinstance(node, typed.Assign)]
    assigned = {root_variable(target) for target in targets if not isinstance(target, typed.Index)}
    try:
        _require(size_of(loop.variable.type) <= 8 or isinstance(loop, typed.ForEach))
        analysis = _Analysis(loop, {variable for variable in assigned if variable})
        analysis.statement(loop.body)
        _require(0 < len(analysis.streams) <= _MOST_STREAMS)
        _require(all(len(each.written) in (0, each.stride) for each in analysis.streams.values()))
    except _NotElementWise:
        return None
    return analysis.shape._replace(streams=list(analysis.streams.values()))
