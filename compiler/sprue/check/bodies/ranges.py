"""The range of a `for`. One that needs unbounded integers becomes a `while`."""

from __future__ import annotations

from typing import NamedTuple

from sprue.check import typed
from sprue.check.bodies.expressions import check_expression
from sprue.check.context import Context
from sprue.check.values import narrow, operators
from sprue.check.values.applying import renumber, retyped
from sprue.check.values.coercion import concrete
from sprue.check.values.suggestions import USE_DIV, comes_from_quotient
from sprue.check.values.unifying import unify
from sprue.conversions.modes import Mode
from sprue.primitives import registry
from sprue.primitives.arithmetic import ZERO_STEP
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.declared import underlying
from sprue.types.scalars import BOOL, ERROR, INT, NEVER, STR, Integer, IntType


class RangeBounds(NamedTuple):
    start: typed.Expr
    stop: typed.Expr
    step: typed.Expr
    is_inclusive: bool


def _refuse(cx: Context, span: Span, message: str, *values: typed.Expr) -> typed.Expr:
    help = USE_DIV if any(map(comes_from_quotient, values)) else None
    return cx.error(Code.OPERANDS, span, f"{message}, not `{values[0].type}`", help, about=[values[0].type])


def _step(cx: Context, node: tree.Expression) -> typed.Expr:
    step = concrete(cx, check_expression(cx, node))
    if not isinstance(underlying(step.type), Integer):
        return _refuse(cx, step.span, "the step of a range must be an integer", step)
    if narrow.is_narrow(step.type):
        return narrow.report_arithmetic(cx, step.span, "step", step)
    if isinstance(step, typed.Const) and step.value == 0:
        return cx.error(Code.CERTAIN_TRAP, step.span, ZERO_STEP)
    return step


def bounds_of(cx: Context, node: tree.For, start: typed.Expr, stop: typed.Expr) -> RangeBounds:
    start, stop = unify(cx, node.span, "..", start, stop)
    if not isinstance(underlying(start.type), Integer):
        start = stop = _refuse(cx, node.span, "a range needs integers", start, stop)
    elif narrow.is_narrow(start.type):
        start = stop = narrow.report_arithmetic(cx, node.span, "..", stop)
    step = _step(cx, node.step) if node.step else typed.Const(node.span, INT, 1)
    return RangeBounds(start, stop, step, node.is_inclusive)


def loop_over(
    cx: Context, span: Span, bounds: RangeBounds, variable: typed.Variable, body: typed.Block
) -> typed.Statement:
    start, stop, step, is_inclusive = bounds
    if ERROR in (start.type, step.type):
        return typed.ForRange(span, variable, start, stop, body)
    counter = underlying(start.type)
    if not (
        isinstance(counter, IntType) and (isinstance(step, typed.Const) or isinstance(underlying(step.type), IntType))
    ):
        return _unbounded(cx, span, bounds, variable, body)
    if is_inclusive and isinstance(stop, typed.Const) and stop.value < counter.max:
        stop, is_inclusive = typed.Const(stop.span, stop.type, stop.value + 1), False
    is_plain = isinstance(step, typed.Const) and step.value == 1 and not is_inclusive
    return typed.ForRange(span, variable, start, stop, body, None if is_plain else step, is_inclusive)


def _unbounded(
    cx: Context, span: Span, bounds: RangeBounds, variable: typed.Variable, body: typed.Block
) -> typed.Statement:
    """It counts in `int`, where nothing wraps or traps."""
    statements: list[typed.Statement] = []

    def named(name: str, value: typed.Expr) -> typed.Expr:
        if isinstance(value, typed.Const) and name != "next":
            return value
        statements.append(typed.Declare(span, new := typed.Variable(name, INT, span, "var"), value))
        return typed.Load(span, INT, new)

    def operate(left: typed.Expr, name: str, right: typed.Expr | int) -> typed.Expr:
        return operators.binary(
            cx, span, name, left, typed.Const(span, INT, right) if isinstance(right, int) else right
        )

    def when(condition: typed.Expr, statement: typed.Statement) -> None:
        if not isinstance(condition, typed.Const):
            statements.append(typed.If(span, [typed.Arm(None, condition, typed.Block(span, [statement]))], None))
        elif condition.value:
            statements.append(statement)

    start, stop, step = (renumber(cx, retyped(cx, each, underlying(each.type)), INT, Mode.AS) for each in bounds[:3])
    low = named("low", start)
    high = named("high", stop if bounds.is_inclusive else operate(stop, "-", 1))
    step, counter = named("step", step), named("next", low)
    trap = typed.Builtin(bounds.step.span, NEVER, registry.PANIC, [typed.Const(span, STR, ZERO_STEP.encode())])
    when(operate(step, "==", 0), typed.Evaluate(span, trap))
    when(operate(step, "<", 0), typed.Assign(span, counter, high))
    tests = operate(counter, "<=", high), operate(counter, ">=", low)
    goes_on = tests[step.value < 0] if isinstance(step, typed.Const) else typed.Logical(span, BOOL, "and", *tests)
    current = retyped(cx, renumber(cx, counter, underlying(variable.type), Mode.SATURATE), variable.type)
    advance = typed.Assign(span, counter, operate(counter, "+", step))
    body = typed.Block(body.span, [typed.Declare(span, variable, current), advance, body])
    return typed.Block(span, [*statements, typed.While(span, typed.Arm(None, goes_on, body))])
