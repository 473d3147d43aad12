"""The program's top-level names. Declarations come in any order, so each is resolved when first needed."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Generic, TypeVar

from sprue import limits
from sprue.check import typed
from sprue.conversions.implicit import UserConversion
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.source import Source, Span
from sprue.types.composite import Array, Optional, Vector
from sprue.types.declared import Class, Interface
from sprue.types.scalars import BUILTIN_TYPES, Type

_Result = TypeVar("_Result")
Entity = typed.Function | typed.Variable | typed.Expr  # an expression is a constant, or invalid


class Lazy(Generic[_Result]):
    """`cycle` is the error for needing the result while computing it."""

    def __init__(self, compute: Callable[[], _Result], cycle: str, help: str | None = None) -> None:
        self.compute: Callable[[], _Result] | None = compute
        self.cycle = cycle
        self.help = help
        self.is_running = False
        self.result: _Result | None = None


class Namespace:
    def __init__(self, is_runtime: bool) -> None:
        self.is_runtime = is_runtime  # the runtime's own source may index raw pointers, and is not null-checked
        self.report = Report()
        self.places: dict[str, Span] = {}
        self.types: dict[str, Lazy[Type]] = {}
        self.values: dict[str, Lazy[Entity]] = {}
        self.shapes: dict[Type, Lazy[bool]] = {}  # fills in a declared type
        self.homes: dict[Type, Source] = {}  # the file that declares each type
        self.conversions: dict[Type, tuple[UserConversion, ...]] = {}
        self.type_numbers: dict[Type, int] = {}
        self.fault_names: dict[int, str] = {}
        self.script_variables: set[str] = set()  # only to explain why a function cannot see them
        self.postponed: list[Callable[[], object]] | None = None  # checks that need every type complete
        self._depth = 0

    def fork(self) -> Namespace:
        """A copy that can be added to, and dropped if that fails."""
        forked = copy(self)
        for name, table in vars(self).items():
            if isinstance(table, dict | set):
                setattr(forked, name, table.copy())
        forked.report = Report()
        return forked

    def claim(self, name: tree.Word, is_type: bool, may_replace: Callable[[Span], bool]) -> bool:
        if is_type and name.text in (*BUILTIN_TYPES, "auto", "void"):
            self.report.add(Code.DUPLICATE, name.span, f"`{name.text}` is a built-in type")
            return False
        earlier = self.places.get(name.text)
        if earlier and not may_replace(earlier):
            self.report.add(Code.DUPLICATE, name.span, f"`{name.text}` is declared twice, at {earlier} and {name.span}")
            return False
        self.places[name.text] = name.span
        self.types.pop(name.text, None)
        self.values.pop(name.text, None)
        return True

    def force(self, lazy: Lazy[_Result], at: Span) -> _Result | None:
        """The result, or None after reporting a cycle."""
        if lazy.compute is None:
            return lazy.result
        if lazy.is_running:
            self.report.add(Code.CYCLE, at, lazy.cycle, lazy.help)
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

    def past_limit(self, at: Span, message: str) -> CompileError:
        """An error that ends the check, since going on would only repeat it."""
        self.report.add(Code.LIMIT, at, message)
        return CompileError(self.report.in_order())

    def complete(self, type_: Type, at: Span) -> bool:
        """Fill in all that lies inside a value of the type. False if the type contains itself."""
        while isinstance(type_, Array | Vector | Optional):
            type_ = type_.element
        if isinstance(type_, Class | Interface) or type_ not in self.shapes:
            return True
        return bool(self.force(self.shapes[type_], at))
