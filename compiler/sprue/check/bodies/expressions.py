"""Checks an expression from its leaves up. A result may still be open: its context then gives it a type.

Types as written are walked here too, since they hold expressions and expressions hold them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sprue import limits
from sprue.check import typed
from sprue.check.auto import substitute
from sprue.check.bodies.foreign_casts import cast_advice, prefix_cast
from sprue.check.bodies.members import note_member
from sprue.check.context import Context
from sprue.check.namespace import Entity
from sprue.check.type_syntax import completed, composite_type, named_type
from sprue.check.values import access, calls, operators
from sprue.check.values.builtins import call_builtin
from sprue.check.values.coercion import OPEN_ARRAY, cast, concrete
from sprue.conversions.modes import Mode
from sprue.primitives import registry
from sprue.resolve.symbols import BUILT_INS, SPECIAL_FLOATS, Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import pointer_to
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
    VOID,
    Type,
    is_numeric,
)

_KEYWORDS = {"true": (BOOL, 1), "false": (BOOL, 0), "none": (NONE, ()), "null": (NULL, 0)}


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


def check_type(cx: Context, syntax: tree.TypeSyntax, depth: int = 0) -> Type:
    """The type, whose declared parts may not be filled in yet."""
    if isinstance(syntax, tree.NamedType):
        return named_type(cx, syntax)
    if syntax.kind == "pointer" and isinstance(syntax.element, tree.NamedType) and syntax.element.name == "void":
        return pointer_to(VOID, syntax.const)
    element = ERROR if depth >= limits.TYPE_DEPTH else check_type(cx, syntax.element, depth + 1)
    if depth + element.depth >= limits.TYPE_DEPTH:
        raise cx.namespace.past_limit(syntax.span, f"this type nests more deeply than the limit of {limits.TYPE_DEPTH}")
    return composite_type(cx, syntax, element, check_expression(cx, syntax.length) if syntax.length else None)


def complete_type(cx: Context, syntax: tree.TypeSyntax) -> Type:
    return completed(cx, check_type(cx, syntax), syntax.span)


def type_without_auto(cx: Context, syntax: tree.TypeSyntax) -> Type:
    autos, cx.autos = cx.autos, None
    type_ = complete_type(cx, syntax)
    cx.autos = autos
    return type_


def as_type(cx: Context, node: tree.Expression) -> Type | None:
    """The type that an expression names, unless a value has that name."""
    if isinstance(node, tree.Name) and cx.names_type(node):
        return completed(cx, named_type(cx, node), node.span)
    return None


def _entity(cx: Context, symbol: Symbol, span: Span) -> Entity:
    """What a declared value stands for."""
    return cx.locals.get(symbol) or cx.namespace.force(cx.namespace.values[symbol], span) or typed.invalid(span)


def _name(cx: Context, node: tree.Name) -> typed.Expr:
    symbol = cx.symbol(node)
    if symbol is None:
        return typed.invalid(node.span)
    if node.name in SPECIAL_FLOATS and (symbol.span is None or symbol.kind == "type"):
        return typed.Const(node.span, UNTYPED_FLOAT, SPECIAL_FLOATS[node.name])
    if symbol.kind == "type":
        return cx.error(Code.NO_VALUE, node.span, f"`{node.name}` is a type, not a value")
    if symbol.kind == "function":
        return cx.error(Code.NO_VALUE, node.span, f"`{node.name}` is a function, not a value", "call it with `(...)`")
    entity = _entity(cx, symbol, node.span)
    if isinstance(entity, typed.Variable):
        return typed.Load(node.span, substitute(entity.type) if cx.has_autos else entity.type, entity)
    if isinstance(entity, typed.Const):
        return typed.Const(node.span, entity.type, entity.value)
    assert isinstance(entity, typed.Invalid), entity
    return typed.invalid(node.span)


def _call(cx: Context, node: tree.Call) -> typed.Expr:
    callee = node.callee
    if isinstance(callee, tree.Member):
        owner = check_expression(cx, callee.owner)
        arguments = _each(cx, node.arguments)
        owner = concrete(cx, owner)
        note_member(cx, owner.type, callee.name, "method")
        return calls.call_method(cx, node.span, owner, callee.name, arguments)
    symbol = cx.symbol(callee) if isinstance(callee, tree.Name) else None
    if symbol is None and isinstance(callee, tree.Name):
        # What it takes is not known either: `sizeof(T)` has one error.
        _each(cx, [each for each in node.arguments if not (isinstance(each, tree.Name) and cx.names_type(each))])
        return typed.invalid(node.span)
    arguments = _each(cx, node.arguments)
    if symbol and symbol.kind == "function":
        if symbol.span is None:
            return call_builtin(cx, node.span, registry.FUNCTIONS[symbol.name], arguments)
        function = _entity(cx, symbol, callee.span)
        if not isinstance(function, typed.Function):  # its signature needs itself
            return typed.invalid(node.span)
        return calls.call_function(cx, node.span, function, arguments)
    if type_ := as_type(cx, callee):
        return _construct(cx, node.span, type_, arguments, is_new=False)
    value = concrete(cx, check_expression(cx, callee))
    return cx.error(Code.CALL, callee.span, f"cannot call a value of type `{value.type}`", about=[value.type])


def _construct(cx: Context, span: Span, type_: Type, arguments: list[typed.Expr], is_new: bool) -> typed.Expr:
    if type_ in cx.namespace.incomplete:
        return typed.Invalid(span, type_)
    return calls.construct(cx, span, type_, arguments, is_new)


def _new(cx: Context, node: tree.New) -> typed.Expr:
    return _construct(cx, node.span, type_without_auto(cx, node.type), _each(cx, node.arguments), is_new=True)


def _member(cx: Context, node: tree.Member) -> typed.Expr:
    type_ = as_type(cx, node.owner)
    if type_ is None:
        owner = check_expression(cx, node.owner)
        if not (isinstance(node.owner, tree.Name) and node.owner.name in BUILTIN_TYPES and is_numeric(owner.type)):
            owner = concrete(cx, owner)
            note_member(cx, owner.type, node.name, "field")
            return access.member(cx, node.span, owner, node.name)
        # A number has no fields, so this is `size.max` beside a variable called `size`.
        type_ = BUILTIN_TYPES[node.owner.name]
        cx.findings.uses[node.owner] = BUILT_INS.symbols[node.owner.name]
    note_member(cx, type_, node.name, "member")
    return access.type_member(cx, node.span, type_, node.name)


def _unary(cx: Context, node: tree.Unary) -> typed.Expr:
    operand = check_expression(cx, node.operand)
    if node.operator == "&":
        return access.address_of(cx, node.span, operand)
    if node.operator == "*":
        return access.dereference(cx, node.span, operand)
    return operators.unary(cx, node.span, node.operator, operand)


def _binary(cx: Context, node: tree.Binary) -> typed.Expr:
    if node.operator in ("-", "&", "*") and (parts := prefix_cast(cx, node)):
        name, operand = parts
        help = cast_advice(cx, check_expression(cx, operand), as_type(cx, name) or ERROR)
        return cx.error(
            Code.NO_VALUE,
            Span(name.span.source, name.span.start, operand.span.end),
            f"`{name.name}` is a type, and a cast follows its value",
            help,
        )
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
    if cx.namespace.is_incomplete(type_):
        return typed.invalid(node.span)
    if node.name == "@sizeof":
        return typed.Const(node.span, SIZE, size_of(type_))
    assert node.name == "@typeid"
    return typed.Const(node.span, TYPEID, cx.findings.type_number(type_))


def _value_query(cx: Context, node: tree.ValueQuery) -> typed.Expr:
    if node.name == "@opaque":
        operand = concrete(cx, check_expression(cx, node.operand))
        return typed.Builtin(node.span, operand.type, registry.OPAQUE, [operand])
    assert node.name == "@typename"
    findings, cx.findings = cx.findings, cx.findings.unevaluated()
    try:
        operand = concrete(cx, check_expression(cx, node.operand))
    finally:
        cx.findings = findings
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
