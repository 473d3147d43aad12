"""The options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import click

from sprue.backend.errors import BuildError
from sprue.backend.targets import Linking, Target, resolve_target
from sprue.cli.console import DEFAULT_LEVEL, DEFAULT_RULES
from sprue.conversions.rules import RULE_SETS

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


def _refuse_empty(ctx: click.Context, option: click.Parameter, values: tuple[str, ...]) -> tuple[str, ...]:
    if "" in values:
        raise click.BadParameter("it is empty")
    return values


def linking_options(command: Callable[..., None]) -> Callable[..., None]:
    """`-l` and `-L`, which the command takes together as `linking`."""

    @wraps(command)
    def joined(libraries: tuple[str, ...], folders: tuple[str, ...], **others: Any) -> None:
        command(linking=Linking(libraries, folders), **others)

    folder, where = click.Path(readable=False), "Look for C libraries in this folder first."
    click.option("-L", "folders", multiple=True, type=folder, metavar="DIR", callback=_refuse_empty, help=where)(joined)
    which = "Use this C library too: `z` for libz.so, or a path."
    return click.option("-l", "libraries", multiple=True, metavar="NAME", callback=_refuse_empty, help=which)(joined)


def format_option(*formats: str) -> Callable[[_Command], _Command]:
    return click.option("--format", "format_", type=click.Choice(["text", *formats]), default="text", show_default=True)


def chosen_target(triple: str | None, cpu: str | None) -> Target:
    try:
        return resolve_target(triple, cpu)
    except BuildError as error:
        raise click.UsageError(str(error)) from None
