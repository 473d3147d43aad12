"""Where a thing is declared, and everywhere that it is named."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types as lsp

from sprue.check.values.members import declared_member
from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.tools.lsp.buffers import imports_in, key_of, read_buffer
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.reading.meanings import Meanings, Mention
from sprue.tools.lsp.reading.nodes import nodes_in
from sprue.tools.lsp.reading.views import FileView
from sprue.tools.lsp.snapshots import Snapshot
from sprue.types.declared import Class, Implementer, Interface

Place = tuple[str, int]  # a file's key and an offset; or a built-in's kind and name, and -1


def place_of(snapshot: Snapshot, symbol: Symbol) -> Place:
    if symbol.span is None:
        return f"{symbol.kind} {symbol.name}", -1
    return snapshot.key(symbol.span.source), symbol.span.start


def mentions_of(snapshot: Snapshot, name: str, known: Meanings | None = None) -> Iterator[tuple[Place, Mention]]:
    for key, source in snapshot.sources.items():
        if name in source.text:
            meanings = known if known and known.view.source is source else Meanings(FileView(snapshot, source))
            yield from (((key, start), each) for start, each in meanings.mentions.items() if each.span.text == name)


def overrides(snapshot: Snapshot, name: str) -> Iterator[tuple[Place, Place]]:
    """Each method of that name, with one that it overrides or implements."""
    if namespace := snapshot.inspection.namespace:
        for type_ in (each for each in namespace.symbols if isinstance(each, Implementer | Interface)):
            own = declared_member(namespace, type_, name, "method")
            for parent in [*type_.interfaces, *(type_.lineage()[1:] if isinstance(type_, Class) else ())]:
                if own and (model := declared_member(namespace, parent, name, "method")) and model is not own:
                    yield place_of(snapshot, own), place_of(snapshot, model)


class Occurrence(NamedTuple):
    snapshot: Snapshot
    mention: Mention


def _is_local(symbol: Symbol) -> bool:
    return symbol.kind in ("variable", "parameter", "binding", "module") or isinstance(symbol.declaration, tree.Word)


class Family:
    """The names that must all be the same: a use, what it means, the other uses of that, and so on.

    So it takes in overrides, and all the members that one use in a generic means.
    """

    def __init__(self, question: Question, mention: Mention, is_in_every_program: bool) -> None:
        self.snapshots: list[Snapshot] = []
        self._name = mention.span.text
        self._links: dict[Place, list[Place]] = {}
        self._named: dict[Place, Occurrence] = {}
        self._unsure: dict[Place, Occurrence] = {}
        self._symbols: dict[Place, Symbol] = {}
        snapshot = question.view.snapshot
        self._starts = [place_of(snapshot, each) for each in mention.symbols]
        self._add(snapshot, question.meanings)
        is_own = any(each.span and not each.span.source.is_library for each in mention.symbols)
        if is_in_every_program and is_own and not all(map(_is_local, mention.symbols)):
            self._search(question)
        self.places = self._reached()
        self.symbols = [self._symbols[each] for each in sorted(self.places) if each in self._symbols]
        self.sure = {place: self._named[place] for place in sorted(self.places) if place in self._named}
        self.unsure = [
            each
            for place, each in self._unsure.items()
            if place not in self._named
            and any(place_of(each.snapshot, one) in self.places for one in each.mention.symbols)
        ]

    def _link(self, first: Place, second: Place) -> None:
        self._links.setdefault(first, []).append(second)
        self._links.setdefault(second, []).append(first)

    def _add(self, snapshot: Snapshot, known: Meanings | None = None) -> None:
        self.snapshots.append(snapshot)
        for place, mention in mentions_of(snapshot, self._name, known):
            (self._unsure if mention.is_unsure else self._named).setdefault(place, Occurrence(snapshot, mention))
            for symbol in () if mention.is_unsure else mention.symbols:
                self._link(place, declared := place_of(snapshot, symbol))
                self._symbols[declared] = symbol
        for pair in overrides(snapshot, self._name):
            self._link(*pair)

    def _reached(self) -> set[Place]:
        found, pending = set(self._starts), list(self._starts)
        while pending:
            new = set(self._links.get(pending.pop(), ())) - found
            found |= new
            pending += new
        return found

    def _search(self, question: Question) -> None:
        """Each program that holds a file with one of the names may have more of them."""
        project, searched = question.project, set[str]()
        files = project.everything()
        while keys := {key for key, _ in self._reached()} - searched:
            searched |= keys
            for program in project.programs_with(keys, files):
                root = next(iter(program.values())).buffer
                if not any(root.key in each.sources for each in self.snapshots):
                    self._add(project.check(root))


def definition(question: Question, params: lsp.DefinitionParams) -> list[lsp.Location] | None:
    view, offset = question.view, question.view.lines.offset(params.position)
    if mention := question.meanings.at(offset):
        return [view.snapshot.location(each.span) for each in mention.symbols if each.span] or None
    for span, path in imports_in(view.source):
        if span.start <= offset <= span.end and (
            found := question.project.buffers.get(key_of(path)) or read_buffer(path)
        ):
            return [lsp.Location(found.uri, lsp.Range(lsp.Position(0, 0), lsp.Position(0, 0)))]
    return None


def references(question: Question, params: lsp.ReferenceParams) -> list[lsp.Location] | None:
    if not (mention := question.meanings.at(question.view.lines.offset(params.position))):
        return None
    family, has_declarations = Family(question, mention, is_in_every_program=True), params.context.include_declaration
    found = [
        each for each in (*family.sure.values(), *family.unsure) if has_declarations or not each.mention.is_declaration
    ]
    in_library = [
        each.span for each in family.symbols if has_declarations and each.span and each.span.source.is_library
    ]
    return [
        *(snapshot.location(each.span) for snapshot, each in found),
        *map(question.view.snapshot.location, in_library),
    ]


def highlights(question: Question, params: lsp.DocumentHighlightParams) -> list[lsp.DocumentHighlight] | None:
    view, kinds = question.view, lsp.DocumentHighlightKind
    if not (mention := question.meanings.at(view.lines.offset(params.position))):
        return None
    assigned = {node.target.bare_span.end for node in nodes_in(view.file) if isinstance(node, tree.Assign)}
    return [
        lsp.DocumentHighlight(
            view.snapshot.range(each.span),
            kinds.Write if each.is_declaration or each.span.end in assigned else kinds.Read,
        )
        for _, each in Family(question, mention, is_in_every_program=False).sure.values()
        if each.span.source is view.source
    ]
