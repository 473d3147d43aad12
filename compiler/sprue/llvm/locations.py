"""Where in the source each instruction comes from, and that as LLVM's metadata for DWARF."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple, Protocol

from sprue.llvm import ir
from sprue.llvm.module import Module
from sprue.syntax.source import Source, Span

_LAST_COLUMN = 0xFFFF


class Detail(IntEnum):
    """How much of the source an object file tells."""

    NOTHING = 0
    CALLS = 1  # enough for a trap's callers
    LINES = 2
    VARIABLES = 3


class Origin(Protocol):
    """A node of the program."""

    @property
    def span(self) -> Span: ...


class DebugScope(NamedTuple):
    """A function or a block in one. `call` is the location at which that is inlined, if it is."""

    node: str
    source: Source | None
    call: str = ""
    variables: str = ""  # the list of the function's, if they are described


class Location(NamedTuple):
    scope: DebugScope
    line: int = 0
    column: int = 0  # 0 if it is no call of the program's, and so no trap's caller
    is_quiet: bool = False  # whether only calls get it, so that a debugger steps past the rest
    other_file: str = ""  # if not the scope's, since the top level runs through several

    def __str__(self) -> str:
        scope = self.scope.node
        if self.other_file:
            scope = f"!DILexicalBlockFile(scope: {scope}, file: {self.other_file}, discriminator: 0)"
        call = self.scope.call and f", inlinedAt: {self.scope.call}"
        return f"!DILocation(line: {self.line}, column: {self.column}, scope: {scope}{call})"


def quoted(text: str) -> str:
    return ir.quoted(text.replace("\0", "?").encode(errors="surrogateescape"))


def file_entry(source: Source | None, folder: str = "") -> str:
    return f"!DIFile(filename: {quoted((source and source.name) or '<generated>')}, directory: {quoted(folder)})"


class Locations:
    """A module's compile unit, and the scopes in it. A debugger looks for sources in `folder`."""

    def __init__(self, module: Module, detail: Detail, source: Source, folder: str, is_optimised: bool) -> None:
        self.module = module
        self.detail = detail
        self.is_optimised = is_optimised
        self.unit = module.forward_metadata()
        self._main_file = file_entry(source, folder)
        self._files: dict[Source | None, str] = {}
        self._any_signature = module.metadata("!DISubroutineType(types: !{})")
        self.define_unit()
        module.named_metadata("llvm.dbg.cu").append(self.unit)
        flags = ('!{i32 2, !"Debug Info Version", i32 3}', '!{i32 7, !"Dwarf Version", i32 4}')
        module.named_metadata("llvm.module.flags").extend(map(module.metadata, flags))

    def define_unit(self, global_variables: Iterable[str] = ()) -> None:
        """Debuggers know no Sprue, and read C's expressions much as it would."""
        self.module.define_metadata(
            self.unit,
            f'distinct !DICompileUnit(language: DW_LANG_C11, file: {self._main_file}, producer: "sprue", '
            f"isOptimized: {str(self.is_optimised).lower()}, emissionKind: FullDebug, nameTableKind: None, "
            f"globals: !{{{', '.join(global_variables)}}})",
        )

    def file(self, source: Source | None) -> str:
        if source not in self._files:
            self._files[source] = self.module.metadata(file_entry(source))
        return self._files[source]

    def function(
        self, name: str, span: Span | None, is_hidden: bool, signature: str = "", call: Location | None = None
    ) -> DebugScope:
        """A hidden one is left out of a trap's callers."""
        source, line = (span.source, span.source.position(span.start)[0]) if span else (None, 0)
        variables = self.module.metadata("distinct !{}") if self.detail is Detail.VARIABLES else ""
        node = self.module.metadata(
            f"distinct !DISubprogram(name: {quoted(name)}, file: {self.file(source)}, line: {line}, scopeLine: {line}, "
            f"type: {signature or self._any_signature}, {'flags: DIFlagArtificial, ' * is_hidden}"
            f"spFlags: DISPFlagDefinition, unit: {self.unit}{variables and ', retainedNodes: '}{variables})"
        )
        return DebugScope(node, source, self.module.metadata(f"distinct {call}") if call else "", variables)

    def block(self, outer: DebugScope) -> DebugScope:
        node = f"distinct !DILexicalBlock(scope: {outer.node}, file: {self.file(outer.source)})"
        return outer._replace(node=self.module.metadata(node))

    def at(self, scope: DebugScope, source: Source, offset: int, is_quiet: bool = False) -> Location:
        line, column = source.position(offset)
        other_file = "" if source is scope.source else self.file(source)
        return Location(scope, line, min(column, _LAST_COLUMN), is_quiet or self.detail is Detail.CALLS, other_file)
