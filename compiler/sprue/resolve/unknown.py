"""Reports a name that no scope holds, with what was probably meant. In an open scope, any name may be right."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Literal

from sprue.resolve import library
from sprue.resolve.file_names import FileNames, is_script
from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import NAMEABLE, TYPES, Scope, Symbol, SymbolKind
from sprue.resolve.top_level import TopLevel
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report, did_you_mean
from sprue.syntax.source import Span
from sprue.types.scalars import BUILTIN_TYPES

CodeKind = Literal["declaration", "function", "script"]  # the kind of code that a name stands in


def _names_in(scope: Scope, kinds: frozenset[SymbolKind]) -> Iterator[str]:
    return (name for each in scope.outwards() for name, symbol in each.symbols.items() if symbol.kind in kinds)


class UnknownNames:
    def __init__(self, top: TopLevel, index: NameIndex, report: Report) -> None:
        self.top = top
        self.index = index
        self.report = report
        self.excused: set[str] = set()
        for file in index.files:
            for item in file.items if file.has_errors else ():
                if isinstance(item, tree.Broken):
                    self.excuse(item.span)
            for span in file.mended:
                self.excuse(span)

    def excuse(self, span: Span) -> None:
        """But for a syntax error, this text might have declared any name in it."""
        self.excused.update(re.findall(r"\w+", span.text))

    @cached_property
    def _script_variables(self) -> set[str]:
        items = [item for file in self.index.files for item in file.items if is_script(item)]
        return {*self.top.variables, *(item.name.text for item in items if isinstance(item, tree.Variable))}

    def _report_out_of_reach(self, name: str, span: Span, scope: Scope, kinds: frozenset[SymbolKind]) -> bool:
        """If another file declares it."""
        for module in (each for outer in scope.outwards() for each in outer.symbols.values()):
            if module.scope and (symbol := module.scope.symbols.get(name)) and symbol.kind in kinds:
                self.report.add(Code.UNKNOWN_NAME, span, f"unknown name `{name}`", f"write `{module.name}.{name}`")
                return True
        return self._report_private(name, span, self.top.loaded.values())

    def _report_private(self, name: str, span: Span, files: Iterable[FileNames]) -> bool:
        for symbol in (each for names in files for each in names.private):
            if symbol.name == name and symbol.is_hidden_from(span.source) and symbol.span:
                self.report.add(Code.UNKNOWN_NAME, span, f"`{name}` is private to `{symbol.span.source.name}`")
                return True
        return False

    def report_in_module(self, module: Symbol, name: str, span: Span) -> None:
        assert module.scope
        files = [
            each for names in self.top.loaded.values() if names.as_module is module.scope for each in names.group()
        ]
        if not (module.scope.is_open or name in self.excused or self._report_private(name, span, files)):
            help = did_you_mean(name, module.scope.symbols)
            self.report.add(Code.UNKNOWN_NAME, span, f"the module `{module.name}` has no `{name}`", help)

    def report_module(self, name: tree.Word, scope: Scope) -> None:
        if not (scope.is_open or name.text in self.excused):
            help = 'a module gets its name from `import "FILE" as NAME;`'
            if scope.find(name.text, TYPES):
                help = "to reach a member of a cast's result, put the cast in parentheses"
            self.report.add(Code.UNKNOWN_NAME, name.span, f"unknown module `{name.text}`", help)

    def report_value(
        self, node: tree.Name, scope: Scope, region: CodeKind, call: tree.Call | None = None, is_assigned: bool = False
    ) -> None:
        from sprue.resolve import foreign

        name = node.name
        if scope.is_open or name in self.excused:
            return
        if name not in self._script_variables or region == "script":
            if self._report_out_of_reach(name, node.span, scope, NAMEABLE):
                return
            visible = [*(each for each in _names_in(scope, NAMEABLE) if each not in BUILTIN_TYPES), *library.names()]
            help = foreign.value_advice(name, scope, call) or did_you_mean(name, visible)
            help = help or (f"`let` or `var` declares a variable, as in `var {name} = ...`" if is_assigned else None)
        elif region == "function":
            help = "a top-level `let` or `var` is not visible inside functions; declare a `const` or a `static`"
        else:
            self.report.add(Code.NOT_CONSTANT, node.span, f"`{name}` is a variable, not a constant")
            return
        self.report.add(Code.UNKNOWN_NAME, node.span, f"unknown name `{name}`", help)

    def report_c_pointer(self, declarator: tree.Expression, type_: tree.Name) -> None:
        """`T *p = ...` parses as an assignment to a product."""
        help = (
            f"a variable starts with `let` or `var`, and its type follows its name, as in `let p: *{type_.name} = ...`"
        )
        self.report.add(Code.NO_VALUE, type_.span, f"`{type_.name}` is a type, not a value", help)
        self.excuse(declarator.span)

    def report_type(self, node: tree.NamedType, scope: Scope) -> None:
        from sprue.resolve import foreign

        name = node.name
        if scope.is_open or name in self.excused or self._report_out_of_reach(name, node.span, scope, TYPES):
            return
        help = foreign.type_advice(name) or did_you_mean(name, _names_in(scope, frozenset(["type"])))
        self.report.add(Code.UNKNOWN_NAME, node.name_span, f"unknown type `{name}`", help)
