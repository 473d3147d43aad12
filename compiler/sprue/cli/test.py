"""`sprue test`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import click

from sprue.backend.callers.chains import chain_text
from sprue.backend.targets import Linking
from sprue.cli import console, options
from sprue.syntax.diagnostics import CompileError, Diagnostic, count_of
from sprue.syntax.excerpts import printable

if TYPE_CHECKING:
    from sprue.check.typed import Function
    from sprue.tools.testing import Failure, TestOutcome


def _failure_as_json(failure: Failure) -> dict[str, object]:
    described = failure._asdict()
    chain = described.pop("backtrace")
    return described | ({"backtrace": [each._asdict() for each in chain]} if len(chain) > 1 else {})


def _as_json(test: Function, outcome: TestOutcome) -> dict[str, object]:
    return {
        "file": test.span.source.name,
        "line": test.span.source.position(test.span.start)[0],
        "name": test.name,
        "status": "failed" if outcome.failure else "passed",
        "failure": outcome.failure and _failure_as_json(outcome.failure),
        "output": outcome.output,
        "seconds": outcome.seconds,
    }


def _show(test: Function, outcome: TestOutcome) -> None:
    failure = outcome.failure
    verdict = click.style("FAIL", fg="red", bold=True) if failure else click.style("ok  ", fg="green")
    lines = [f"{verdict} {printable(test.span.source.name)}: {printable(test.name)}"]
    if failure:
        report = [f"{failure.file}:{failure.line}:{failure.column}: {failure.message}"]
        report += chain_text(failure.backtrace).splitlines()
        report += ["output:", *(f"  {line}" for line in outcome.output.splitlines())] if outcome.output else []
        lines += ["     " + printable(line) for line in "\n".join(report).split("\n")]
    click.echo("\n".join(lines), color=console.uses_colour(sys.stdout))


@click.command("test")
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=click.Path(readable=False, allow_dash=True))
@click.option("--filter", "wanted", default="", metavar="TEXT", help="Only the tests whose name has this text.")
@options.format_option("json")
@options.rules_option
@options.level_option
@options.deny_warnings_option
@options.linking_options
def test_command(
    files: tuple[str, ...], wanted: str, format_: str, rules: str, level: int, deny_warnings: bool, linking: Linking
) -> None:
    """Run the `test "name" { }` blocks of each FILE.

    A file's top-level statements run once, and `main` does not run. Each test then starts from that state.

    \b
    Example:
      sprue test --filter saturates examples/quantise.sprue
    """
    import json

    from sprue.tools.testing import run_tests

    results: list[dict[str, object]] = []
    diagnostics: list[Diagnostic] = []
    refused_files = 0
    for file in files:
        try:
            program = console.checked_program(file, rules, keeps_variables=True)
            diagnostics += program.warnings
            if deny_warnings and program.warnings:
                raise CompileError([])
            tests = [test for test in program.tests if wanted in test.name]
            for test, outcome in zip(tests, run_tests(program, tests, level, linking) if tests else (), strict=True):
                results.append(_as_json(test, outcome))
                if format_ == "text":
                    _show(test, outcome)
        except CompileError as error:
            console.show(error.diagnostics)
            diagnostics += error.diagnostics
            refused_files += 1
    failed = sum(each["status"] == "failed" for each in results)
    totals = {"passed": len(results) - failed, "failed": failed}
    if format_ == "json":
        click.echo(
            json.dumps({**totals, "tests": results, "diagnostics": [each.to_json() for each in diagnostics]}, indent=2)
        )
    else:
        refused = f"; {count_of(refused_files, 'file')} did not compile" if refused_files else ""
        click.echo(f"{count_of(len(results), 'test')}: {totals['passed']} passed, {failed} failed{refused}")
    if wanted and not (results or refused_files):
        console.fail(f"no test's name has `{printable(wanted)}`")
    raise SystemExit(int(bool(failed or refused_files)))
