"""The wording of refused conversions: both types, the cause, and a remedy if there is one."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values import suggestions
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Reason, Refusal, Subject
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.constants import default_type, number_text
from sprue.types.scalars import Number, Type, is_untyped

_CODES = {Reason.RULE_SET: Code.REFUSED_BY_RULES, Reason.CONSTANT_RANGE: Code.CONSTANT_RANGE}
_CODES[Reason.AMBIGUOUS] = Code.AMBIGUOUS


def describe(value: typed.Expr) -> str:
    """The value's type for a message; an untyped constant has its value too."""
    if isinstance(value, typed.Const) and is_untyped(value.type):
        return f"the constant {number_text(value.type, value.value)} (`{default_type(value.type, value.value)}`)"
    return f"`{value.type}`"


def _with_cause(message: str, refusal: Refusal) -> str:
    return f"{message}: {refusal.cause}" if refusal.cause else message


def report_implicit(cx: Context, value: typed.Expr, subject: Subject, target: Type, refusal: Refusal) -> typed.Expr:
    help = None if refusal.reason is Reason.AMBIGUOUS else suggestions.for_conversion(cx, value, subject, target)
    return report_with_help(cx, value, subject, target, refusal, help)


def report_with_help(
    cx: Context, value: typed.Expr, subject: Subject, target: Type, refusal: Refusal, help: str | None
) -> typed.Expr:
    message = f"cannot implicitly convert {describe(value)} to `{target}`"
    if refusal.reason is Reason.CONSTANT_RANGE:
        message = f"the constant {number_text(subject.type, subject.constant)} does not fit `{target}`"
    code = _CODES.get(refusal.reason, Code.NOT_IMPLICIT)
    return cx.error(code, value.span, _with_cause(message, refusal), help, about=[value.type, target])


def report_cast(
    cx: Context, span: Span, value: typed.Expr, subject: Subject, target: Type, mode: Mode, refusal: Refusal
) -> typed.Expr:
    message = _with_cause(f"`{mode.value}` cannot convert {describe(value)} to `{target}`", refusal)
    code = _CODES.get(refusal.reason, Code.INVALID_CAST)
    # Any other form says what it wants, and no cast means the same.
    help = suggestions.for_conversion(cx, value, subject, target) if mode in (Mode.AS, Mode.CHECKED) else None
    if mode is Mode.ROUND and refusal.reason is Reason.RULE_SET:
        help = "`@saturate` takes the same rounding, and clamps"
    elif mode is Mode.ROUND and refusal.reason is Reason.MAY_FAIL:
        help = "round it with `floor` or the like, and then cast that with `as!` or `as?`"
    return cx.error(code, span, message, help, about=[value.type, target])


def report_certain_trap(cx: Context, span: Span, value: typed.Const, target: Type) -> typed.Expr:
    if is_untyped(value.type) or isinstance(value.type, Number):
        typed_as = "" if is_untyped(value.type) else f" of type `{value.type}`"
        message = f"the constant {number_text(value.type, value.value)}{typed_as} does not fit `{target}`"
    else:
        message = f"this constant `{value.type}` does not convert to `{target}`"
    return cx.error(Code.CERTAIN_TRAP, span, f"{message}, so this cast would always fail", about=[target])
