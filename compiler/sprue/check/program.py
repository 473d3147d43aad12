"""Checks whole programs: it loads the files, resolves their names, and checks declarations and then bodies."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

from sprue import limits
from sprue.check import typed
from sprue.check.bodies.block_values import check_block_value
from sprue.check.bodies.functions import check_function, check_script
from sprue.check.context import Context
from sprue.check.declarations.ordering import Declarations, Signed
from sprue.check.findings import Findings
from sprue.check.namespace import FileSetting, Namespace
from sprue.check.reachability import Reachability
from sprue.check.warnings import warn_of_slips
from sprue.conversions.rules import PERMISSIVE, RuleSet
from sprue.resolve.index import NameIndex
from sprue.resolve.loader import Loader, Texts
from sprue.resolve.symbols import TYPES, VALUES
from sprue.resolve.top_level import TopLevel, declare_files
from sprue.resolve.uses import resolve_files
from sprue.syntax import tree
from sprue.syntax.diagnostics import CompileError, Diagnostic, Report
from sprue.syntax.source import Source, Span
from sprue.types.scalars import BUILTIN_TYPES, Type


class Analysis(NamedTuple):
    """With errors, the program and the names hold all that could be understood, and the program cannot be lowered."""

    program: typed.Program
    names: NameIndex
    diagnostics: list[Diagnostic]
    findings: Findings
    bodies: list[tuple[tree.Function | tree.File, Context]]  # each with its locals, and once for each instance
    declarations: Declarations | None  # None if a limit cut the check short

    @property
    def has_errors(self) -> bool:
        return any(each.severity == "error" for each in self.diagnostics)


def check_bodies(declarations: Declarations, program: typed.Program) -> Iterator[tuple[tree.Function, Context]]:
    """An instance comes straight after the body that calls for it, so that an endless chain of them ends soon."""
    pending: list[Signed] = []
    while pending or declarations.functions:
        pending += reversed(declarations.functions)
        declarations.functions = []
        cx, node, function = pending.pop()
        program.functions.append(function)
        check_function(cx := cx.inside(function), node, function)
        yield node, cx


def _check_dead_ends(findings: Findings) -> None:
    reachability = Reachability()
    for statement, complain in findings.dead_ends:
        if reachability.can_finish(statement):
            complain()


class Checker:
    """Checks sources one after another, each seeing the declarations of those before it.

    An interactive one also keeps top-level variables, and lets a later source declare a name again.
    """

    def __init__(self, rules: RuleSet = PERMISSIVE, is_interactive: bool = False, is_runtime: bool = False) -> None:
        self.rules = rules
        self.top_level = TopLevel(is_interactive)
        self.namespace = Namespace(is_runtime, check_block_value)
        self._hubs: tuple[Namespace | Findings, ...] = ()  # of the last analysis; most of its cycles run through them

    def add(self, source: Source, is_snippet: bool = False, texts: Texts | None = None) -> typed.Program:
        """Check a source and its imports. On CompileError, nothing of them is kept."""
        analysis = self.analyse(source, is_snippet, texts)
        if analysis.has_errors:
            raise CompileError(analysis.diagnostics)
        return analysis.program

    def analyse(
        self, source: Source, is_snippet: bool = False, texts: Texts | None = None, keeps_bodies: bool = False
    ) -> Analysis:
        """As `add`, but errors are returned. `keeps_bodies` is as for `parse`."""
        report, index, top_level = Report(), NameIndex(), self.top_level.fork()
        namespace = self.namespace.fork(report)
        findings = Findings(report)
        self._hubs = namespace, findings
        program = typed.Program(Span(source, 0, 0), namespace.type_numbers, namespace.fault_names)
        loader = Loader(report, self.rules, top_level.loaded, texts, keeps_bodies)
        bodies: list[tuple[tree.Function | tree.File, Context]] = []
        finished = None
        with limits.deep_recursion(), suppress(CompileError):  # a limit ends the check, and is in the report
            loader.load(source, is_snippet=is_snippet)
            top_level.shared.is_open = not loader.has_every_import
            index.files = [each.file for each in loader.files]
            index.has_gaps = top_level.shared.is_open or any(file.has_errors for file in index.files)
            program.sources = [file.source for file in index.files]
            program.rules = {file.source: rules for file, rules, _ in loader.files}
            declare_files(top_level, loader.files, index, report)
            resolve_files(top_level, index, report)
            namespace.settings |= {file.source: FileSetting(index, rules) for file, rules, _ in loader.files}
            contexts = {
                file: Context(namespace, index, findings, rules, file.source) for file, rules, _ in loader.files
            }
            declarations = Declarations(namespace, findings, top_level, program)
            declarations.check(contexts)
            bodies += check_bodies(declarations, program)
            for file, cx in contexts.items():
                is_root = file.source is source
                is_lasting = is_root and top_level.is_interactive
                bodies.append((file, cx := cx.inside(None)))
                check_script(cx, file, program, has_result=is_root and is_snippet, is_lasting=is_lasting)
            bodies += check_bodies(declarations, program)
            _check_dead_ends(findings)
            if not namespace.is_runtime:
                warn_of_slips(report, program, namespace.shapes, top_level.is_interactive, is_snippet)
            finished = declarations
        index.uses |= {node: symbol for node, symbol in findings.uses if not node.span.source.is_library}
        program.conversions = [each for each in findings.conversions if not each.span.source.is_library]
        for variable in findings.addressed:
            variable.is_addressed = True
        diagnostics = report.in_order()
        program.warnings = [each for each in diagnostics if each.severity == "warning"]
        if not report.error_count:
            assert not namespace.incomplete
            self.top_level, self.namespace = top_level, namespace
            self.rules = loader.files[-1].rules if top_level.is_interactive else self.rules
        return Analysis(program, index, diagnostics, findings, bodies, finished)

    def discard(self) -> None:
        """Lets the last analysis, even an unfinished one, be freed without the collector. Neither is usable after."""
        for hub in self._hubs:
            vars(hub).clear()

    def type_named(self, name: str) -> Type | None:
        symbol = self.top_level.scope.find(name, TYPES)
        lazy = symbol and self.namespace.types.get(symbol)
        return lazy.result if lazy else BUILTIN_TYPES.get(name)

    def function_named(self, name: str) -> typed.Function | None:
        """A declared one, unless a variable hides it."""
        symbol = self.top_level.variables.get(name) or self.top_level.scope.find(name, VALUES)
        lazy = symbol and self.namespace.values.get(symbol)
        entity = lazy and lazy.result
        return entity if isinstance(entity, typed.Function) else None

    @property
    def variables(self) -> dict[str, typed.Variable]:
        """The top-level ones that the next source can see."""
        return {name: self.namespace.variables[symbol] for name, symbol in self.top_level.variables.items()}

    def forget(self, variables: Collection[typed.Variable]) -> None:
        """Give the names of these top-level variables back to those that they replaced."""
        names = self.top_level.variables
        for name in {variable.name for variable in variables}:
            while name in names and self.namespace.variables[names[name]] in variables:
                if replaced := names.pop(name).replaces:
                    names[name] = replaced


def check(source: Source, rules: RuleSet = PERMISSIVE, is_snippet: bool = False) -> typed.Program:
    return Checker(rules).add(source, is_snippet)


def analyse(source: Source, rules: RuleSet = PERMISSIVE) -> Analysis:
    return Checker(rules).analyse(source)
