"""What can stand in for the broken head of a block, so that an editor still knows what is inside it.

A name with no text fills each hole. Nothing declares it, so the checker takes it as it does any other error.
"""

from __future__ import annotations

from collections.abc import Callable

from sprue.syntax.lexer import END, Token
from sprue.syntax.recovery.layout import TokenLayout, indent_of, starts_line
from sprue.syntax.source import Span

DECLARING = ("FN", "STRUCT", "CLASS", "INTERFACE", "ENUM")
CONTROLLING = ("IF", "WHILE", "FOR", "SWITCH", "CASE")
_LONGEST = 200  # tokens, since each part of a head is tried after all those before it
_BINDINGS = (["LET", "NAME", "EQUAL"], ["NAME", "IN"], ["NAME", "COLON"])
Fits = Callable[[list[Token], str], bool]  # whether the tokens, and then one of that kind, could follow the keyword


def body_of(layout: TokenLayout, keyword: int) -> int | None:
    """The index of the `{` that ends the head, if it has one."""
    tokens, index = layout.tokens, keyword + 1
    while index < keyword + _LONGEST and tokens[index].type not in ("SEMICOLON", "RBRACE", END):
        if tokens[index].type == "LBRACE":
            return index
        if starts_line(tokens, index) and indent_of(tokens[index]) <= indent_of(tokens[keyword]):
            break
        index = layout.closers.get(index, index) + 1
    return None


def _supplied(after: Token, *kinds: str) -> list[Token]:
    return [Token(kind, "", Span(after.span.source, after.span.end, after.span.end)) for kind in kinds]


def _listed(layout: TokenLayout, start: int, end: int) -> list[list[Token]]:
    """What lies between the commas."""
    parts, index = [], start
    while index < end:
        if layout.tokens[index].type == "COMMA":
            parts.append(layout.tokens[start:index])
            start = index + 1
        index = layout.closers.get(index, index) + 1
    return [each for each in (*parts, layout.tokens[start:end]) if each]


def _function(layout: TokenLayout, name: int, body: int, fits: Fits) -> list[Token]:
    """Each parameter keeps at least its name."""
    tokens = layout.tokens
    opener = next((index for index in range(name, body) if tokens[index].type == "LPAR"), body)
    closer = min(layout.closers.get(opener, body), body)
    head = tokens[name:opener] if fits(tokens[name:opener], "LPAR") else [tokens[name]]
    head += _supplied(head[-1], "LPAR")
    for parameter in _listed(layout, opener + 1, closer):
        if fits(head + parameter, "COMMA"):
            head += parameter + _supplied(parameter[-1], "COMMA")
        elif parameter[0].type == "NAME":
            head += [parameter[0], *_supplied(parameter[0], "COLON", "NAME", "COMMA")]
    head += _supplied(head[-1], "RPAR")
    whole = head + tokens[closer + 1 : body]
    return whole if closer < body and fits(whole, "LBRACE") else head + _supplied(head[-1], "COLON", "NAME")


def mended(layout: TokenLayout, keyword: int, body: int, fits: Fits) -> list[Token] | None:
    """The tokens to put between the keyword and the `{`."""
    first, *written = layout.tokens[keyword:body]
    if first.type in CONTROLLING:  # part of a condition would mean something else, so only a binding is kept
        kinds = [each.type for each in written]
        head = written[: next((len(each) for each in _BINDINGS if kinds[: len(each)] == each), 0)]
        choices = [head + _supplied([first, *head][-1], "NAME")]
    elif first.type == "FN":
        choices = [_function(layout, keyword + 1, body, fits)] if written else []
    else:
        choices = [written[:end] for end in range(len(written) - 1, 0, -1)]
    return next((each for each in choices if fits(each, "LBRACE")), None)
