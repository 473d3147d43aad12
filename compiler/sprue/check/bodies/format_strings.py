"""Checks f-strings, whose specifications are Python's. Each becomes one built-in call that writes all its pieces."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values import access
from sprue.check.values.applying import renumber, retyped
from sprue.check.values.builtins import Piece, printable, with_pieces
from sprue.conversions.modes import Mode
from sprue.primitives import registry
from sprue.primitives.records import AT_RUN_TIME, LARGEST_WIDTH, Specification
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.declared import Distinct, underlying
from sprue.types.scalars import BOOL, CHAR, ERROR, F64, I64, STR, U8, FloatType, IntType, Type, is_numeric

_Checker = Callable[[Context, tree.Expression], typed.Expr]
_NESTED = "\ud800"  # stands for a field in a specification, and is in no valid text
_PATTERN = (
    rf"(?s)(?:(?P<fill>[^{_NESTED}])?(?P<align>[<>=^]))?(?P<sign>[-+ ])?(?P<z>z)?(?P<alternate>#)?(?P<zero>0)?"
    rf"(?P<width>[0-9]+|{_NESTED})?(?P<separator>[,_])?(?:\.(?P<precision>[0-9]+|{_NESTED}))?(?P<kind>[bcdeEfFgGnosxX%])?"
)
_FORM = "a specification is `[[fill]align][sign][z][#][0][width][,|_][.precision][type]`, as in `{x:>8.2f}`"
_WHOLE_KINDS, _REAL_KINDS = tuple("bcdoxX"), tuple("eEfFgG%")
_NUMERIC_OPTIONS = ("sign", "z", "alternate", "separator")


class _Refused(Exception):
    def __init__(self, offset: int, message: str, help: str | None = None) -> None:
        super().__init__(message)
        self.offset = offset  # in the specification
        self.help = help


class _Field(NamedTuple):
    specification: Specification
    operands: list[typed.Expr]


def _parse(text: str) -> re.Match[str]:
    match = re.match(_PATTERN, text)
    assert match
    if rest := text[match.end() :]:
        if _NESTED in rest:
            raise _Refused(text.index(_NESTED, match.end()), "only a width or a precision can be a field", _FORM)
        if rest[0] == "." and not (match["precision"] or match["kind"]):
            raise _Refused(match.end(), "expected a precision after `.`", _FORM)
        raise _Refused(match.end(), f"unexpected `{rest[0]}` in this format specification", _FORM)
    for name in ("width", "precision"):
        if (digits := (match[name] or "").lstrip("0")).isdigit() and int(digits[:11]) > LARGEST_WIDTH:
            raise _Refused(match.start(name), f"a {name} is at most {LARGEST_WIDTH}")
    return match


def _has_own_text(type_: Type) -> bool:
    return isinstance(type_, Distinct) and ("to_string" in type_.methods or _has_own_text(type_.base))


def _kind(match: re.Match[str], type_: Type) -> str:
    """What the value is shown as, which is "" only for a float."""
    kind, base = match["kind"] or "", underlying(type_)
    is_text = not is_numeric(base) or base in (BOOL, CHAR) or _has_own_text(type_)
    if is_text and (kind in ("", "s") or (kind == "c" and base is CHAR)):
        return "s"
    if not is_numeric(base) or kind == "s" or (isinstance(base, FloatType) and kind in _WHOLE_KINDS):
        wanted = "text" if kind == "s" else "an integer" if kind in _WHOLE_KINDS else "a number"
        help = "for no digits after the point, use `.0f`" if kind == "d" and is_numeric(base) else None
        raise _Refused(match.start("kind"), f"the format `{kind}` is for {wanted}, not `{type_}`", help)
    if isinstance(base, FloatType):
        return "g" if kind == "n" else kind
    return "d" if kind in ("", "n") else kind


def _check_options(match: re.Match[str], kind: str, type_: Type) -> None:
    refused: tuple[str, ...] = ()
    if kind == "s":
        refused = (*_NUMERIC_OPTIONS, *["align"] * (match["align"] == "="))
    elif kind in _WHOLE_KINDS:
        refused = ("precision", *(_NUMERIC_OPTIONS if kind == "c" else ["z"]))
    if match["kind"] == "n" or (kind in ("b", "o", "x", "X") and match["separator"] == ","):
        refused += ("separator",)
    if name := next((each for each in refused if match[each]), None):
        option = "a precision" if name == "precision" else f"`{match[name]}`"
        subject = f"the format `{match['kind']}`" if match["kind"] else f"`{type_}`"
        help = "to show it as a float, end with `f`" if name == "precision" and not match["kind"] else None
        raise _Refused(match.start(name), f"{option} cannot be used with {subject}", help)


def _amount(text: str | None) -> int | None:
    return None if text is None else AT_RUN_TIME if text == _NESTED else int(text[-11:])


def _specification(text: str, type_: Type, span: Span) -> Specification:
    match = _parse(text)
    _check_options(match, kind := _kind(match, type_), type_)
    return Specification(
        kind,
        match["fill"] or ("0" if match["zero"] else " "),
        match["align"] or ("<" if kind == "s" else "=" if match["zero"] else ">"),
        (match["sign"] or "").strip("-"),
        bool(match["z"]),
        bool(match["alternate"]),
        _amount(match["width"]),
        match["separator"] or "",
        _amount(match["precision"]),
        span,
    )


def _place_of(node: tree.FormatField, offset: int) -> Span:
    """Of a character in the specification."""
    for part in node.specification:
        length = len(part.value.decode()) if isinstance(part, tree.String) else 1
        if offset < length:
            if isinstance(part, tree.String) and length == len(part.span.text):
                return Span(part.span.source, part.span.start + offset, part.span.start + offset + 1)
            return part.span
        offset -= length
    return node.span


def _operand(cx: Context, value: typed.Expr, specification: Specification) -> typed.Expr:
    """A value that could change, or run the program's code, becomes text at once. So fields keep their order."""
    kind, base = specification.kind, underlying(value.type)
    if kind in ("s", "r"):
        is_plain = (is_numeric(base) or base is STR) and not _has_own_text(value.type)
        return value if is_plain else typed.Builtin(value.span, STR, registry.TO_STRING, [value])
    value = retyped(cx, value, base)
    if kind in _REAL_KINDS or (kind == "" and specification.precision is not None):
        return renumber(cx, value, F64, Mode.AS)  # which holds every other float exactly
    if kind == "c" and not isinstance(base, IntType):
        return renumber(cx, value, I64, Mode.SATURATE)
    return renumber(cx, value, U8, Mode.AS) if base in (BOOL, CHAR) else value


