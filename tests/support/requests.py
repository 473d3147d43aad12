"""Asks every kind of request, in this process, at places all over a text."""

import json
from contextlib import suppress

from lsprotocol import types as lsp
from lsprotocol.converters import get_converter

from sprue import limits
from sprue.conversions.rules import PERMISSIVE
from sprue.tools.lsp.features.diagnostics import diagnostics
from sprue.tools.lsp.features.questions import Question, RequestRefused
from sprue.tools.lsp.features.symbols import workspace_symbols
from sprue.tools.lsp.server import FEATURES
from sprue.tools.lsp.workspace import Project
from support.editing import WHOLE, position_in

URI = "untitled:swept"
_CONVERTER = get_converter()


def question_about(text, project=None):
    project = project or Project(PERMISSIVE)
    project.folders = ["/dev/null"]  # so that no files lie beside it
    project.open(URI, text, 1)
    document = project.document(URI)
    return Question(project, project.keep(document, project.snapshot_for(document)), [], lsp.ClientCapabilities())


def _parameters(method, position):
    kind = lsp.METHOD_TO_TYPES[method][2]
    is_action = method == lsp.TEXT_DOCUMENT_CODE_ACTION
    values = {
        "text_document": lsp.TextDocumentIdentifier(URI),
        "position": position,
        "range": lsp.Range(position, position) if is_action else WHOLE,
        "context": lsp.CodeActionContext([]) if is_action else lsp.ReferenceContext(True) if "ref" in method else None,
        "new_name": "other",
        "options": lsp.FormattingOptions(4, True),
    }
    return kind(**{name: value for name, value in values.items() if hasattr(kind, name)})


def sweep(text, draw, places, project=None):
    """The number of answers that were not empty."""
    with limits.deep_recursion():
        question = question_about(text, project)
        answers = [
            diagnostics(question.view, [], True),
            workspace_symbols(question.project, lsp.WorkspaceSymbolParams("")),
        ]
        for number in range(places):
            position = position_in(text, draw.randint(0, len(text)) if number else len(text))
            for method, (answer, _) in FEATURES.items():
                params = _parameters(method, position)
                if not number or hasattr(params, "position") or method == lsp.TEXT_DOCUMENT_CODE_ACTION:
                    with suppress(RequestRefused):
                        answers.append(answer(question, params))
    json.dumps(answers, default=_CONVERTER.unstructure)
    return sum(map(bool, answers))
