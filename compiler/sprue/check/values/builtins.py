"""Checks calls of the built-in functions, by the kind of signature. A declaration of the same name hides one."""

from __future__ import annotations

from functools import partial
from typing import assert_never

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values import narrow
from sprue.check.values.coercion import coerce, concrete, condition, renumber
from sprue.check.values.operators import folded, unify
from sprue.conversions.modes import Mode
from sprue.primitives.records import Claim, Domain, Dotted, Fixed, Internal, Numeric, Primitive, Variadic
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import count_of
from sprue.syntax.source import Span
from sprue.types.composite import Vector
from sprue.types.declared import number_of, underlying
from sprue.types.scalars import (
    ERROR,
    F64,
    FLOATS,
    NONE,
    STR,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    VOID,
    Number,
    Type,
    is_untyped,
)

Arguments = list[typed.Expr]


def has_count(cx: Context, span: Span, name: str, arguments: Arguments, low: int, high: int | None = None) -> bool:
    if low <= len(arguments) <= (high or low):
        return True
    wanted = f"{low} or {high} arguments" if high else count_of(low, "argument")
    cx.error(Code.CALL, span, f"`{name}` takes {wanted}, and is given {len(arguments)}")
    return False


def _is_exact(value: typed.Expr) -> bool:
    return isinstance(value, typed.Const) and is_untyped(value.type)


def _of_one_type(cx: Context, span: Span, primitive: Primitive, arguments: Arguments, type_: Type) -> typed.Expr:
    if not is_untyped(type_) and not isinstance(number_of(type_), Number):
        return cx.error(Code.OPERANDS, span, f"`{primitive.name}` takes numbers, not `{type_}`", about=[type_])
    if narrow.is_narrow(type_):
        return narrow.report_arithmetic(cx, span, primitive.name, *arguments)
    values = [each.value for each in arguments if isinstance(each, typed.Const)]
    result = None
    if primitive.fold and len(values) == len(arguments):
        result = folded(cx, span, type_, partial(primitive.fold, type_, *values))
    return result or typed.Builtin(span, type_, primitive, arguments)


def _in_doubles(cx: Context, span: Span, primitive: Primitive, arguments: Arguments) -> typed.Expr:
    types = {each.type for each in arguments if not is_untyped(each.type)}
    type_ = types.pop() if len(types) == 1 else F64
    if number_of(type_) not in FLOATS or isinstance(underlying(type_), Vector):
        type_ = F64
    wide = [renumber(cx, coerce(cx, each, type_), F64, Mode.AS) for each in arguments]
    if any(each.type is ERROR for each in wide):
        return typed.invalid(span)
    return renumber(cx, typed.Builtin(span, F64, primitive, wide), type_, Mode.AS)


def _numeric(cx: Context, span: Span, primitive: Primitive, signature: Numeric, arguments: Arguments) -> typed.Expr:
    if not has_count(cx, span, primitive.name, arguments, signature.arity):
        return typed.invalid(span)
    if signature.domain is Domain.DOUBLES:
        return _in_doubles(cx, span, primitive, arguments)
    wants_floats = signature.domain is Domain.FLOATS
    if all(map(_is_exact, arguments)):
        if signature.is_exact:
            are_integers = not wants_floats and all(each.type is UNTYPED_INT for each in arguments)
            return _of_one_type(cx, span, primitive, arguments, UNTYPED_INT if are_integers else UNTYPED_FLOAT)
    elif signature.arity == 1:
        arguments = [concrete(cx, arguments[0])]
    else:
        arguments = list(unify(cx, span, primitive.name, *arguments))
    if wants_floats and number_of(arguments[0].type) not in FLOATS:
        arguments = [coerce(cx, each, F64) for each in arguments]
    return _of_one_type(cx, span, primitive, arguments, arguments[0].type)


def call_builtin(cx: Context, span: Span, primitive: Primitive, arguments: Arguments) -> typed.Expr:
    match signature := primitive.signature:
        case Fixed(parameters, result):
            if not has_count(cx, span, primitive.name, arguments, len(parameters)):
                return typed.Invalid(span, result)
            converted = [coerce(cx, *pair) for pair in zip(arguments, parameters, strict=True)]
            return typed.Builtin(span, result, primitive, converted)
        case Variadic(result):
            # `print(none)` needs no type to say what it means.
            shown = [typed.Const(each.span, STR, b"none") if each.type is NONE else each for each in arguments]
            return typed.Builtin(span, result, primitive, [concrete(cx, each) for each in shown])
        case Claim():
            if not has_count(cx, span, primitive.name, arguments, 1, 2):
                return typed.invalid(span)
            claim = condition(cx, arguments[0])
            return typed.Builtin(span, VOID, primitive, [claim, *(concrete(cx, each) for each in arguments[1:])])
        case Numeric():
            return _numeric(cx, span, primitive, signature, arguments)
        case Dotted() | Internal():
            raise AssertionError(f"`{primitive.name}` is not called by name")
    assert_never(signature)
