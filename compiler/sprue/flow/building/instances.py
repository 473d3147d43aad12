"""Allocates an instance after the objects that its fields hold.

A structure is then freed in just the reverse order, so the next one gets its blocks in the order that they lie in.
"""

from __future__ import annotations

from collections.abc import Sequence

from sprue.flow import ops, walk
from sprue.flow.ops import Operation
from sprue.types.declared import Class

_FARTHEST = 64  # operations from an instance to its last field


def allocate_last(body: list[Operation], operations: Sequence[Operation]) -> None:
    if not any(isinstance(each, ops.New) for each in operations):
        return
    for holder in [body, *(inner for each in operations for inner in walk.bodies(each))]:
        for start in reversed(range(len(holder))):
            if isinstance(new := holder[start], ops.New) and isinstance(new.result.type, Class):
                _delay(holder, start, len(new.result.type.fields))


def _delay(body: list[Operation], start: int, field_count: int) -> None:
    instance, delayed, others = body[start].result, [body[start]], list[Operation]()
    for operation in body[start + 1 : start + _FARTHEST]:
        if len(delayed) > field_count:
            break
        place = operation.place if isinstance(operation, ops.Write) else None
        if isinstance(place, ops.Field) and place.owner is instance and not ops.is_in_memory(place.type):
            delayed.append(operation)
        elif any(isinstance(each, ops.Exit) or instance in walk.inputs(each) for each in walk.operations([operation])):
            break
        else:
            others.append(operation)
    body[start : start + len(others) + len(delayed)] = others + delayed
