"""Questions about a program that is already checked. Whatever more they need checked is no part of the program."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from copy import copy

from sprue.check import typed
from sprue.check.auto import Autos
from sprue.check.bodies.expressions import as_type, check_expression
from sprue.check.context import Context
from sprue.check.declarations.ordering import Declarations
from sprue.check.findings import Findings
from sprue.check.namespace import Request
from sprue.check.program import Analysis, check_bodies
from sprue.check.values.coercion import concrete
from sprue.resolve.file_names import methods_of
from sprue.resolve.symbols import Scope, Symbol
from sprue.resolve.uses import resolve_alone
from sprue.syntax import tree
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from sprue.types.declared import Struct
from sprue.types.scalars import ERROR, Type


class StandIn(Struct):
    """For a type parameter of a generic that has no instance. Nothing is known of it."""


def _unbounded() -> Findings:
    return Findings(Report(sys.maxsize))


class Inspection:
    """A generic that is never used gets a sketch: an instance for stand-ins, whose errors mean little."""

    def __init__(self, analysis: Analysis) -> None:
        self.names = analysis.names
        self.namespace = analysis.declarations.namespace if analysis.declarations else None
        self.contexts: dict[tree.Function | tree.File, list[Context]] = {}
        for node, cx in analysis.bodies:
            self.contexts.setdefault(node, []).append(cx)
        self.sketched: list[tree.Function] = []
        self.sketches = _unbounded()
        if analysis.declarations:
            self._sketch_generics(analysis.declarations)

    def _sketch_generics(self, declarations: Declarations) -> None:
        namespace = declarations.namespace
        declarations.findings, namespace.report = self.sketches, self.sketches.report
        declarations.program = typed.Program(declarations.program.span, {}, {})
        with suppress(CompileError):  # a limit
            for node, request in self._unchecked(declarations):
                namespace.instantiator.value_for(request, node.span, None)
            for node, cx in check_bodies(declarations, declarations.program):
                if node not in self.contexts and not cx.source.is_library:
                    self.contexts[node] = [cx]
                    self.sketched.append(node)
        declarations.findings = _unbounded()
        namespace.report = declarations.findings.report

    def _unchecked(self, declarations: Declarations) -> Iterator[tuple[tree.Function, Request]]:
        def request(name: tree.Word, owner: Type | None = None) -> Request:
            symbol = self.names.definitions[name]
            stand_ins = tuple(StandIn(each.text) for each in symbol.type_parameters)
            declarations.namespace.incomplete.update(stand_ins)
            return Request(symbol, stand_ins, owner)

        for item in (item for file in self.names.files for item in file.items):
            if isinstance(item, tree.Function) and item.type_parameters and item not in self.contexts:
                yield item, request(item.name)
            elif isinstance(item, tree.TypeDeclaration):
                if item.type_parameters:
                    owner = declarations.type_for(request(item.name), item.span, None)
                else:
                    owner = self.type_of(self.names.definitions[item.name]) or ERROR
                for method in methods_of(item):
                    if method not in self.contexts and owner is not ERROR:
                        yield method, request(method.name, owner)

    def type_of(self, symbol: Symbol) -> Type | None:
        """What a declared name of a type means, unless it is generic."""
        lazy = self.namespace.types.get(symbol) if self.namespace else None
        return lazy.result if lazy else None

    def _aside(self, cx: Context) -> Context:
        aside = copy(cx)
        aside.findings, aside.locals, aside.autos, aside.depth = _unbounded(), dict(cx.locals), Autos(), 0
        return aside

    def value_of(self, node: tree.Expression, cx: Context) -> typed.Expr:
        """An expression of that body, as it is with no context, except that a number may stay untyped."""
        with suppress(CompileError):
            if self.namespace and not cx.names_type(node):
                value = check_expression(cx := self._aside(cx), node)
                return value if isinstance(value, typed.Const) else concrete(cx, value)
        return typed.invalid(node.span)

    def evaluate(self, text: str, scope: Scope, cx: Context) -> typed.Expr | Type | None:
        """The value or the type that some text would stand for in that body."""
        with suppress(CompileError):
            node = parse(Source("", text), Report(), is_snippet=True).result
            if node and self.namespace:
                cx = self._aside(cx)
                cx.index = resolve_alone(node, scope)
                return as_type(cx, node) or concrete(cx, check_expression(cx, node))
        return None
