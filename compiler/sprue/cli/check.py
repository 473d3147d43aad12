"""`sprue check`."""

from __future__ import annotations

import click

from sprue.cli import console, options
from sprue.conversions.rules import RULE_SETS
from sprue.syntax.diagnostics import CompileError


@click.command("check")
@options.file_argument
@options.rules_option
@options.deny_warnings_option
@options.format_option("json")
def check_command(file: str, rules: str, deny_warnings: bool, format_: str) -> None:
    """Report the errors and warnings in FILE.

    \b
    Example:
      sprue check --rules lossless --format json examples/tour.sprue
    """
    if format_ == "text":
        console.checked_program(file, rules, deny_warnings)
        return

    import json

    from sprue.check.program import analyse

    try:
        diagnostics = analyse(console.read_source(file), RULE_SETS[rules]).diagnostics
    except CompileError as error:  # the file could not be read
        diagnostics = error.diagnostics
    click.echo(json.dumps([each.to_json() for each in diagnostics], indent=2))
    raise SystemExit(int(any(deny_warnings or each.severity == "error" for each in diagnostics)))
