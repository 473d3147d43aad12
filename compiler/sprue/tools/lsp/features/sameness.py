"""Whether two checked programs compute the same, because their typed trees differ only in how they were written."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from sprue.check import typed
from sprue.check.walk import Node
from sprue.conversions.plan import Step
from sprue.primitives.records import Primitive
from sprue.syntax.nodes import field_names
from sprue.syntax.source import Span
from sprue.tools.lsp.snapshots import Snapshot
from sprue.types.scalars import Type

_Named = Type | typed.Function | typed.Variable | typed.ExternStatic | Primitive


@cache
def _fields(kind: type) -> list[str]:
    return [each for each in field_names(kind) if each not in ("is_simple", "is_compound")]


def essence(snapshot: Snapshot) -> list[object]:
    """Equal for programs that compute the same."""
    program, inspection = snapshot.analysis.program, snapshot.inspection
    sketches = [inspection.contexts[node][0].function for node in inspection.sketched]
    functions = sorted(filter(None, (*program.functions, *program.tests, *sketches)), key=lambda each: each.name)
    roots = [[(each.name, each.body) for each in functions], program.benches, program.statics, program.statements]
    return list(_parts([roots]))


def _parts(pending: list[object]) -> Iterator[object]:
    assigned: list[typed.Expr] = []
    while pending:
        item = pending.pop()
        if isinstance(item, typed.Convert):  # one with two steps is as two with one
            pending += item.operand, *item.steps, *[item.mode] * item.mode.can_fail
        elif isinstance(item, typed.Previous):
            pending += assigned[-1:]
        elif isinstance(item, Node):
            kind: type = type(item)
            assigned += [item.target] if isinstance(item, typed.Assign) else []
            pending += [getattr(item, name) for name in _fields(kind)]
            yield kind
        elif isinstance(item, list | tuple):
            pending += item._replace(row=None) if isinstance(item, Step) else item
            yield len(item)
        elif not (isinstance(item, Span) or callable(item)):
            yield item.name if isinstance(item, _Named) else item
