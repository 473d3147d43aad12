"""Takes out the counts that a function's first draft has no need of.

A copy becomes a view if nothing spoils its source before it is released. A count that is taken just before its source
is released moves out of the source. A string that is only looked at is not made, on the same terms as a copy.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sprue.conversions.plan import Op, Step
from sprue.flow import ops, ownership, walk
from sprue.flow.building import cursors, instances, texts
from sprue.flow.effects import Effects
from sprue.flow.memory import Aspect, Reach
from sprue.flow.ops import Operation, Temp
from sprue.flow.ownership import Basis
from sprue.types.layout import is_counted

_MOST_OPEN = 64  # copies that are watched at once
_FARTHEST_MOVE = 24  # operations between a retain and the release that it cancels
# Any release may free what a pointer leads to, and the program may count on its copy to outlast that.
_FREED = (Aspect(Reach.POINTED, True), Aspect(Reach.POINTED, False))
_CALLS = (ops.Call, ops.VirtualCall)

Open = set[Temp]  # the copies that are not yet released


def trim(body: list[Operation], effects: Effects, makings: texts.Makings) -> None:
    operations = list(walk.operations(body))
    instances.allocate_last(body, operations)
    if cursors.lend(body, operations, effects):
        operations = list(walk.operations(body))
    copies = {each.result for each in operations if isinstance(each, ops.Retain | ops.Copy)}
    if unmade := texts.only_looked_at(operations, makings):
        copies -= {each.result for each in operations if not unmade.isdisjoint(each.operands)}
        copies |= unmade
    if not (copies or any(map(texts.is_join, operations))):
        return
    bodies = [body, *(inner for operation in operations for inner in walk.bodies(operation))]
    if plain := {each for each in copies if not is_counted(each.type)}:
        copies = (copies - plain).union(_only_passed(bodies, plain))
    watcher = _Watcher(effects, copies)
    watcher.run(body, set())
    if needless := watcher.needless:
        for each in bodies:
            _borrow(each, needless)
        texts.adapt_users(bodies)
        watcher = _Watcher(effects, set())  # the views now lead further back
        watcher.run(body, set())
    for each in bodies:
        _move(each, effects, watcher)
    texts.join_in_place(bodies)


def _only_passed(bodies: list[list[Operation]], plain: set[Temp]) -> Iterator[Temp]:
    """The copies of plain data that are made for one call in their own body. They have no release, and end with it."""
    uses = Counter(used for body in bodies for each in body for used in walk.inputs(each) if used in plain)
    for body in bodies:
        made = {each.result for each in body if each.result and uses[each.result] == 1}
        passed = (operand for each in body if isinstance(each, _CALLS) for operand in each.operands)
        yield from (each for each in passed if isinstance(each, Temp) and each in made)


class _Watcher:
    """Follows each path, and finds the copies whose sources stay as they are until their release."""

    def __init__(self, effects: Effects, watched: set[Temp]) -> None:
        self.effects = effects
        self.watched = watched
        self.needless: set[Temp] = set()
        self.sources: dict[Temp, frozenset[Basis]] = {}  # of each view, as far back as the nearest owners
        self.makers: dict[ops.Operand, Operation] = {}  # of each view
        self._copied: dict[Temp, frozenset[Basis]] = {}
        self._arrivals: dict[ops.Block, Open | None] = {}

    def sources_of(self, source: object) -> frozenset[Basis]:
        if isinstance(source, Temp):
            return self.sources.get(source, frozenset([source]))
        return frozenset([source] if isinstance(source, ops.Local | Aspect) else [])

    def run(self, body: list[Operation], open_: Open | None) -> Open | None:
        for operation in body:
            if open_ is None:
                break
            match operation:
                case ops.If():
                    first, second = self.run(operation.then, set(open_)), self.run(operation.otherwise, open_)
                    open_ = second if first is None else first
                case ops.Block():
                    self._arrivals[operation] = None
                    first, second = self.run(operation.body, open_), self._arrivals.pop(operation)
                    open_ = second if first is None else first
                case ops.Loop():
                    self.run(operation.body, open_)
                    open_ = None
                case ops.Exit():
                    self._arrivals[operation.target], open_ = open_, None
                case _:
                    self._step(operation, open_)
                    open_ = None if isinstance(operation, ops.Ending) else open_
        return open_

    def _step(self, operation: Operation, open_: Open) -> None:
        if open_:
            self._disturb(operation, open_)
        result = operation.result
        if not (result and ownership.can_dangle(result.type)):
            return
        if (viewed := ownership.viewed(operation)) is not None:
            self.sources[result] = frozenset[Basis]().union(*map(self.sources_of, viewed))
            self.makers[result] = operation
        elif result in self.watched and len(open_) < _MOST_OPEN:
            self._copied[result] = self.sources_of(operation.operands[0])
            self.needless.add(result)
            open_.add(result)

    def _disturb(self, operation: Operation, open_: Open) -> None:
        ended = [operation.place] if isinstance(operation, ops.Take | ops.Drop) else ownership.consumed(operation)
        spoilt: set[object] = {*ownership.changed(operation, self.effects), *ended}
        frees = isinstance(operation, ops.Release | ops.Drop | ops.Append)
        if frees or (isinstance(operation, ops.Write) and operation.replaces and is_counted(operation.place.type)):
            spoilt.update(_FREED)
        if isinstance(operation, ops.Release):
            open_.difference_update(operation.operands)
        if spoilt:
            needed = {each for each in open_ if each in spoilt or not spoilt.isdisjoint(self._copied[each])}
            self.needless -= needed
            open_ -= needed
        if isinstance(operation, _CALLS):
            open_.difference_update(each for each in operation.operands if not is_counted(each.type))


def _borrow(body: list[Operation], needless: set[Temp]) -> None:
    body[:] = [
        _as_view(each, each.result) if each.result and each.result in needless else each
        for each in body
        if not (isinstance(each, ops.Release) and each.operands[0] in needless)
    ]


def _as_view(operation: Operation, result: Temp) -> Operation:
    if isinstance(operation, ops.Retain | ops.Copy):
        return ops.Read(operation.origin, result, (), operation.operands[0])
    result.type = ops.EXCERPT
    return ops.Excerpt(operation.origin, result, operation.operands)


def _move(body: list[Operation], effects: Effects, watcher: _Watcher) -> None:
    index = 0
    while index < len(body):
        if isinstance(end := body[index], ops.Release | ops.Drop) and _cancel(body, index, end, effects, watcher):
            del body[index]
        else:
            index += 1


def _cancel(
    body: list[Operation], index: int, end: ops.Release | ops.Drop, effects: Effects, watcher: _Watcher
) -> bool:
    """Have the retain that is the owner's last use take over its count, if there is one.

    A slice of the owner may be in use until the last operation before the releases, so no earlier one may free it.
    """
    owner = end.place if isinstance(end, ops.Drop) else end.operands[0]
    if isinstance(owner, ops.Const) or (isinstance(owner, ops.Local) and owner.is_addressed):
        return False
    may_free = True
    for position in range(index - 1, max(index - _FARTHEST_MOVE, -1), -1):
        operation = body[position]
        if walk.bodies(operation) or isinstance(operation, ops.Ending):
            return False
        if any(owner in watcher.sources_of(each) for each in walk.inputs(operation)):
            return isinstance(operation, ops.Retain) and _take_over(body, position, operation, owner, watcher)
        is_release = isinstance(operation, ops.Release | ops.Drop)
        if not may_free and (is_release or ownership.changed(operation, effects)):
            return False
        may_free &= is_release
    return False


def _take_over(
    body: list[Operation], position: int, retain: ops.Retain, owner: Temp | ops.Local, watcher: _Watcher
) -> bool:
    (value,), origin, result = retain.operands, retain.origin, retain.result
    maker = watcher.makers.get(value)
    if value is owner:
        body[position] = ops.Convert(origin, result, [value], Step(Op.RETYPE, value.type, value.type), moves=True)
    elif isinstance(maker, ops.Read) and maker.place is owner and isinstance(owner, ops.Local):
        body[position] = ops.Take(origin, result, (), owner)
    elif isinstance(maker, ops.Convert) and maker.step.op is Op.UNWRAP and maker.operands[0] is owner:
        body[position] = ops.Convert(origin, result, maker.operands, maker.step, moves=True)
    else:
        return False
    return True
