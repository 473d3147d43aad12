"""Text to a syntax tree."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

from sprue.syntax import tree
from sprue.syntax.automaton import FORMAT_FIELD, TYPE_ARGUMENTS, Automaton
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.lexer import END, PastLimit, Token, bounded, bracketed, tokens
from sprue.syntax.source import Source, Span


def _tokens_in(span: Span) -> Iterator[Token]:
    return takewhile(lambda token: token.span.start < span.end, tokens(span.source, start=span.start))


def _parse_fields(builder: TreeBuilder, report: Report) -> bool:
    """The expressions in f-strings, each by itself. False if one has an error."""
    are_whole = True
    while builder.unparsed:
        field, automaton = builder.unparsed.pop(), Automaton(builder)
        source, span = builder.source, field.value.span
        closer = Token(END, source.text[span.end], Span(source, span.end, span.end + 1))
        if refused := automaton.feed_all([Token(FORMAT_FIELD, "", span), *bounded(_tokens_in(span)), closer]):
            from sprue.syntax.recovery.wording import in_field

            report.add(Code.SYNTAX, *in_field(refused, automaton.accepted(), is_empty=not span.text.strip()))
            builder.unwanted = [each for each in builder.unwanted if not span.start <= each.span.start < span.end]
            are_whole = False
        else:
            field.value = automaton.values[-1]
    return are_whole


def parse(source: Source, report: Report, is_snippet: bool = False, keeps_bodies: bool = False) -> tree.File:
    """The file's tree, even if it has syntax errors. Past a limit on its size, this raises CompileError.

    With `keeps_bodies`, a block whose head is broken stays in the tree, and is listed as `mended`.
    """
    automaton = Automaton(TreeBuilder(source, is_snippet))
    try:
        if automaton.feed_all(bounded(tokens(source, automaton.builder.comments))):
            from sprue.syntax.recovery.resume import parse_with_errors

            # From the start again, since the brace that is at fault may come long before the error.
            automaton = Automaton(TreeBuilder(source, is_snippet))
            parse_with_errors(automaton, report, keeps_bodies)
        automaton.values[-1].has_errors |= not _parse_fields(automaton.builder, report)
    except PastLimit as error:
        report.add(Code.LIMIT, error.span, str(error))
        raise CompileError(report.in_order()) from None
    for span, fault in automaton.builder.bad_literals:
        report.add(Code.LIMIT if fault.too_large else Code.LITERAL, span, str(fault), fault.remedy)
    for given in automaton.builder.unwanted:
        report.add(
            Code.SYNTAX, Span(source, given.span.end, given.span.end), "expected `;` at the end of the statement"
        )
    file: tree.File = automaton.values[-1]
    return file


def type_arguments(node: tree.Index) -> list[tree.TypeSyntax] | None:
    """An index read again as a type, if it can be. Only names can tell which `f[T]` is."""
    source, automaton = node.span.source, Automaton(TreeBuilder(node.span.source))
    opener = next(tokens(source, start=node.sequence.span.end))
    head = [Token("NAME", "", node.sequence.span), Token(TYPE_ARGUMENTS, opener.value, opener.span)]
    if automaton.feed_all([*head, *bracketed(opener.span)[1:], Token(END, "", Span(source, 0, 0))]):
        return None
    _parse_fields(automaton.builder, Report())
    whole: tree.Instantiation = automaton.values[-1].result
    return whole.arguments


def first_error(source: Source) -> int | None:
    """The offset of the first token that no snippet could have there."""
    try:
        token = Automaton(TreeBuilder(source, is_snippet=True)).feed_all(bounded(tokens(source)))
    except PastLimit as error:
        return error.span.start
    return token.span.start if token else None
