"""The wording of syntax errors."""

from __future__ import annotations

import unicodedata
from typing import NamedTuple

from sprue.syntax.automaton import UNWRITTEN
from sprue.syntax.diagnostics import can_quote, one_of
from sprue.syntax.format_strings import Unfinished, scan
from sprue.syntax.lexer import END, Token
from sprue.syntax.recovery.layout import UNMATCHED
from sprue.syntax.source import Span
from sprue.syntax.tables import tables

VALUE_WITHOUT_RETURN = "expected `;`: a last expression is not the result of its function"
_BUILTINS = "@wrap, @saturate, @round, @exact, @bitcast, @sizeof, @typeid, @typename and @opaque"
_DECLARATION_WORDS = {"fn", "struct", "class", "interface", "union", "enum", "static", "type", "import", "extern"}
_REMEDIES = {
    "#": "a comment starts with `//`",
    **dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", 'replace the curly quote with a straight `"`'),
    **dict.fromkeys("\u2018\u2019", "replace the curly quote with a straight `'`"),
    **dict.fromkeys("\u2212\u2013\u2014", "replace it with `-`"),
}
# Each kind of phrase is recognised by one terminal that starts it, and stands for all that do.
_EXPRESSION = (
    "NAME NUMBER STRING FORMAT_STRING CHARACTER TRUE FALSE NONE NULL LPAR LSQB NEW LIST AT_CAST AT_TYPE AT_VALUE NOT"
)
_PHRASES = (
    ("WHILE", "a statement", None),
    ("NUMBER", "an expression", f"{_EXPRESSION} MINUS TILDE STAR AMPERSAND"),
    ("VEC", "a type", "NAME QMARK STAR LSQB VEC LIST CONST FN EXTERN"),
)
_NAMED = {"NAME": "a name", "STRING": "a string", END: "the end of the file"}
_AFTER_OPERAND = {";", ",", ")", "]", "{", "}", "..", "="}


class Complaint(NamedTuple):
    span: Span
    message: str
    help: str | None = None


def _expected(accepted: set[str]) -> str:
    phrases, spellings = [], {name: text for text, name in tables().terminals.items()}
    accepted = accepted - UNWRITTEN
    for witness, phrase, covered in _PHRASES:
        if witness in accepted:
            phrases.append(phrase)
            accepted = accepted - set(covered.split()) if covered else accepted & {"RBRACE"}
    if "OR" in accepted:
        marks = sorted(spellings[name] for name in accepted if spellings.get(name) in _AFTER_OPERAND)
        return one_of([*(f"`{mark}`" for mark in marks), "an operator"])
    phrases += sorted(_NAMED.get(name) or f"`{spellings.get(name, name)}`" for name in accepted)
    return one_of(phrases)


def _stray(text: str) -> tuple[str, str | None]:
    if text.startswith("/*"):
        return "this comment never ends: expected `*/`", None
    if text[0] in "\"'":
        return f"expected a closing `{text[0]}` before the end of the line", r"write a line break as \n"
    if text[0] == "@":
        return f"unknown built-in `{text[:80]}`", f"the built-ins are {_BUILTINS}"
    if text.isascii() and text.isprintable():
        return f"unexpected `{text}`", _REMEDIES.get(text)
    name = unicodedata.name(text, "control character").lower().replace("no-break", "non-breaking")
    remedy = _REMEDIES.get(text)
    if text.isspace() or unicodedata.category(text) == "Cf":
        remedy = "replace it with a plain space"
    elif text.isalpha():
        remedy = "names are made of ASCII letters, digits and `_`"
    return f"unexpected character U+{ord(text):04X} ({name})", remedy


def _found(token: Token) -> str:
    return _NAMED[END] if token.type == END and not token.value else f"`{token.value[:40]}`"


def _mismatch(token: Token, accepted: set[str], help: str | None) -> Complaint:
    return Complaint(token.span, f"expected {_expected(accepted)}, found {_found(token)}", help)


def _never_closed(bracket: Token) -> str:
    return f"the `{bracket.value}` at {bracket.span} is never closed"


def unclosed_brace(brace: Token, found: Token) -> Complaint:
    if found.value == "}":
        return Complaint(
            brace.span, "this `{` is never closed", "by its indentation, the next `}` closes an outer block"
        )
    return _mismatch(found, {"RBRACE"}, _never_closed(brace))


def missing_separator(gap: Span, kind: str) -> Complaint:
    return Complaint(gap, "expected `,` after this" if kind == "COMMA" else "expected `;` at the end of the statement")


def value_without_return(value: Span) -> Complaint:
    help = f"write `return {value.text};`" if can_quote(value.text) else "write `return` before it, and `;` after it"
    return Complaint(value, VALUE_WITHOUT_RETURN, help)


def keyword_as_name(token: Token, accepted: set[str]) -> Complaint:
    return _mismatch(token, accepted, f"`{token.value}` is a keyword, and cannot be a name")


def _unfinished_format(span: Span) -> Complaint:
    try:
        scan(span.source.text, span.start)
    except Unfinished as error:
        return Complaint(Span(span.source, error.offset, error.offset + 1), str(error), error.remedy)
    raise AssertionError(span)


def in_field(token: Token, accepted: set[str], is_empty: bool) -> Complaint:
    """For a token that cannot come where it does in an f-string's braces."""
    if is_empty:
        return _mismatch(token, accepted, "put the value in the braces, as in `{x}`; write `{{` and `}}` for braces")
    if token.value == "!":
        return Complaint(token.span, "unexpected `!`", "a field has no `!r` or `!s`; to negate, write `not`")
    return unexpected(token, accepted, None, has_block=True)


def unexpected(token: Token, accepted: set[str], unclosed: Token | None, has_block: bool) -> Complaint:
    """For a token that the parser cannot take. `unclosed` is the innermost open bracket, and `has_block`
    says that a `{` follows on the line.
    """
    text, help = token.value, None
    if token.type == "STRAY" and text.startswith('f"'):
        return _unfinished_format(token.span)
    if token.type in ("STRAY", "FOREIGN"):
        return Complaint(token.span, *_stray(text))
    if token.type == UNMATCHED and "WHILE" in accepted:
        return Complaint(token.span, "this `}` closes nothing", "remove it, or add the `{` that it should close")
    if unclosed and (token.type == END or (text in (";", "{", "}") and not accepted.isdisjoint(("RPAR", "RSQB")))):
        help = _never_closed(unclosed)
    elif text in _DECLARATION_WORDS and "WHILE" in accepted and unclosed:
        help = f"`{text}` belongs at the top level, outside the `{{` at {unclosed.span}"
    elif text in ("<", "<=", ">", ">=", "==", "!=") and "OR" in accepted:
        help = "comparisons do not chain; join them with `and`"
    elif text == "=" and "OR" in accepted:
        help = "to compare, write `==`"
    elif "LBRACE" in accepted and accepted & {"OR", "IF"} and "WHILE" not in accepted and not has_block:
        help = "a body needs braces, however short, as in `if x > 0 { print(x); }`"
    return _mismatch(token, accepted, help)
