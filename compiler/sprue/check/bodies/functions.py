"""Checks a whole body, a function's or a file's, as often as its `auto`s need."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from sprue.check import typed
from sprue.check.auto import Autos
from sprue.check.bodies.statements import check_block, check_statements, statement_value
from sprue.check.context import Context, Locals
from sprue.resolve.file_names import is_conversion, is_script
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.scalars import VOID

_Checked = TypeVar("_Checked")
_MOST_ATTEMPTS = 32


def _until_settled(cx: Context, given: Locals, check: Callable[[], _Checked]) -> _Checked:
    """Check a body, again and again while that settles an `auto`. Only the last attempt's findings are kept."""
    findings = cx.findings
    cx.autos = autos = Autos()
    try:
        for _ in range(_MOST_ATTEMPTS):
            cx.findings, cx.locals = findings.attempt(), dict(given)
            settled = autos.settled_count
            result = check()
            if autos.settled_count == settled:
                _report_unsettled(cx, autos)
                return result
        span = next(iter(autos.by_place.values())).span
        raise cx.namespace.past_limit(span, f"more than {_MOST_ATTEMPTS} `auto` types here each wait for the next")
    finally:  # an attempt that a limit cuts short is the last, too
        findings.keep(cx.findings)
        cx.findings = findings


def _report_unsettled(cx: Context, autos: Autos) -> None:
    if cx.index.has_gaps:  # what is missing might have settled any of them
        return
    has_other_errors = cx.findings.report.error_count or cx.has_unknown_name
    for auto in autos.unsettled():
        if not (auto.met_error and has_other_errors):
            help = "write the type, as in `let values: list[f64] = [];`"
            cx.error(Code.UNSETTLED, auto.span, "no conversion settles the `auto` in this type", help)


def check_function(cx: Context, node: tree.Function, function: typed.Function) -> None:
    if node.body is None:
        return
    symbols = cx.index.scopes[node].symbols
    parameters: Locals = {symbols[parameter.name]: parameter for parameter in function.parameters}
    function.body = _until_settled(cx, parameters, partial(check_block, cx, node.body))
    if function.result is not VOID and not cx.is_broken(function.result):
        name = "this conversion" if is_conversion(node) else f"`{function.name}`"
        message = f"{name} can reach its end without returning a `{function.result}`"
        last = function.body.statements[-1] if function.body.statements else None
        is_result = isinstance(last, typed.Evaluate) and last.expression.type is function.result
        help = (
            "a last expression is not the result; put `return` before it"
            if is_result
            else "end every path with `return`"
        )
        cx.require_dead_end(function.body, Code.CONTROL_FLOW, node.span, message, help)


def _names(cx: Context, blocks: Sequence[tree.Bench | tree.Test], what: str) -> list[tree.Word]:
    names = [tree.Word(each.name.span, getattr(each.name, "value", b"").decode()) for each in blocks]
    cx.check_unique(names, what)
    return names


def _check_test(cx: Context, name: tree.Word, node: tree.Test) -> typed.Function:
    """A function that takes and returns nothing, but sees the top-level variables."""
    cx.function = test = typed.Function(name.text, "test", name.span, [], [], VOID)
    test.body, cx.function = check_block(cx, node.body), None
    return test


def check_script(cx: Context, file: tree.File, program: typed.Program, has_result: bool, is_lasting: bool) -> None:
    """Add a file's top-level statements to the program, and check what can see their variables."""
    nodes = [item for item in file.items if isinstance(item, tree.Statement) and is_script(item)]
    benches = [item for item in file.items if isinstance(item, tree.Bench)]
    tests = [item for item in file.items if isinstance(item, tree.Test)]
    names, test_names = _names(cx, benches, "bench"), _names(cx, tests, "test")
    if file.result and not has_result and not (file.items and isinstance(file.items[-1], tree.Broken)):
        end = file.result.span.end
        cx.error(Code.SYNTAX, Span(file.source, end, end), "expected `;` at the end of the statement")

    def check_all() -> tuple[list[typed.Statement], typed.Expr | None, list[typed.Block]]:
        statements = check_statements(cx, nodes)
        result = statement_value(cx, file.result) if file.result else None
        # Only the first file's are kept, since it is checked last.
        program.tests = [_check_test(cx, *each) for each in zip(test_names, tests, strict=True)]
        return statements, result, [check_block(cx, bench.body) for bench in benches]

    cx.is_lasting = is_lasting
    statements, result, bodies = _until_settled(cx, {**cx.namespace.variables}, check_all)
    program.statements += statements
    cx.namespace.variables = {
        symbol: local for symbol, local in cx.locals.items() if isinstance(local, typed.Variable) and local.is_global
    }
    if file.source is program.span.source:
        program.result = result
        program.benches = [typed.Bench(name.text, name.span, body) for name, body in zip(names, bodies, strict=True)]
