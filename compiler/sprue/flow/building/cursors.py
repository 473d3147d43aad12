"""Lets a variable walk a linked structure without counting.

In the loop a cursor stands for the variable, which keeps its first value, and with it all that the links lead to. The
variable catches up after the loop, and at the start of each branch that may change a link, which then runs as written.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sprue.conversions.plan import Op
from sprue.flow import ops, ownership, walk
from sprue.flow.effects import Effects
from sprue.flow.memory import Aspect, Reach
from sprue.flow.ops import Basis, Operand, Operation, Temp
from sprue.flow.renaming import copied
from sprue.types.layout import is_counted

_MOST_OPERATIONS = 400
_KEEP_THE_OBJECT = (Op.SOME, Op.RETYPE, Op.ERASE)


class _Unfit(Exception):
    pass


def lend(body: list[Operation], operations: Sequence[Operation], effects: Effects) -> bool:
    """Whether some loop now has a cursor."""
    has_cursors = False
    for nest in walk.nests(body) if any(map(_replaced_reference, operations)) else ():
        try:
            lender = _Lender(nest, effects)
        except _Unfit:
            continue
        lender.rewrite()
        has_cursors = True
    return has_cursors


def _replaced_reference(operation: Operation) -> ops.Local | None:
    if isinstance(operation, ops.Write) and operation.replaces and isinstance(local := operation.place, ops.Local):
        return local if is_counted(local.type) and not (local.is_addressed or ops.is_in_memory(local.type)) else None
    return None


def _only_counts(operation: Operation) -> bool:
    """Whether its result is its operand's object, with a count."""
    is_move = isinstance(operation, ops.Convert) and operation.moves and operation.step.op in _KEEP_THE_OBJECT
    is_copy = isinstance(operation, ops.Retain | ops.Copy)
    return (is_move or is_copy) and not any(ops.is_in_memory(each.type) for each in walk.results(operation))


def _unbranched(body: list[Operation]) -> Iterator[tuple[list[Operation], Operation]]:
    """The operations that lie in no branch of the body, each with the list that holds it."""
    for operation in body:
        yield body, operation
        if isinstance(operation, ops.Block | ops.Loop):
            yield from _unbranched(operation.body)


def _used_in(body: Sequence[Operation]) -> list[Temp]:
    """Forgetting a `none` is no use."""
    users = (each for each in walk.operations(body) if not (isinstance(each, ops.Release) and each.is_empty))
    return [used for each in users for used in walk.inputs(each) if isinstance(used, Temp)]


