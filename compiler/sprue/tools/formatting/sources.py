"""From a source to its formatted text, which has LF line ends as the source's own text does."""

from __future__ import annotations

import re
from contextlib import suppress

from sprue import limits
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.concrete import ConcreteFile, Production, parse_concrete
from sprue.syntax.diagnostics import CompileError, Diagnostic, Report
from sprue.syntax.lexer import Token
from sprue.syntax.parser import parse
from sprue.syntax.source import Source, Span
from sprue.tools.formatting.breaking import break_lines
from sprue.tools.formatting.clusters import ClusterReader
from sprue.tools.formatting.gaps import comment_text
from sprue.tools.formatting.printing import printed_lines

_REST_OF_LINE = re.compile(r"(?:[ \t]*(?://.*)?$)?", re.MULTILINE)


class FormattingRefused(Exception):
    """The file has no syntax error, but must stay as it is. The message says why."""


def format_source(source: Source) -> str:
    """Raises CompileError if it has a syntax error, and FormattingRefused rather than change what it means."""
    with limits.deep_recursion():
        report = Report()
        parse(source, report)
        report.raise_errors()
        return _formatted(source)


def format_what_parses(source: Source) -> str:
    """For an editor's buffer. If it has a syntax error, the top-level items without one are formatted, and no more."""
    with limits.deep_recursion():
        report = Report()
        try:
            file = parse(source, report)
        except CompileError:  # it is past a limit
            return source.text
        pieces, done = [], 0
        for start, end in _sound_stretches(file) if report.error_count else [(0, len(source.text))]:
            with suppress(CompileError, FormattingRefused):
                text = _formatted(Source(source.name, source.text[start:end]))
                pieces += [source.text[done:start], text.removesuffix("\n") if report.error_count else text]
                done = end
        return "".join(pieces) + source.text[done:]


def _sound_stretches(file: tree.File) -> list[tuple[int, int]]:
    """Runs of items that parse by themselves. An indented one may belong in a block whose brace is lost."""
    text = file.source.text
    stretches: list[tuple[int, int]] = []
    is_in_run = False
    for item in file.items:
        start, end = item.extent.start, item.extent.end
        shares_line = is_in_run and text.find("\n", stretches[-1][1], start) < 0
        is_placed = shares_line or not start or text[start - 1] == "\n"
        if not is_placed or isinstance(item, tree.Broken) or not _parses(item.extent):
            is_in_run = False
            continue
        rest = _REST_OF_LINE.match(text, end)
        stretches.append((stretches.pop()[0] if is_in_run else start, rest.end() if rest else end))
        is_in_run = True
    return stretches


def _parses(item: Span) -> bool:
    try:
        return not parse(Source("", item.text), Report(room=1)).result  # which would lack its `;`
    except CompileError:
        return False


def _formatted(source: Source) -> str:
    file = parse_concrete(source)
    if not file:
        raise FormattingRefused("it does not parse")
    try:
        page = break_lines(ClusterReader(source, file))
    except RecursionError:
        message = f"an expression nests more deeply than the limit of {limits.EXPRESSION_DEPTH}"
        raise CompileError([Diagnostic(Code.LIMIT, Span(source, 0, 0), message)]) from None
    lines, size = [], 0
    for line in printed_lines(page):
        lines.append(line)
        size += len(line)
        if size > limits.SOURCE_BYTES:
            raise FormattingRefused(f"it would be larger than the limit of {limits.SOURCE_BYTES >> 20} MiB")
    text = "".join(lines)
    if text != source.text:
        again = parse_concrete(Source(source.name, text))
        if not again or _essence(again) != _essence(file):
            raise FormattingRefused("its code or its comments would change, which is a fault in the formatter")
    return text


def _essence(file: ConcreteFile) -> list[str | None]:
    """The tree and the comments. Commas are left out, since the tree shows all that they mean."""
    found: list[str | None] = [comment_text(span) for span in file.comments]
    pending: list[Production | Token | None] = [*file.items]
    while pending:
        node = pending.pop()
        if isinstance(node, Production):
            found.append(f"<{node.rule}>")
            pending += [None, *node.parts]
        elif not node or node.value != ",":
            found.append(node.value if node else None)
    return found
