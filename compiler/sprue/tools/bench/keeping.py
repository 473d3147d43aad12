"""Rewrites a `bench` block so that the optimiser must do all of its work."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.places import root_variable
from sprue.check.walk import descendants
from sprue.primitives import registry
from sprue.types.scalars import NEVER, VOID


def keep(value: typed.Expr) -> typed.Statement:
    return typed.Evaluate(value.span, typed.Builtin(value.span, VOID, registry.KEEP, [value]))


def _consumed(block: typed.Block) -> set[typed.Variable]:
    """The variables that are read for something other than their own update."""
    updates: set[object] = set()
    for node in descendants(block):
        if isinstance(node, typed.Assign) and (variable := root_variable(node.target)):
            updates.update(part for part in descendants(node) if getattr(part, "variable", None) is variable)
    return {node.variable for node in descendants(block) if isinstance(node, typed.Load) and node not in updates}


def keep_results(block: typed.Block) -> None:
    """Keep each discarded value, each variable that nothing reads, and all the block's outermost variables."""
    consumed = _consumed(block)
    for scope in [node for node in descendants(block) if isinstance(node, typed.Block)]:
        declared = [each.variable for each in scope.statements if isinstance(each, typed.Declare)]
        kept = [variable for variable in declared if scope is block or variable not in consumed]
        scope.statements = [
            keep(each.expression)
            if isinstance(each, typed.Evaluate) and each.expression.type not in (VOID, NEVER)
            else each
            for each in scope.statements
        ]
        scope.statements += [keep(typed.Load(variable.span, variable.type, variable)) for variable in kept]
