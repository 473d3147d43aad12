"""The narrow types are for storage. This is the error for computing with one."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values import suggestions
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Vector
from sprue.types.declared import number_of, underlying
from sprue.types.scalars import F32, I32, FloatType, Type


def is_narrow(type_: Type) -> bool:
    """Whether it is such a number, or a vector or a distinct type of one."""
    return number_of(type_).is_narrow


def report_arithmetic(cx: Context, span: Span, name: str, *operands: typed.Expr) -> typed.Expr:
    value = next(each for each in operands if is_narrow(each.type))
    number, shape = number_of(value.type), underlying(value.type)
    lane: Type = F32 if isinstance(number, FloatType) else I32
    wider = shape.with_element(lane) if isinstance(shape, Vector) else lane
    help = f"cast it to a wider type first, as in `{suggestions.operand(value.span.text)} as {wider}`"
    if isinstance(value, typed.Previous):
        help = f"compute in `{wider}`, and cast the result back to `{value.type}`"
    reason = "which is" if value.type is number else f"since `{number}` is"
    message = f"`{name}` is not defined for `{value.type}`, {reason} only for storage"
    return cx.error(Code.OPERANDS, span, message, help, about=[value.type])
