"""Casts written as in C, Go or Python. They parse as calls or as arithmetic on a type's name."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.open_values import is_untyped_constant
from sprue.check.values.applying import subject_of
from sprue.check.values.coercion import concrete
from sprue.check.values.suggestions import for_cast
from sprue.syntax import tree
from sprue.syntax.source import Span
from sprue.types.scalars import Type


def _leftmost(node: tree.Expression) -> tree.Expression:
    """What a prefix operator before the expression would apply to."""
    while not node.parentheses:
        if isinstance(node, tree.Binary):
            node = node.left
        elif isinstance(node, tree.Cast) and node.form.startswith("as"):
            node = node.operand
        else:
            break
    return node


def prefix_cast(cx: Context, node: tree.Binary) -> tuple[tree.Name, tree.Unary] | None:
    """The type and the operand of `(u8)-x`, `(u8)&x` or `(u8)*p`."""
    name = node.left
    while isinstance(name, tree.Binary) and not name.inner_spans:
        name = name.right
    if not (isinstance(name, tree.Name) and name.inner_spans and cx.names_type(name)):
        return None
    operand, source = _leftmost(node.right), node.span.source
    start = source.text.index(node.operator, name.span.end)
    return name, tree.Unary(Span(source, start, operand.span.end), node.operator, operand)


def cast_advice(cx: Context, value: typed.Expr, target: Type) -> str | None:
    """The cast in Sprue, if there is one."""
    if not is_untyped_constant(value):
        value = concrete(cx, value)
    if cx.is_broken(value.type) or cx.is_broken(target):
        return None
    return for_cast(cx, value, subject_of(value), target)
