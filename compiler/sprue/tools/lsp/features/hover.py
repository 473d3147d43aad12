"""What a name or an expression is, what the conversions around it can lose, and whether a loop is vectorised."""

from __future__ import annotations

from collections.abc import Iterator

from lsprotocol import types as lsp

from sprue.check import typed
from sprue.conversions.modes import Mode
from sprue.syntax import tree
from sprue.syntax.source import Span
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.reading.built_ins import built_in
from sprue.tools.lsp.reading.conversions import Explainer, conversions_in, implicit_in
from sprue.tools.lsp.reading.descriptions import Describer, Description, brief, constant_text
from sprue.tools.lsp.reading.nodes import path_to
from sprue.tools.lsp.reading.views import FileView
from sprue.types.scalars import ERROR

_MOST = 4  # instances, or conversions
_Part = tuple[Span, str]


def _text(description: Description) -> str:
    return f"```sprue\n{description.code}\n```\n\n{description.prose}".strip()


def _type_and_value(value: typed.Expr) -> str:
    text = constant_text(value.type, value.value) if isinstance(value, typed.Const) else None
    return brief(value.type.name) + (f" = {text}" if text else "")


def _expression(view: FileView, offset: int) -> Iterator[_Part]:
    """The innermost one, for a place on a literal, an operator or a bracket."""
    if (index := view.words.at(offset)) is None:
        return
    token, path = view.words[index], path_to(view.file, offset)
    node = next((each for each in reversed(path) if not isinstance(each, tree.FormatField)), None)
    is_built_in = token.type.startswith(("AT_", "AS")) and not isinstance(node, tree.Import)
    if is_built_in and (entry := built_in(token.value)):
        yield token.span, _text(Description(*entry))
    if isinstance(node, tree.Cast):
        for group in conversions_in(view, offset, offset):
            own = [each for each in group if each.mode is not Mode.IMPLICIT and each.span is node.span]
            yield from ((node.span, Explainer().explain(each)) for each in own[:_MOST])
    elif isinstance(node, tree.Expression) and token.type != "NAME":
        values = [view.snapshot.inspection.value_of(node, cx) for cx in view.contexts(path)[:_MOST]]
        if lines := dict.fromkeys(_type_and_value(each) for each in values if each.type is not ERROR):
            yield node.span, _text(Description("\n".join(lines)))


def _parts(question: Question, offset: int) -> Iterator[_Part]:
    view, explainer = question.view, Explainer()
    if mention := question.meanings.at(offset):
        describer = Describer(view.snapshot)
        yield from ((mention.span, _text(describer.describe(each))) for each in mention.symbols[:_MOST])
    else:
        yield from _expression(view, offset)
    around = [each for group in implicit_in(view, offset, offset) for each in group]
    yield from ((each.span, explainer.explain(each)) for each in around[:_MOST])
    for note in question.loops:
        if note.start <= offset <= note.end:
            yield Span(view.source, note.start, note.end), f"This loop is {note.text}."


def hover(question: Question, params: lsp.HoverParams) -> lsp.Hover | None:
    parts = list(_parts(question, question.view.lines.offset(params.position)))
    if not parts:
        return None
    text = "\n\n---\n\n".join(dict.fromkeys(text for _, text in parts))
    return lsp.Hover(question.markup("hover.content_format", text), question.view.snapshot.range(parts[0][0]))
