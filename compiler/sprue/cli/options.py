"""The options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from sprue.backend.errors import BuildError
from sprue.cli.console import DEFAULT_LEVEL, DEFAULT_RULES
from sprue.conversions.rules import RULE_SETS

if TYPE_CHECKING:
    from sprue.backend.targets import Target

_Command = TypeVar("_Command", bound=Callable[..., Any])

# The reader says what is wrong with a file; the type is for shell completion.
file_argument = click.argument("file", type=click.Path(readable=False, allow_dash=True))
rules_option = click.option(
    "--rules",
    type=click.Choice(list(RULE_SETS)),
    default=DEFAULT_RULES,
    show_default=True,
    help="The rule set of files that name none.",
)
level_option = click.option(
    "-O",
    "level",
    type=click.IntRange(0, 3),
    default=DEFAULT_LEVEL,
    show_default=True,
    metavar="LEVEL",
    help="-O0 to -O3.",
)
deny_warnings_option = click.option("--deny-warnings", is_flag=True, help="Fail if there is a warning.")
cpu_option = click.option(
    "--cpu", metavar="NAME", help="An LLVM CPU name, or `native`.  [default: the portable baseline]"
)
target_option = click.option("--target", metavar="TRIPLE", help="x86_64-linux-gnu or aarch64-linux-gnu.")


def format_option(*formats: str) -> Callable[[_Command], _Command]:
    return click.option("--format", "format_", type=click.Choice(["text", *formats]), default="text", show_default=True)


def chosen_target(triple: str | None, cpu: str | None) -> Target:
    from sprue.backend.targets import resolve_target

    try:
        return resolve_target(triple, cpu)
    except BuildError as error:
        raise click.UsageError(str(error)) from None
