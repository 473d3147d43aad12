"""`sprue fmt`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator

import click

from sprue.cli import console
from sprue.files import write_atomically
from sprue.syntax.excerpts import printable
from sprue.syntax.source import UnreadableSource, decode

_DIFF_COLOURS = {"-": "red", "+": "green", "@": "cyan"}


def _files_in(folder: str, on_error: Callable[[OSError], None]) -> Iterator[str]:
    """Hidden files and folders are passed over, and so are links to folders."""
    for parent, folders, names in os.walk(folder, onerror=on_error):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (os.path.join(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from (path for path in paths if path.endswith(".sprue") and os.path.isfile(path))


def _emit(text: str) -> None:
    click.echo(text.encode(errors="surrogateescape"), nl=False)


def _show_diff(name: str, before: str, after: str) -> None:
    from sprue.tools.formatting.differences import unified_diff

    lines = unified_diff(name, before, after)
    if console.uses_colour(sys.stdout):
        lines = (click.style(printable(line.rstrip("\r\n")), fg=_DIFF_COLOURS.get(line[0])) + "\n" for line in lines)
    _emit("".join(lines))


def _replace(file: str, data: bytes) -> None:
    if not os.path.isfile(file):
        console.fail(f"cannot write `{file}`: it is not a regular file")
    if not os.access(file, os.W_OK):  # its folder might allow it to be replaced all the same
        console.fail(f"cannot write `{file}`: it is read-only")
    try:
        write_atomically(os.path.realpath(file), data, os.stat(file).st_mode & 0o777)
    except OSError as error:
        console.fail(f"cannot write `{file}`: {error.strerror}")


def _format_file(file: str, check: bool, diff: bool) -> bool:
    """Whether it is formatted now."""
    from sprue.tools.formatting.encodings import dressed_like, encoding_of
    from sprue.tools.formatting.sources import FormattingRefused, format_source

    source, data = console.read_source_and_bytes(file)
    encoding = encoding_of(data)
    before = data.decode(encoding)
    try:
        after = dressed_like(format_source(source), before)
        decode(source.name, result := after.encode(encoding))
    except FormattingRefused as error:
        console.fail(f"cannot format `{source.name}`: {error}")
    except UnreadableSource as error:
        console.fail(f"cannot format `{source.name}`: the result would be refused: {error}")
    if check or diff:
        if after != before and diff:
            _show_diff(source.name, before, after)
        elif after != before:
            _emit(f"would format {printable(source.name)}\n")
        return after == before
    if file == "-":
        click.echo(result, nl=False)
    elif after != before:
        _replace(file, result)
        _emit(f"formatted {printable(file)}\n")
    return True


@click.command("fmt")
@click.argument("paths", nargs=-1, required=True, metavar="FILE...", type=click.Path(readable=False, allow_dash=True))
@click.option("--check", is_flag=True, help="Write nothing. Name the files that would change, and fail if any would.")
@click.option("--diff", is_flag=True, help="As --check, but show the changes.")
def fmt_command(paths: tuple[str, ...], check: bool, diff: bool) -> None:
    """Rewrite each FILE in the standard style.

    A folder stands for the .sprue files under it. `-` formats standard input to standard output.

    \b
    Example:
      sprue fmt --check examples
    """
    if "-" in paths and len(paths) > 1:
        raise click.UsageError("`-` cannot be given with other files")
    outcomes: list[bool] = []

    def refuse_folder(error: OSError) -> None:
        console.say(f"error: cannot read `{error.filename}`: {error.strerror}\n")
        outcomes.append(False)

    files: dict[str, str] = {}
    for path in paths:
        found = list(_files_in(path, refuse_folder)) if path != "-" and os.path.isdir(path) else [path]
        if not found:
            console.say(f"warning: there is no .sprue file in `{path}`\n")
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    for file in files.values():
        try:
            with console.reporting_errors():
                outcomes.append(_format_file(file, check, diff))
        except SystemExit:  # its error is shown, and the other files are still wanted
            outcomes.append(False)
    raise SystemExit(int(not all(outcomes)))
