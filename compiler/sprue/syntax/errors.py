"""The wording of syntax errors."""

from __future__ import annotations

import unicodedata

from sprue.syntax.diagnostics import one_of
from sprue.syntax.lexer import END, Token
from sprue.syntax.source import Span
from sprue.syntax.tables import tables

_BUILTINS = "@wrap, @saturate, @exact, @bitcast, @sizeof, @typeid, @typename and @opaque"
_DECLARATION_WORDS = {"fn", "struct", "class", "interface", "union", "enum", "static", "type", "import", "extern"}
_REMEDIES = {
    "&&": "write `and`",
    "||": "write `or`",
    "!": "write `not`",
    "->": "a result type follows a colon: `fn f(): i32`",
    "#": "a comment starts with `//`",
    **dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", 'replace the curly quote with a straight `"`'),
    **dict.fromkeys("\u2018\u2019", "replace the curly quote with a straight `'`"),
    **dict.fromkeys("\u2212\u2013\u2014", "replace it with `-`"),
}
# Each kind of phrase is recognised by one terminal that starts it, and stands for all that do.
_EXPRESSION = "NAME NUMBER STRING CHARACTER TRUE FALSE NONE NULL LPAR LSQB NEW AT_CAST AT_TYPE AT_VALUE NOT"
_PHRASES = (
    ("RETURN", "a statement", None),
    ("NUMBER", "an expression", f"{_EXPRESSION} MINUS TILDE STAR AMPERSAND"),
    ("VEC", "a type", "NAME QMARK STAR LSQB VEC LIST CONST"),
)
_NAMED = {"NAME": "a name", "STRING": "a string", END: "the end of the file"}
_AFTER_OPERAND = {";", ",", ")", "]", "{", "}", "..", "="}


def _expected(accepted: set[str], spellings: dict[str, str]) -> str:
    phrases = []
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


def describe(token: Token, accepted: set[str], unclosed: Span | None) -> tuple[str, str | None]:
    """The message and the help for a token that the parser cannot take."""
    text, spellings = token.value, {name: text for text, name in tables().terminals.items()}
    if token.type in ("STRAY", "FOREIGN"):
        return _stray(text)
    remedy = None
    if token.type == END and unclosed:
        remedy = f"the `{unclosed.text}` at {unclosed} is never closed"
    elif text in _DECLARATION_WORDS and "RETURN" in accepted and unclosed:
        remedy = f"`{text}` belongs at the top level; is the `{{` at {unclosed} closed?"
    elif "NAME" in accepted and token.type in spellings and text.isalpha():
        remedy = f"`{text}` is a keyword, and cannot be a name"
    elif text in ("<", "<=", ">", ">=", "==", "!=") and "OR" in accepted:
        remedy = "comparisons do not chain; join them with `and`"
    elif text == "=" and "OR" in accepted:
        remedy = "to compare, write `==`"
    found = _NAMED[END] if token.type == END else f"`{text[:40]}`"
    return f"expected {_expected(accepted, spellings)}, found {found}", remedy
