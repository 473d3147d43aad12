"""The parameters of the call that is being typed."""

from __future__ import annotations

from typing import NamedTuple

from lsprotocol import types as lsp

from sprue.check import typed
from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.reading.built_ins import built_in
from sprue.tools.lsp.reading.descriptions import Describer, brief, function_head, parameter_texts
from sprue.tools.lsp.reading.views import FileView, Spot
from sprue.types.composite import FunctionType
from sprue.types.declared import Bitstruct, Class, Struct, underlying
from sprue.types.scalars import VOID


class _Callable(NamedTuple):
    label: str
    parameters: list[str]  # each is a part of the label
    prose: str = ""


def _built_in(code: str, prose: str) -> _Callable | None:
    listed = code.partition("(")[2].rpartition(")")[0]
    return _Callable(code, listed.split(", ") if listed else [], prose) if "(" in code else None


def fields_of(view: FileView, opener: int, spot: Spot) -> dict[str, str]:
    """If that bracket calls a constructor, the type of each field."""
    text = view.words.callee_text(opener)
    if isinstance(type_ := view.evaluate(text, spot), Struct | Class | Bitstruct):
        return {each.name: each.type.name for each in type_.fields}
    module, _, name = text.rpartition(".")
    scope = getattr(spot.find(module), "scope", None)
    generic = scope.symbols.get(name) if scope else spot.find(text)
    fields = generic.declaration.fields if generic and isinstance(generic.declaration, tree.Record) else []
    return {
        each.name.text: brief(each.type.span.text)
        for each in fields
        if not each.is_private or each.span.source is view.source
    }


def _named(view: FileView, symbol: Symbol, opener: int, spot: Spot) -> _Callable | None:
    code, prose = Describer(view.snapshot).describe(symbol)
    if symbol.span is None:
        return _built_in(code, prose)
    if isinstance(node := symbol.declaration, tree.Function):
        return _Callable(function_head(node), parameter_texts(node), prose)
    if symbol.kind == "type":
        fields = [f"{name}: {type_}" for name, type_ in fields_of(view, opener, spot).items()]
        return _Callable(f"{symbol.name}({', '.join(fields)})", fields, prose)
    return None


def _callable(question: Question, opener: int, spot: Spot) -> _Callable | None:
    view = question.view
    words, callee = view.words, view.words.callee(opener)
    if words[callee].type.startswith("AT_"):
        return _built_in(*built_in(words[callee].value) or ("", ""))
    mention = question.meanings.at(words[callee].span.start) if words[callee].type == "NAME" else None
    if mention and mention.is_declaration:
        return None
    if mention and (found := _named(view, mention.symbols[0], opener, spot)):
        owner = spot.find(words.operand_text(callee - 2)) if words[callee - 1].type == "DOT" else None
        has_receiver = words[callee - 1].type == "DOT" and not (owner and owner.kind == "module")
        return found._replace(parameters=found.parameters[has_receiver:])
    value = view.evaluate(words.operand_text(opener - 1), spot)
    if isinstance(value, typed.Expr) and isinstance(type_ := underlying(value.type), FunctionType):
        names = [each.name for each in type_.parameter_types]
        return _Callable(f"fn({', '.join(names)}){'' if type_.result is VOID else f': {type_.result}'}", names)
    return None


def signature_help(question: Question, params: lsp.SignatureHelpParams) -> lsp.SignatureHelp | None:
    view, offset = question.view, question.view.lines.offset(params.position)
    words, last = view.words, view.words.before(offset)
    if not ((opener := words.open_call(last)) and (found := _callable(question, opener, view.cursor_spot(offset)))):
        return None
    commas = words.commas(opener, last)
    first, active = [opener, *commas][-1] + 1, len(commas)
    if words[first + 1].type == "COLON":
        active = next(
            (at for at, each in enumerate(found.parameters) if each.startswith(f"{words[first].value}:")), active
        )
    if found.parameters and found.parameters[-1].endswith("..."):
        active = min(active, len(found.parameters) - 1)
    takes_offsets = question.ability("signature_help.signature_information.parameter_information.label_offset_support")
    start, parameters = found.label.rfind(", ".join(found.parameters) + ")"), []
    for text in found.parameters:
        parameters.append(
            lsp.ParameterInformation((start, start + len(text)) if takes_offsets and found.label.isascii() else text)
        )
        start += len(text) + len(", ")
    prose = (
        question.markup("signature_help.signature_information.documentation_format", found.prose)
        if found.prose
        else None
    )
    return lsp.SignatureHelp([lsp.SignatureInformation(found.label, prose, parameters)], 0, active)
