"""Where a broken phrase ends, and what it may have done. A phrase is a statement, declaration, field or case."""

from __future__ import annotations

from itertools import takewhile

from sprue.syntax import tree
from sprue.syntax.automaton import Automaton
from sprue.syntax.lexer import END, Token
from sprue.syntax.recovery.layout import (
    TYPE_WORDS,
    UNMATCHED,
    TokenLayout,
    indent_of,
    starts_declaration,
    starts_line,
    starts_variable,
)
from sprue.syntax.source import Span

_CONTROL_WORDS = {"if", "else", "elif", "while", "for", "switch", "match", "case", "return"}
_CONTINUING_WORDS = {"{", "elif", "elsif", "elseif", "catch", "except", "finally"}
_DECLARING_WORDS = {*TYPE_WORDS, "let", "var", "const", "static", "fn", "private", "def", "func", "function", "#"}
_IMPORTING_WORDS = {"import", "use", "using", "from", "mod", "include"}


def phrase_end(layout: TokenLayout, start: int, error: int, automaton: Automaton) -> int:
    """The index to resume at. The automaton is in the state from which the phrase began."""
    index = start
    while layout.tokens[index].type not in ("RBRACE", END):
        is_after_stray_brace = index - 1 == error > start and layout.tokens[error].type == UNMATCHED
        may_end = index > start and index >= error and (not is_after_stray_brace or starts_line(layout.tokens, index))
        if may_end and _starts_next_phrase(layout, start, index, automaton):
            break
        index = layout.closers.get(index, index) + 1
    return index


def _starts_next_phrase(layout: TokenLayout, start: int, index: int, automaton: Automaton) -> bool:
    tokens = layout.tokens
    first, previous, token = tokens[start], tokens[index - 1], tokens[index]
    if token.value in _CONTINUING_WORDS or (first.value, token.value) == ("do", "while"):
        return False
    follows_end = previous.type in ("SEMICOLON", "RBRACE", UNMATCHED) or (
        previous.type == "COMMA" and not automaton.accepts("LET")
    )
    if starts_line(tokens, index):
        if indent_of(token) > indent_of(first) and (starts_line(tokens, start) or not follows_end):
            return False
        return token.type == "STRAY" or starts_declaration(tokens, index) or automaton.accepts(token.type)
    if first.value == "typedef":
        return previous.type == "SEMICOLON"
    if previous.type == "RBRACE" and not token.value[0].isalpha():
        return False  # after a block used as a value, an expression goes on
    is_variable = starts_variable(tokens, index) and token.type != "CONST" and previous.type != "EQUAL"
    if not (follows_end or is_variable or starts_declaration(tokens, index)) or not automaton.accepts(token.type):
        return False
    ahead = [each.type for each in layout.rest_of_line(index)]
    is_in_header = first.value in _CONTROL_WORDS - {"return"} and previous.type != "RBRACE" and "LBRACE" in ahead
    return not is_in_header and UNMATCHED not in ahead


def _declared_names(tokens: list[Token]) -> list[Token]:
    """Among a phrase's outermost tokens, whether they are in Sprue's order or in C's."""
    words = [token.value for token in tokens]
    head = list(takewhile(lambda token: token.value not in ("=", ":", "(", "{", "->", ";"), tokens))
    names = [token for token in head if token.type == "NAME" and token.value not in _DECLARING_WORDS]
    if words[0] == "typedef":
        return [token for token in tokens if token.type == "NAME"][-1:]
    if words[0] in _CONTROL_WORDS or words[0] == "impl" or any(token.type == "DOT" for token in head):
        return []
    if not _DECLARING_WORDS.isdisjoint(words[: 3 if words[0] == "extern" else 2]):
        is_in_c_order = (words[0] in ("const", "static", "#") and words[2:3] != ["["]) or words[1:2] == ["mut"]
        names = names[-1:] if is_in_c_order else names[:1]
    elif len(head) == 1 and words[1:2] != [":"] and "{" not in words:
        return []  # a call or an assignment
    elif "," not in (token.value for token in head):
        names = names[-1:] if "=" in words or "{" in words or len(head) <= 3 else []
    listed = [token for token, before in zip(tokens[1:], words, strict=False) if before == "," and token.type == "NAME"]
    return names + [token for token in listed if token not in names]


def broken_phrase(layout: TokenLayout, start: int, end: int) -> tree.Broken:
    tokens = layout.outermost(start, end)
    first, names = tokens[0], _declared_names(tokens)
    is_variable = first.type in ("LET", "VAR", "CONST")
    if is_variable and layout.tokens[start + 1].type in ("LPAR", "LSQB", "LBRACE"):
        pattern = layout.tokens[start + 1 : layout.closers.get(start + 1, end)]
        names = [token for token in pattern if token.type == "NAME"]
    has_jump = any(token.type in ("RETURN", "BREAK", "CONTINUE") for token in layout.tokens[start:end])
    lacks_name = first.value in _DECLARING_WORDS - {"#"} and len(tokens) > 1 and not names
    return tree.Broken(
        Span(first.span.source, first.span.start, layout.tokens[end - 1].span.end),
        [tree.Word(name.span, name.value) for name in names],
        may_leave=has_jump or not (is_variable or first.type == "SEMICOLON"),
        may_declare_anything=lacks_name or not _IMPORTING_WORDS.isdisjoint(token.value for token in tokens[:2]),
    )
