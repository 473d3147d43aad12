"""Makes an innermost loop's bounds checks once, ahead of it.

If they pass, a copy of the loop runs without them, and finds its rows of nested lists beforehand. Otherwise the loop
runs as written, and so traps where it would have.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.flow import ops, walk
from sprue.flow.effects import Effects
from sprue.flow.ops import Operand, Operation, Temp
from sprue.flow.passes.hoisting import Hoister, change_elements, is_reference
from sprue.flow.renaming import copied
from sprue.flow.vectorise.operations import word_integer
from sprue.primitives import registry
from sprue.types.composite import Slice
from sprue.types.scalars import BOOL, SIZE, IntType, Type

_MOST_OPERATIONS = 250
_FEWEST_CHECKS = 3  # that pay for the copy
_TOO_SLOW_TO_GAIN = (ops.Loop, ops.Piece, ops.Call, ops.VirtualCall, ops.New, ops.Point)


class _Run(NamedTuple):
    """A value always lies from the first up to the last, going round at the end of its type."""

    first: Operand
    last: Operand


def check_ahead(nest: walk.Nest, effects: Effects) -> Operation:
    """What takes the place of the whole nest."""
    inside, origin = list(walk.operations(nest.loop.body)), nest.loop.origin
    if len(inside) > _MOST_OPERATIONS or any(isinstance(each, _TOO_SLOW_TO_GAIN) for each in inside):
        return nest.whole
    if (
        sum(isinstance(place, ops.Element | ops.Field) for each in inside for place in walk.places(each))
        < _FEWEST_CHECKS
    ):
        return nest.whole
    done = nest.whole if isinstance(nest.whole, ops.Block) else ops.Block(origin, None, (), [nest.loop])
    (loop,) = copied([nest.loop], {})
    assert isinstance(loop, ops.Loop)
    checker = _Checker(loop, effects)
    if checker.run() < _FEWEST_CHECKS:
        return nest.whole
    done.body.insert(0, checker.attempt)
    return done


def _in_every_pass(body: list[Operation], skipping: set[ops.Block], open_: set[ops.Block]) -> Iterator[Operation]:
    """Those that no branch passes over, unless it leaves the loop."""
    for operation in body:
        if skipping:
            return
        if isinstance(operation, ops.Block):
            yield from _in_every_pass(operation.body, skipping, open_ | {operation})
            skipping.discard(operation)
        else:
            yield operation
            skipping |= open_ & {each.target for each in walk.operations([operation]) if isinstance(each, ops.Exit)}


class _Checker:
    def __init__(self, loop: ops.Loop, effects: Effects) -> None:
        self.loop, self.origin, self.hoister = loop, loop.origin, Hoister(loop, effects)
        self.attempt = ops.Block(loop.origin, None, (), self.hoister.before)
        self.inside = list(walk.operations(loop.body))
        self.makers: dict[Operand, Operation] = {each.result: each for each in self.inside if each.result}
        self.runs: dict[Operand, _Run | None] = {}
        self.saved = 0

    def run(self) -> int:
        """How many checks the loop is spared."""
        self.hoister.run(self._prepare)
        for operation in _in_every_pass(self.loop.body, set(), set()):
            if isinstance(operation, ops.If):
                self._note_counter(operation)
            change_elements(operation, self._check_once)
        self.attempt.body.append(self.loop)
        return self.saved

    # What runs ahead

    def _do(self, operation: ops.Computation) -> Temp:
        self.attempt.body.append(operation)
        return operation.result

    def _number(self, type_: Type, value: int) -> Operand:
        return ops.Const(self.origin.span, type_, value)

    def _compute(self, left: Operand, operator: str, right: Operand) -> Operand:
        return self._do(ops.Arithmetic(self.origin, Temp(left.type), [left, right], operator))

    def _converted(self, value: Operand, type_: Type) -> Operand:
        step = Step(Op.NUMERIC, value.type, type_, Mode.WRAP)
        return value if value.type is type_ else self._do(ops.Convert(self.origin, Temp(type_), [value], step))

    def _require(self, left: Operand, operator: str, right: Operand) -> None:
        holds = self._do(ops.Compare(self.origin, Temp(BOOL), [left, right], operator))
        give_up = ops.Exit(self.origin, None, (), self.attempt)
        self.attempt.body.append(ops.If(self.origin, None, [holds], [], [give_up]))

    def _prepare(self, operation: Operation) -> bool:
        match operation:
            case ops.Arithmetic(operator="div" | "%", operands=[_, divisor]) if word_integer(divisor.type):
                self._require(divisor, "!=", self._number(divisor.type, 0))
                return True
            case ops.Read(place=ops.Element() as row) if row.check and row.measure and is_reference(row.type):
                self._check_once(row)
                return not row.check
        return False

    def _check_once(self, element: ops.Element) -> None:
        sequence = element.measure or element.sequence
        if not (element.check and isinstance(sequence, Temp) and isinstance(sequence.type, Slice)):
            return
        if sequence not in self.hoister.varying and (run := self._run_of(element.index)):
            first, last = (self._converted(each, SIZE) for each in run)
            self.attempt.body.append(ops.Builtin(self.origin, length := Temp(SIZE), [sequence], registry.LENGTH))
            self._require(first, "<=", last)
            self._require(last, "<", length)
            element.check = None
            self.saved += 1

    # The values that an index takes

    def _is_fixed(self, value: Operand) -> bool:
        return value not in self.hoister.varying

    def _read_from(self, value: Operand) -> ops.Place | None:
        return maker.place if isinstance(maker := self.makers.get(value), ops.Read) else None

    def _note_counter(self, test: ops.If) -> None:
        """From here on, a local that only steps up by one lies between its first value and the test's bound."""
        match self.makers.get(test.operands[0]), test.otherwise:
            case ops.Compare(operator="<" | "<=" as relation, operands=[index, stop]), [ops.Exit(target=end)] if (
                end not in self.inside
            ):
                counter = self._read_from(index)
            case _:
                return
        if not (isinstance(counter, ops.Local) and not counter.is_addressed and isinstance(counter.type, IntType)):
            return
        writes = [each for each in self.inside if walk.written(each) is counter]
        if not (len(writes) == 1 and isinstance(writes[0], ops.Write) and writes[0].replaces):
            return
        earlier = self.inside[: self.inside.index(writes[0])]
        reads = [each.result for each in earlier if isinstance(each, ops.Read) and each.place is counter]
        match self.makers.get(writes[0].operands[0]):
            case ops.Arithmetic(operator="+", operands=[old, ops.Const(value=1)]) if old in reads and test in earlier:
                if stop.type is counter.type and self._is_fixed(stop):
                    first = self._do(ops.Read(self.origin, Temp(counter.type), (), counter))
                    if relation == "<=":  # or the counter might wrap
                        self._require(stop, "<", self._number(stop.type, counter.type.max))
                    run = _Run(first, self._compute(stop, "-", self._number(stop.type, int(relation == "<"))))
                    self.runs.update(dict.fromkeys(reads, run))

    def _run_of(self, value: Operand) -> _Run | None:
        if not (isinstance(value.type, IntType) and word_integer(value.type)):
            return None
        if self._is_fixed(value):
            return _Run(value, value)
        if value not in self.runs:
            self.runs[value] = self._derived(self.makers.get(value), value.type)
        return self.runs[value]

    def _derived(self, maker: Operation | None, type_: IntType) -> _Run | None:
        zero = self._number(type_, 0)
        match maker:
            case ops.Arithmetic(operator="&", operands=operands) if masks := list(filter(self._is_fixed, operands)):
                return _Run(zero, masks[0])
            case ops.Arithmetic(operator="%", operands=[dividend, divisor]) if self._is_fixed(divisor):
                if type_.signed:
                    if not (run := self._unwrapped(dividend)):
                        return None
                    self._require(zero, "<=", run.first)
                return _Run(zero, self._compute(divisor, "-", self._number(type_, 1)))
            case ops.Arithmetic(operator="+" | "-", operands=[left, right]):
                if any(map(self._is_fixed, (left, right))) and (a := self._run_of(left)) and (b := self._run_of(right)):
                    others = b if maker.operator == "+" else b[::-1]
                    return _Run(*(self._compute(x, maker.operator, y) for x, y in zip(a, others, strict=True)))
            case ops.Convert(step=Step(op=Op.NUMERIC, source=IntType() as source) as step, operands=[operand]):
                keeps_all = source.bits <= type_.bits and step.mode is not Mode.SATURATE and not maker.fits
                if keeps_all and (run := self._unwrapped(operand)):
                    return _Run(*(self._converted(each, type_) for each in run))
        return None

    def _unwrapped(self, value: Operand) -> _Run | None:
        if run := self._run_of(value):
            self._require(run.first, "<=", run.last)
        return run
