"""The symbols that one file declares at its top level, and the files that it imports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import Scope, Symbol, SymbolKind
from sprue.syntax import tree

MethodOwner = tree.Record | tree.Enum | tree.Distinct
_VALUE_KINDS: dict[str, SymbolKind] = {"const": "constant", "static": "static"}


class FileNames:
    def __init__(self) -> None:
        self.imports: dict[tree.Import, FileNames | None] = {}  # None if it could not be read
        self.public: list[Symbol] = []
        self.private: list[Symbol] = []
        self.broken: list[tree.Broken] = []
        self.as_module: Scope | None = None  # made when it is first imported under a name

    def group(self) -> list[FileNames]:
        """The files that share their names with this one, each after those that it imports."""
        return self._add_group({self}, [])

    def _add_group(self, seen: set[FileNames], found: list[FileNames]) -> list[FileNames]:
        for item, imported in self.imports.items():
            if imported and not item.alias and imported not in seen:
                seen.add(imported)
                imported._add_group(seen, found)
        found.append(self)
        return found


def is_script(item: tree.Node) -> bool:
    """Whether a file's item is a statement that runs in its turn, and no declaration."""
    return isinstance(item, tree.Statement) and not (isinstance(item, tree.Variable) and item.keyword in _VALUE_KINDS)


def is_conversion(item: tree.Node) -> bool:
    return isinstance(item, tree.Function) and item.kind in ("implicit", "explicit")


def methods_of(item: tree.TypeDeclaration) -> Sequence[tree.Function]:
    return item.methods if isinstance(item, MethodOwner) else ()


def _define_type(index: NameIndex, item: tree.TypeDeclaration) -> Symbol:
    members = [index.define(method.name, "method", method) for method in methods_of(item)]
    if isinstance(item, tree.Record | tree.Bitstruct):
        members += [index.define(field.name, "field", field) for field in item.fields]
    elif isinstance(item, tree.Enum):
        members += [index.define(member.name, "member", member) for member in item.members]
    symbol = index.define(item.name, "type", item)
    symbol.members = {(member.kind, member.name): member for member in members}
    return symbol


def define_symbols(index: NameIndex, file: tree.File) -> Iterator[Symbol]:
    for item in file.items:
        if isinstance(item, tree.TypeDeclaration):
            yield _define_type(index, item)
        elif isinstance(item, tree.Function) and not is_conversion(item):
            yield index.define(item.name, "function", item)
        elif isinstance(item, tree.Variable) and not is_script(item):
            yield index.define(item.name, _VALUE_KINDS[item.keyword], item)
