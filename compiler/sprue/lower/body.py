"""A function with statements, which tracks who owns each counted value.

An expression's value is borrowed. What an expression creates is owned by the innermost scope, and released when
control leaves it, unless something takes it over first. Each statement is a scope; so is each conditional operand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sprue.check import typed
from sprue.check.places import is_place, root_variable
from sprue.lower import counting, ir
from sprue.lower import representation as rep
from sprue.lower.frame import Frame
from sprue.lower.ir import Value
from sprue.lower.unit import Unit
from sprue.syntax.source import Span
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import Type


class _Owned(NamedTuple):
    value: Value
    type: Type
    is_variable: bool  # then `value` is its address


class Exit(NamedTuple):
    """Where `break`, `continue` or `return` goes, and how many scopes stay open there."""

    label: str
    depth: int


class Body(Frame):
    def __init__(
        self,
        unit: Unit,
        symbol: str,
        result: str,
        parameters: Sequence[str],
        span: Span,
        evaluate: Callable[[Body, typed.Expr], Value],
        linkage: str = "internal",
    ) -> None:
        super().__init__(unit, symbol, result, parameters, linkage, span=span)
        self._evaluate = evaluate
        self._scopes: list[list[_Owned]] = [[]]
        self.variables: dict[typed.Variable, Value] = {}  # their addresses
        self.trusted_pointers: Sequence[typed.Variable] = ()  # not checked for null
        self.lent: set[typed.Variable] = set()  # declared here, in storage that the caller owns
        self.exits: dict[str, Exit] = {}
        self.result_slot = ir.NULL
        self.known: dict[typed.Expr, Value] = {}  # expressions that a compound assignment has already run
        self.previous = ir.NOTHING

    def sibling(self, result: str, parameters: Sequence[str]) -> Body:
        """Another function, for a part of this one."""
        assert self.span
        body = Body(self.unit, self.unit.unique(self.builder.symbol), result, parameters, self.span, self._evaluate)
        body.trusted_pointers = self.trusted_pointers
        return body

    # Evaluation

    def peek(self, expression: typed.Expr) -> Value:
        """The value, good only until the program's own code next runs."""
        if self.known and expression in self.known:
            return self.known[expression]
        return self._evaluate(self, expression)

    def value(self, expression: typed.Expr) -> Value:
        """The value, good until the end of the statement."""
        value, type_ = self.peek(expression), expression.type
        if _may_change(expression) and expression not in self.known:
            return self.hold(value, type_)
        return value

    def operands(self, left: typed.Expr, right: typed.Expr) -> tuple[Value, Value]:
        first = self.peek(left) if isinstance(right, typed.Const | typed.Load) else self.value(left)
        return first, self.peek(right)

    def address(self, variable: typed.Variable) -> Value:
        return self.unit.define_global(variable) if variable.is_global else self.variables[variable]

    def invoke(self, callee: str | Value, result: Type, arguments: Sequence[Value]) -> Value:
        """Call a Sprue function. It borrows its arguments, and its result is owned."""
        if not rep.in_memory(result):
            return self.own(self.call(callee, rep.llvm_type(result), *arguments), result)
        slot = self.slot(result)
        self.call(callee, "void", slot, *arguments)
        return self.own(slot, result)

    # Ownership

    def own(self, value: Value, type_: Type, is_variable: bool = False) -> Value:
        if is_counted(type_):
            self._scopes[-1].append(_Owned(value, type_, is_variable))
        return value

    def take(self, value: Value, type_: Type) -> Value:
        """Get a count of the value for the caller to pass on: the scope's own if it has one, or else a new one."""
        if is_counted(type_):
            scope = self._scopes[-1]
            for index in range(len(scope) - 1, max(len(scope) - 4, -1), -1):
                owned = scope[index]
                # A first field has the address of its struct, so the size must match too.
                if owned.value == value and not owned.is_variable and size_of(owned.type) == size_of(type_):
                    del scope[index]
                    return value
            counting.retain(self, value, type_)
        return value

    def put(self, value: Value, address: Value, type_: Type) -> None:
        """Initialise memory with a value that it will own."""
        rep.store(self.builder, self.take(value, type_), address, type_)

    def hold(self, value: Value, type_: Type) -> Value:
        """A copy that the scope owns."""
        if not rep.in_memory(type_):
            return self.own(self.take(value, type_), type_)
        copy = self.slot(type_)
        self.put(value, copy, type_)
        return self.own(copy, type_)

    def in_memory(self, value: Value, type_: Type) -> Value:
        """The address of a value, which is borrowed as the value is."""
        if rep.in_memory(type_):
            return value
        slot = self.slot(type_)
        rep.store(self.builder, value, slot, type_)
        return slot

    @property
    def depth(self) -> int:
        return len(self._scopes)

    @contextmanager
    def scope(self) -> Iterator[None]:
        self._scopes.append([])
        yield
        self.release_to(self.depth - 1)
        self._scopes.pop()

    def release_to(self, depth: int) -> None:
        """Release what the inner scopes own, on a path that leaves them."""
        for scope in reversed(self._scopes[depth:] if self.builder.is_open else []):
            for owned in reversed(scope):
                (counting.release_at if owned.is_variable else counting.release)(self, owned.value, owned.type)

    def leave(self, exit: Exit) -> None:
        self.release_to(exit.depth)
        self.builder.jump(exit.label)


def _may_change(expression: typed.Expr) -> bool:
    """Whether a call later in the statement could change or free what the expression reads."""
    if not (is_counted(expression.type) or rep.in_memory(expression.type)) or not is_place(expression):
        return False
    variable = root_variable(expression)
    return variable is None or (variable.is_mutable and (variable.is_addressed or variable.role == "static"))
