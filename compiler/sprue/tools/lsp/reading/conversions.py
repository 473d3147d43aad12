"""The conversions in a file, and what each can lose, in words."""

from __future__ import annotations

from sprue.check import typed
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.modes import Mode
from sprue.conversions.numeric import convert_number
from sprue.conversions.plan import Op
from sprue.tools.explain.losses import Loss, losing_numbers, losses
from sprue.tools.lsp.reading.descriptions import brief, constant_text
from sprue.tools.lsp.reading.views import FileView
from sprue.types.composite import lane_of

_MEANINGS = {
    Loss.RANGE: "range: a value may lie outside the target's",
    Loss.PRECISION: "precision: a value may be rounded, or reduced to a `bool`",
    Loss.SIGN: "sign: a value may change its sign",
    Loss.DATA: "data: a length, other fields or a run-time type are left behind",
    Loss.UNKNOWN: "whatever its user-defined function loses",
}


def conversions_in(view: FileView, start: int, end: int, has_sketches: bool = True) -> list[list[typed.Conversion]]:
    """Those that touch a stretch of text, grouped by their span. In a generic, each instance has its own."""
    found = view.snapshot.analysis.program.conversions
    if has_sketches and (inspection := view.snapshot.inspection).sketched:
        sketched = [node.extent for node in inspection.sketched if node.span.source is view.source]
        extra = inspection.sketches.conversions
        found = found + [each for each in extra if any(at.holds(each.span) for at in sketched)]
    groups: dict[tuple[int, int], dict[object, typed.Conversion]] = {}
    for each in found:
        if (span := each.span).start <= end and start <= span.end and span.source is view.source:
            groups.setdefault((span.end, -span.start), {})[each.source, each.target, each.mode] = each
    return [list(groups[place].values()) for place in sorted(groups)]


def implicit_in(view: FileView, start: int, end: int, has_sketches: bool = True) -> list[list[typed.Conversion]]:
    groups = conversions_in(view, start, end, has_sketches)
    return [kept for group in groups if (kept := [each for each in group if each.mode is Mode.IMPLICIT])]


def _example(conversion: typed.Conversion, loss: Loss) -> str | None:
    if isinstance(result := conversion.result, typed.Const):
        texts = constant_text(conversion.source, conversion.constant), constant_text(result.type, result.value)
        return f"{texts[0]} becomes {texts[1]}" if all(texts) else None
    for step in conversion.plan.leaves() if conversion.constant is None else ():
        source, target = lane_of(step.source), lane_of(step.target)
        examples = losing_numbers(source, target, step.mode, step.rounding) if step.op is Op.NUMERIC else {}
        if loss in examples:
            value = examples[loss]
            converted = convert_number(source, value, target, step.mode, step.rounding)
            return f"{constant_text(source, value)} becomes {constant_text(target, converted)}"
    return None


class Explainer:
    """Most of a file's conversions are of a few kinds, so each kind is worked out once."""

    def __init__(self) -> None:
        self._known: dict[object, list[str]] = {}

    def lost(self, conversion: typed.Conversion) -> list[str]:
        key = conversion.plan.steps, conversion.constant is not None and id(conversion)
        if key not in self._known:
            examples = {loss: _example(conversion, loss) for loss in losses(conversion.plan, conversion.constant)}
            self._known[key] = [f"{loss.value}: {text}" if text else _MEANINGS[loss] for loss, text in examples.items()]
        return self._known[key]

    def explain(self, conversion: typed.Conversion) -> str:
        mode, result, lost = conversion.mode, conversion.result, self.lost(conversion)
        subject = (
            f"`{brief(conversion.span.text, 40)}` converts implicitly"
            if mode is Mode.IMPLICIT
            else f"`{mode.value}` converts"
        )
        lines = [f"{subject} from `{conversion.source}` to `{conversion.target}`: {conversion.plan.rule}."]
        if isinstance(result, typed.Convert) and any(map(step_can_fail, result.steps)):
            lines.append(f"It {'gives `none`' if mode.yields_optional else 'traps'} if the value does not convert.")
        lines.append("\n- ".join(["It can lose:", *lost]) if lost else "It loses nothing.")
        return "\n\n".join(lines)
