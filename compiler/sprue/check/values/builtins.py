"""Checks calls of the built-in functions, by the kind of signature. A declaration of the same name hides one."""

from __future__ import annotations

from copy import copy
from functools import partial
from typing import assert_never

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.open_values import as_operand, is_untyped_constant
from sprue.check.values import narrow
from sprue.check.values.applying import renumber
from sprue.check.values.coercion import coerce, concrete, condition
from sprue.check.values.operators import folded
from sprue.check.values.unifying import unify
from sprue.conversions.modes import Mode
from sprue.primitives.records import (
    Claim,
    Domain,
    Dotted,
    Fixed,
    Formatted,
    Internal,
    Numeric,
    Primitive,
    Specification,
    Variadic,
)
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
Piece = bytes | Specification


def has_count(cx: Context, span: Span, name: str, arguments: Arguments, low: int, high: int | None = None) -> bool:
    if low <= len(arguments) <= (high or low):
        return True
    wanted = f"{low} or {high} arguments" if high else count_of(low, "argument")
    cx.error(Code.CALL, span, f"`{name}` takes {wanted}, and is given {len(arguments)}")
    return False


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
    arguments = list(map(as_operand, arguments))
    types = {each.type for each in arguments if not (is_untyped(each.type) or isinstance(each, typed.Choice))}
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
    if all(map(is_untyped_constant, arguments)):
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


def printable(cx: Context, value: typed.Expr) -> typed.Expr:
    """`none` needs no type to say what it means."""
    return typed.Const(value.span, STR, b"none") if value.type is NONE else concrete(cx, value)


def with_pieces(primitive: Primitive, pieces: list[Piece]) -> Primitive:
    assert isinstance(primitive.implementation, Formatted)
    changed = copy(primitive)
    changed.implementation = primitive.implementation._replace(pieces=tuple(pieces))
    return changed


def _with_format_strings(primitive: Primitive, values: Arguments) -> tuple[Primitive, Arguments]:
    """`print` takes over the pieces of an f-string, so that no string is made."""
    pieces: list[Piece] = []
    operands: Arguments = []
    has_any = False
    for value in values:
        match value:
            case typed.Builtin(primitive=Primitive(implementation=Formatted(pieces=tuple(own)))):
                pieces += b" ", *own
                operands += value.arguments
                has_any = True
            case _:
                pieces += b" ", Specification("s")
                operands.append(value)
    is_joined = has_any and isinstance(primitive.implementation, Formatted)
    return (with_pieces(primitive, pieces[1:]), operands) if is_joined else (primitive, values)


def call_builtin(cx: Context, span: Span, primitive: Primitive, arguments: Arguments) -> typed.Expr:
    match signature := primitive.signature:
        case Fixed(parameters, result):
            if not has_count(cx, span, primitive.name, arguments, len(parameters)):
                return typed.Invalid(span, result)
            converted = [coerce(cx, *pair) for pair in zip(arguments, parameters, strict=True)]
            return typed.Builtin(span, result, primitive, converted)
        case Variadic(result):
            return typed.Builtin(
                span, result, *_with_format_strings(primitive, [printable(cx, each) for each in arguments])
            )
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
