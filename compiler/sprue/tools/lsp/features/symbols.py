"""The contents of a file, and of the workspace."""

from __future__ import annotations

from collections.abc import Iterator

from lsprotocol import types as lsp

from sprue.syntax.source import BYTE_ORDER_MARK
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.positions import Lines
from sprue.tools.lsp.reading.outlines import Heading, outline
from sprue.tools.lsp.workspace import Project

_MOST_FOUND = 2_000


def _flat(headings: list[Heading]) -> Iterator[tuple[Heading, str | None]]:
    for heading in headings:
        yield heading, None
        yield from ((member, heading.name) for member in heading.members)


def document_symbols(
    question: Question, _: lsp.DocumentSymbolParams
) -> list[lsp.DocumentSymbol] | list[lsp.SymbolInformation]:
    snapshot, headings = question.view.snapshot, outline(question.view.file)

    def nested(heading: Heading) -> lsp.DocumentSymbol:
        name, kind, detail, span, extent, members = heading
        inside = [nested(each) for each in members if extent.holds(each.span)]
        return lsp.DocumentSymbol(
            name, kind, snapshot.range(extent), snapshot.range(span), detail, children=inside or None
        )

    if question.ability("document_symbol.hierarchical_document_symbol_support"):
        return list(map(nested, headings))
    return [
        lsp.SymbolInformation(snapshot.location(each.span), each.name, each.kind, container_name=owner)
        for each, owner in _flat(headings)
    ]


def _has_in_order(name: str, query: str) -> bool:
    letters = iter(name.lower())
    return all(each in letters for each in query)


def workspace_symbols(project: Project, params: lsp.WorkspaceSymbolParams) -> list[lsp.SymbolInformation]:
    """Those that hold the query's letters in order. The ones that hold it whole come first, the shortest first."""
    query, found = params.query.lower(), []
    for file in project.everything():
        if matches := [each for each in _flat(file.headings) if _has_in_order(each[0].name, query)]:
            lines = Lines(file.source.text, project.encoding, file.buffer.text.startswith(BYTE_ORDER_MARK))
            for (name, kind, _, span, _, _), owner in matches:
                location = lsp.Location(file.buffer.uri, lines.range(span.start, span.end))
                found.append(lsp.SymbolInformation(location, name, kind, container_name=owner))
    return sorted(found, key=lambda each: (query not in each.name.lower(), len(each.name)))[:_MOST_FOUND]
