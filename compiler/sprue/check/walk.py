"""Visits the typed tree."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from sprue.check import typed
from sprue.syntax.nodes import field_names

Node = typed.Expr | typed.Statement
_GROUPS = (list, typed.Arm)


@cache
def _child_names(kind: type) -> list[str]:
    skipped = ("span", "type", "steps", *["value"] * (kind is typed.Const))
    return [name for name in field_names(kind) if name not in skipped]


def descendants(root: Node) -> Iterator[Node]:
    """The node, and every statement and expression inside it."""
    pending: list[object] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, Node):
            yield item
            kind: type = type(item)
            pending += [getattr(item, name) for name in _child_names(kind)]
        elif isinstance(item, _GROUPS):
            pending += item
