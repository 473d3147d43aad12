"""Statements inside an expression: an `if` with values, and what leaves on the right of `orelse`."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from sprue.check import typed
from sprue.check.bodies.expressions import check_expression
from sprue.check.bodies.statements import arm_head, check_block
from sprue.check.context import Context
from sprue.check.places import root_variable
from sprue.check.values.coercion import choice, coerce, leaving
from sprue.check.walk import descendants
from sprue.conversions.plan import Site
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.declared import underlying
from sprue.types.scalars import ERROR, NEVER, SCALARS, UNTYPED_FLOAT, VOID, Type, is_untyped

_Head = tuple[typed.Variable | None, typed.Expr]  # an arm's binding and condition


class _Branch(NamedTuple):
    block: typed.Block
    value: typed.Expr | None


def _expose_assigned(cx: Context, block: typed.Block) -> None:
    """The expression around the block may be viewing what it assigns to, just as if a call did so through a pointer."""
    nodes = list(descendants(block))
    own = {each.variable for each in nodes if isinstance(each, typed.Declare)}
    for variable in (root_variable(each.target) for each in nodes if isinstance(each, typed.Assign)):
        if variable and variable not in own and underlying(variable.type) not in SCALARS:
            cx.findings.addressed.add(variable)


def _branch(cx: Context, node: tree.Block) -> _Branch:
    last = node.statements[-1] if node.statements else None
    if not isinstance(last, tree.Give):
        return _Branch(check_block(cx, node), None)
    block = check_block(cx, tree.Block(node.span, node.statements[:-1]))
    value = check_expression(cx, last.expression)
    if value.type in (VOID, NEVER):
        return _Branch(typed.Block(block.span, [*block.statements, typed.Evaluate(value.span, value)]), None)
    _expose_assigned(cx, block)
    return _Branch(block, value)


def _joined(span: Span, heads: Sequence[_Head], blocks: Sequence[typed.Block]) -> typed.Block | typed.If:
    arms = [typed.Arm(*head, block) for head, block in zip(heads, blocks, strict=False)]
    return typed.If(span, arms, blocks[-1]) if arms else blocks[0]


def _folded(span: Span, heads: Sequence[_Head], branches: Sequence[_Branch]) -> typed.Const | None:
    truths = [test.value for binding, test in heads if isinstance(test, typed.Const) and not binding]
    values = [value for block, value in branches if isinstance(value, typed.Const) and not block.statements]
    if len(truths) < len(heads) or len(values) < len(branches):
        return None
    chosen = values[[*truths, 1].index(1)]
    if any(each.type is UNTYPED_FLOAT for each in values) and chosen.type is not UNTYPED_FLOAT:
        return typed.Const(span, UNTYPED_FLOAT, Fraction(chosen.value))
    return typed.Const(span, chosen.type, chosen.value)


def _chosen(cx: Context, span: Span, heads: Sequence[_Head], branches: Sequence[_Branch]) -> typed.Expr:
    values = [value for _, value in branches if value]
    if not values:
        return typed.BlockValue(span, VOID, _joined(span, heads, [block for block, _ in branches]))
    if any(each.type is ERROR for each in (*values, *(test for _, test in heads))):
        return typed.invalid(span)
    if all(is_untyped(each.type) for each in values) and (constant := _folded(span, heads, branches)):
        return constant
    branches = [each if each.value else _Branch(leaving(cx, each.block), None) for each in branches]

    def convert(target: Type, site: Site) -> typed.Expr:
        converted = [_Branch(block, value and coerce(cx, value, target, site)) for block, value in branches]
        if any(value and value.type is not target for _, value in converted) or target is ERROR:
            return typed.invalid(span)
        blocks = [
            typed.Block(block.span, [*block.statements, typed.Give(value.span, value)]) if value else block
            for block, value in converted
        ]
        return _folded(span, heads, converted) or typed.BlockValue(span, target, _joined(span, heads, blocks))

    return choice(cx, span, values, convert)


def check_block_value(cx: Context, node: tree.BlockValue) -> typed.Expr:
    body = node.body
    if isinstance(body, tree.Block):
        return _chosen(cx, node.span, [], [_branch(cx, body)])
    arms = [(arm_head(cx, arm), _branch(cx, arm.body)) for arm in body.arms]
    if body.otherwise is None:
        return cx.error(Code.NO_VALUE, body.span, "an `if` that gives a value needs an `else`")
    branches = [*(branch for _, branch in arms), _branch(cx, body.otherwise)]
    return _chosen(cx, node.span, [head for head, _ in arms], branches)