def _nested(cx: Context, node: tree.FormatField, check: _Checker) -> typed.Expr:
    what = "a width or a precision"
    if node.specification or node.is_labelled:
        return cx.error(Code.FORMAT, node.span, f"{what} has no format of its own")
    amount = access.fixed_integer(cx, check(cx, node.value), what)
    if isinstance(amount, typed.Const) and not 0 <= amount.value <= LARGEST_WIDTH:
        return cx.error(Code.FORMAT, amount.span, f"{what} must be from 0 to {LARGEST_WIDTH}, not {amount.value}")
    return amount


def _field(cx: Context, node: tree.FormatField, check: _Checker) -> _Field | None:
    value, parts = printable(cx, check(cx, node.value)), node.specification
    amounts = [_nested(cx, each, check) for each in parts if isinstance(each, tree.FormatField)]
    has_errors = any(isinstance(each, tree.Invalid) for each in parts) or any(each.type is ERROR for each in amounts)
    if has_errors or cx.is_broken(value.type):
        return None
    text = "".join(each.value.decode() if isinstance(each, tree.String) else _NESTED for each in parts)
    specification = Specification("r" if node.is_labelled else "s")
    try:
        specification = _specification(text, value.type, node.span) if text else specification
    except _Refused as error:
        cx.error(Code.FORMAT, _place_of(node, error.offset), str(error), error.help)
        return None
    operand = _operand(cx, value, specification)
    if specification.kind == "r" and operand is not value:  # it is not a string, but has been made one
        specification = Specification("s")
    return _Field(specification, [operand, *amounts])


def check_format_string(cx: Context, node: tree.FormatString, check: _Checker) -> typed.Expr:
    pieces: list[Piece] = []
    operands: list[typed.Expr] = []
    is_valid = True
    for part in node.parts:
        if isinstance(part, tree.String):
            pieces.append(part.value)
        elif isinstance(part, tree.FormatField) and (field := _field(cx, part, check)):
            pieces.append(field.specification)
            operands += field.operands
        else:
            is_valid = False
    if not is_valid:
        return typed.Invalid(node.span, STR)
    if not operands:
        return typed.Const(node.span, STR, b"".join(each for each in pieces if isinstance(each, bytes)))
    return typed.Builtin(node.span, STR, with_pieces(registry.FORMAT, pieces), operands)