class _Lender:
    """Making one raises `_Unfit`, and changes nothing."""

    def __init__(self, nest: walk.Nest, effects: Effects) -> None:
        self.nest, self.effects = nest, effects
        inside = list(walk.operations([nest.whole]))
        if len(inside) > _MOST_OPERATIONS or any(isinstance(each, ops.Point) for each in inside):
            raise _Unfit
        self.makers: dict[object, Operation] = {each.result: each for each in inside if each.result}
        self.blocks = {each for each in inside if isinstance(each, ops.Block)}
        starts = (each for each in inside if not (isinstance(each, ops.Write) and each.replaces))
        self.own = {walk.root(place) for each in starts if (place := walk.written(each))}
        self.steps = self._find_steps(inside)
        self.sources = {source for step, local in self.steps.items() for source in (local, *self._roots(step))}
        self.cursors = {each: ops.Cursor(each.type, each.name, sources=[*self.sources]) for each in self.steps.values()}
        self.quick: list[tuple[list[Operation], Operation]] = []
        self.slow: list[list[Operation]] = []
        if not (self.steps and self._sort(nest.loop.body)):
            raise _Unfit
        taken = [each for _, each in self.quick if each in self.steps]
        self.lent = {each.result: each for step in taken for each in self._chain(step) if _only_counts(each)}
        if not taken:
            raise _Unfit
        self.borrowed = self._find_borrowed()
        self._check_paths(nest.loop.body, set(), {})
        self.remade = [self._remade(side) for side in self.slow]

    # What to lend

    def _sources_of(self, operation: Operation) -> Sequence[Basis | Operand]:
        sources = operation.operands if operation.result is None or _only_counts(operation) else None
        return sources or ownership.viewed(operation) or ()

    def _chain(self, operation: Operation) -> list[Operation]:
        """It, and those in the loop that its value comes from."""
        chain = [operation]
        for link in chain:
            chain += {self.makers[each] for each in self._sources_of(link) if each in self.makers}.difference(chain)
        return chain

    def _roots(self, step: Operation) -> set[Basis]:
        sources = (source for each in self._chain(step) for source in self._sources_of(each))
        return {each for each in sources if not (isinstance(each, ops.Const) or each in self.makers)}

    def _can_borrow(self, step: Operation) -> bool:
        """Not what the pass itself owns, nor what a pointer leads to, which any release may free."""
        if not all(_only_counts(each) or ownership.viewed(each) is not None for each in self._chain(step)[1:]):
            return False
        roots = self._roots(step)
        return self.own.isdisjoint(roots) and Aspect(Reach.POINTED, False) not in roots

    def _find_steps(self, inside: list[Operation]) -> dict[Operation, ops.Local]:
        """The assignments to each variable that follows links from itself, or that trails one which does."""
        writes = {each: local for each in inside if (local := _replaced_reference(each)) and local not in self.own}
        writes = {each: local for each, local in writes.items() if self._can_borrow(each)}
        walkers = {local for each, local in writes.items() if local in self._roots(each)}
        followers = {local for each, local in writes.items() if not walkers.isdisjoint(self._roots(each))}
        return {each: local for each, local in writes.items() if local in followers}

    def _sort(self, body: list[Operation]) -> bool:
        """Whether the body changes no link, but for branches of it, which are slow."""
        found = list(_unbranched(body))
        others = (each for _, each in found if not (each in self.steps or isinstance(each, ops.Ending)))
        if not all(self.sources.isdisjoint(ownership.changed(each, self.effects)) for each in others):
            return False
        for holder, operation in found:
            self.quick.append((holder, operation))
            if isinstance(operation, ops.If):
                self.slow += [side for side in walk.bodies(operation) if not self._sort(side)]
            elif isinstance(operation, ops.Exit) and operation.target not in self.blocks:
                dropped = {each.place for each in holder if isinstance(each, ops.Drop)}
                if not dropped.issuperset(self.cursors):
                    raise _Unfit
        return True

    def _find_borrowed(self) -> set[object]:
        """The values that only the links keep alive."""
        found: set[object] = {*self.cursors, *self.lent}
        for _, operation in self.quick:
            if operation.result and ownership.can_dangle(operation.result.type):
                found.update([operation.result] * (not found.isdisjoint(ownership.viewed(operation) or ())))
        return found

    def _check_paths(self, body: list[Operation], later: set[Temp], exits: dict[ops.Block, set[Temp]]) -> set[Temp]:
        """No borrowed value may be needed after a slow branch. Gives those that are needed before the body."""
        if any(body is each for each in self.slow):
            targets = [each.target for each in walk.operations(body) if isinstance(each, ops.Exit)]
            if any(map(exits.get, targets)) or (later and not isinstance(body[-1], ops.Ending)):
                raise _Unfit
            return {each for each in _used_in(body) if each in self.borrowed}
        for operation in reversed(body):
            used = {each for each in _used_in([operation]) if each in self.borrowed}
            if isinstance(operation, ops.If):
                later = set().union(*(self._check_paths(side, later, exits) for side in walk.bodies(operation)))
            elif isinstance(operation, ops.Block):
                later = self._check_paths(operation.body, later, {**exits, operation: later})
            elif isinstance(operation, ops.Loop):
                later = self._check_paths(operation.body, used.union(*exits.values()), exits)
            elif isinstance(operation, ops.Exit):
                later = exits.get(operation.target, set())
            else:
                later = used if isinstance(operation, ops.Ending) else (later - {operation.result}) | used
        return later

    def _remade(self, side: list[Operation]) -> dict[Temp, Operation]:
        """How a slow branch gets values of its own for the borrowed ones. It already has their releases."""
        remade: dict[Temp, Operation] = {}

        def remake(value: Operand) -> Temp:
            assert isinstance(value, Temp)
            maker, result = self.makers[value], Temp(value.type, value.name)
            if value in remade:
                pass
            elif value in self.lent:
                remade[value] = ops.Retain(maker.origin, result, [value])
            elif isinstance(maker, ops.Convert) and not ops.is_in_memory(value.type):
                remade[value] = ops.Convert(maker.origin, result, [remake(maker.operands[0])], maker.step)
            else:
                raise _Unfit
            return walk.results(remade[value])[0]

        for used in _used_in(side):
            if used in self.borrowed:
                remake(used)
        return remade

    # The change

    def _pointing(self) -> list[Operation]:
        origin, done = self.nest.loop.origin, list[Operation]()
        for local, cursor in self.cursors.items():
            done += [ops.Read(origin, value := Temp(local.type), (), local), ops.Point(origin, None, [value], cursor)]
        return done

    def _catching_up(self) -> list[Operation]:
        """Every count is taken before any is given up."""
        origin, taking, giving = self.nest.loop.origin, list[Operation](), list[Operation]()
        for local, cursor in self.cursors.items():
            view, owned = Temp(local.type), Temp(local.type)
            taking += [ops.Read(origin, view, (), cursor), ops.Retain(origin, owned, [view])]
            giving.append(ops.Write(origin, None, [owned], local, replaces=True))
        return taking + giving

    def _is_lent_release(self, operation: Operation) -> bool:
        return isinstance(operation, ops.Release) and operation.operands[0] in self.lent

    def _rewrite_slow(self, side: list[Operation], remade: dict[Temp, Operation]) -> None:
        rest = copied(side, {old: new.result for old, new in remade.items()})
        for body in [rest, *(inner for each in walk.operations(rest) for inner in walk.bodies(each))]:
            body[:] = [each for each in body if not self._is_lent_release(each)]
            if body and isinstance(last := body[-1], ops.Exit) and last.target in self.blocks:
                body[-1:-1] = self._pointing()
        goes_on = not isinstance(rest[-1], ops.Ending)
        side[:] = [*remade.values(), *self._catching_up(), *rest, *(self._pointing() if goes_on else ())]

    def rewrite(self) -> None:
        for holder, operation in self.quick:
            origin, position = operation.origin, holder.index(operation)
            if operation in self.steps:
                holder[position] = ops.Point(origin, None, operation.operands, self.cursors[self.steps[operation]])
            elif isinstance(operation, ops.Read) and isinstance(local := operation.place, ops.Local):
                operation.place = self.cursors.get(local, local)
            elif self._is_lent_release(operation):
                del holder[position]
            elif isinstance(operation, ops.Convert) and operation.result in self.lent:
                operation.moves = False
            elif operation.result and operation.result in self.lent:
                holder[position] = ops.Read(origin, operation.result, (), operation.operands[0])
        for side, remade in zip(self.slow, self.remade, strict=True):
            self._rewrite_slow(side, remade)
        holder, whole, loop = self.nest
        position = holder.index(whole)
        holder[position : position + 1] = [*self._pointing(), whole, *(() if whole is loop else self._catching_up())]
