"""Where the checker is: the file's rule set, the function, and the names in scope."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from sprue.check import typed
from sprue.check.auto import Auto, Autos
from sprue.check.namespace import Namespace
from sprue.conversions.explicit import Planner
from sprue.conversions.rules import RuleSet
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Composite
from sprue.types.declared import Union, underlying
from sprue.types.scalars import ERROR, Type

Scope = dict[str, typed.Variable | typed.Expr]  # an expression is a local constant


def is_broken(type_: Type) -> bool:
    """Whether an error about this type would only follow from another."""
    seen = set()
    while type_ not in seen:
        seen.add(type_)
        type_ = underlying(type_)
        type_ = type_.element if isinstance(type_, Composite) else type_
    return type_ is ERROR or isinstance(type_, Auto) or (isinstance(type_, Union) and ERROR in type_.members)


class Context:
    def __init__(
        self,
        namespace: Namespace,
        rules: RuleSet,
        check_expression: Callable[[Context, tree.Expression], typed.Expr],
        conversions: list[typed.Conversion],
        function: typed.Function | None = None,
    ) -> None:
        self.namespace = namespace
        self.rules = rules
        self.check_expression = check_expression  # types hold expressions, and expressions hold types
        self.conversions = conversions
        self.function = function
        self.planner = Planner(namespace.conversions, inside=function)
        self.scopes: list[Scope] = [{}]
        self.autos: Autos | None = None  # None where `auto` is not allowed
        self.keeps_variables = False  # whether the outermost scope outlives the statements
        self.loop_depth = 0
        self.depth = 0

    def error(
        self, code: Code, span: Span, message: str, help: str | None = None, about: Iterable[Type] = ()
    ) -> typed.Expr:
        """Report an error, unless one of the types that it is `about` has had one."""
        if not any(map(is_broken, about)):
            self.namespace.report.add(code, span, message, help)
        return typed.invalid(span)

    def warn(self, code: Code, span: Span, message: str, help: str) -> None:
        self.namespace.report.add(code, span, message, help)

    @property
    def has_autos(self) -> bool:
        return self.autos is not None and bool(self.autos.by_place)

    @contextmanager
    def scope(self) -> Iterator[None]:
        self.scopes.append({})
        yield
        self.scopes.pop()

    def declare(self, name: tree.Word, type_: Type, role: str) -> typed.Variable:
        is_global = self.keeps_variables and len(self.scopes) == 1
        variable = self.scopes[-1][name.text] = typed.Variable(name.text, type_, name.span, role, is_global)
        return variable

    def local(self, name: str) -> typed.Variable | typed.Expr | None:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        return None

    def has_value(self, name: str) -> bool:
        return name in self.namespace.values or self.local(name) is not None


def did_you_mean(name: str, candidates: Iterable[str]) -> str | None:
    from difflib import get_close_matches
    from itertools import islice

    # Bounded, so that a thousand errors in a huge program stay quick.
    alike = islice((each for each in candidates if abs(len(each) - len(name)) <= 2), 300)
    close = get_close_matches(name, list(alike), n=1, cutoff=0.7) if len(name) < 64 else []
    return f"did you mean `{close[0]}`?" if close else None
