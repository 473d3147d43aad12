"""Checks a function's flow. A fault here is the compiler's, and would have been a memory error or a leak."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, NoReturn

from sprue.flow import ops, ownership, walk
from sprue.flow.effects import Effects
from sprue.flow.ops import Operation
from sprue.flow.ownership import Basis
from sprue.types.declared import underlying
from sprue.types.layout import is_counted

Owners = set[Basis]
_EMPTYING = (ops.Take, ops.Drop)
_CONTROL = (*walk.NESTING, ops.Exit)


class InvalidFlow(AssertionError):
    pass


class _Dependence(NamedTuple):
    sources: frozenset[Basis]
    since: int  # how many changes came before it


class _Path(NamedTuple):
    live: Owners  # the temporaries and locals that own a count
    changes: int  # a bit for each change that may have happened on the way here
    good: frozenset[ops.Cursor] = frozenset()  # those whose sources are as they were when they were last pointed


def verify(function: ops.Function, effects: Effects) -> None:
    verifier = _Verifier(effects, function.parameters)
    end = verifier.run(function.body, _Path(set(), 0))
    kept = {function.result} if function.result and is_counted(function.result.type) else set()
    if end and end.live != kept:
        raise InvalidFlow(f"{function.variant.function.span}: a count is leaked, or the result is missing")


class _Verifier:
    """A path is None where control cannot be."""

    def __init__(self, effects: Effects, parameters: Sequence[ops.Temp]) -> None:
        self.effects = effects
        self.defined = set(parameters)
        self.owners: Owners = set()  # all that have ever been live
        self.dependences: dict[ops.Temp, _Dependence] = {}
        self.changes_of: dict[Basis, int] = {}  # bits, as in a path
        self.change_count = 0
        self.cursors: dict[ops.Cursor, frozenset[Basis]] = {}  # the sources of each
        self.arrivals: dict[ops.Block, _Path | None] = {}  # for each open block
        self.exited: list[ops.Block] = []
        self.used_in_loops: list[tuple[Operation, ops.Temp]] = []

    def fail(self, operation: Operation, fault: str) -> NoReturn:
        raise InvalidFlow(f"{operation.origin.span}: {type(operation).__name__} {fault}")

    def run(self, body: Sequence[Operation], path: _Path | None) -> _Path | None:
        own: list[ops.Temp] = []
        for operation in body:
            for each in walk.inputs(operation):
                if isinstance(each, ops.Temp):
                    self._use(operation, each, path)
            if isinstance(operation, _CONTROL):
                path = self._control(operation, path)
                continue
            self._check_types(operation)
            path = path and self._transfer(operation, path)
            own += (results := walk.results(operation))
            self.defined.update(results)
            path = None if isinstance(operation, ops.Ending) else path
        self.defined.difference_update(own)
        return path

    def _use(self, operation: Operation, temp: ops.Temp, path: _Path | None) -> None:
        if temp not in self.defined:
            self.fail(operation, "uses a temporary that is not defined there")
        if path and temp in self.dependences:
            self._check_unchanged(operation, temp, path)
            if any(each in self.owners and each not in path.live for each in self.dependences[temp].sources):
                self.fail(operation, "uses a value after its owner is released")
            self.used_in_loops.append((operation, temp))

    def _check_unchanged(self, operation: Operation, temp: ops.Temp, path: _Path) -> None:
        sources, since = self.dependences[temp]
        if any((self.changes_of.get(each, 0) & path.changes) >> since for each in sources):
            self.fail(operation, "uses a view after its source may have changed")

    def _check_types(self, operation: Operation) -> None:
        if isinstance(operation, ops.Write):
            wanted = [operation.place.type]
        elif isinstance(operation, ops.Call):
            wanted = operation.callee.parameter_types[bool(operation.receiver) :]
        else:
            return
        if [underlying(each.type) for each in operation.operands] != list(map(underlying, wanted)):
            self.fail(operation, f"is given {[each.type for each in operation.operands]} for {wanted}")

    def _sources(self, source: Basis) -> frozenset[Basis]:
        if not isinstance(source, ops.Temp):
            return frozenset([source])
        return self.dependences[source].sources if source in self.dependences else frozenset()

    def _check_outlasts(self, operation: Operation, changed: Collection[Basis]) -> None:
        """What an operation still needs while it disturbs shared memory must not lie there."""
        needed: Sequence[object] = ()
        if ownership.runs_code(operation, self.effects):
            needed = walk.inputs(operation)
        elif isinstance(operation, ops.Builtin) or (isinstance(operation, ops.Write) and operation.replaces):
            is_push = isinstance(operation, ops.Builtin)
            needed = [each for each in ownership.consumed(operation) if is_push or is_counted(each.type)]
        if any(not self._sources(each).isdisjoint(changed) for each in needed if isinstance(each, ops.Temp)):
            self.fail(operation, "holds a view of memory that it may move or free")
        if isinstance(operation, ops.Call) and operation.receiver and not operation.callee.anchor:
            items = walk.holding_list(operation.receiver)
            if items and self.effects.may_resize(operation.callee.function, items):
                self.fail(operation, "holds an address in a list that it may move")

    def _transfer(self, operation: Operation, path: _Path) -> _Path:
        live = path.live
        changed = ownership.changed(operation, self.effects) if self.dependences else ()  # or no view could mind
        if changed or isinstance(operation, ops.Call):
            self._check_outlasts(operation, changed)
        for each in [operation.place] if isinstance(operation, _EMPTYING) else ownership.consumed(operation):
            if not isinstance(each, ops.Const) and is_counted(each.type):
                if each not in live:
                    self.fail(operation, "consumes a count that it does not own")
                live.remove(each)
        if self.cursors or isinstance(operation, ops.Point):
            path = self._follow_cursors(operation, path)
        if changed:
            bit = 1 << self.change_count
            self.change_count += 1
            self.changes_of.update({source: self.changes_of.get(source, 0) | bit for source in changed})
            path = path._replace(changes=path.changes | bit)
        target = None if isinstance(operation, ops.Point) else walk.written(operation)
        if target and isinstance(root := walk.root(target), ops.Local) and is_counted(root.type):
            self.owners.add(root)
            live.add(root)
        if operation.result and ownership.can_dangle(operation.result.type):
            self._define(operation, operation.result, live)
        return path

    def _follow_cursors(self, operation: Operation, path: _Path) -> _Path:
        if isinstance(operation, ops.Point):
            cursor, (value,) = operation.place, operation.operands
            sources = self.cursors.setdefault(cursor, frozenset[Basis]().union(*map(self._sources, cursor.sources)))
            if isinstance(value, ops.Temp) and not self._sources(value) <= sources:
                self.fail(operation, "points a cursor at what its sources do not keep alive")
            return path._replace(good=path.good | {cursor})
        for place in walk.places(operation):
            if isinstance(place, ops.Cursor) and not (isinstance(operation, ops.Read) and place in path.good):
                self.fail(operation, "uses a cursor after its source may have changed")
        ended = [operation.place] if isinstance(operation, _EMPTYING) else ownership.consumed(operation)
        spoilt = {*ownership.changed(operation, self.effects), *ended}
        return path._replace(good=frozenset(each for each in path.good if spoilt.isdisjoint(self.cursors[each])))

    def _define(self, operation: Operation, result: ops.Temp, live: Owners) -> None:
        viewed = ownership.viewed(operation)
        sources = frozenset[Basis]().union(*map(self._sources, viewed or ()))
        if isinstance(operation, ops.Retain) and ops.is_in_memory(result.type):
            sources = sources.union(*(self._sources(each) for each in operation.operands if isinstance(each, ops.Temp)))
        if viewed is None and is_counted(result.type):
            self.owners.add(result)
            live.add(result)
            sources |= {result}
        self.dependences[result] = _Dependence(sources, self.change_count)

    def _join(self, operation: Operation, first: _Path | None, second: _Path | None) -> _Path | None:
        if not (first and second):
            return first or second
        if first.live != second.live:
            self.fail(operation, "joins paths that own different counts")
        return _Path(first.live, first.changes | second.changes, first.good & second.good)

    def _control(self, operation: Operation, path: _Path | None) -> _Path | None:
        def copy() -> _Path | None:
            return path and path._replace(live=set(path.live))

        match operation:
            case ops.If():
                return self._join(operation, self.run(operation.then, copy()), self.run(operation.otherwise, path))
            case ops.Block():
                self.arrivals[operation] = None
                return self._join(operation, self.run(operation.body, path), self.arrivals.pop(operation))
            case ops.Exit(target=target):
                if target not in self.arrivals:
                    self.fail(operation, "leaves a block that is not around it")
                self.arrivals[target] = self._join(operation, self.arrivals[target], path)
                self.exited.append(target)
                return None
            case ops.Loop():
                first_use, first_exit = len(self.used_in_loops), len(self.exited)
                if again := self.run(operation.body, copy()):
                    self._join(operation, path, again)
                    if path and not path.good <= again.good:
                        self.fail(operation, "begins a pass with a cursor whose source may have changed")
                    self._repeat(again, first_use, first_exit)
                return None
        assert isinstance(operation, ops.Piece)
        return self.run(operation.body, path)

    def _repeat(self, again: _Path, first_use: int, first_exit: int) -> None:
        """What one pass of a loop changes comes before each use and each exit in the next."""
        for user, temp in self.used_in_loops[first_use:]:
            if temp in self.defined:
                self._check_unchanged(user, temp, again)
        for target in self.exited[first_exit:]:
            if arrival := self.arrivals.get(target):
                self.arrivals[target] = arrival._replace(changes=arrival.changes | again.changes)
