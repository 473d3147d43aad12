"""Text to a syntax tree."""

from __future__ import annotations

from sprue.syntax import tree
from sprue.syntax.automaton import TYPE_ARGUMENTS, Automaton
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.lexer import END, PastLimit, Token, bounded, bracketed, tokens
from sprue.syntax.source import Source, Span


def parse(source: Source, report: Report) -> tree.File:
    """The file's tree, even if it has syntax errors. Past a limit on its size, this raises CompileError."""
    automaton = Automaton(TreeBuilder(source))
    try:
        if automaton.feed_all(bounded(tokens(source, automaton.builder.comments))):
            from sprue.syntax.recovery.resume import parse_with_errors

            # From the start again, since the brace that is at fault may come long before the error.
            automaton = Automaton(TreeBuilder(source))
            parse_with_errors(automaton, report)
    except PastLimit as error:
        report.add(Code.LIMIT, error.span, str(error))
        raise CompileError(report.in_order()) from None
    for span, fault in automaton.builder.bad_literals:
        report.add(Code.LIMIT if fault.too_large else Code.LITERAL, span, str(fault), fault.remedy)
    file: tree.File = automaton.values[-1]
    return file


def type_arguments(node: tree.Index) -> list[tree.TypeSyntax] | None:
    """An index read again as a type, if it can be. Only names can tell which `f[T]` is."""
    source, automaton = node.span.source, Automaton(TreeBuilder(node.span.source))
    opener = next(tokens(source, start=node.sequence.span.end))
    head = [Token("NAME", "", node.sequence.span), Token(TYPE_ARGUMENTS, opener.value, opener.span)]
    if automaton.feed_all([*head, *bracketed(opener.span)[1:], Token(END, "", Span(source, 0, 0))]):
        return None
    whole: tree.Instantiation = automaton.values[-1].result
    return whole.arguments


def first_error(source: Source) -> int | None:
    """The offset of the first token that no program could have there."""
    try:
        token = Automaton(TreeBuilder(source)).feed_all(bounded(tokens(source)))
    except PastLimit as error:
        return error.span.start
    return token.span.start if token else None
