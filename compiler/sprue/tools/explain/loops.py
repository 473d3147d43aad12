"""Whether each loop of a program runs as vector code and, if not, what stands in the way."""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import Target
from sprue.check import typed
from sprue.check.walk import descendants
from sprue.flow import ops, walk
from sprue.flow.vectorise.shape import Obstacle, Shape
from sprue.llvm.locations import Detail, file_entry
from sprue.lower.program import lowering
from sprue.lower.units.library import qualified_name
from sprue.lower.units.unit import Options, Unit
from sprue.syntax.source import Span
from sprue.tools.explain.listing import all_functions, keep

_LEVEL = 3
_SourceLoop = typed.While | typed.ForRange | typed.ForEach
_METADATA = re.compile(r"^(!\d+) = (.*)$", re.M)
_VECTOR_BODY = re.compile(r"^vector\.body[\w.]*:.*?\n\n", re.M | re.S)
_VECTOR_INSTRUCTION = re.compile(r"<\d+ x .*!dbg (!\d+)")
_LOCATION = re.compile(r"line: (\d+), column: (\d+), scope: (!\d+)(?:, inlinedAt: (!\d+))?")


class LoopVerdict(Enum):
    """The values are public, in JSON."""

    VECTORISED = "vectorised"
    OUTER = "outer"
    UNROLLED = "unrolled"
    SCALAR = "scalar"


class LoopReport(NamedTuple):
    span: Span
    verdict: LoopVerdict
    lanes: dict[str, int]  # by CPU. Empty if the vector loop is LLVM's
    obstacle: Obstacle | None = None
    instance: str | None = None  # of the generic function that holds it

    def to_json(self) -> dict[str, Any]:
        obstacle = self.obstacle
        return {
            **_place(self.span),
            "verdict": self.verdict.value,
            "lanes": self.lanes,
            "obstacle": obstacle and {**_place(obstacle.span), "cause": obstacle.cause},
            **({"instance": self.instance} if self.instance else {}),
        }


def _place(span: Span) -> dict[str, Any]:
    line, column = span.source.position(span.start)
    return {"file": span.source.name, "line": line, "column": column}


class _LlvmVectorLoops:
    """Finds the source of the vector loops that LLVM made, by the line tables of the optimised code."""

    def __init__(self, unit: Unit, target: Target) -> None:
        self._unit = unit
        self._target = target

    @cached_property
    def _places(self) -> set[tuple[str, tuple[int, int]]]:
        """The optimiser runs only if Sprue has left some loop to it."""
        optimised = compile_ir(str(self._unit.module), self._target, _LEVEL, "llvm").decode()
        self._metadata = dict(_METADATA.findall(optimised))
        names = {name for body in _VECTOR_BODY.findall(optimised) for name in _VECTOR_INSTRUCTION.findall(body)}
        return {place for name in names for place in self._callers(name)}

    def _callers(self, name: str | None) -> Iterator[tuple[str, tuple[int, int]]]:
        while name and (location := _LOCATION.search(self._metadata[name])):
            line, column, scope, name = location.groups()
            file = re.search(r"file: (!\d+)", self._metadata[scope])
            yield self._metadata[file[1]] if file else "", (int(line), int(column))

    def holds(self, loop: ops.Loop) -> bool:
        span, node = loop.origin.span, loop.origin
        assert isinstance(node, _SourceLoop)
        body = node.arm.body if isinstance(node, typed.While) else node.body
        start, end = span.source.position(span.start), span.source.position(body.span.end)
        return any(file == file_entry(span.source) and start < place < end for file, place in self._places)


def _report(unit: Unit, loop: ops.Loop, found: Shape | Obstacle, by_llvm: _LlvmVectorLoops) -> LoopReport:
    span = loop.origin.span
    if loop in unit.vectorised:
        return LoopReport(span, LoopVerdict.VECTORISED, unit.vectorised[loop])
    if any(isinstance(each, ops.Loop) for each in walk.operations(loop.body)):
        return LoopReport(span, LoopVerdict.OUTER, {})
    if by_llvm.holds(loop):
        return LoopReport(span, LoopVerdict.VECTORISED, {})
    if isinstance(found, Shape):
        found = Obstacle(span, "this CPU has no vectors of 128-bit numbers")
    return LoopReport(span, LoopVerdict.SCALAR, {}, found)


def loops(program: typed.Program, target: Target) -> list[LoopReport]:
    """In source order. Imported files come first."""
    options = Options(
        links_runtime=True,
        vectorises=True,
        newer_machines=target.newer_machines,
        keeps_dead_code=True,
        detail=Detail.LINES,
    )
    with lowering(program, target.machine, options) as unit:
        keep(unit, functions := all_functions(unit))
    by_llvm = _LlvmVectorLoops(unit, target)
    reports: dict[object, LoopReport] = {
        node: LoopReport(
            node.span, LoopVerdict.UNROLLED, {}, instance=qualified_name(each) if each.is_instance else None
        )
        for each in functions
        if each.body
        for node in descendants(each.body)
        if isinstance(node, _SourceLoop)
    }
    # A function may have many flows. The first is the usual one, unless its callers name the functions that they pass.
    flows = sorted(unit.flows, key=lambda each: not each.function.variant.known)
    for flow in reversed(flows):
        for loop, found in flow.loops.items():
            if first := reports.get(loop.origin):
                reports[loop.origin] = _report(unit, loop, found, by_llvm)._replace(instance=first.instance)
    files = {source: index for index, source in enumerate(program.sources)}
    return sorted(reports.values(), key=lambda each: (files.get(each.span.source, -1), each.span.start))
