"""Sorts the variables that a loop changes into counters, cursors, accumulators and delays."""

from __future__ import annotations

from collections.abc import Hashable

from sprue.flow import ops, walk
from sprue.flow.ops import Place
from sprue.flow.vectorise import forms
from sprue.flow.vectorise.forms import Carried
from sprue.flow.vectorise.parts import lane_type
from sprue.flow.vectorise.shape import (
    Accumulate,
    Accumulator,
    Cell,
    Delay,
    Induction,
    InValue,
    Obstacle,
    OneSided,
    Skip,
)
from sprue.flow.vectorise.study import MIRRORED, Study
from sprue.types.declared import underlying
from sprue.types.layout import is_counted
from sprue.types.scalars import FloatType, IntType

_EXTREMES = ("min", "max")  # the only accumulations of floats, whose sums depend on their order
_ACCUMULATIONS = ("+", "-", "|", "^", *_EXTREMES)
_MOST_DELAYS = 3  # that are read first. A chunk is worked out once more for each
_Uses = list[ops.Read | ops.Write]


def classify_variables(study: Study) -> None:
    traced, changed = study.trace, []
    for key, place in traced.cells.items():
        if ops.is_in_memory(place.type) or not is_counted(place.type):  # no number can overlap a reference
            study.shape.cells.append(Cell(place, key in traced.carried))
        if key in traced.carried and not _take_as_induction(study, key):
            changed.append(key)
    delayed = _delayed(study, changed)
    for key in changed:
        place, uses = traced.cells[key], traced.cell_uses[key]
        if key in delayed:
            study.shape.delays.append(delay := Delay(place, _is_read_first(study, uses)))
            study.shape.roles.update(dict.fromkeys(uses, delay))
        elif not (_take_as_cursor(study, key) or _take_as_tested_extreme(study, place, uses)):
            _take_as_accumulator(study, place, uses)
    if sum(each.is_read_first for each in study.shape.delays) > _MOST_DELAYS:
        raise Obstacle(study.loop.origin.span, f"it hands more than {_MOST_DELAYS} values on to the next pass")


def _take_as_induction(study: Study, key: Hashable) -> bool:
    traced, place = study.trace, study.trace.cells[key]
    assert traced.end is not None
    form = (last := traced.end.get(key)) and traced.form(last)
    if not (form and form._replace(constant=0) == forms.atom(Carried(key))):
        return False
    if not isinstance(underlying(place.type), IntType):
        return False
    study.steps[key] = form.constant
    study.shape.inductions.append(induction := Induction(place, form.constant))
    study.shape.roles.update(dict.fromkeys(traced.cell_uses[key], induction))
    return True


def _is_read_first(study: Study, uses: _Uses) -> bool:
    """Whether some read may come before the pass has written it."""
    for use in uses:
        if isinstance(use, ops.Read):
            return True
        if use not in study.trace.conditional:
            break
    return False


def _delayed(study: Study, keys: list[Hashable]) -> set[Hashable]:
    """Those whose last value owes nothing, however indirectly, to their own first."""
    traced, nothing = study.trace, frozenset[Hashable]()
    cells = {use: key for key in keys for use in traced.cell_uses[key]}
    storage: dict[ops.Operation, Hashable] = {
        **{each: role.holder for each, role in traced.roles.items() if isinstance(role, InValue)},
        **{each.operation: ("elements", traced.key(each.element.sequence)) for each in traced.accesses},
    }
    owed: dict[Hashable, frozenset[Hashable]] = {key: frozenset([key]) for key in keys}
    tested = nothing  # what every test so far owes, and so each write that a test may skip
    for operation in traced.inside:
        holders = [cells[operation]] if operation in cells else [storage[operation]] if operation in storage else []
        debts = nothing.union(*(owed.get(each, nothing) for each in walk.inputs(operation)))
        place = walk.written(operation)
        if isinstance(operation, ops.If):
            tested |= nothing if isinstance(traced.roles.get(operation), OneSided) else debts
        elif place is None:
            owed.update(dict.fromkeys(walk.results(operation), debts.union(*(owed.get(each, ()) for each in holders))))
        elif operation in cells and operation not in traced.conditional:
            owed[cells[operation]] = owed.get(operation.operands[0], nothing)
        else:
            holder = holders[0] if holders else walk.root(place)
            owed[holder] = owed.get(holder, nothing) | debts | (tested if operation in traced.conditional else nothing)
    settled: set[Hashable] = set()
    for _ in keys:
        settled |= {key for key in keys if owed[key] <= settled}
    return settled


