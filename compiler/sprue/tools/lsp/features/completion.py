"""What may be typed at a place. The tokens before it decide, so the line need not parse."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from lsprotocol import types as lsp
from lsprotocol.types import CompletionItemKind as Kind

from sprue.conversions.rules import RULE_SETS
from sprue.resolve import library
from sprue.resolve.loader import imported_path
from sprue.resolve.symbols import MODULES, NAMEABLE, TYPES, Symbol, SymbolKind
from sprue.syntax.highlight import AT_BUILTINS, KEYWORDS, TYPE_DECLARATIONS, TYPE_KEYWORDS
from sprue.syntax.source import Span
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.features.signatures import fields_of
from sprue.tools.lsp.reading.built_ins import built_in
from sprue.tools.lsp.reading.descriptions import Describer, Description
from sprue.tools.lsp.reading.outlines import kind_of
from sprue.tools.lsp.reading.views import Spot
from sprue.tools.lsp.reading.words import SOFT_KEYWORDS, Words

_KINDS: dict[SymbolKind, Kind] = {
    "constant": Kind.Constant,
    "function": Kind.Function,
    "type": Kind.Struct,
    "placeholder": Kind.Keyword,
    "module": Kind.Module,
    "field": Kind.Field,
    "method": Kind.Method,
    "member": Kind.EnumMember,
}
_DECLARING = ("let", "var", "const", "static", "fn", "for", *TYPE_DECLARATIONS)


def _kind(symbol: Symbol) -> Kind:
    if symbol.kind == "type" and symbol.declaration:
        return Kind.__members__.get(kind_of(symbol.declaration).name, Kind.Struct)
    return _KINDS.get(symbol.kind, Kind.Variable)


def _wants_type(words: Words, last: int) -> bool:
    while words[last].value in ("?", "*", "const", "]"):
        last = (words.opener(last) if words[last].value == "]" else last) - 1
    last -= words[last].type == "VEC"
    if words[last].type == "COLON":  # unless it is that of a named argument
        call = words.open_call(last)
        return not call or "FN" in (words[words.callee(call) - 1].type, words[call - 1].type)
    is_first = words[last].type == "LPAR" and words[last - 1].type in ("AT_CAST", "AT_TYPE")
    return (
        is_first
        or words[last].type in ("AS", "AS_CHECKED", "NEW")
        or (words[last - 1].type, words[last].type) == ("LIST", "LSQB")
    )


def _visible(spot: Spot, kinds: frozenset[SymbolKind]) -> Iterable[tuple[str, Symbol]]:
    """The nearest first."""
    names = [*(name for scope in spot.scope.outwards() for name in scope.symbols), *library.names()]
    return ((name, symbol) for name in dict.fromkeys(names) if (symbol := spot.find(name, kinds)))


def _is_being_declared(symbol: Symbol, last: Span) -> bool:
    broken = symbol.declaration.span if symbol.kind == "broken" and symbol.declaration else None
    return bool(broken and broken.holds(last) and last.text != ";")


class _Completer:
    def __init__(self, question: Question, offset: int) -> None:
        self.question = question
        self.view = question.view
        self.offset = offset
        self.describer = Describer(self.view.snapshot)

    def _item(self, name: str, kind: Kind, description: Description | None = None) -> lsp.CompletionItem:
        code, prose = description or ("", "")
        documentation = (
            self.question.markup("completion.completion_item.documentation_format", prose) if prose else None
        )
        return lsp.CompletionItem(
            name, kind=kind, detail=code.partition(" {\n")[0] or None, documentation=documentation
        )

    def _symbols(self, symbols: Iterable[tuple[str, Symbol]]) -> Iterator[lsp.CompletionItem]:
        return (self._item(name, _kind(symbol), self.describer.describe(symbol)) for name, symbol in symbols)

    def _replacing(self, start: int, item: lsp.CompletionItem) -> lsp.CompletionItem:
        """For what an editor would not take as one word."""
        item.text_edit = lsp.TextEdit(self.view.lines.range(start, self.offset), item.label)
        return item

    def _at_built_ins(self, start: int) -> Iterator[lsp.CompletionItem]:
        for name in AT_BUILTINS:
            yield self._replacing(start, self._item(name, Kind.Function, Description(*built_in(name) or (name,))))

    def _files(self, written: str) -> Iterator[lsp.CompletionItem]:
        folder, begun = os.path.split(written)
        folder = imported_path(self.view.source, folder)
        with suppress(OSError, ValueError):
            for name in sorted(each for each in os.listdir(folder) if each[0] != "."):
                is_folder = os.path.isdir(path := os.path.join(folder, name))
                if is_folder or (name.endswith(".sprue") and path != self.view.source.path):
                    yield self._replacing(
                        self.offset - len(begun), self._item(name, Kind.Folder if is_folder else Kind.File)
                    )

    def items(self) -> Iterator[lsp.CompletionItem]:
        view, words, offset = self.view, self.view.words, self.offset
        last = words.before(offset)
        begun = view.source.text[words[last].span.start : offset]
        if words.is_prose(offset):
            if words[last - 1].type == "IMPORT" and re.fullmatch(r'"[^"\n]*', begun):
                yield from self._files(begun[1:])
            return
        if re.fullmatch(r"@\w*", begun):
            yield from self._at_built_ins(words[last].span.start)
            return
        is_in_word = bool(re.fullmatch(r"\w+", begun))
        if begun[:1].isdigit() and is_in_word:
            return
        start = offset - len(begun) * is_in_word
        last -= is_in_word
        before, spot = words[last], view.cursor_spot(offset)
        if before.type == "DOT":
            is_number = words[last - 1].type == "NUMBER" and not is_in_word  # a fraction is more likely to follow
            members = ({} if is_number else view.members(last, spot) or {}).items()
            is_type = _wants_type(words, last - 2) and spot.scope.find(words[last - 1].value, MODULES)
            yield from self._symbols(each for each in members if not is_type or each[1].kind in TYPES)
        elif before.type == "RULES":
            yield from (self._item(name, Kind.EnumMember) for name in RULE_SETS)
        elif _wants_type(words, last):
            yield from self._symbols(_visible(spot, TYPES | {"module"}))
            yield from (self._item(each, Kind.Keyword) for each in (*TYPE_KEYWORDS, "const", "fn", "extern"))
        elif before.value not in _DECLARING:
            call = words.open_call(last) if before.type in ("LPAR", "COMMA") else None
            for name, type_ in fields_of(view, call, spot).items() if call else ():
                yield self._item(f"{name}:", Kind.Field, Description(f"{name}: {type_}"))
            yield from self._symbols(
                each for each in _visible(spot, NAMEABLE) if not _is_being_declared(each[1], before.span)
            )
            yield from (self._item(each, Kind.Keyword) for each in (*KEYWORDS, *SOFT_KEYWORDS))
            yield from self._at_built_ins(start)


def completion(question: Question, params: lsp.CompletionParams) -> lsp.CompletionList:
    offset = question.view.lines.offset(params.position)
    is_range = (
        params.context
        and params.context.trigger_character == "."
        and question.view.source.text.endswith("..", 0, offset)
    )
    items = [] if is_range else list(_Completer(question, offset).items())
    for rank, item in enumerate(items):
        item.sort_text = f"{rank:06}"
    return lsp.CompletionList(False, items)
