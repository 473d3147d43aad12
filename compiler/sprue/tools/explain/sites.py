"""Each conversion of a program, with the instructions that lowering emits for it."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

from sprue.check import typed
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan
from sprue.llvm.machine import Machine
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options
from sprue.tools.explain.listing import all_functions, conversion_lines, keep
from sprue.tools.explain.losses import Loss, losses


class Fate(Enum):
    """What became of a conversion. The values are public, in JSON."""

    EMITTED = "emitted"
    FOLDED = "folded"
    FREE = "free"


class ConversionSite(NamedTuple):
    conversion: typed.Conversion
    losses: list[Loss]
    can_fail: bool
    code: Fate
    instructions: list[str]

    def to_json(self) -> dict[str, Any]:
        conversion, span = self.conversion, self.conversion.span
        (line, column), (end_line, end_column) = span.source.position(span.start), span.source.position(span.end)
        return {
            "file": span.source.name,
            "line": line,
            "column": column,
            "end_line": end_line,
            "end_column": end_column,
            "kind": "implicit" if conversion.mode is Mode.IMPLICIT else "explicit",
            "form": conversion.mode.value,
            **({"rounding": conversion.plan.rounding.value} if conversion.plan.rounding else {}),
            "from": conversion.source.name,
            "to": conversion.target.name,
            "rule": conversion.plan.rule,
            "steps": steps_json(conversion.plan),
            "loses": [loss.value for loss in self.losses],
            "can_fail": self.can_fail,
            "code": self.code.value,
            "llvm": self.instructions,
        }


def steps_json(plan: Plan) -> list[dict[str, str]]:
    return [{"action": step.op.value, "from": step.source.name, "to": step.target.name} for step in plan.leaves()]


def emitted_lines(program: typed.Program, machine: Machine) -> dict[typed.Expr, list[str]]:
    """The scalar code of each conversion node, before optimisation."""
    with lowering(program, machine, Options(links_runtime=True, keeps_dead_code=True)) as unit:
        keep(unit, all_functions(unit))
    return conversion_lines(unit)


def _site(conversion: typed.Conversion, emitted: dict[typed.Expr, list[str]]) -> ConversionSite:
    node, lost = conversion.result, losses(conversion.plan, conversion.constant)
    if not isinstance(node, typed.Convert):
        return ConversionSite(conversion, lost, False, Fate.FOLDED, [])
    lines = [line.strip() for line in emitted.get(node, ())]
    code = Fate.EMITTED if lines else Fate.FREE
    return ConversionSite(conversion, lost, any(map(step_can_fail, node.steps)), code, lines)


def sites(program: typed.Program, machine: Machine) -> Sequence[ConversionSite]:
    """In source order, an inner conversion before an outer one that starts with it. Imported files come first."""
    emitted = emitted_lines(program, machine)
    files = {source: index for index, source in enumerate(program.sources)}
    found: dict[tuple[object, ...], ConversionSite] = {}
    for conversion in program.conversions:
        span = conversion.span
        key = (span.source, span.start, span.end, conversion.source, conversion.target, conversion.mode)
        if key not in found or conversion.result in emitted:  # the checker may try an expression more than once
            found[key] = _site(conversion, emitted)

    def place(site: ConversionSite) -> tuple[int, int, int]:
        span = site.conversion.span
        return files.get(span.source, -1), span.start, span.end

    return sorted(found.values(), key=place)
