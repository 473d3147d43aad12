"""Checks statements."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sprue.check import typed
from sprue.check.aggregates import is_foldable
from sprue.check.auto import substitute
from sprue.check.bodies import ranges
from sprue.check.bodies.expressions import check_expression, complete_type
from sprue.check.bodies.switches import Cases
from sprue.check.context import Context
from sprue.check.open_values import is_open, is_untyped_constant
from sprue.check.places import immutability
from sprue.check.type_syntax import is_within_limits
from sprue.check.values import access, operators
from sprue.check.values.calls import check_fits_bits
from sprue.check.values.coercion import coerce, concrete, condition
from sprue.check.values.suggestions import quoted
from sprue.check.values.unifying import beside
from sprue.check.walk import descendants
from sprue.conversions.plan import Site
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.types.composite import Optional
from sprue.types.declared import Bitstruct
from sprue.types.layout import Trait, has_trait
from sprue.types.scalars import ERROR, I32, NEVER, VOID, Integer, Type


def initial_value(cx: Context, node: tree.Variable) -> tuple[Type, typed.Expr]:
    """The type and first value of a variable or constant."""
    declared = complete_type(cx, node.type) if node.type else None
    if node.value:
        value = check_expression(cx, node.value)
        if declared:
            value = coerce(cx, value, declared, Site.INITIALISER)
            return substitute(declared), value
        if not (node.keyword == "const" and is_untyped_constant(value)):
            value = concrete(cx, value)
        return value.type if is_within_limits(cx, value.type, value.span) else ERROR, value
    name = node.name.text
    if declared is None:
        return ERROR, cx.error(Code.UNINITIALISED, node.span, f"`{name}` needs a type or a value")
    if node.keyword == "let":
        help = None if has_trait(declared, Trait.NO_ZERO) else "a `var` starts at zero"
        cx.error(Code.UNINITIALISED, node.span, f"`{name}` is immutable, so it needs a value", help)
    elif has_trait(declared, Trait.NO_ZERO):
        cx.error(Code.UNINITIALISED, node.span, f"`{name}` needs an initialiser, because `{declared}` has no zero")
    return declared, typed.Zero(node.span, declared)


def constant_value(cx: Context, node: tree.Variable) -> typed.Expr:
    was_needed, cx.needs_constant = cx.needs_constant, True
    _, value = initial_value(cx, node)
    cx.needs_constant = was_needed
    return value if isinstance(value, typed.Const) else report_not_constant(cx, node, value)


def report_not_constant(cx: Context, node: tree.Variable, value: typed.Expr) -> typed.Expr:
    parts = list(descendants(value))
    if any(isinstance(part, typed.Invalid) for part in parts):
        return typed.invalid(value.span)
    subject = f"the value of the {node.keyword} `{node.name.text}`"
    folds_if_small = isinstance(value, typed.Binary) or (
        isinstance(value, typed.Aggregate | typed.Fill) and not is_foldable(value.type)
    )
    if folds_if_small and all(isinstance(part, typed.Const) for part in parts[1:]):
        return cx.error(Code.LIMIT, value.span, f"{subject} is larger than the limit for a constant")
    help = "use `let` for a run-time value"
    if cx.autos is None:  # at the top level, where functions would not see a `let`
        help = f"{help}; if functions need it, assign it to a `static`"
    return cx.error(Code.NOT_CONSTANT, value.span, f"{subject} is not a constant", help)


def check_block(cx: Context, node: tree.Block) -> typed.Block:
    was_lasting, cx.is_lasting = cx.is_lasting, False
    statements = check_statements(cx, node.statements)
    cx.is_lasting = was_lasting
    return typed.Block(node.span, statements)


def check_statements(cx: Context, nodes: list[tree.Statement]) -> list[typed.Statement]:
    return [_CHECKERS[type(node)](cx, node) for node in nodes]


def _variable(cx: Context, node: tree.Variable) -> typed.Statement:
    if node.keyword == "const":
        cx.locals[cx.index.definitions[node.name]] = constant_value(cx, node)
        return typed.Block(node.span, [])
    assert node.keyword in ("let", "var")
    type_, value = initial_value(cx, node)
    return typed.Declare(node.span, cx.declare(node.name, type_, "var" if node.keyword == "var" else "let"), value)


def _assign(cx: Context, node: tree.Assign) -> typed.Statement:
    target = concrete(cx, check_expression(cx, node.target))
    if not isinstance(target, typed.Invalid) and (reason := immutability(target)):
        cx.error(Code.IMMUTABLE, target.span, f"cannot assign to this: {reason[0]}", reason[1], about=[target.type])
    value = check_expression(cx, node.value)
    if node.operator:
        if isinstance(value, typed.OpenArray | typed.OpenShift):
            value = beside(cx, value, target.type)
        value = operators.binary(cx, node.span, node.operator, typed.Previous(target.span, target.type), value)
    value = coerce(cx, value, target.type)
    if isinstance(target, typed.Field) and isinstance(target.owner.type, Bitstruct):
        check_fits_bits(cx, value, target.owner.type.fields[target.index])
    return typed.Assign(node.span, target, value, bool(node.operator))


def statement_value(cx: Context, node: tree.Expression) -> typed.Expr:
    value = check_expression(cx, node)
    return concrete(cx, value) if is_open(value) else value


def arm_head(cx: Context, node: tree.Arm) -> tuple[typed.Variable | None, typed.Expr]:
    """Its binding and its condition."""
    value = check_expression(cx, node.condition)
    binding = None
    if node.binding:
        value = concrete(cx, value)
        if not isinstance(value.type, Optional):
            message = f"`let` in a condition needs an optional, not `{value.type}`"
            cx.error(Code.OPERANDS, value.span, message, about=[value.type])
        binding = cx.declare(node.binding, value.type.element if isinstance(value.type, Optional) else ERROR, "binding")
    else:
        value = condition(cx, value)
    return binding, value


def _evaluate(cx: Context, node: tree.Evaluate) -> typed.Statement:
    return typed.Evaluate(node.span, statement_value(cx, node.expression))


@contextmanager
def _in_loop(cx: Context) -> Iterator[None]:
    had_break, cx.has_break = cx.has_break, False
    cx.loop_depth += 1
    yield
    cx.loop_depth -= 1
    cx.has_break = had_break


def _loop_body(cx: Context, node: tree.Block) -> typed.Block:
    with _in_loop(cx):
        return check_block(cx, node)


def _while(cx: Context, node: tree.While) -> typed.Statement:
    with _in_loop(cx):
        arm = typed.Arm(*arm_head(cx, node.arm), check_block(cx, node.arm.body))
        is_always_taken = isinstance(arm.condition, typed.Const) and arm.condition.value == 1
        return typed.While(node.span, arm, is_endless=is_always_taken and not cx.has_break)


def _if(cx: Context, node: tree.If) -> typed.Statement:
    arms = [typed.Arm(*arm_head(cx, arm), check_block(cx, arm.body)) for arm in node.arms]
    return typed.If(node.span, arms, check_block(cx, node.otherwise) if node.otherwise else None)


def _for(cx: Context, node: tree.For) -> typed.Statement:
    source = check_expression(cx, node.source)
    if node.stop:
        bounds = ranges.bounds_of(cx, node, source, check_expression(cx, node.stop))
        variable = cx.declare(node.name, bounds.start.type, "binding")
        return ranges.loop_over(cx, node.span, bounds, variable, _loop_body(cx, node.body))
    sequence = access.as_sequence(cx, source)
    element = access.element_type(sequence.type)
    if element is None:
        help = f"to count, write `0..{quoted(source.span.text)}`" if isinstance(sequence.type, Integer) else None
        help = "loop over its `.keys()` or its `.values()`" if access.is_map(cx, sequence.type) else help
        cx.error(Code.OPERANDS, source.span, f"cannot loop over `{sequence.type}`", help, about=[sequence.type])
    variable = cx.declare(node.name, element or ERROR, "binding")
    return typed.ForEach(node.span, variable, sequence, _loop_body(cx, node.body))


def _switch(cx: Context, node: tree.Switch) -> typed.Statement:
    value = concrete(cx, check_expression(cx, node.subject))
    variable = typed.Variable("subject", value.type, value.span, "let")
    cases = Cases(cx, typed.Load(value.span, value.type, variable))
    arms = [typed.Arm(*cases.head(case), check_block(cx, case.body)) for case in node.cases]
    otherwise = check_block(cx, node.otherwise) if node.otherwise else cases.implied_else(node)
    return typed.Block(node.span, [typed.Declare(node.span, variable, value), typed.If(node.span, arms, otherwise)])


def _return(cx: Context, node: tree.Return) -> typed.Statement:
    value = check_expression(cx, node.value) if node.value else None
    if cx.function is None:
        cx.error(Code.CONTROL_FLOW, node.span, "`return` is outside a function")
    elif cx.function.result is not VOID:
        result = cx.function.result
        if value is None:
            cx.error(Code.CONTROL_FLOW, node.span, f"`return` needs a value of type `{result}`", about=[result])
        else:
            value = coerce(cx, value, result)
    elif value and value.type in (VOID, NEVER):
        return typed.Block(node.span, [typed.Evaluate(node.span, value), typed.Return(node.span, None)])
    elif value:
        type_ = concrete(cx, value).type
        message = f"`{cx.function.name}` returns nothing, and this is a `{type_}`"
        # C, an interface or the process may expect a certain result.
        is_free = cx.function.kind == "fn" and (cx.function.name != "main" or type_ is I32)
        help = f"declare its result with `: {type_}`" if is_free else None
        cx.error(Code.CONTROL_FLOW, value.span, message, help, about=[type_])
    return typed.Return(node.span, value)


def _jump(cx: Context, node: tree.Jump) -> typed.Statement:
    if not cx.loop_depth:
        cx.error(Code.CONTROL_FLOW, node.span, f"`{node.keyword}` is outside a loop")
    cx.has_break |= node.keyword == "break"
    return typed.Jump(node.span, node.keyword)


def _broken(cx: Context, node: tree.Broken) -> typed.Statement:
    if cx.autos:
        cx.autos.give_up()
    return typed.Evaluate(node.span, typed.invalid(node.span)) if node.may_leave else typed.Block(node.span, [])


_CHECKERS: dict[type, Callable[[Context, Any], typed.Statement]] = {
    tree.Block: check_block,
    tree.Variable: _variable,
    tree.Assign: _assign,
    tree.Evaluate: _evaluate,
    tree.Give: _evaluate,  # where no value is wanted, which is a syntax error
    tree.If: _if,
    tree.While: _while,
    tree.For: _for,
    tree.Switch: _switch,
    tree.Return: _return,
    tree.Jump: _jump,
    tree.Broken: _broken,
}
