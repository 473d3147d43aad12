"""The declarations of a file, as a list of contents."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol.types import SymbolKind as Kind

from sprue.syntax import tree
from sprue.syntax.source import Span
from sprue.tools.lsp.reading.descriptions import brief, function_head
from sprue.tools.lsp.reading.nodes import children

_BY_KEYWORD = {
    **dict.fromkeys(("fn", "export", "extern", "test", "bench"), Kind.Function),
    **dict.fromkeys(("implicit", "explicit"), Kind.Operator),
    **dict.fromkeys(("let", "var", "static"), Kind.Variable),
    **dict.fromkeys(("struct", "bitstruct", "union", "extern union", "distinct", "alias", "type"), Kind.Struct),
    **dict.fromkeys(("enum", "fault"), Kind.Enum),
    "const": Kind.Constant,
    "class": Kind.Class,
    "interface": Kind.Interface,
    "method": Kind.Method,
    "field": Kind.Field,
    "enumerator": Kind.EnumMember,
    "import": Kind.Module,
}


class Heading(NamedTuple):
    name: str
    kind: Kind
    detail: str | None
    span: Span  # of its name
    extent: Span
    members: list[Heading]


def kind_of(node: tree.Node) -> Kind:
    if isinstance(node, tree.Broken):
        words = re.findall(r"\w+", node.span.text[:40])
        return next((_BY_KEYWORD[each] for each in words if each in _BY_KEYWORD), Kind.Variable)
    keyword = getattr(node, "kind", None) or getattr(node, "keyword", None) or type(node).__name__.lower()
    return _BY_KEYWORD.get(keyword, Kind.Variable)


def _headings(node: tree.Node) -> Iterator[Heading]:
    kind, extent = kind_of(node), node.extent
    if isinstance(node, tree.Function):
        head = function_head(node)
        yield Heading(head if kind is Kind.Operator else node.name.text, kind, head, node.name.span, extent, [])
    elif isinstance(node, tree.TypeDeclaration):
        members = [
            each for part in sorted(children(node), key=lambda each: each.span.start) for each in _headings(part)
        ]
        yield Heading(node.name.text, kind, None, node.name.span, extent, members)
    elif isinstance(node, tree.Variable | tree.Field):
        yield Heading(
            node.name.text, kind, brief(node.type.span.text) if node.type else None, node.name.span, extent, []
        )
    elif isinstance(node, tree.Test | tree.Bench):
        yield Heading(brief(node.span.text), kind, None, node.name.span, extent, [])
    elif isinstance(node, tree.Enumerator):
        yield Heading(node.name.text, kind, None, node.name.span, extent, [])
    elif isinstance(node, tree.Import) and node.alias:
        yield Heading(node.alias.text, kind, node.path.span.text, node.alias.span, extent, [])
    elif isinstance(node, tree.Broken):
        yield from (Heading(each.text, kind, None, each.span, extent, []) for each in node.names)


def outline(file: tree.File) -> list[Heading]:
    return [each for item in file.items for each in _headings(item)]
