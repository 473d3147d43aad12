"""Why an instance of a generic, or a part of the library, is being checked: the chain of uses that led to it."""

from __future__ import annotations

from typing import NamedTuple

from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Note, Report, note_at
from sprue.syntax.source import Span

_MOST_NOTES = 8
_LONGEST_NAME = 100


class Demand(NamedTuple):
    name: str  # of the instance
    span: Span  # its first use
    outer: Demand | None  # of the instance that holds that use
    depth: int


def _shown(demand: Demand) -> str:
    return f"`{demand.name[:_LONGEST_NAME]}{'...' * (len(demand.name) > _LONGEST_NAME)}`"


def report_within(
    report: Report, demand: Demand | None, code: Code, span: Span, message: str, help: str | None
) -> None:
    """A fault inside the library is put down to the code that uses it, which is all that its author can change."""
    notes: list[Note] = []
    while demand and span.source.is_library:
        notes = [note_at(span, f"{_shown(demand)} needs this")]
        span, demand, help = demand.span, demand.outer, None
    chain = []
    while demand:
        chain.append(note_at(demand.span, f"in {_shown(demand)}, used"))
        demand = demand.outer
    if (left_out := len(chain) - _MOST_NOTES) > 0:
        first = chain[_MOST_NOTES // 2]
        chain[_MOST_NOTES // 2 : -(_MOST_NOTES // 2)] = [first._replace(message=f"in {left_out} more, the first used")]
    if not (notes and code.value.startswith("W")):
        report.add(code, span, message, help, notes + chain)
