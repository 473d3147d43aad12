"""Where in the source each instruction comes from, and that as DWARF line tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Protocol

from sprue.llvm import ir
from sprue.llvm.module import Module
from sprue.syntax.source import Source, Span


class Origin(Protocol):
    """A node of the program."""

    @property
    def span(self) -> Span: ...


def _quoted(text: str) -> str:
    return ir.quoted(text.encode(errors="surrogateescape"))


def file_entry(source: Source) -> str:
    return f'!DIFile(filename: {_quoted(source.name)}, directory: "")'


def subprogram(module: Module, symbol: str, span: Span) -> str:
    units, file = module.named_metadata("llvm.dbg.cu"), file_entry(span.source)
    if not units:
        unit = f"distinct !DICompileUnit(language: DW_LANG_C, file: {file}, emissionKind: LineTablesOnly)"
        units.append(module.metadata(unit))
        module.named_metadata("llvm.module.flags").append(module.metadata('!{i32 2, !"Debug Info Version", i32 3}'))
    return module.metadata(
        f"distinct !DISubprogram(name: {_quoted(symbol)}, file: {file}, line: {span.source.position(span.start)[0]}, "
        f"type: !DISubroutineType(types: !{{}}), spFlags: DISPFlagDefinition, unit: {units[0]})"
    )


def with_locations(scope: str, runs: Iterable[tuple[Origin, list[str]]]) -> Iterator[str]:
    for origin, lines in runs:
        source = origin.span.source
        line, column = source.position(origin.span.start)
        block = f"!DILexicalBlockFile(scope: {scope}, file: {file_entry(source)}, discriminator: 0)"
        location = f", !dbg !DILocation(line: {line}, column: {min(column, 0xFFFF)}, scope: {block})"
        yield from (each if each.endswith(":") else each + location for each in lines)
