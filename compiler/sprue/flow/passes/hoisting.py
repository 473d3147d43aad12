"""Moves out of a loop the references that it cannot change, and the headers of the lists that it cannot resize.

LLVM leaves a load in the loop if a check comes before it, or if the loop calls anything.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from copy import copy

from sprue.conversions.plan import Op
from sprue.flow import ops, ownership, walk
from sprue.flow.effects import Effects
from sprue.flow.memory import EVERYTHING, spoilt_in
from sprue.flow.ops import Operation, Place, Temp
from sprue.flow.vectorise.operations import word_integer
from sprue.primitives import registry
from sprue.primitives.records import Special
from sprue.types.composite import List
from sprue.types.declared import Class
from sprue.types.scalars import STR, Type

_MOST_MEASURES = 32
_BARRIERS = (Special.OPAQUE, Special.KEEP)


def is_reference(type_: Type) -> bool:
    return isinstance(type_, List | Class) or type_ is STR


def change_elements(operation: Operation, change: Callable[[ops.Element], None]) -> None:
    """Operations may share a place, so this one gets copies."""

    def changed(place: Place) -> Place:
        if isinstance(place, ops.Field):
            return ops.Field(place.type, changed(place.owner), place.index)
        if isinstance(place, ops.Element):
            place = copy(place)
            place.sequence = changed(place.sequence)
            change(place)
        return place

    if isinstance(operation, ops.Read | ops.Write | ops.Address | ops.Append):
        operation.place = changed(operation.place)


class Hoister:
    def __init__(self, loop: ops.Loop, effects: Effects, closed: Collection[Operation] = ()) -> None:
        self.loop, self.closed = loop, closed
        self.before: list[Operation] = []
        self.varying: set[object] = set()  # the temporaries, locals and aspects
        self._measures: dict[Place, Temp] = {}
        self._originals: dict[Place, Temp] = {}  # for each reference that is read early, the first like it
        for operation in walk.operations(loop.body):
            self.varying.update(walk.results(operation), ownership.changed(operation, effects))
            if (place := walk.written(operation)) and isinstance(root := walk.root(place), ops.Local | ops.Global):
                self.varying.update([root] if isinstance(root, ops.Local) else spoilt_in(root.variable, True))
            if isinstance(operation, ops.Builtin) and operation.primitive.implementation in _BARRIERS:
                self.varying.update(EVERYTHING)

    def is_fixed(self, operation: Operation) -> bool:
        """Whether its operands, and the memory that it views, are the same in every pass."""
        return self.varying.isdisjoint([*walk.inputs(operation), *(ownership.viewed(operation) or ())])

    def can_run_early(self, operation: Operation) -> bool:
        """Whether it cannot fail or fault, whatever tests come before it."""
        match operation:
            case ops.Read(place=ops.Temp() | ops.Local(is_addressed=False)) if word_integer(operation.result.type):
                return True
            case ops.Read(place=place):
                while isinstance(place, ops.Field):
                    place = place.owner
                is_valid = place.is_receiver if isinstance(place, ops.Pointee) else walk.leaves(place) == [place]
                return is_valid and is_reference(operation.result.type)
            case ops.Arithmetic(operator="div" | "%", operands=[_, divisor]):
                return isinstance(divisor, ops.Const) and bool(word_integer(divisor.type) and divisor.value)
            case ops.Arithmetic():
                return (
                    all(word_integer(each.type) for each in (operation.result, *operation.operands))
                    and not operation.never_wraps
                )
            case ops.Convert(step=step, fits=None, moves=False) if step.op in (Op.NUMERIC, Op.RETYPE):
                return bool(word_integer(step.source) and word_integer(step.target)) or isinstance(step.source, Class)
            case ops.Builtin(primitive=registry.LENGTH):
                return not isinstance(operation.operands[0].type, List)
        return isinstance(operation, ops.Measure | ops.Excerpt) and len(operation.operands) == 1

    def measure_of(self, sequence: Place) -> Temp | None:
        if not (isinstance(sequence, Temp) and (isinstance(sequence.type, List) or sequence.type is STR)):
            return None
        if (sequence := self._originals.get(sequence, sequence)) not in self._measures:
            kind, type_ = (ops.Excerpt, ops.EXCERPT) if sequence.type is STR else (ops.Measure, ops.MEASURE)
            measuring = kind(self.loop.origin, Temp(type_), [sequence])
            if not self.is_fixed(measuring) or len(self._measures) == _MOST_MEASURES:
                return None
            self.before.append(measuring)
            self._measures[sequence] = measuring.result
        return self._measures[sequence]

    def _measure(self, element: ops.Element) -> None:
        element.measure = element.measure or self.measure_of(element.sequence)

    def _open_bodies(self, body: list[Operation]) -> Iterator[tuple[list[Operation], Operation]]:
        for operation in list(body):
            yield body, operation
            for inner in () if operation in self.closed or isinstance(operation, ops.Piece) else walk.bodies(operation):
                yield from self._open_bodies(inner)

    def _alias(self, operation: Operation, earlier: dict[object, Temp]) -> None:
        """The reads of one field or variable share a measure."""
        if isinstance(operation, ops.Read) and is_reference(operation.result.type):
            self._originals[operation.result] = earlier.setdefault(self._key(operation.place), operation.result)

    def _key(self, place: Place) -> object:
        if isinstance(place, ops.Field):
            return self._key(place.owner), place.index
        if isinstance(place, ops.Pointee):
            return "*", place.pointer
        return place.variable if isinstance(place, ops.Global) else self._originals.get(place, place)

    def run(self, prepare: Callable[[Operation], bool] = lambda operation: False) -> None:
        """`prepare` may make it safe to run another fixed operation early, and says whether it has."""
        earlier: dict[object, Temp] = {}
        for body, operation in self._open_bodies(self.loop.body):
            change_elements(operation, self._measure)
            if isinstance(operation, ops.Builtin) and operation.primitive is registry.LENGTH:
                operation.operands = [self.measure_of(operation.operands[0]) or operation.operands[0]]
            if operation.result and self.is_fixed(operation) and (self.can_run_early(operation) or prepare(operation)):
                body.remove(operation)
                self.before.append(operation)
                self.varying.remove(operation.result)
                self._alias(operation, earlier)
