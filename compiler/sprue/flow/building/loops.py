"""The frame of every loop, and the counters of those over a range."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sprue.check import typed
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.flow import ops
from sprue.flow.building import conversions
from sprue.flow.building.draft import Draft, Label
from sprue.flow.ops import Operand, Temp
from sprue.primitives.arithmetic import ZERO_STEP
from sprue.types.declared import underlying
from sprue.types.scalars import BOOL, IntType, Type, integer_type


@contextmanager
def repeating(draft: Draft, node: typed.Statement, advance: Callable[[Label], None] | None = None) -> Iterator[Label]:
    """A pass of a loop, which is a scope. Yields the label that ends the loop. `advance` runs after each pass."""
    outer = draft.labels
    with draft.block(node) as end, draft.loop(node):
        with draft.block(node) as next_pass, draft.scope(node):
            draft.labels = {**outer, "break": end, "continue": next_pass}
            yield end
        if advance and draft.is_open:
            advance(end)
    draft.labels = outer


@contextmanager
def counting(draft: Draft, node: typed.Statement, start: Operand, *stops: Callable[[], Operand]) -> Iterator[Operand]:
    """A loop over the numbers from `start` that are below every stop."""
    counter = ops.Local(start.type, "counter")
    draft.write(node, counter, start)
    with repeating(draft, node) as end:
        index = draft.read(node, counter)
        for stop in stops:
            with draft.branch(node, draft.compute(ops.Compare(node, Temp(BOOL), [index, stop()], "<"))).side(False):
                draft.leave(node, end)
        one = ops.Const(node.span, start.type, 1)
        following = draft.compute(ops.Arithmetic(node, Temp(start.type), [index, one], "+", never_wraps=True))
        draft.do(ops.Write(node, None, [following], counter, replaces=True))
        yield index


def _integer(type_: Type) -> IntType:
    base = underlying(type_)
    assert isinstance(base, IntType)
    return base


class _Arithmetic:
    """Wrapping integer operations. A plain number takes the other operand's type."""

    def __init__(self, draft: Draft, node: typed.ForRange) -> None:
        self.draft = draft
        self.node = node

    def _beside(self, left: Operand, right: Operand | int) -> Operand:
        return (
            ops.Const(self.node.span, left.type, _integer(left.type).wrap(right)) if isinstance(right, int) else right
        )

    def operate(self, left: Operand, operator: str, right: Operand | int, never_wraps: bool = False) -> Temp:
        operands = [left, self._beside(left, right)]
        return self.draft.compute(ops.Arithmetic(self.node, Temp(left.type), operands, operator, never_wraps))

    def compare(self, left: Operand, operator: str, right: Operand | int) -> Temp:
        return self.draft.compute(ops.Compare(self.node, Temp(BOOL), [left, self._beside(left, right)], operator))

    def wrap(self, value: Operand, target: Type) -> Operand:
        step = Step(Op.NUMERIC, value.type, target, Mode.WRAP)
        return value if value.type is target else conversions.apply(self.draft, self.node, step, value)

    def choose(self, condition: Operand, chosen: Operand, other: Operand) -> Operand:
        local, branch = ops.Local(chosen.type), self.draft.branch(self.node, condition)
        for truth, value in ((True, chosen), (False, other)):
            with branch.side(truth):
                self.draft.write(self.node, local, value)
        return self.draft.take_local(self.node, local)


def _ends(do: _Arithmetic, low: Operand, high: Operand, step: Operand) -> tuple[Operand, Operand]:
    """The first and the final value of the counter. The distance between any two fits an unsigned type."""
    type_, bits = low.type, _integer(low.type).bits
    if isinstance(step, ops.Const) and abs(step.value) == 1:
        return (low, high) if step.value > 0 else (high, low)
    if isinstance(step, ops.Const) and abs(step.value) >> bits:
        return (low, low) if step.value > 0 else (high, high)
    distance = do.wrap(do.operate(high, "-", low), integer_type(bits, signed=False))
    if isinstance(step, ops.Const):
        spare = do.wrap(do.operate(distance, "%", abs(step.value)), type_)
        return (low, do.operate(high, "-", spare)) if step.value > 0 else (high, do.operate(low, "+", spare))
    wide, is_negative = integer_type(max(bits, _integer(step.type).bits), signed=False), do.compare(step, "<", 0)
    extended = do.wrap(step, wide)
    magnitude = do.choose(is_negative, do.operate(extended, "*", -1), extended)
    spare = do.wrap(do.operate(do.wrap(distance, wide), "%", magnitude), type_)
    final = do.choose(is_negative, do.operate(low, "+", spare), do.operate(high, "-", spare))
    return do.choose(is_negative, high, low), final


@contextmanager
def stepping(draft: Draft, node: typed.ForRange, start: Operand, stop: Operand, step: Operand) -> Iterator[Operand]:
    """A loop that ends with the pass at its final value, since the type may hold no value beyond that."""
    assert node.step
    do, counter = _Arithmetic(draft, node), ops.Local(start.type, "counter")
    if isinstance(step, ops.Const) and not step.value:  # a name for a constant, which the checker does not follow
        step = draft.compute(ops.Read(node, Temp(step.type), (), step))
    if isinstance(step, Temp):
        with draft.branch(node, do.compare(step, "==", 0)).side(True):
            draft.do(ops.Trap(node.step, None, (), [ZERO_STEP]))

    def advance(end: Label) -> None:
        index = draft.read(node, counter)
        relation = "!=" if isinstance(step, Temp) else "<" if step.value > 0 else ">"
        with draft.branch(node, do.compare(index, relation, final)).side(False):
            draft.leave(node, end)
        if isinstance(step, Temp):
            following = do.operate(index, "+", do.wrap(step, index.type))
        else:
            following = do.operate(index, "+", step.value, never_wraps=0 < step.value <= _integer(index.type).max)
        draft.do(ops.Write(node, None, [following], counter, replaces=True))

    with draft.branch(node, do.compare(start, "<=" if node.is_inclusive else "<", stop)).side(True):
        first, final = _ends(do, start, stop if node.is_inclusive else do.operate(stop, "-", 1), step)
        draft.write(node, counter, first)
        with repeating(draft, node, advance):
            yield draft.read(node, counter)
