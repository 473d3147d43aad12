"""Where the checker is: the file's rule set, the function, and what its locals stand for."""

from __future__ import annotations

from collections.abc import Iterable

from sprue.check import typed
from sprue.check.auto import Auto, Autos
from sprue.check.demands import Demand, report_within
from sprue.check.findings import Findings
from sprue.check.namespace import Namespace
from sprue.conversions.explicit import Planner
from sprue.conversions.rules import RuleSet
from sprue.resolve.index import NameIndex, Use
from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Source, Span
from sprue.types.composite import Composite
from sprue.types.declared import Distinct, Union
from sprue.types.scalars import ERROR, Type

Locals = dict[Symbol, typed.Variable | typed.Expr]  # an expression is a local constant


class Context:
    def __init__(
        self,
        namespace: Namespace,
        index: NameIndex,
        findings: Findings,
        rules: RuleSet,
        source: Source,
        function: typed.Function | None = None,
    ) -> None:
        self.namespace = namespace
        self.index = index
        self.findings = findings
        self.rules = rules
        self.source = source
        self.function = function
        self.planner = Planner(namespace.conversions, inside=function, file=source)
        self.bindings: dict[Symbol, Type] = {}  # of type parameters
        self.demand: Demand | None = None
        self.locals: Locals = {}
        self.autos: Autos | None = None  # None where `auto` is not allowed
        self.is_lasting = False  # whether what is declared here outlives the statements, as at a session's prompt
        self.has_unknown_name = False  # an error that is reported before the checker runs
        self.needs_constant = False
        self.loop_depth = 0
        self.has_break = False  # of the innermost loop, so far
        self.depth = 0

    def inside(self, function: typed.Function | None) -> Context:
        """A fresh context in the same file, and the same instance."""
        inner = Context(self.namespace, self.index, self.findings, self.rules, self.source, function)
        inner.bindings, inner.demand = self.bindings, self.demand
        return inner

    def is_broken(self, type_: Type) -> bool:
        """Whether an error about this type would only follow from another."""
        seen = set()
        while type_ not in seen:
            seen.add(type_)
            type_ = (
                type_.base if isinstance(type_, Distinct) else type_.element if isinstance(type_, Composite) else type_
            )
        if type_ is ERROR or isinstance(type_, Auto) or not seen.isdisjoint(self.namespace.incomplete):
            return True
        return isinstance(type_, Union) and ERROR in type_.members

    def error(
        self, code: Code, span: Span, message: str, help: str | None = None, about: Iterable[Type] = ()
    ) -> typed.Expr:
        """Report an error, unless one of the types that it is `about` has had one."""
        if not any(map(self.is_broken, about)):
            report_within(self.findings.report, self.demand, code, span, message, help)
        return typed.invalid(span)

    def warn(self, code: Code, span: Span, message: str, help: str) -> None:
        report_within(self.findings.report, self.demand, code, span, message, help)

    def require_dead_end(
        self, statement: typed.Statement, code: Code, span: Span, message: str, help: str | None = None
    ) -> None:
        """Report an error, once every function is known, if control can reach the end of the statement."""
        self.findings.dead_ends.append((statement, lambda: self.error(code, span, message, help)))

    def check_unique(self, names: Iterable[tree.Word], what: str, taken: Iterable[str] = ()) -> None:
        seen = set(taken)
        for name in names:
            if name.text in seen:
                self.error(Code.DUPLICATE, name.span, f"there is already a {what} called `{name.text}`")
            seen.add(name.text)

    @property
    def has_autos(self) -> bool:
        return self.autos is not None and bool(self.autos.by_place)

    def symbol(self, node: Use) -> Symbol | None:
        """What the name means; None if that is not known, which has its own error."""
        symbol = self.index.uses.get(node)
        if symbol is None or symbol.kind == "broken":
            self.has_unknown_name = True
            if self.autos and self.index.has_gaps:
                self.autos.give_up()
            return None
        return symbol

    def names_type(self, node: tree.Expression) -> bool:
        name = self.index.name_in(self.index.applied(node)[0])
        symbol = self.index.uses.get(name) if name else None
        return symbol is not None and symbol.kind == "type"

    def declare(self, name: tree.Word, type_: Type, role: typed.VariableRole) -> typed.Variable:
        variable = typed.Variable(name.text, type_, name.span, role, self.is_lasting and role != "binding")
        self.locals[self.index.definitions[name]] = variable
        return variable
