"""Visits operations and places."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sprue.flow import ops
from sprue.flow.ops import Operand, Operation, Place
from sprue.types.composite import Array, List, Vector
from sprue.types.declared import Class

_WITH_BODY = (ops.Block, ops.Loop, ops.Piece)
NESTING = (ops.If, *_WITH_BODY)
_STORES = (ops.Write, ops.Zero, ops.Append, ops.Point)


def bodies(operation: Operation) -> Sequence[list[Operation]]:
    if isinstance(operation, ops.If):
        return operation.then, operation.otherwise
    return (operation.body,) if isinstance(operation, _WITH_BODY) else ()


def operations(body: Sequence[Operation]) -> Iterator[Operation]:
    """At every depth, in the order written."""
    pending = list(reversed(body))
    while pending:
        yield (operation := pending.pop())
        if isinstance(operation, NESTING):
            for inner in reversed(bodies(operation)):
                pending += reversed(inner)


class Nest(NamedTuple):
    holder: list[Operation]
    whole: Operation  # the loop, or the block around it that its `break` leaves
    loop: ops.Loop


def nests(body: list[Operation]) -> list[Nest]:
    """Every loop, after those inside it."""
    found: dict[ops.Loop, Nest] = {}
    for holder in [body, *(inner for each in operations(body) for inner in bodies(each))]:
        for whole in holder:
            loop = whole.body[0] if isinstance(whole, ops.Block) and len(whole.body) == 1 else whole
            if isinstance(loop, ops.Loop):
                found.setdefault(loop, Nest(holder, whole, loop))
    return list(reversed(found.values()))


def places(operation: Operation) -> Sequence[Place]:
    if isinstance(operation, ops.Access):
        return (operation.place,)
    if isinstance(operation, ops.Call):
        return [each for each in (operation.receiver, operation.into) if each]
    return operation.locals if isinstance(operation, ops.Piece) else ()


def container(place: Place) -> Place | None:
    """The place whose own bytes hold this one."""
    if isinstance(place, ops.Field) and not isinstance(place.owner.type, Class):
        return place.owner
    if isinstance(place, ops.Element) and isinstance(place.sequence.type, Array | Vector):
        return place.sequence
    return None


def root(place: Place) -> Place:
    """The outermost container: a variable, a value, or what a reference or a pointer leads to."""
    while outer := container(place):
        place = outer
    return place


def holding_list(place: Place) -> List | None:
    """The type of the list among whose elements the place lies."""
    outermost = root(place)
    if not isinstance(outermost, ops.Anchor | ops.Element):
        return None
    holder = outermost.items if isinstance(outermost, ops.Anchor) else outermost.sequence
    return holder.type if isinstance(holder.type, List) else None


def leaves(place: Place) -> list[Operand | ops.Local | ops.Global]:
    """All that the place is worked out from."""
    if isinstance(place, ops.Local):
        return [place]
    found: list[Operand | ops.Local | ops.Global] = []
    while isinstance(place, ops.Field | ops.Element):
        if isinstance(place, ops.Element):
            found += [place.index, place.measure] if place.measure else [place.index]
        place = place.owner if isinstance(place, ops.Field) else place.sequence
    if isinstance(place, ops.Anchor):
        return [*found, place.items, place.index, place.offset]
    return [*found, place.pointer if isinstance(place, ops.Pointee) else place]


def inputs(operation: Operation) -> Sequence[Operand | ops.Local | ops.Global]:
    """The operands, and all that the operation's places are worked out from."""
    named = places(operation)
    return [*operation.operands, *(leaf for place in named for leaf in leaves(place))] if named else operation.operands


def results(operation: Operation) -> Sequence[ops.Temp]:
    if isinstance(operation, ops.Convert) and operation.fits:
        return operation.result, operation.fits
    return (operation.result,) if operation.result else ()


def written(operation: Operation) -> Place | None:
    if isinstance(operation, _STORES):
        return operation.place
    return operation.into if isinstance(operation, ops.Call) else None


def operator_of(operation: Operation) -> str | None:
    if isinstance(operation, ops.Builtin):
        return operation.primitive.name
    return operation.operator if isinstance(operation, ops.Arithmetic) else None
