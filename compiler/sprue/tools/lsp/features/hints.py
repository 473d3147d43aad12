"""Inlay hints, at implicit conversions and at cast loops that are not vectorised."""

from __future__ import annotations

from lsprotocol import types as lsp

from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.reading.conversions import Explainer, implicit_in
from sprue.tools.lsp.reading.descriptions import brief

_LOSS_MARK = " ⚠"


def inlay_hints(question: Question, params: lsp.InlayHintParams) -> list[lsp.InlayHint]:
    view, explainer = question.view, Explainer()
    start, end = view.lines.offsets(params.range)
    hints = []
    for group in implicit_in(view, start, end):
        if (place := group[0].span.end) <= end:
            targets = " | ".join(dict.fromkeys(each.target.name for each in group))
            label = f"→ {brief(targets, 60)}{_LOSS_MARK * any(map(explainer.lost, group))}"
            tooltip = lsp.MarkupContent(lsp.MarkupKind.Markdown, "\n\n".join(map(explainer.explain, group)))
            hints.append(
                lsp.InlayHint(
                    view.lines.position(place), label, lsp.InlayHintKind.Type, tooltip=tooltip, padding_left=True
                )
            )
    for note in question.loops:
        line_end = view.source.text.find("\n", note.end)
        if note.is_scalar and start <= note.end and note.start <= end:
            position = view.lines.position(line_end if line_end >= 0 else len(view.source.text))
            hints.append(lsp.InlayHint(position, note.text, padding_left=True))
    return sorted(hints, key=lambda hint: (hint.position.line, hint.position.character))
