"""Checks a function's flow. A fault here is the compiler's, and would have been a memory error or a leak."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from sprue.flow import ops, ownership, walk
from sprue.flow.effects import Effects
from sprue.flow.ops import Operation
from sprue.flow.ownership import Memory, Source
from sprue.types.declared import underlying
from sprue.types.layout import is_counted

Owners = set[Source]


class InvalidFlow(AssertionError):
    pass


class _Dependence(NamedTuple):
    sources: frozenset[Source]
    since: int


def verify(function: ops.Function, effects: Effects) -> None:
    verifier = _Verifier(effects, function.parameters)
    live = verifier.run(function.body, set())
    kept = {function.result} if function.result and is_counted(function.result.type) else set()
    if live is not None and live != kept:
        raise InvalidFlow(f"{function.variant.function.span}: a count is leaked, or the result is missing")


class _Verifier:
    """`live` holds the temporaries and locals that own a count; it is None where control cannot be."""

    def __init__(self, effects: Effects, parameters: Sequence[ops.Temp]) -> None:
        self.effects = effects
        self.defined = set(parameters)
        self.owners: Owners = set()  # all that have ever been live
        self.dependences: dict[ops.Temp, _Dependence] = {}
        self.changed_at: dict[Source, int] = {}
        self.clock = 0
        self.arrivals: dict[ops.Block, Owners | None] = {}  # for each open block
        self.used_in_loops: list[tuple[Operation, ops.Temp]] = []

    def fail(self, operation: Operation, fault: str) -> NoReturn:
        raise InvalidFlow(f"{operation.origin.span}: {type(operation).__name__} {fault}")

    def run(self, body: Sequence[Operation], live: Owners | None) -> Owners | None:
        for operation in body:
            self.clock += 1
            for each in walk.inputs(operation):
                if isinstance(each, ops.Temp):
                    self._use(operation, each, live)
            if walk.bodies(operation) or isinstance(operation, ops.Exit):
                live = self._control(operation, live)
                continue
            self._check_types(operation)
            if live is not None:
                self._transfer(operation, live)
            self.defined.update(walk.results(operation))
            live = None if isinstance(operation, ops.Ending) else live
        for operation in body:
            self.defined.difference_update(walk.results(operation))
        return live

    def _use(self, operation: Operation, temp: ops.Temp, live: Owners | None) -> None:
        if temp not in self.defined:
            self.fail(operation, "uses a temporary that is not defined there")
        if live is not None and temp in self.dependences:
            self._check_unchanged(operation, temp)
            if any(each in self.owners and each not in live for each in self.dependences[temp].sources):
                self.fail(operation, "uses a value after its owner is released")
            self.used_in_loops.append((operation, temp))

    def _check_unchanged(self, operation: Operation, temp: ops.Temp) -> None:
        sources, since = self.dependences[temp]
        if any(self.changed_at.get(each, 0) > since for each in sources):
            self.fail(operation, "uses a view after its source may have changed")

    def _check_types(self, operation: Operation) -> None:
        if isinstance(operation, ops.Write):
            wanted = [operation.place.type]
        elif isinstance(operation, ops.Call):
            wanted = operation.callee.function.parameter_types[bool(operation.receiver) :]
        else:
            return
        if [underlying(each.type) for each in operation.operands] != list(map(underlying, wanted)):
            self.fail(operation, f"is given {[each.type for each in operation.operands]} for {wanted}")

    def _is_volatile(self, value: object) -> bool:
        return isinstance(value, ops.Temp) and Memory.SHARED in self._sources(value)

    def _sources(self, source: Source) -> frozenset[Source]:
        if not isinstance(source, ops.Temp):
            return frozenset([source])
        return self.dependences[source].sources if source in self.dependences else frozenset()

    def _check_outlasts(self, operation: Operation) -> None:
        """What an operation still needs while it disturbs shared memory must not lie there."""
        needed: Sequence[object] = ()
        if ownership.runs_code(operation, self.effects):
            needed = walk.inputs(operation)
        elif isinstance(operation, ops.Builtin) or (isinstance(operation, ops.Write) and operation.replaces):
            is_push = isinstance(operation, ops.Builtin)
            needed = [each for each in ownership.consumed(operation) if is_push or is_counted(each.type)]
        if any(map(self._is_volatile, needed)):
            self.fail(operation, "holds a view of memory that it may move or free")
        if isinstance(operation, ops.Call) and operation.receiver and not operation.callee.anchor:
            items = walk.holding_list(operation.receiver)
            if items and self.effects.may_resize(operation.callee.function, items):
                self.fail(operation, "holds an address in a list that it may move")

    def _transfer(self, operation: Operation, live: Owners) -> None:
        self._check_outlasts(operation)
        for each in [operation.place] if isinstance(operation, ops.Take | ops.Drop) else ownership.consumed(operation):
            if not isinstance(each, ops.Const) and is_counted(each.type):
                if each not in live:
                    self.fail(operation, "consumes a count that it does not own")
                live.remove(each)
        for source in ownership.changed(operation, self.effects):
            self.changed_at[source] = self.clock
        target = walk.written(operation)
        if target and isinstance(root := walk.root(target), ops.Local) and is_counted(root.type):
            self.owners.add(root)
            live.add(root)
        if operation.result and ownership.can_dangle(operation.result.type):
            self._define(operation, operation.result, live)

    def _define(self, operation: Operation, result: ops.Temp, live: Owners) -> None:
        viewed = ownership.viewed(operation)
        sources = frozenset[Source]().union(*map(self._sources, viewed or ()))
        if isinstance(operation, ops.Retain) and ops.is_in_memory(result.type):
            sources = sources.union(*(self._sources(each) for each in operation.operands if isinstance(each, ops.Temp)))
        if viewed is None and is_counted(result.type):
            self.owners.add(result)
            live.add(result)
            sources |= {result}
        self.dependences[result] = _Dependence(sources, self.clock)

    def _join(self, operation: Operation, first: Owners | None, second: Owners | None) -> Owners | None:
        if first is not None and second is not None and first != second:
            self.fail(operation, "joins paths that own different counts")
        return second if first is None else first

    def _control(self, operation: Operation, live: Owners | None) -> Owners | None:
        def copy() -> Owners | None:
            return None if live is None else set(live)

        match operation:
            case ops.If():
                return self._join(operation, self.run(operation.then, copy()), self.run(operation.otherwise, live))
            case ops.Block():
                self.arrivals[operation] = None
                return self._join(operation, self.run(operation.body, live), self.arrivals.pop(operation))
            case ops.Exit(target=target):
                if target not in self.arrivals:
                    self.fail(operation, "leaves a block that is not around it")
                self.arrivals[target] = self._join(operation, self.arrivals[target], live)
                return None
            case ops.Loop():
                start, first_use = self.clock, len(self.used_in_loops)
                self._join(operation, live, self.run(operation.body, copy()))
                for user, temp in self.used_in_loops[first_use:]:  # the next pass uses these again
                    if self.dependences[temp].since < start:
                        self._check_unchanged(user, temp)
                return None
        assert isinstance(operation, ops.Piece)
        return self.run(operation.body, live)
