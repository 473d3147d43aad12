"""The `sprue` command as click sees it. Each subcommand's module is imported only when it is run."""

from __future__ import annotations

from importlib import import_module

import click

from sprue import __version__

_MODULES = {
    "run": "run",
    "eval": "run",
    **{name: name for name in ("check", "fmt", "test", "build", "explain", "table", "bench", "repl", "lsp")},
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(import_module(f"sprue.cli.{_MODULES[cmd_name]}"), f"{cmd_name}_command")
        return command


@click.group("sprue", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "--version", prog_name="sprue", message="%(prog)s %(version)s")
def sprue() -> None:
    """Compile and run Sprue, a language in which every conversion has one defined result.

    \b
    Example:
      sprue eval '300.5 as u8'
    """
