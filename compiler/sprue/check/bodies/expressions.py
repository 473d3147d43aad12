"""Checks an expression from its leaves up. A result may still be open: its context then gives it a type.

Types as written are walked here too, since they hold expressions and expressions hold them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sprue import limits
from sprue.check import typed
from sprue.check.auto import substitute
from sprue.check.bodies.foreign_casts import cast_advice, prefix_cast
from sprue.check.bodies.roundings import rounding_of
from sprue.check.context import Context
from sprue.check.namespace import Request
from sprue.check.open_values import OPEN_ARRAY, resolved
from sprue.check.type_syntax import completed, composite_type, constant_integer, named_type, type_of_function
from sprue.check.values import access, calls, generics, operators
from sprue.check.values.casts import cast
from sprue.check.values.coercion import concrete
from sprue.check.values.members import is_computed_length, note_member
from sprue.conversions.modes import Mode
from sprue.primitives import registry
from sprue.resolve.symbols import BUILT_INS, SPECIAL_FLOATS, Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Span
from sprue.types.composite import FunctionType, Pointer, pointer_to
from sprue.types.declared import underlying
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

_ONE_INDEX = "each index has its own brackets, as in `grid[i][j]`"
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
        return named_type(cx, cx.symbol(syntax), _part_types(cx, syntax.arguments, depth + 1), syntax.span)
    if depth >= limits.TYPE_DEPTH:
        raise _too_deep(cx, syntax)
    if isinstance(syntax, tree.FunctionType):
        result, *parameters = _part_types(cx, [syntax.result, *syntax.parameters], depth + 1)
        return type_of_function(cx, syntax.span, parameters, result, syntax.is_extern)
    if syntax.kind == "pointer" and isinstance(syntax.element, tree.NamedType) and syntax.element.span.text == "void":
        return pointer_to(VOID, syntax.const)
    element = check_type(cx, syntax.element, depth + 1)
    if depth + element.depth >= limits.TYPE_DEPTH:
        raise _too_deep(cx, syntax)
    return composite_type(cx, syntax, element, check_expression(cx, syntax.length) if syntax.length else None)


def _too_deep(cx: Context, syntax: tree.TypeSyntax) -> CompileError:
    message = f"this type nests more deeply than the limit of {limits.TYPE_DEPTH}"
    return cx.namespace.past_limit(syntax.span, message, cx.demand)


def _part_types(cx: Context, parts: Sequence[tree.TypeSyntax | None], depth: int = 0) -> list[Type]:
    """Type arguments, or the parts of a function type. No `auto` among them could be settled."""
    autos, cx.autos = cx.autos, None
    types = [check_type(cx, each, depth) if each else VOID for each in parts]
    cx.autos = autos
    return types


def complete_type(cx: Context, syntax: tree.TypeSyntax) -> Type:
    return completed(cx, check_type(cx, syntax), syntax.span)


def type_without_auto(cx: Context, syntax: tree.TypeSyntax) -> Type:
    autos, cx.autos = cx.autos, None
    type_ = complete_type(cx, syntax)
    cx.autos = autos
    return type_


def as_type(cx: Context, node: tree.Expression) -> Type | None:
    """The type that an expression names, unless a value has that name."""
    if not cx.names_type(node):
        return None
    generic, given = cx.index.applied(node)
    name = cx.index.name_in(generic)
    assert name
    return completed(cx, named_type(cx, cx.symbol(name), _part_types(cx, given), node.span), node.span)


def _value_named(cx: Context, span: Span, symbol: Symbol | None, given: Sequence[tree.TypeSyntax] = ()) -> typed.Expr:
    if symbol is None:
        return typed.invalid(span)
    if symbol.name in SPECIAL_FLOATS and (symbol.span is None or symbol.kind == "type"):
        return typed.Const(span, UNTYPED_FLOAT, SPECIAL_FLOATS[symbol.name])
    if symbol.kind in ("type", "module"):
        return cx.error(Code.NO_VALUE, span, f"`{symbol.name}` is a {symbol.kind}, not a value")
    if symbol.kind == "function":
        return generics.function_value(cx, span, symbol, _part_types(cx, given))
    if given:
        return cx.error(Code.TYPE_ARGUMENTS, span, f"`{symbol.name}` takes no type arguments", _ONE_INDEX)
    entity = generics.entity(cx, Request(symbol), span)
    if isinstance(entity, typed.Variable):
        return typed.Load(span, substitute(entity.type) if cx.has_autos else entity.type, entity)
    if isinstance(entity, typed.Const):
        return typed.Const(span, entity.type, entity.value)
    if isinstance(entity, typed.Dereference):
        return typed.Dereference(span, entity.type, entity.pointer)
    assert isinstance(entity, typed.Invalid), entity
    return typed.invalid(span)


def _instantiation(cx: Context, node: tree.Instantiation | tree.Index) -> typed.Expr:
    generic, given = cx.index.applied(node)
    if name := cx.index.name_in(generic):
        return _value_named(cx, node.span, cx.symbol(name), given)
    type_ = concrete(cx, check_expression(cx, generic)).type
    return cx.error(Code.TYPE_ARGUMENTS, node.span, f"a `{type_}` takes no type arguments", _ONE_INDEX, about=[type_])


def _called_variable(cx: Context, name: tree.Name | tree.Word) -> typed.Expr | None:
    """One that is named like a function hides it only if it holds a function."""
    symbol = cx.index.callable_variables.get(name) if isinstance(name, tree.Name) else None
    if symbol is None or cx.autos is None:  # a constant's value calls no such variable, and may be needed for its type
        return None
    value = _value_named(cx, name.span, symbol)
    if not isinstance(underlying(value.type), FunctionType):
        return None
    cx.findings.uses.append((name, symbol))
    return value


def _field_names(arguments: list[tree.Expression]) -> calls.FieldNames:
    names = [each.name if isinstance(each, tree.NamedField) else None for each in arguments]
    return names if any(names) else ()


def _call(cx: Context, node: tree.Call) -> typed.Expr:
    callee, written = cx.index.applied(node.callee)
    name, names = cx.index.name_in(callee), _field_names(node.arguments)
    if names and not cx.names_type(callee) and (name is None or cx.symbol(name)):
        _each(cx, node.arguments)
        help = "a function takes its arguments in order"
        return cx.error(Code.CALL, next(filter(None, names)).span, calls.NAMES_ARE_FOR_FIELDS, help)
    if name is None and isinstance(callee, tree.Member):
        owner = check_expression(cx, callee.owner)
        arguments = _each(cx, node.arguments)
        owner = concrete(cx, owner)
        note_member(cx, owner.type, callee.name, "method")
        return generics.call_method(cx, node.span, owner, callee.name, _part_types(cx, written), arguments)
    symbol = name and cx.symbol(name)
    if name and symbol is None:
        # What it takes is not known either: `sizeof(T)` has one error.
        _each(cx, [each for each in node.arguments if not cx.names_type(each)])
        return typed.invalid(node.span)
    arguments = _each(cx, node.arguments)
    variable = name and _called_variable(cx, name)
    if symbol and symbol.kind == "function" and not variable:
        return generics.call_named(cx, node.span, symbol, _part_types(cx, written), arguments)
    if symbol and symbol.kind == "type":
        return generics.construct_named(cx, node.span, symbol, _part_types(cx, written), arguments, False, names)
    return calls.call_value(cx, node.span, variable or concrete(cx, check_expression(cx, node.callee)), arguments)


def _new(cx: Context, node: tree.New) -> typed.Expr:
    symbol, given = cx.symbol(node.type), _part_types(cx, node.type.arguments)
    arguments = _each(cx, node.arguments)
    if symbol is None or symbol.kind != "type":
        return typed.Invalid(node.span, type_without_auto(cx, node.type))
    return generics.construct_named(cx, node.span, symbol, given, arguments, True, _field_names(node.arguments))


def _new_list(cx: Context, node: tree.NewList) -> typed.Expr:
    type_, arguments = type_without_auto(cx, node.type), _each(cx, node.arguments)
    if type_ is ERROR:
        return typed.invalid(node.span)
    return calls.construct(cx, node.span, type_, arguments, False, _field_names(node.arguments))


def _fill(cx: Context, node: tree.Fill) -> typed.Expr:
    item, length = check_expression(cx, node.item), resolved(check_expression(cx, node.length))
    if not isinstance(length, typed.Const):
        message, help = "an array's length must be an integer constant", "`list[T](length, value)` takes any length"
        return cx.error(Code.NOT_CONSTANT, length.span, message, help, about=[length.type])
    repeats = constant_integer(cx, length, "an array's length", 0, limits.TYPE_BYTES)
    if repeats is None:
        return typed.invalid(node.span)
    return typed.OpenArray(node.span, OPEN_ARRAY, [item], repeats=repeats)


def _member(cx: Context, node: tree.Member) -> typed.Expr:
    if name := cx.index.name_in(node):
        return _value_named(cx, node.span, cx.symbol(name))
    type_ = as_type(cx, node.owner)
    if type_ is None:
        owner = check_expression(cx, node.owner)
        if not (isinstance(node.owner, tree.Name) and node.owner.name in BUILTIN_TYPES and is_numeric(owner.type)):
            return _field(cx, node, concrete(cx, owner))
        # A number has no fields, so this is `size.max` beside a variable called `size`.
        type_ = BUILTIN_TYPES[node.owner.name]
        cx.findings.uses.append((node.owner, BUILT_INS.symbols[node.owner.name]))
    note_member(cx, type_, node.name, "member")
    return access.type_member(cx, node.span, type_, node.name)


def _field(cx: Context, node: tree.Member, owner: typed.Expr) -> typed.Expr:
    holder = owner.type.element if isinstance(owner.type, Pointer) else owner.type
    if is_computed_length(cx.namespace, holder, node.name.text):
        note_member(cx, owner.type, node.name, "method")
        return generics.call_method(cx, node.span, owner, node.name, (), [])
    note_member(cx, owner.type, node.name, "field")
    return access.member(cx, node.span, owner, node.name)


def _format_string(cx: Context, node: tree.FormatString) -> typed.Expr:
    from sprue.check.bodies.format_strings import check_format_string

    return check_format_string(cx, node, check_expression)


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
    target, mode = type_without_auto(cx, node.target), Mode(node.form)
    word = check_expression(cx, node.rounding) if node.rounding else None
    return cast(cx, node.span, operand, target, mode, rounding_of(cx, node.span, mode, word))


def _index(cx: Context, node: tree.Index) -> typed.Expr:
    if node in cx.index.type_arguments:
        return _instantiation(cx, node)
    sequence = check_expression(cx, node.sequence)
    return access.index(cx, node.span, sequence, check_expression(cx, node.index))


def _range(cx: Context, node: tree.Range) -> typed.Expr:
    sequence = check_expression(cx, node.sequence)
    start, stop = [check_expression(cx, bound) if bound else None for bound in (node.start, node.stop)]
    stop = access.position_after(cx, stop) if stop and node.is_inclusive else stop
    return access.range_of(cx, node.span, sequence, start, stop)


def _type_query(cx: Context, node: tree.TypeQuery) -> typed.Expr:
    type_ = type_without_auto(cx, node.type)
    if cx.namespace.is_incomplete(type_):
        return typed.invalid(node.span)
    if node.name == "@sizeof":
        return typed.Const(node.span, SIZE, size_of(type_))
    assert node.name == "@typeid"
    return typed.Const(node.span, TYPEID, typed.type_number(cx.namespace.type_numbers, type_))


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
    tree.FormatString: _format_string,
    tree.Character: lambda cx, node: typed.Const(node.span, CHAR, node.value),
    tree.Keyword: lambda cx, node: typed.Const(node.span, *_KEYWORDS[node.word]),
    tree.ArrayLiteral: lambda cx, node: typed.OpenArray(node.span, OPEN_ARRAY, _each(cx, node.items)),
    tree.Name: lambda cx, node: _value_named(cx, node.span, cx.symbol(node)),
    tree.Instantiation: _instantiation,
    tree.Call: _call,
    tree.New: _new,
    tree.NewList: _new_list,
    tree.Fill: _fill,
    tree.NamedField: lambda cx, node: check_expression(cx, node.value),
    tree.BlockValue: lambda cx, node: cx.namespace.check_block_value(cx, node),
    tree.Member: _member,
    tree.Unary: _unary,
    tree.Binary: _binary,
    tree.Cast: _cast,
    tree.Index: _index,
    tree.Range: _range,
    tree.TypeQuery: _type_query,
    tree.ValueQuery: _value_query,
}
