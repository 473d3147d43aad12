"""Renames a thing, once a check of each program that names it has shown that every name keeps its meaning."""

from __future__ import annotations

import os
import re
from bisect import bisect_left
from collections.abc import Callable

from lsprotocol import types as lsp

from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.highlight import KEYWORDS
from sprue.syntax.source import Span
from sprue.tools.lsp.buffers import Edit
from sprue.tools.lsp.features.questions import Question, RequestRefused
from sprue.tools.lsp.features.references import Family, Place, mentions_of, overrides, place_of
from sprue.tools.lsp.reading.meanings import Mention
from sprue.tools.lsp.snapshots import Snapshot, is_in_library

# The language gives these names a meaning.
_SPECIAL = {("function", "main"), ("method", "to_string"), ("parameter", "self")}


def _where(span: Span) -> str:
    return os.path.basename(str(span))


def _check_renameable(snapshot: Snapshot, symbol: Symbol) -> None:
    node, name = symbol.declaration, symbol.name
    if symbol.span is None:
        raise RequestRefused(f"`{name}` is built in")
    if is_in_library(snapshot.key(symbol.span.source)):
        raise RequestRefused(f"`{name}` belongs to the library")
    if (symbol.kind, name) in _SPECIAL:
        raise RequestRefused(f"`{name}` has its meaning by that name")
    if getattr(node, "is_extern", False) or (isinstance(node, tree.Function) and node.kind in ("extern", "export")):
        raise RequestRefused(f"C knows `{name}` by that name")


def _mention(question: Question, position: lsp.Position) -> Mention | None:
    mention = question.meanings.at(question.view.lines.offset(position))
    if mention and mention.is_unsure:
        raise RequestRefused(f"cannot tell which `{mention.span.text}` this is")
    for symbol in mention.symbols if mention else ():
        _check_renameable(question.view.snapshot, symbol)
    return mention


def prepare_rename(question: Question, params: lsp.PrepareRenameParams) -> lsp.Range | None:
    mention = _mention(question, params.position)
    return question.view.snapshot.range(mention.span) if mention else None


def _bindings(snapshot: Snapshot, names: set[str], moved: Callable[[Place], Place]) -> dict[object, Span]:
    """Each fact about what those names mean, and where it shows."""
    found: dict[object, Span] = {}
    for name in names:
        for place, mention in mentions_of(snapshot, name):
            for symbol in () if mention.is_by_name else mention.symbols:
                found[moved(place), moved(place_of(snapshot, symbol))] = mention.span
        for (key, start), model in overrides(snapshot, name):
            if key in snapshot.sources:
                found[moved((key, start)), moved(model)] = Span(snapshot.sources[key], start, start)
    return found


def _errors(snapshot: Snapshot, moved: Callable[[Place], Place]) -> dict[object, str]:
    sketched = [each for each in snapshot.inspection.sketches.report.diagnostics if each.code == Code.DUPLICATE.value]
    errors = [each for each in (*snapshot.analysis.diagnostics, *sketched) if each.severity == "error"]
    folder = os.path.join(os.path.dirname(snapshot.root.path), "")
    found: dict[object, str] = {}
    for each in errors:
        place = moved((snapshot.key(each.span.source), each.span.start))
        found[place, each.code] = f"{_where(each.span)}: {each.message.replace(folder, '')}"
    return found


def _check_meaning(before: Snapshot, edits: dict[str, list[Edit]], old: str, new: str) -> None:
    if before.analysis.declarations is None:
        raise RequestRefused(f"`{os.path.basename(before.root.path)}` is past a limit, so its names are not all known")

    def moved(place: Place) -> Place:
        key, offset = place
        return key, offset + (len(new) - len(old)) * bisect_left(edits.get(key, []), offset, key=lambda edit: edit[0])

    after, known = before.after(edits), _errors(before, moved)
    for error, message in _errors(after, lambda place: place).items():
        if error not in known:
            raise RequestRefused(f"with `{new}`, there would be an error at {message}")
    ours, theirs = _bindings(before, {old, new}, moved), _bindings(after, {old, new}, lambda place: place)
    for fact, span in (theirs | ours).items():
        if (fact in ours) != (fact in theirs):
            raise RequestRefused(f"with `{new}`, the name at {_where(span)} would change its meaning")


def rename(question: Question, params: lsp.RenameParams) -> lsp.WorkspaceEdit:
    if not (mention := _mention(question, params.position)):
        raise RequestRefused("there is no name here that can be renamed")
    old, new = mention.span.text, params.new_name
    if new in KEYWORDS or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", new):
        raise RequestRefused(f"`{new}` is {'a keyword' if new in KEYWORDS else 'not a name'}")
    family = Family(question, mention, is_in_every_program=True)
    for symbol in family.symbols:
        _check_renameable(question.view.snapshot, symbol)
        if (symbol.kind, new) in _SPECIAL:
            raise RequestRefused(f"`{new}` would give it another meaning")
    for _, unsure in family.unsure:
        raise RequestRefused(f"cannot tell which `{old}` is meant at {_where(unsure.span)}")
    edits: dict[str, list[Edit]] = {}
    changes: dict[str, list[lsp.TextEdit]] = {}
    uris: dict[str, str] = {}  # two programs may reach one file by different paths
    for (key, _), (snapshot, each) in family.sure.items():
        edits.setdefault(key, []).append((each.span.start, each.span.end, new))
        uri = uris.setdefault(key, snapshot.uri(each.span.source))
        changes.setdefault(uri, []).append(lsp.TextEdit(snapshot.range(each.span), new))
    for snapshot in family.snapshots:
        if not edits.keys().isdisjoint(snapshot.sources):
            _check_meaning(snapshot, edits, old, new)
    return lsp.WorkspaceEdit(changes=changes)
