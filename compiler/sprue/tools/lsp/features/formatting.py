"""What `sprue fmt` would change, line by line."""

from __future__ import annotations

from lsprotocol import types as lsp

from sprue.tools.formatting.differences import line_edits
from sprue.tools.formatting.sources import format_what_parses
from sprue.tools.lsp.features.questions import Question


def formatting(question: Question, _: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    source = question.view.source
    return question.view.snapshot.text_edits(source, list(line_edits(source.text, format_what_parses(source))))
