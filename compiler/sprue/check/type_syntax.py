"""Builds the type that a name or a composite type means, from parts that are already checked."""

from __future__ import annotations

from collections.abc import Sequence

from sprue import limits
from sprue.check import typed
from sprue.check.context import Context
from sprue.check.namespace import Request
from sprue.conversions.plan import Site
from sprue.resolve.symbols import TYPES, Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import count_of
from sprue.syntax.source import Span
from sprue.types.c_types import obstacle_in_signature, types_within
from sprue.types.composite import (
    FunctionType,
    Pointer,
    array_of,
    function_type,
    list_of,
    optional_of,
    pointer_to,
    slice_of,
    vector_of,
)
from sprue.types.constants import number_text
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import BUILTIN_TYPES, ERROR, SCALARS, UNTYPED_INT, Integer, Type


def _fail(cx: Context, code: Code, span: Span, message: str, help: str | None = None) -> Type:
    return cx.error(code, span, message, help).type


def has_type_arguments(cx: Context, symbol: Symbol, arguments: Sequence[Type], span: Span) -> bool:
    """Whether there are as many as it takes."""
    names = [each.text for each in symbol.type_parameters]
    if len(arguments) != len(names):
        wanted = count_of(len(names), "type argument") if names else "no type arguments"
        help = f"it is declared as `{symbol.name}[{', '.join(names)}]`" if names else None
        if len(arguments) == 1 and symbol.kind == "type" and not names:
            help = f"the brackets of an array or a slice come before its item type, as in `[]{symbol.name}`"
        cx.error(Code.TYPE_ARGUMENTS, span, f"`{symbol.name}` takes {wanted}, and is given {len(arguments)}", help)
    return len(arguments) == len(names) and ERROR not in arguments


def named_type(cx: Context, symbol: Symbol | None, arguments: Sequence[Type], span: Span) -> Type:
    """The type, whose declared parts may not be filled in yet."""
    if symbol is None:
        return ERROR
    if symbol.kind not in TYPES:
        what = "module" if symbol.kind == "module" else "value"
        return _fail(cx, Code.INVALID_TYPE, span, f"`{symbol.name}` is a {what}, not a type")
    if (arguments or symbol.span) and not has_type_arguments(cx, symbol, arguments, span):
        return ERROR
    if symbol in cx.namespace.types:
        return cx.namespace.force(cx.namespace.types[symbol], span) or ERROR
    if symbol.span:
        request = Request(symbol, tuple(arguments))
        return cx.bindings.get(symbol) or cx.namespace.instantiator.type_for(request, span, cx.demand)
    if symbol.kind == "type":
        return BUILTIN_TYPES[symbol.name]
    if symbol.name == "void":
        return _fail(cx, Code.INVALID_TYPE, span, "`void` has no values", "only `*void` is a type")
    assert symbol.name == "auto"
    if cx.autos is None:
        return _fail(cx, Code.UNSETTLED, span, "`auto` stands for a type only in a local declaration")
    return cx.autos.at(span)


def completed(cx: Context, type_: Type, span: Span) -> Type:
    """The type, ready to be laid out."""
    return type_ if cx.namespace.complete(type_, span) else ERROR


def constant_integer(cx: Context, value: typed.Expr, what: str, low: int, high: int) -> int | None:
    span = value.span
    if isinstance(value, typed.OpenShift):
        value = value.build(value.default, Site.VALUE)
    elif isinstance(value, typed.Pending):
        value = value.build(None)
    if not isinstance(value, typed.Const) or not (value.type is UNTYPED_INT or isinstance(value.type, Integer)):
        cx.error(Code.NOT_CONSTANT, span, f"{what} must be an integer constant", about=[value.type])
        return None
    if not low <= value.value <= high:
        message = f"{what} must be from {low} to the limit of {high}, not {number_text(value.type, value.value)}"
        cx.error(Code.LIMIT if value.value > high else Code.INVALID_TYPE, span, message)
        return None
    return int(value.value)


def is_within_limits(cx: Context, type_: Type, span: Span) -> bool:
    if type_.depth > limits.TYPE_DEPTH:
        raise cx.namespace.past_limit(
            span, f"this type nests more deeply than the limit of {limits.TYPE_DEPTH}", cx.demand
        )
    if size_of(type_) > limits.TYPE_BYTES:
        cx.error(Code.LIMIT, span, f"`{type_}` is larger than the limit of {limits.TYPE_BYTES >> 30} GiB")
        return False
    return True


def _array(cx: Context, syntax: tree.CompositeType, element: Type, given: typed.Expr) -> Type:
    length = constant_integer(cx, given, "an array's length", 0, limits.TYPE_BYTES)
    if length is None or element is ERROR:
        return ERROR
    array = array_of(element, length)
    if cx.namespace.postponed is None:
        return array if is_within_limits(cx, array, syntax.span) else ERROR
    cx.namespace.postponed.append(lambda: is_within_limits(cx, array, syntax.span))
    return array


def _vector(cx: Context, syntax: tree.CompositeType, element: Type, given: typed.Expr) -> Type:
    length = constant_integer(cx, given, "a vector's length", 1, limits.VECTOR_LANES)
    if length is None or not cx.namespace.complete(element, syntax.element.span):
        return ERROR
    if underlying(element) not in SCALARS and not isinstance(underlying(element), Pointer):
        message = f"a vector holds fixed-width numbers, `bool`s or pointers, not `{element}`"
        return cx.error(Code.INVALID_TYPE, syntax.element.span, message, about=[element]).type
    return vector_of(element, length)


def type_of_function(
    cx: Context, span: Span, parameters: Sequence[Type], result: Type, is_extern: bool = False
) -> Type:
    if ERROR in (*parameters, result):
        return ERROR
    type_ = function_type(parameters, result, is_extern)
    if len(type_.name) > limits.TYPE_NAME:
        message = f"this type's spelling is longer than the limit of {limits.TYPE_NAME} characters"
        raise cx.namespace.past_limit(span, message, cx.demand)
    if is_extern and cx.namespace.postponed is not None:
        cx.namespace.postponed.append(lambda: _has_c_signature(cx, span, type_))
    elif is_extern and not _has_c_signature(cx, span, type_):
        return ERROR
    return type_


def _has_c_signature(cx: Context, span: Span, type_: FunctionType) -> bool:
    if obstacle := obstacle_in_signature(type_.parameter_types, type_.result):
        parts = [part for each in (*type_.parameter_types, type_.result) for part in types_within(each)]
        cx.error(Code.C_INTERFACE, span, obstacle.cause, obstacle.help, about=parts)
    return obstacle is None


def composite_type(cx: Context, syntax: tree.CompositeType, element: Type, length: typed.Expr | None) -> Type:
    if length:
        return {"array": _array, "vector": _vector}[syntax.kind](cx, syntax, element, length)
    if element is ERROR:
        return ERROR
    if syntax.kind in ("pointer", "slice"):
        return (pointer_to if syntax.kind == "pointer" else slice_of)(element, syntax.const)
    return {"optional": optional_of, "list": list_of}[syntax.kind](element)
