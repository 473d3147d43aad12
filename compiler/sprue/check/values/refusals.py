"""The wording of refused conversions: both types, the cause, and a cast only if it would work."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.context import Context
from sprue.conversions import permit
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan, Reason, Refusal, Subject
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Optional, Slice, Vector
from sprue.types.constants import default_type, number_text
from sprue.types.scalars import STR, Integer, Number, Type, is_numeric, is_untyped

_CODES = {Reason.RULE_SET: Code.REFUSED_BY_RULES, Reason.CONSTANT_RANGE: Code.CONSTANT_RANGE}
_CODES[Reason.AMBIGUOUS] = Code.AMBIGUOUS
_LONGEST_QUOTE = 40


def describe(value: typed.Expr) -> str:
    """The value's type for a message; an untyped constant has its value too."""
    if isinstance(value, typed.Const) and is_untyped(value.type):
        return f"the constant {number_text(value.type, value.value)} (`{default_type(value.type, value.value)}`)"
    return f"`{value.type}`"


def _quoted_operand(value: typed.Expr) -> str:
    text = value.span.text
    if len(text) > _LONGEST_QUOTE or "\n" in text:
        return "(...)"
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if depth == 0 and not (character.isalnum() or character in "_.@)]\"'") and not is_untyped(value.type):
            return f"({text})"
    return f"({text})" if " " in text and is_untyped(value.type) and text[0] != "(" else text


def _working_plan(cx: Context, subject: Subject, target: Type, mode: Mode) -> Plan | None:
    plan = cx.planner.cast(subject, target, mode)
    if isinstance(plan, Refusal) or permit.refusal_of_cast(plan, subject, cx.rules, mode):
        return None
    try:
        if subject.constant is not None:
            return plan._replace(steps=tuple(fold(plan.steps, subject.constant)[1]))
    except Failed:
        return None
    return plan


def suggest_cast(cx: Context, value: typed.Expr, subject: Subject, target: Type) -> str | None:
    operand = _quoted_operand(value)
    plain, checked = (_working_plan(cx, subject, target, mode) for mode in (Mode.AS, Mode.CHECKED))
    if isinstance(target, Optional) and not plain and _working_plan(cx, subject, target.element, Mode.OPTIONAL):
        return f"write `{operand} as? {target.element}`"
    if plain and checked and any(map(step_can_fail, checked.steps)):
        return f"write `{operand} as {target}`; or `as!` to trap, or `as?` to get `none`, if it does not fit"
    if plain:
        return f"write `{operand} as {target}`"
    if checked and is_numeric(subject.type) and isinstance(target, Number):
        others = [f"`{mode.value}({target}, ...)`" for mode in (Mode.SATURATE, Mode.WRAP)]
        usable = others[: 1 + (isinstance(subject.type, Integer) and isinstance(target, Integer))]
        extra = f", or {' or '.join(usable)}" if _working_plan(cx, subject, target, Mode.SATURATE) else ""
        return f"write `{operand} as! {target}` to trap if it does not fit, `as?` to get `none`{extra}"
    if checked:
        return f"write `{operand} as! {target}` to trap if it fails, or `as?` to get `none`"
    if isinstance(target, Slice) and isinstance(subject.type, List) and subject.type.element is target.element:
        return f"write `{operand}[..]`"
    if target is STR:
        return f"write `{operand}.to_string()`"
    if (
        isinstance(target, Slice)
        and isinstance(subject.type, Array | Vector)
        and subject.type.element is target.element
    ):
        return f"write `&{operand}`"
    return None


def _with_cause(message: str, refusal: Refusal) -> str:
    return f"{message}: {refusal.cause}" if refusal.cause else message


def report_implicit(cx: Context, value: typed.Expr, subject: Subject, target: Type, refusal: Refusal) -> typed.Expr:
    message = f"cannot implicitly convert {describe(value)} to `{target}`"
    if refusal.reason is Reason.CONSTANT_RANGE:
        message = f"the constant {number_text(subject.type, subject.constant)} does not fit `{target}`"
    code = _CODES.get(refusal.reason, Code.NOT_IMPLICIT)
    help = None if refusal.reason is Reason.AMBIGUOUS else suggest_cast(cx, value, subject, target)
    return cx.error(code, value.span, _with_cause(message, refusal), help, about=[value.type, target])


def report_cast(
    cx: Context, span: Span, value: typed.Expr, subject: Subject, target: Type, mode: Mode, refusal: Refusal
) -> typed.Expr:
    message = _with_cause(f"`{mode.value}` cannot convert {describe(value)} to `{target}`", refusal)
    code = _CODES.get(refusal.reason, Code.INVALID_CAST)
    return cx.error(code, span, message, suggest_cast(cx, value, subject, target), about=[value.type, target])


def report_certain_trap(cx: Context, span: Span, value: typed.Const, target: Type) -> typed.Expr:
    if is_untyped(value.type) or isinstance(value.type, Number):
        typed_as = "" if is_untyped(value.type) else f" of type `{value.type}`"
        message = f"the constant {number_text(value.type, value.value)}{typed_as} does not fit `{target}`"
    else:
        message = f"this constant `{value.type}` does not convert to `{target}`"
    return cx.error(Code.CERTAIN_TRAP, span, f"{message}, so this cast would always fail", about=[target])
