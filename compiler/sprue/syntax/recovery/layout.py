"""A broken file's tokens as its author saw them: in lines, indented, and with brackets in pairs."""

from __future__ import annotations

import re
from typing import NamedTuple

from sprue.syntax.lexer import END, Token
from sprue.syntax.source import Span

UNMATCHED = "UNMATCHED"  # the kind of a `}` that closes nothing
TYPE_WORDS = {"struct", "class", "interface", "union", "enum", "fault", "bitstruct", "distinct", "type"}
_METHOD_OWNERS = {"struct", "class", "interface", "enum", "distinct"}
# What follows each word that starts a declaration, where it does so.
_AFTER_DECLARING_WORD = {
    **dict.fromkeys((*TYPE_WORDS, "fn", "static", "rules"), ("NAME", "INLINE")),
    **dict.fromkeys(("export", "implicit", "explicit"), ("FN", "UNION")),
    "extern": ("FN", "UNION", "STATIC", "STRING"),
    **dict.fromkeys(("import", "bench"), ("STRING",)),
}
OPENER_OF = {"RPAR": "LPAR", "RSQB": "LSQB", "RBRACE": "LBRACE"}
_LOOKAHEAD = 100  # tokens, so that a very long line takes no quadratic time
_INDENT = re.compile(r"[ \t]*")


class _OpenBrace(NamedTuple):
    token: Token
    header: Token  # the first of the statement or declaration that it belongs to
    content: Token  # the one after it


def is_supplied(token: Token) -> bool:
    """Whether this is a `}` that the text lacks."""
    return token.type == "RBRACE" and not token.value


def line_of(token: Token) -> int:
    return token.span.source.position(token.span.start)[0]


def indent_of(token: Token) -> int:
    """Of the line that the token is on."""
    source = token.span.source
    line_start = token.span.start - source.position(token.span.start)[1] + 1
    match = _INDENT.match(source.text, line_start)
    assert match
    return len(match[0].expandtabs(4))


def starts_line(tokens: list[Token], index: int) -> bool:
    span = tokens[index].span
    return index == 0 or "\n" in span.source.text[tokens[index - 1].span.end : span.start]


def starts_declaration(tokens: list[Token], index: int) -> bool:
    """Of a kind that no block can hold."""
    followers = _AFTER_DECLARING_WORD.get(tokens[index].value)
    if followers is None or tokens[index + 1].type not in followers:
        return False
    return tokens[index].type != "EXTERN" or tokens[index + 2].type != "LPAR"  # a function type


def starts_variable(tokens: list[Token], index: int) -> bool:
    is_binding = index > 0 and tokens[index - 1].type in ("IF", "WHILE")
    return tokens[index].type in ("LET", "VAR", "CONST") and tokens[index + 1].type == "NAME" and not is_binding


def _has_ended(brace: _OpenBrace, tokens: list[Token], index: int) -> bool:
    """Whether the token looks as if it came after the brace's block."""
    token = tokens[index]
    if starts_declaration(tokens, index) and not (token.type == "FN" and brace.header.value in _METHOD_OWNERS):
        return True
    if not starts_line(tokens, index):
        return False
    indent = indent_of(brace.header)
    if token.type == "RBRACE":
        return indent_of(token) < indent
    is_call = token.type == "NAME" and tokens[index + 1].type == "LPAR"
    is_out_of_place = brace.header.value in TYPE_WORDS and (is_call or starts_variable(tokens, index))
    shows_its_extent = line_of(brace.content) == line_of(brace.token) or indent_of(brace.content) > indent
    return (shows_its_extent or is_out_of_place) and indent_of(token) <= indent


def _looks_unmatched(brace: _OpenBrace, tokens: list[Token], index: int) -> bool:
    """Whether a `}` is not where that of the open brace would be."""
    if starts_line(tokens, index):
        return indent_of(tokens[index]) > indent_of(brace.header)
    return line_of(brace.content) > line_of(brace.token) and indent_of(tokens[index]) > indent_of(brace.header)


def balance_braces(tokens: list[Token]) -> list[Token]:
    """Supply each missing `}`, and mark each spare one. Indentation is asked only while the count is wrong."""
    missing = sum((token.type == "LBRACE") - (token.type == "RBRACE") for token in tokens)
    balanced: list[Token] = []
    braces: list[_OpenBrace] = []
    header = tokens[0]
    for index, token in enumerate(tokens):
        while braces and (token.type == END or (missing > 0 and _has_ended(braces[-1], tokens, index))):
            end = balanced[-1].span.end
            balanced.append(Token("RBRACE", "", Span(token.span.source, end, end)))
            braces.pop()
            missing -= 1
        follows_phrase = balanced and balanced[-1].type in ("SEMICOLON", "LBRACE", "RBRACE", UNMATCHED)
        if follows_phrase or starts_declaration(tokens, index):
            header = token
        if token.type == "LBRACE":
            braces.append(_OpenBrace(token, header, tokens[index + 1]))
        elif token.type == "RBRACE":
            if not braces or (missing < 0 and _looks_unmatched(braces[-1], tokens, index)):
                token.type = UNMATCHED
                missing += 1
            else:
                braces.pop()
        balanced.append(token)
    return balanced


def pair_brackets(tokens: list[Token]) -> dict[int, int]:
    """The index of each closing bracket, by that of its opening one. The braces must be balanced."""
    closers = {}
    opened: list[int] = []
    for index, token in enumerate(tokens):
        follows_statement = index and tokens[index - 1].type == "SEMICOLON" and starts_line(tokens, index)
        is_declaration = starts_line(tokens, index) and starts_declaration(tokens, index)
        if token.type == "RBRACE" or follows_statement or is_declaration:
            while opened and tokens[opened[-1]].type != "LBRACE":
                opened.pop()
        if token.type in OPENER_OF.values():
            opened.append(index)
        elif opened and tokens[opened[-1]].type == OPENER_OF.get(token.type):
            closers[opened.pop()] = index
    return closers


class TokenLayout:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = balance_braces(tokens)
        self.closers = pair_brackets(self.tokens)

    def outermost(self, start: int, end: int) -> list[Token]:
        """The tokens of a range, with only the opening bracket of each pair, and none of its content."""
        found = []
        while start < end:
            found.append(self.tokens[start])
            start = self.closers.get(start, start) + 1
        return found

    def written_from(self, index: int) -> Token:
        """The first token from there on that was not supplied."""
        while is_supplied(self.tokens[index]):
            index += 1
        return self.tokens[index]

    def rest_of_line(self, index: int) -> list[Token]:
        end = index + 1
        while end < min(index + _LOOKAHEAD, len(self.tokens)) and not starts_line(self.tokens, end):
            end += 1
        return self.tokens[index:end]
