"""Semantic tokens. They cover keywords, literals and comments too, so an editor needs no grammar of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lsprotocol import types as lsp

from sprue.resolve.symbols import SymbolKind
from sprue.syntax import tree
from sprue.syntax.lexer import Token
from sprue.syntax.source import Span
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.reading.meanings import Mention
from sprue.tools.lsp.reading.outlines import kind_of
from sprue.tools.lsp.reading.words import SOFT_KEYWORDS

_TYPES = (
    "namespace type class enum interface struct typeParameter parameter variable property enumMember "
    "function method macro keyword comment string number operator"
)
LEGEND = lsp.SemanticTokensLegend(_TYPES.split(), ["declaration", "readonly", "static", "defaultLibrary"])
_NUMBERS = {name: number for number, name in enumerate(LEGEND.token_types)}
_BY_KIND: dict[SymbolKind, str] = {
    "parameter": "parameter",
    "function": "function",
    "type": "type",
    "placeholder": "type",
    "module": "namespace",
    "field": "property",
    "method": "method",
    "member": "enumMember",
}
_BY_TOKEN = {"NUMBER": "number", "STRING": "string", "CHARACTER": "string", "AS_CHECKED": "keyword"}
_BY_TOKEN |= dict.fromkeys(("AT_CAST", "AT_TYPE", "AT_VALUE"), "macro")
_LINE = re.compile(r"[^\n]+")
_Coloured = tuple[Span, str, int]  # with its modifiers


def _of_name(mention: Mention) -> _Coloured:
    symbol = mention.symbols[0]
    node, kind = symbol.declaration, _BY_KIND.get(symbol.kind, "variable")
    if isinstance(node, tree.Word):
        kind = "typeParameter"
    elif isinstance(node, tree.Record | tree.Enum | tree.Bitstruct | tree.Union | tree.Broken):
        kind = kind_of(node).name.lower()
    is_fixed = symbol.kind in ("constant", "binding", "parameter") or getattr(node, "keyword", None) == "let"
    flags = mention.is_declaration, is_fixed, symbol.kind == "static", not symbol.span or symbol.span.source.is_library
    return mention.span, kind if kind in _NUMBERS else "variable", sum(flag << bit for bit, flag in enumerate(flags))


def _of_token(token: Token) -> str | None:
    if token.type == "NAME":
        return "keyword" if token.value in SOFT_KEYWORDS else None
    if token.type in ("STRAY", "FOREIGN"):
        return "string" if token.value[0] in "\"'" else "comment" if token.value.startswith("/*") else None
    return _BY_TOKEN.get(token.type) or (
        "keyword" if token.value.isalpha() else None if token.value in "()[]{},;:." else "operator"
    )


def _coloured(question: Question) -> Iterator[_Coloured]:
    words, mentions = question.view.words, question.meanings.mentions
    yield from ((span, "comment", 0) for span in words.comments)
    for token in words.tokens:
        if mention := mentions.get(token.span.start):
            yield _of_name(mention)
        elif kind := _of_token(token):
            yield token.span, kind, 0


def semantic_tokens(
    question: Question, params: lsp.SemanticTokensParams | lsp.SemanticTokensRangeParams
) -> lsp.SemanticTokens:
    lines, text = question.view.lines, question.view.source.text
    start, end = lines.offsets(params.range) if isinstance(params, lsp.SemanticTokensRangeParams) else (0, len(text))
    data: list[int] = []
    last_line = last_column = 0
    wanted = (each for each in _coloured(question) if each[0].start < end and start < each[0].end)
    for span, kind, modifiers in sorted(wanted, key=lambda each: each[0].start):
        for piece in _LINE.finditer(text, span.start, span.end):
            line, column = lines.place(piece.start())
            length = lines.place(piece.end())[1] - column
            data += line - last_line, column - last_column * (line == last_line), length, _NUMBERS[kind], modifiers
            last_line, last_column = line, column
    return lsp.SemanticTokens(data)
