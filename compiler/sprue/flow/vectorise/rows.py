"""Joins the rows of `for y in a..b { for x in 0..width { ... } }`, so that short ones still fill whole chunks.

If the body does the same for `y + 1` and `x - width` as for `y` and `x`, as it does where it uses only `y * width + x`,
then the inner loop may simply run on into the next rows. A value's drift is how much that change would add to it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import permutations
from typing import NamedTuple

from sprue.check import typed
from sprue.flow import ops, walk
from sprue.flow.ops import Operand, Operation, Place
from sprue.flow.vectorise import forms
from sprue.flow.vectorise.forms import Form
from sprue.flow.vectorise.operations import pure_detail, word_integer
from sprue.flow.vectorise.shape import Shape, Stream, Table
from sprue.types.layout import is_counted
from sprue.types.scalars import IntType

_ZERO, _ONE = Form(frozenset()), Form(frozenset(), 1)


class _Counting(NamedTuple):
    """A `for` loop over a range."""

    read: ops.Read
    compare: ops.Compare
    rest: list[Operation]  # the list that holds those, in which the body follows the head


_HEAD = 5  # operations: read the counter, compare it, leave, add one, and write it


def _counting(loop: ops.Loop) -> _Counting | None:
    body = loop.body
    while len(body) == 1 and isinstance(body[0], ops.Block):
        body = body[0].body
    match body[:_HEAD]:
        case [ops.Read() as read, ops.Compare() as compare, ops.If(), ops.Arithmetic(), ops.Write()]:
            return _Counting(read, compare, body) if isinstance(loop.origin, typed.ForRange) else None
    return None


class _Drifts:
    def __init__(self, outer: ops.Loop, type_: IntType) -> None:
        inside = list(walk.operations(outer.body))
        self._type = type_
        self._defined = {result for each in inside for result in walk.results(each)}
        changes = (each for each in inside if not isinstance(each, ops.Read | ops.Take | ops.Drop))
        self._changes = Counter(walk.root(place) for each in changes for place in walk.places(each))
        self._fixed: dict[Place, Form] = {}
        self.drifts: dict[Place, Form] = {}

    def fixed(self, place: Place) -> Form | None:
        """If it holds the same throughout both loops."""
        match place:
            case ops.Const() if word_integer(place.type):
                return Form(frozenset(), forms.signed(place.value, self._type))
            case ops.Temp():
                return self._fixed.get(place) if place in self._defined else forms.atom(place)
            case ops.Local() if not (place.is_addressed or self._changes[place]):
                return forms.atom(place)
            case ops.Field() if walk.container(place) and (owner := self.fixed(place.owner)):
                return forms.atom((owner, place.index))
        return None

    def _fixed_result(self, operation: Operation) -> Form | None:
        if isinstance(operation, ops.Read):
            return self.fixed(operation.place)
        if any(is_counted(each.type) for each in operation.operands) or (detail := pure_detail(operation)) is None:
            return None
        names = [
            (each.type, repr(each.value)) if isinstance(each, ops.Const) else self.fixed(each)
            for each in operation.operands
        ]
        kind: Hashable = type(operation).__name__, detail, tuple(names)
        return None if None in names else forms.atom(kind)

    def _of_arithmetic(self, operation: ops.Arithmetic) -> Form | None:
        drifts = [self.drifts.get(each, _ZERO) for each in operation.operands]
        if operation.operator in ("+", "-"):
            return forms.of_arithmetic(operation.operator, self._type, drifts)
        factors = [self.fixed(each) or self.drifts.get(each) for each in operation.operands]
        is_scaled = operation.operator == "*" and any(map(self.fixed, operation.operands))
        return forms.of_arithmetic("*", self._type, list(filter(None, factors))) if is_scaled else None

    def follows(self, operation: Operation) -> bool:
        """Whether it uses no value that drifts, except to work out another whose drift is known."""
        if operation.result and (form := self._fixed_result(operation)):
            self._fixed[operation.result] = form
            return True
        if all(self.drifts.get(each, _ZERO) == _ZERO for each in walk.inputs(operation)):
            return True
        holder: Place
        match operation:
            case ops.Arithmetic():
                holder, drift = operation.result, self._of_arithmetic(operation)
            case ops.Read() | ops.Take():
                holder, drift = operation.result, self.drifts.get(operation.place)
            case ops.Write(place=ops.Local(is_addressed=False), replaces=False) if self._changes[operation.place] == 1:
                holder, drift = operation.place, self.drifts[operation.operands[0]]
            case _:
                return False
        self.drifts[holder] = drift or _ZERO
        return drift is not None

    def prepares(self, operation: Operation) -> bool:
        """Whether it need only run for the first of the rows that are joined."""
        if not (operation.result and self.follows(operation)):
            return False
        return operation.result in self._fixed or operation.result in self.drifts

    def may_share(self, first: Stream | Table, second: Stream | Table) -> bool:
        def name(sequence: Place) -> Hashable:
            root = walk.root(sequence)
            return root if isinstance(root, ops.Local) else self.fixed(sequence) or sequence.type

        return name(first.place.sequence) == name(second.place.sequence)


def _can_join(outer: ops.Loop, rows: _Counting, columns: _Counting, shape: Shape, type_: IntType) -> bool:
    *prepared, start, whole = rows.rest[_HEAD:]
    starts_at_zero = isinstance(start, ops.Write) and start.place is columns.read.place
    found, body = _Drifts(outer, type_), list(walk.operations(columns.rest[_HEAD:]))
    found.drifts[rows.read.result] = _ONE
    if not (starts_at_zero and found.fixed(start.operands[0]) == _ZERO and all(map(found.prepares, prepared))):
        return False
    width = found.fixed(columns.compare.operands[1])
    if not width or any(isinstance(each, ops.Exit) and each.target is whole for each in body):
        return False
    found.drifts[columns.read.result] = forms.weighted_sum(type_, (width, -1))
    # Rows that each read the one before can be vectorised only apart.
    uses: Sequence[Stream | Table] = [*shape.streams, *shape.tables]
    return all(map(found.follows, body)) and not any(
        first.is_written and found.may_share(first, second) for first, second in permutations(uses, 2)
    )


def join_rows(outer: ops.Loop, inner: ops.Loop, shape: Shape) -> bool:
    """Says whether it did. The inner loop then covers as many rows at once as its counter can count."""
    rows, columns = _counting(outer), _counting(inner)
    if not (rows and columns and len(rows.rest) >= _HEAD + 2 and walk.bodies(rows.rest[-1]) == ([inner],)):
        return False
    (row, stop), (column, width), origin = rows.compare.operands, columns.compare.operands, outer.origin
    type_ = word_integer(row.type)
    if not (type_ and column.type is row.type and _can_join(outer, rows, columns, shape, type_)):
        return False
    added: list[Operation] = []

    def compute(left: Operand | int, operator: str, right: Operand | int) -> Operand:
        operands = [ops.Const(origin.span, row.type, each) if isinstance(each, int) else each for each in (left, right)]
        added.append(ops.Arithmetic(origin, result := ops.Temp(row.type), operands, operator))
        return result

    most = compute(type_.max, "div", compute(width, "max", 1))
    joined = compute(compute(compute(stop, "-", row), "min", most), "max", 1)  # a signed difference may wrap
    columns.compare.operands = [column, compute(compute(width, "max", 0), "*", joined)]
    added.append(ops.Write(origin, None, [compute(row, "+", joined)], rows.read.place, replaces=True))
    rows.rest[-2:-2] = added
    return True
