"""The word that `@round` and `@saturate` take."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values.suggestions import quoted
from sprue.conversions.modes import ROUNDED_FORMS, Mode, Rounding
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.scalars import STR

_BY_WORD = {each.value.encode(): each for each in Rounding}
_CHOICES = 'the roundings are "nearest", "away", "trunc", "floor" and "ceil"'


def rounding_of(cx: Context, span: Span, mode: Mode, word: typed.Expr | None) -> Rounding | None:
    """None if there is no word, or a wrong one, which is reported."""
    if word is None:
        if mode is Mode.ROUND:
            cx.error(Code.CALL, span, '`@round` needs a rounding, as in `@round(i32, x, "floor")`', _CHOICES)
    elif mode not in ROUNDED_FORMS:
        cx.error(Code.CALL, word.span, f"`{mode.value}` takes no rounding", "`@round` and `@saturate` do")
    elif not (isinstance(word, typed.Const) and word.type is STR):
        cx.error(Code.NOT_CONSTANT, word.span, "a rounding must be a string constant", _CHOICES, about=[word.type])
    elif word.value not in _BY_WORD:
        cx.error(Code.INVALID_CAST, word.span, f"unknown rounding `{quoted(word.span.text)}`", _CHOICES)
    else:
        return _BY_WORD[word.value]
    return None