def _take_as_cursor(study: Study, key: Hashable) -> bool:
    """It gives the index of one store, and steps by one in just the passes that make that store."""
    traced, uses = study.trace, study.trace.cell_uses[key]
    writes = [each for each in uses if isinstance(each, ops.Write)]
    following = {value for value, form in traced.forms.items() if any(name == Carried(key) for name, _ in form.terms)}
    users = {user for value in following for user in study.users(value) if user.result not in following}
    stores = [each for each in traced.accesses if each.operation in users and isinstance(each.operation, ops.Write)]
    if len(writes) != 1 or len(stores) != 1 or users != {*writes, stores[0].operation}:
        return False
    (write,), (store,) = writes, stores
    index, stepped = traced.form(store.element.index), forms.atom(Carried(key))._replace(constant=1)
    if not index or index.widened or index.stride({key: 1}) != 1 or traced.form(write.operands[0]) != stepped:
        return False
    is_whole = store.type is store.element.type and store.operation.operands[0] not in following
    if not (is_whole and study.run_together(write, store.operation)) or any(
        each.result not in following for each in uses if each is not write
    ):
        return False
    study.shape.roles.update(dict.fromkeys([write, *(study.makers[each] for each in following)], Skip()))
    study.cursors[store.operation] = traced.cells[key]
    return True


def _take_as_tested_extreme(study: Study, place: Place, uses: _Uses) -> bool:
    """`if x > peak { peak = x; }`, or the like."""
    read, write = uses[0], uses[-1]
    compare = study.only_user(read.result)
    test = compare and study.only_user(compare.result)
    if not (len(uses) == 2 and isinstance(compare, ops.Compare) and isinstance(test, ops.If)):
        return False
    left, right = compare.operands
    term, relation = (left, compare.operator) if right is read.result else (right, MIRRORED[compare.operator])
    if relation[0] not in "<>" or test.otherwise or test.then[-1:] != [write] or not isinstance(write, ops.Write):
        return False
    number = underlying(place.type)
    is_number = term.type is place.type and isinstance(number, IntType | FloatType) and not number.is_narrow
    only_recomputes = all(each.result and study.users(each.result) for each in test.then[:-1])
    if not (is_number and only_recomputes and study.repeats(write.operands[0], term)):
        return False
    study.shape.accumulators.append(found := Accumulator(place, "max" if ">" in relation else "min", relation))
    roles = study.shape.roles
    roles.update(dict.fromkeys([read, compare], Skip()))
    roles[test] = Accumulate(found, term, is_subtracted=False)
    return True


def _take_as_accumulator(study: Study, place: Place, uses: _Uses) -> None:
    """Every use must be a part of `total = total + term`, or the like."""
    writes, accumulator = {each for each in uses if isinstance(each, ops.Write)}, None
    is_float = isinstance(lane_type(place.type), FloatType)
    for read in [each for each in uses if isinstance(each, ops.Read)]:
        update = study.only_user(read.result)
        write, operator = update and study.only_user(update.result), update and walk.operator_of(update)
        if not (update and write in writes and operator in _ACCUMULATIONS and len(update.operands) == 2):
            study.trace.stop(read, "this depends on the pass before")
        if is_float and operator not in _EXTREMES:
            study.trace.stop(update, "floats are added in the order written")
        left, right = update.operands
        found = Accumulator(place, "+" if operator == "-" else operator)
        between = uses[uses.index(read) + 1 : uses.index(write)]
        if between or (accumulator or found) != found or (operator == "-" and right is read.result):
            study.trace.stop(update, "this depends on the pass before")
        if not isinstance(underlying(place.type), IntType | FloatType):
            study.trace.stop(update, f"each pass changes the same `{place.type}`")
        accumulator = found
        writes.remove(write)
        term = right if left is read.result else left
        study.shape.roles.update({read: Skip(), update: Skip(), write: Accumulate(found, term, operator == "-")})
    if writes or not accumulator:
        study.trace.stop(next(each for each in uses if each in writes), "only some passes assign to this")
    study.shape.accumulators.append(accumulator)
