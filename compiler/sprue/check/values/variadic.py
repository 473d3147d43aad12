"""Calls of C functions whose parameters end in `...`."""

from __future__ import annotations

from copy import copy

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values.applying import apply, renumber
from sprue.check.values.coercion import coerce, concrete
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import count_of
from sprue.syntax.source import Span
from sprue.types.c_types import CObstacle, is_c_scalar, obstacle_by_value, obstacle_in_signature, types_within
from sprue.types.composite import Array, FunctionType, Slice, function_type, pointer_to
from sprue.types.declared import Bitstruct, Enum, underlying
from sprue.types.scalars import BOOL, CHAR, ERROR, F32, F64, I32, STR, BigIntType, FloatType, IntType, Type


def _obstacle(type_: Type) -> CObstacle | None:
    if type_ is STR:
        return CObstacle(
            "only a string constant becomes a pointer", "for `%.*s`, pass `s.len as i32, s.bytes() as *const u8`"
        )
    if isinstance(type_, Slice | Array):
        return CObstacle("C expects a pointer", "pass the address of its first element, as in `&items[0]`")
    if isinstance(type_, FloatType) and type_.bits < F32.bits:
        return CObstacle("C does not promote it to `double`", "cast it to `f64`")
    if isinstance(type_, BigIntType):
        return CObstacle("it has no fixed width", "cast it to a type such as `i64`")
    if isinstance(type_, FunctionType):
        return obstacle_in_signature(type_.parameter_types, type_.result)
    return obstacle_by_value(type_, is_parameter=True)


def _promoted(cx: Context, value: typed.Expr) -> typed.Expr:
    """By C's default promotions, whatever the rule set."""
    value = concrete(cx, value)
    base = underlying(value.type)
    if value.type is ERROR:
        return value
    if value.type is STR and isinstance(value, typed.Const):
        return coerce(cx, value, pointer_to(CHAR, const=True))
    if obstacle := _obstacle(base):
        message = f"`...` cannot take `{value.type}`: {obstacle.cause}"
        return cx.error(Code.C_INTERFACE, value.span, message, obstacle.help, about=types_within(value.type))
    if not (is_c_scalar(base) or isinstance(base, FunctionType)):
        return value
    base = base.backing if isinstance(base, Enum | Bitstruct) else base
    if base is not value.type:
        value = apply(cx, value.span, value, [Step(Op.RETYPE, value.type, base)], Mode.IMPLICIT)
    if isinstance(base, FunctionType):
        return coerce(cx, value, function_type(base.parameter_types, base.result, is_extern=True))
    is_small = base is BOOL or (isinstance(base, IntType) and base.bits < I32.bits)
    return renumber(cx, value, I32 if is_small else F64 if base is F32 else base, Mode.AS)


def call_variadic(cx: Context, span: Span, function: typed.Function, arguments: list[typed.Expr]) -> typed.Expr:
    """Both conventions pass the further arguments as they would declared ones. So the call declares them."""
    count = len(function.parameters)
    if len(arguments) < count:
        wanted = count_of(count, "argument")
        cx.error(Code.CALL, span, f"`{function.name}` takes at least {wanted}, and is given {len(arguments)}")
        return typed.Invalid(span, function.result)
    declared = [coerce(cx, each, type_) for each, type_ in zip(arguments, function.parameter_types, strict=False)]
    further = [_promoted(cx, each) for each in arguments[count:]]
    callee = copy(function)
    callee.parameter_types = [*function.parameter_types, *(each.type for each in further)]
    return typed.Call(span, function.result, callee, declared + further)
