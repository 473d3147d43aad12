"""Gives each file of a program its scope. Declarations come in any order, so this precedes every use.

A file and all that it plainly imports share one scope. A file imported under a name starts another such group.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sprue.resolve.file_names import FileNames, define_symbols
from sprue.resolve.index import NameIndex
from sprue.resolve.loader import LoadedFile
from sprue.resolve.symbols import BUILT_INS, Scope, Symbol, fixed_type
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report


class TopLevel:
    """What the sources so far have declared, for the next one to see.

    An interactive one also keeps top-level variables, and lets a later source declare a name again.
    """

    def __init__(self, is_interactive: bool) -> None:
        self.is_interactive = is_interactive
        self.shared = Scope(BUILT_INS, {})
        self.private: dict[str, Symbol] = {}  # a session's, with the names of its modules
        self.variables: dict[str, Symbol] = {}
        self.loaded: dict[str, FileNames] = {}  # by real path
        self.sharing: set[FileNames] = set()

    @property
    def scope(self) -> Scope:
        return Scope(self.shared, self.private)

    def fork(self) -> TopLevel:
        """A copy that can be added to, and dropped if that fails."""
        forked = TopLevel(self.is_interactive)
        forked.shared = Scope(BUILT_INS, dict(self.shared.symbols))
        forked.private, forked.variables = dict(self.private), dict(self.variables)
        forked.loaded, forked.sharing = dict(self.loaded), set(self.sharing)
        return forked


def _is_extern(symbol: Symbol) -> bool:
    node = symbol.declaration
    return (
        node.is_extern if isinstance(node, tree.Variable) else isinstance(node, tree.Function) and node.kind == "extern"
    )


class _Scopes:
    def __init__(self, top: TopLevel, index: NameIndex, report: Report) -> None:
        self.top = top
        self.index = index
        self.report = report
        self.is_open = top.shared.is_open
        self.shared_by: dict[FileNames, Scope] = {}
        # What earlier inputs of a session have declared.
        self.replaceable = {*top.shared.symbols.values(), *top.private.values()} if top.is_interactive else set()

    def _is_free(self, symbols: dict[str, Symbol], symbol: Symbol, is_session: bool) -> bool:
        name, span, earlier = symbol.name, symbol.span, symbols.get(symbol.name)
        assert span
        if symbol.kind in ("type", "module") and fixed_type(name):
            self.report.add(Code.DUPLICATE, span, f"`{name}` is a built-in type")
            return False
        if earlier is None or (is_session and earlier in self.replaceable):
            return True
        assert earlier.span
        # Two files may both declare one C function or variable; the checker sees that they agree.
        if not (_is_extern(earlier) and _is_extern(symbol) and earlier.span.source is not span.source):
            self.report.add(Code.DUPLICATE, span, f"`{name}` is declared twice, at {earlier.span} and {span}")
        return False

    def _enter(self, symbols: dict[str, Symbol], new: Iterable[Symbol], is_session: bool) -> None:
        for symbol in new:
            if self._is_free(symbols, symbol, is_session):
                if is_session:
                    self.top.private.pop(symbol.name, None)
                if is_session and symbol.kind != "type":
                    self.top.variables.pop(symbol.name, None)
                symbols[symbol.name] = symbol

    def share(self, scope: Scope, group: Sequence[FileNames]) -> Scope:
        is_session = scope is self.top.shared
        for names in group:
            self.shared_by.setdefault(names, scope)
            self._enter(scope.symbols, names.public, is_session)
        for broken in (each for names in group for each in names.broken):
            scope.is_open |= broken.may_declare_anything
            for name in broken.names:
                symbol, earlier = self.index.define(name, "broken", broken), scope.symbols.get(name.text)
                if earlier is None or (is_session and earlier in self.replaceable):
                    scope.symbols[name.text] = symbol
        return scope

    def modules(self, names: FileNames) -> list[Symbol]:
        found = []
        for item, imported in names.imports.items():
            if item.alias:
                found.append(symbol := self.index.define(item.alias, "module", item))
                symbol.scope = (imported and imported.as_module) or Scope(BUILT_INS, {})
                symbol.scope.is_open |= self.is_open
                if imported and not imported.as_module:
                    imported.as_module = self.share(symbol.scope, imported.group())
        return found

    def own(self, names: FileNames, is_session: bool) -> Scope:
        public = {each.name: each for each in names.public}
        symbols = self.top.private if is_session else {}
        self._enter(symbols, [each for each in names.private if self._is_free(public, each, False)], is_session)
        return Scope(self.shared_by[names], symbols)


def declare_files(top: TopLevel, files: Sequence[LoadedFile], index: NameIndex, report: Report) -> None:
    """The last file is the one that imports the rest."""
    for file, _, names in files:
        for symbol in define_symbols(index, file):
            (names.private if symbol.is_hidden_from(None) else names.public).append(symbol)
        names.broken = [item for item in file.items if isinstance(item, tree.Broken)]
    scopes, root = _Scopes(top, index, report), files[-1].names
    group = [each for each in root.group() if each not in top.sharing]
    top.sharing.update(group)
    scopes.share(top.shared, group)
    for _, _, names in reversed(files):
        names.private += scopes.modules(names)
    for file, _, names in files:
        index.scopes[file] = scopes.own(names, top.is_interactive and names is root)
