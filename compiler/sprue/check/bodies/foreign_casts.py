"""Casts written as in C, Go or Python. They parse as calls or as arithmetic on a type's name."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.values.coercion import concrete, subject_of
from sprue.check.values.suggestions import for_cast
from sprue.syntax import tree
from sprue.syntax.source import Span
from sprue.types.scalars import Type, is_untyped


def _leftmost(node: tree.Expression) -> tree.Expression:
    """What a prefix operator before the expression would apply to."""
    while isinstance(node, tree.Binary | tree.Cast):
        first = node.left if isinstance(node, tree.Binary) else node.operand
        if first.span.start > node.span.start:  # inside brackets
            break
        node = first
    return node


def prefix_cast(cx: Context, node: tree.Binary) -> tuple[tree.Name, tree.Unary] | None:
    """The type and the operand of `(u8)-x`, `(u8)&x` or `(u8)*p`."""
    name = node.left
    while isinstance(name, tree.Binary) and name.right.span.end == name.span.end:
        name = name.right
    if not (isinstance(name, tree.Name) and cx.names_type(name) and name.span.text != name.name):
        return None
    operand, source = _leftmost(node.right), node.span.source
    start = source.text.index(node.operator, name.span.end)
    return name, tree.Unary(Span(source, start, operand.span.end), node.operator, operand)


def cast_advice(cx: Context, value: typed.Expr, target: Type) -> str | None:
    """The cast in Sprue, if there is one."""
    if not (isinstance(value, typed.Const) and is_untyped(value.type)):
        value = concrete(cx, value)
    if cx.is_broken(value.type) or cx.is_broken(target):
        return None
    return for_cast(cx, value, subject_of(value), target)
