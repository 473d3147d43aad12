"""Resolves a type as written to the type it means."""

from __future__ import annotations

from sprue import limits
from sprue.check import typed
from sprue.check.context import Context, did_you_mean
from sprue.conversions.plan import Site
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Pointer, array_of, list_of, optional_of, pointer_to, slice_of, vector_of
from sprue.types.constants import number_text
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import BUILTIN_TYPES, ERROR, SCALARS, UNTYPED_INT, VOID, Integer, Type

_OTHER_LANGUAGES = {"usize": "size", "isize": "offset", "double": "f64", "string": "str", "long": "i64", "uint8": "u8"}


def _fail(cx: Context, code: Code, span: Span, message: str, help: str | None = None) -> Type:
    return cx.error(code, span, message, help).type


def is_type_name(cx: Context, name: str) -> bool:
    return name in BUILTIN_TYPES or name in cx.namespace.types


def named_type(cx: Context, name: str, span: Span) -> Type:
    if name in BUILTIN_TYPES:
        return BUILTIN_TYPES[name]
    if name in cx.namespace.types:
        return cx.namespace.force(cx.namespace.types[name], span) or ERROR
    if name == "auto":
        if cx.autos is None:
            return _fail(cx, Code.UNSETTLED, span, "`auto` stands for a type only in a local declaration")
        return cx.autos.at(span)
    if name == "void":
        return _fail(cx, Code.INVALID_TYPE, span, "`void` has no values", "only `*void` is a type")
    if cx.has_value(name):
        return _fail(cx, Code.INVALID_TYPE, span, f"`{name}` is a value, not a type")
    help = did_you_mean(name, [*BUILTIN_TYPES, *cx.namespace.types])
    if name in _OTHER_LANGUAGES:
        help = f"write `{_OTHER_LANGUAGES[name]}`"
    return _fail(cx, Code.UNKNOWN_NAME, span, f"unknown type `{name}`", help)


def constant_integer(cx: Context, syntax: tree.Expression, what: str, low: int, high: int) -> int | None:
    value = cx.check_expression(cx, syntax)
    if isinstance(value, typed.OpenShift):
        value = value.build(value.default, Site.VALUE)
    if not isinstance(value, typed.Const) or not (value.type is UNTYPED_INT or isinstance(value.type, Integer)):
        cx.error(Code.NOT_CONSTANT, syntax.span, f"{what} must be an integer constant", about=[value.type])
        return None
    if not low <= value.value <= high:
        message = f"{what} must be from {low} to the limit of {high}, not {number_text(value.type, value.value)}"
        cx.error(Code.LIMIT if value.value > high else Code.INVALID_TYPE, syntax.span, message)
        return None
    return int(value.value)


def is_within_limits(cx: Context, type_: Type, span: Span) -> bool:
    if type_.depth > limits.TYPE_DEPTH:
        raise cx.namespace.past_limit(span, f"this type nests more deeply than the limit of {limits.TYPE_DEPTH}")
    if size_of(type_) > limits.TYPE_BYTES:
        cx.error(Code.LIMIT, span, f"`{type_}` is larger than the limit of {limits.TYPE_BYTES >> 30} GiB")
        return False
    return True


def _array(cx: Context, syntax: tree.CompositeType, element: Type) -> Type:
    assert syntax.length
    length = constant_integer(cx, syntax.length, "an array's length", 0, limits.TYPE_BYTES)
    if length is None or element is ERROR:
        return ERROR
    array = array_of(element, length)
    if cx.namespace.postponed is None:
        return array if is_within_limits(cx, array, syntax.span) else ERROR
    cx.namespace.postponed.append(lambda: is_within_limits(cx, array, syntax.span))
    return array


def _vector(cx: Context, syntax: tree.CompositeType, element: Type) -> Type:
    assert syntax.length
    length = constant_integer(cx, syntax.length, "a vector's length", 1, limits.VECTOR_LANES)
    if length is None or not cx.namespace.complete(element, syntax.element.span):
        return ERROR
    if underlying(element) not in SCALARS and not isinstance(underlying(element), Pointer):
        message = f"a vector holds fixed-width numbers, `bool`s or pointers, not `{element}`"
        return cx.error(Code.INVALID_TYPE, syntax.element.span, message, about=[element]).type
    return vector_of(element, length)


def resolve_type(cx: Context, syntax: tree.TypeSyntax, depth: int = 0) -> Type:
    """The type, whose declared parts may not be filled in yet."""
    if isinstance(syntax, tree.NamedType):
        return named_type(cx, syntax.name, syntax.span)
    if syntax.kind == "pointer" and isinstance(syntax.element, tree.NamedType) and syntax.element.name == "void":
        return pointer_to(VOID, syntax.const)
    element = ERROR if depth >= limits.TYPE_DEPTH else resolve_type(cx, syntax.element, depth + 1)
    if depth + element.depth >= limits.TYPE_DEPTH:
        raise cx.namespace.past_limit(syntax.span, f"this type nests more deeply than the limit of {limits.TYPE_DEPTH}")
    if syntax.length:
        return (_array if syntax.kind == "array" else _vector)(cx, syntax, element)
    if element is ERROR:
        return ERROR
    if syntax.kind in ("pointer", "slice"):
        return (pointer_to if syntax.kind == "pointer" else slice_of)(element, syntax.const)
    return (optional_of if syntax.kind == "optional" else list_of)(element)


def complete_type(cx: Context, syntax: tree.TypeSyntax) -> Type:
    """The type, ready to be laid out."""
    type_ = resolve_type(cx, syntax)
    return type_ if cx.namespace.complete(type_, syntax.span) else ERROR


def type_without_auto(cx: Context, syntax: tree.TypeSyntax) -> Type:
    autos, cx.autos = cx.autos, None
    type_ = complete_type(cx, syntax)
    cx.autos = autos
    return type_
