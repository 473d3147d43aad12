"""Reads a file and those that it imports, each once, with the rule set of each."""

from __future__ import annotations

import os
from typing import NamedTuple, Protocol

from sprue import limits
from sprue.conversions.rules import PERMISSIVE, RULE_SETS, RuleSet
from sprue.resolve.file_names import FileNames
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report, one_of
from sprue.syntax.parser import parse
from sprue.syntax.source import Source, UnreadableSource, decode, read_bytes


class LoadedFile(NamedTuple):
    file: tree.File
    rules: RuleSet
    names: FileNames


class Texts(Protocol):
    """Files that are read from memory and not from disk, by their paths as imports spell them."""

    def get(self, path: str, /) -> str | None: ...


def imported_path(importer: Source, written: str) -> str:
    return os.path.join(os.path.dirname(importer.path or ""), written)


class Loader:
    def __init__(
        self,
        report: Report,
        default_rules: RuleSet,
        loaded: dict[str, FileNames],
        texts: Texts | None,
        keeps_bodies: bool,
    ) -> None:
        """`loaded` holds the files to skip, by real path."""
        self.report = report
        self.default_rules = default_rules
        self.loaded = loaded
        self.texts = texts
        self.keeps_bodies = keeps_bodies
        self.files: list[LoadedFile] = []  # a file comes after those that it imports
        self.has_every_import = True

    def load(self, source: Source, depth: int = 0, is_snippet: bool = False) -> FileNames:
        names = FileNames()
        if source.path:
            self.loaded[os.path.realpath(source.path)] = names
        file = parse(source, self.report, is_snippet, self.keeps_bodies)
        for item in file.items:
            if isinstance(item, tree.Import):
                imported = self._read(source, item, depth)
                names.imports[item] = self.load(imported, depth + 1) if isinstance(imported, Source) else imported
        self.files.append(LoadedFile(file, self._rules(file), names))
        return names

    def _read(self, importer: Source, item: tree.Import, depth: int) -> Source | FileNames | None:
        if isinstance(item.path, tree.Invalid):
            self.has_every_import = False
            return None
        path = imported_path(importer, item.path.value.decode())
        try:
            if depth >= limits.DEPENDENCY_DEPTH:
                raise UnreadableSource(f"imports nest more deeply than the limit of {limits.DEPENDENCY_DEPTH}")
            if "\0" not in path and os.path.realpath(path) in self.loaded:
                return self.loaded[os.path.realpath(path)]
            if self.texts is not None and (text := self.texts.get(path)) is not None:
                return Source(path, text, path)
            if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
                raise UnreadableSource(f"cannot read `{path}`: it is not a regular file")
            return decode(path, read_bytes(path), path)
        except UnreadableSource as error:
            message = str(error) if error.span else f"{error} (imported by `{importer.name}`)"
            self.report.add(Code.UNREADABLE, error.span or item.path.span, message, error.remedy)
            self.has_every_import = False
            return None

    def _rules(self, file: tree.File) -> RuleSet:
        rules = self.default_rules
        if file.items and isinstance(file.items[0], tree.Broken) and "rules" in file.items[0].span.text:
            rules = PERMISSIVE  # which refuses nothing that the set meant would allow
        for index, item in enumerate(item for item in file.items if not isinstance(item, tree.Broken)):
            if not isinstance(item, tree.Rules):
                continue
            if index:
                self.report.add(Code.RULES, item.span, "`rules` must come first in its file, and only once")
            elif item.name.text in RULE_SETS:
                rules = RULE_SETS[item.name.text]
            else:
                help = f"the rule sets are {one_of([f'`{name}`' for name in RULE_SETS], 'and')}"
                self.report.add(Code.RULES, item.name.span, f"unknown rule set `{item.name.text}`", help)
        return rules
