"""Copies of operations, in which some temporaries stand for others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from sprue.flow import ops, walk
from sprue.flow.ops import Operation, Temp

_COMPOUND_PLACES = (ops.Field, ops.Element, ops.Pointee, ops.Anchor)


def copied(body: Sequence[Operation], names: Mapping[Any, Any]) -> list[Operation]:
    """The copy has results and blocks of its own, and shares the locals. `names` may also redirect exits."""
    new = dict(names)
    for operation in walk.operations(body):
        new.update({each: copy(each) for each in walk.results(operation)})
        new[operation] = copy(operation)

    def renamed(part: Any) -> Any:
        if isinstance(part, list):
            return list(map(renamed, part))
        if isinstance(part, _COMPOUND_PLACES):
            return with_parts_renamed(copy(part))
        return new.get(part, part) if isinstance(part, Temp | ops.Local | Operation) else part

    def with_parts_renamed(node: Any) -> Any:
        vars(node).update({name: renamed(part) for name, part in vars(node).items()})
        return node

    for operation in walk.operations(body):
        new[operation].operands = list(operation.operands)
        with_parts_renamed(new[operation])
    return [new[each] for each in body]
