"""Checks an expression from its leaves up. A result may still be open: its context then gives it a type."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from sprue import limits
from sprue.check import typed
from sprue.check.auto import substitute
from sprue.check.context import Context, did_you_mean
from sprue.check.namespace import Entity
from sprue.check.type_syntax import complete_type, is_type_name, type_without_auto
from sprue.check.values import access, calls, operators
from sprue.check.values.builtins import call_builtin
from sprue.check.values.coercion import OPEN_ARRAY, cast, concrete
from sprue.conversions.modes import Mode
from sprue.primitives import registry
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.types.layout import size_of
from sprue.types.scalars import (
    BOOL,
    BUILTIN_TYPES,
    CHAR,
    ERROR,
    NONE,
    NULL,
    SIZE,
    STR,
    TYPEID,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    Type,
    is_numeric,
)

_KEYWORDS = {"true": (BOOL, 1), "false": (BOOL, 0), "none": (NONE, ()), "null": (NULL, 0)}
SPECIAL_FLOATS = {"inf": math.inf, "nan": math.nan}


def check_expression(cx: Context, node: tree.Expression) -> typed.Expr:
    cx.depth += 1
    if cx.depth > limits.EXPRESSION_DEPTH:
        message = f"this expression chains more operations than the limit of {limits.EXPRESSION_DEPTH}"
        raise cx.namespace.past_limit(node.span, message)
    result = _CHECKERS[type(node)](cx, node)
    cx.depth -= 1
    return result


def _each(cx: Context, nodes: list[tree.Expression]) -> list[typed.Expr]:
    return [check_expression(cx, node) for node in nodes]


def _entity(cx: Context, node: tree.Name) -> Entity | None:
    found = cx.local(node.name)
    if found is None and node.name in cx.namespace.values:
        return cx.namespace.force(cx.namespace.values[node.name], node.span) or typed.invalid(node.span)
    return found


def as_type(cx: Context, node: tree.Expression) -> Type | None:
    """The type that an expression names, unless a value has that name."""
    if isinstance(node, tree.Name) and is_type_name(cx, node.name) and not cx.has_value(node.name):
        return complete_type(cx, tree.NamedType(node.span, node.name))
    return None


def _report_unknown(cx: Context, node: tree.Name) -> typed.Expr:
    visible = [*(name for scope in cx.scopes for name in scope), *registry.FUNCTIONS, *cx.namespace.places]
    help = did_you_mean(node.name, visible)
    if node.name in cx.namespace.script_variables:
        if cx.function:
            help = "a top-level `let` or `var` is not visible inside functions; declare a `const` or a `static`"
        elif cx.autos is None:
            return cx.error(Code.NOT_CONSTANT, node.span, f"`{node.name}` is a variable, not a constant")
    return cx.error(Code.UNKNOWN_NAME, node.span, f"unknown name `{node.name}`", help)


def _name(cx: Context, node: tree.Name) -> typed.Expr:
    entity = _entity(cx, node)
    if isinstance(entity, typed.Variable):
        return typed.Load(node.span, substitute(entity.type) if cx.has_autos else entity.type, entity)
    if isinstance(entity, typed.Const):
        return typed.Const(node.span, entity.type, entity.value)
    if isinstance(entity, typed.Expr):
        return typed.invalid(node.span)
    if entity is None and node.name in SPECIAL_FLOATS:
        return typed.Const(node.span, UNTYPED_FLOAT, SPECIAL_FLOATS[node.name])
    if entity is None and is_type_name(cx, node.name):
        return cx.error(Code.NO_VALUE, node.span, f"`{node.name}` is a type, not a value")
    if entity or node.name in registry.FUNCTIONS:
        return cx.error(Code.NO_VALUE, node.span, f"`{node.name}` is a function, not a value", "call it with `(...)`")
    return _report_unknown(cx, node)


def _call(cx: Context, node: tree.Call) -> typed.Expr:
    callee = node.callee
    if isinstance(callee, tree.Member):
        owner = check_expression(cx, callee.owner)
        return calls.call_method(cx, node.span, owner, callee.name, _each(cx, node.arguments))
    arguments = _each(cx, node.arguments)
    if type_ := as_type(cx, callee):
        return calls.construct(cx, node.span, type_, arguments, is_new=False)
    if isinstance(callee, tree.Name):
        # A variable named like a function, such as `max`, does not hide it from calls.
        lazy = cx.namespace.values.get(callee.name)
        entity = lazy and cx.namespace.force(lazy, callee.span)
        if isinstance(entity, typed.Function):
            return calls.call_function(cx, node.span, entity, arguments)
        if callee.name in registry.FUNCTIONS:
            return call_builtin(cx, node.span, registry.FUNCTIONS[callee.name], arguments)
    value = concrete(cx, check_expression(cx, callee))
    return cx.error(Code.CALL, callee.span, f"cannot call a value of type `{value.type}`", about=[value.type])


def _new(cx: Context, node: tree.New) -> typed.Expr:
    return calls.construct(cx, node.span, type_without_auto(cx, node.type), _each(cx, node.arguments), is_new=True)


def _member(cx: Context, node: tree.Member) -> typed.Expr:
    if type_ := as_type(cx, node.owner):
        return access.type_member(cx, node.span, type_, node.name)
    owner = check_expression(cx, node.owner)
    if isinstance(node.owner, tree.Name) and node.owner.name in BUILTIN_TYPES and is_numeric(owner.type):
        # A number has no fields, so this is `size.max` beside a variable called `size`.
        return access.type_member(cx, node.span, BUILTIN_TYPES[node.owner.name], node.name)
    return access.member(cx, node.span, owner, node.name)


def _unary(cx: Context, node: tree.Unary) -> typed.Expr:
    operand = check_expression(cx, node.operand)
    if node.operator == "&":
        return access.address_of(cx, node.span, operand)
    if node.operator == "*":
        return access.dereference(cx, node.span, operand)
    return operators.unary(cx, node.span, node.operator, operand)


def _binary(cx: Context, node: tree.Binary) -> typed.Expr:
    left = check_expression(cx, node.left)
    return operators.binary(cx, node.span, node.operator, left, check_expression(cx, node.right))


def _cast(cx: Context, node: tree.Cast) -> typed.Expr:
    operand = check_expression(cx, node.operand)
    return cast(cx, node.span, operand, type_without_auto(cx, node.target), Mode(node.form))


def _index(cx: Context, node: tree.Index) -> typed.Expr:
    sequence = check_expression(cx, node.sequence)
    return access.index(cx, node.span, sequence, check_expression(cx, node.index))


def _range(cx: Context, node: tree.Range) -> typed.Expr:
    sequence = check_expression(cx, node.sequence)
    start, stop = [check_expression(cx, bound) if bound else None for bound in (node.start, node.stop)]
    return access.range_of(cx, node.span, sequence, start, stop)


def _type_query(cx: Context, node: tree.TypeQuery) -> typed.Expr:
    type_ = type_without_auto(cx, node.type)
    if type_ is ERROR:
        return typed.invalid(node.span)
    if node.name == "@sizeof":
        return typed.Const(node.span, SIZE, size_of(type_))
    return typed.Const(node.span, TYPEID, typed.type_number(cx.namespace.type_numbers, type_))


def _value_query(cx: Context, node: tree.ValueQuery) -> typed.Expr:
    recorded = len(cx.conversions)
    operand = concrete(cx, check_expression(cx, node.operand))
    if node.name == "@opaque":
        return typed.Builtin(node.span, operand.type, registry.OPAQUE, [operand])
    del cx.conversions[recorded:]  # the operand never runs
    return typed.Const(node.span, STR, operand.type.name.encode())


_CHECKERS: dict[type, Callable[[Context, Any], typed.Expr]] = {
    tree.Invalid: lambda cx, node: typed.invalid(node.span),
    tree.Number: lambda cx, node: typed.Const(node.span, UNTYPED_FLOAT if node.is_float else UNTYPED_INT, node.value),
    tree.String: lambda cx, node: typed.Const(node.span, STR, node.value),
    tree.Character: lambda cx, node: typed.Const(node.span, CHAR, node.value),
    tree.Keyword: lambda cx, node: typed.Const(node.span, *_KEYWORDS[node.word]),
    tree.ArrayLiteral: lambda cx, node: typed.OpenArray(node.span, OPEN_ARRAY, _each(cx, node.items)),
    tree.Name: _name,
    tree.Call: _call,
    tree.New: _new,
    tree.Member: _member,
    tree.Unary: _unary,
    tree.Binary: _binary,
    tree.Cast: _cast,
    tree.Index: _index,
    tree.Range: _range,
    tree.TypeQuery: _type_query,
    tree.ValueQuery: _value_query,
}
