"""What each top-level symbol stands for. Declarations come in any order, so each is checked when first needed."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from copy import copy
from typing import Generic, NamedTuple, Protocol, TypeVar

from sprue import limits
from sprue.check import typed
from sprue.check.demands import Demand, report_within
from sprue.conversions.implicit import UserConversion
from sprue.conversions.rules import PERMISSIVE, RuleSet
from sprue.resolve import library
from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import Symbol
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.source import Source, Span
from sprue.types.composite import Array, Optional, Vector
from sprue.types.declared import Class, Interface
from sprue.types.scalars import ERROR, Type

_Result = TypeVar("_Result")
Entity = typed.Function | typed.Variable | typed.Expr  # an expression is a constant, a C variable, or invalid
Taken = tuple[tuple[int, Type], ...]  # the types that the library takes in place of some parameters', by position


class Lazy(Generic[_Result]):
    """`cycle` is the error for needing the result while computing it."""

    def __init__(
        self, compute: Callable[[], _Result], cycle: str, help: str | None = None, within: Demand | None = None
    ) -> None:
        self.compute: Callable[[], _Result] | None = compute
        self.cycle = cycle
        self.help = help
        self.within = within
        self.is_running = False
        self.result: _Result | None = None


class FileSetting(NamedTuple):
    """What checking a declaration needs to know of its file."""

    names: NameIndex
    rules: RuleSet


class Request(NamedTuple):
    """For an instance of a generic. What the library declares counts as a generic, perhaps with no parameters."""

    symbol: Symbol
    arguments: tuple[Type, ...] = ()
    owner: Type | None = None  # of a method
    taken: Taken = ()


class Instantiator(Protocol):
    """Bodies ask for instances, and checking an instance's declaration needs all that bodies do."""

    def type_for(self, request: Request, at: Span, within: Demand | None) -> Type: ...

    def value_for(self, request: Request, at: Span, within: Demand | None) -> Entity: ...

    def parameter_types(self, request: Request, at: Span, within: Demand | None) -> list[Type]:
        """Of a function's instance, which is not thereby called for."""


class Namespace:
    instantiator: Instantiator  # of the check in progress

    def __init__(self, is_runtime: bool, check_block_value: Callable[..., typed.Expr]) -> None:
        self.check_block_value = check_block_value  # statements hold expressions, and by this they hold statements
        self.is_runtime = is_runtime  # the runtime's own source may index raw pointers, and is not null-checked
        self.report = Report()
        self.types: dict[Symbol | Request, Lazy[Type]] = {}
        self.values: dict[Symbol | Request, Lazy[Entity]] = {}
        self.settings: dict[Source, FileSetting] = {}
        self.arguments: dict[Type, tuple[Type, ...]] = {}  # of each instance of a generic type
        self.wrappers: dict[Hashable, typed.Function] = {}  # of built-in functions that are used as values
        self.variables: dict[Symbol, typed.Variable] = {}  # the top-level ones that a session keeps
        self.shapes: dict[Type, Lazy[bool]] = {}  # fills in a declared type
        self.symbols: dict[Type, Symbol] = {}  # of each declared type
        self.incomplete: set[Type] = set()  # an error hides some of their members, parents or conversions
        self.conversions: dict[Type, tuple[UserConversion, ...]] = {}
        self.type_numbers: dict[Type, int] = {}
        self.fault_names: dict[int, str] = {}
        self.postponed: list[Callable[[], object]] | None = None  # checks that need every type complete
        self._depth = 0

    def fork(self, report: Report) -> Namespace:
        """A copy that can be added to, and dropped if that fails."""
        forked = copy(self)
        for name, table in vars(self).items():
            if isinstance(table, dict | set):
                setattr(forked, name, table.copy())
        forked.report = report
        return forked

    def setting_of(self, symbol: Symbol) -> FileSetting:
        assert symbol.span
        source = symbol.span.source
        return FileSetting(library.INDEX, PERMISSIVE) if source.is_library else self.settings[source]

    def is_incomplete(self, type_: Type) -> bool:
        return type_ is ERROR or type_ in self.incomplete

    def force(self, lazy: Lazy[_Result], at: Span) -> _Result | None:
        """The result, or None after reporting a cycle."""
        if lazy.compute is None:
            return lazy.result
        if lazy.is_running:
            report_within(self.report, lazy.within, Code.CYCLE, at, lazy.cycle, lazy.help)
            return None
        if self._depth >= limits.DEPENDENCY_DEPTH:
            raise self.past_limit(
                at, f"declarations depend on one another more deeply than the limit of {limits.DEPENDENCY_DEPTH}"
            )
        self._depth += 1
        lazy.is_running = True
        lazy.result = lazy.compute()
        lazy.compute = None
        self._depth -= 1
        return lazy.result

    def past_limit(self, at: Span, message: str, within: Demand | None = None) -> CompileError:
        """An error that ends the check, since going on would only repeat it."""
        report_within(self.report, within, Code.LIMIT, at, message, None)
        return CompileError(self.report.in_order())

    def complete(self, type_: Type, at: Span) -> bool:
        """Fill in all that lies inside a value of the type. False if the type contains itself."""
        while isinstance(type_, Array | Vector | Optional):
            type_ = type_.element
        if isinstance(type_, Class | Interface) or type_ not in self.shapes:
            return True
        return bool(self.force(self.shapes[type_], at))
