"""What every feature is given."""

from __future__ import annotations

from typing import Any, NamedTuple

from lsprotocol import types as lsp
from pygls.capabilities import get_capability  # type: ignore[attr-defined]
from pygls.exceptions import JsonRpcException

from sprue.tools.lsp.loop_notes import LoopNote
from sprue.tools.lsp.reading.meanings import Meanings
from sprue.tools.lsp.reading.views import FileView
from sprue.tools.lsp.workspace import Project


class RequestRefused(JsonRpcException):
    CODE = lsp.LSPErrorCodes.RequestFailed.value


class Question(NamedTuple):
    project: Project
    meanings: Meanings
    loops: list[LoopNote]
    client: lsp.ClientCapabilities

    @property
    def view(self) -> FileView:
        return self.meanings.view

    def ability(self, name: str) -> Any:
        """One of the client's, for text documents."""
        return get_capability(self.client, f"text_document.{name}", None)

    def markup(self, formats: str, text: str) -> lsp.MarkupContent:
        """Markdown, unless that ability of the client leaves it out."""
        if lsp.MarkupKind.Markdown in (self.ability(formats) or [lsp.MarkupKind.Markdown]):
            return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)
        return lsp.MarkupContent(lsp.MarkupKind.PlainText, text.replace("```sprue\n", "").replace("\n```", ""))
