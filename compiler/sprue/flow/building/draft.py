"""A function in the making: where operations go, and which scope releases each count.

What an expression creates is owned by the innermost scope, and released when control leaves it, unless something
takes it over first. Each statement is a scope; so is each conditional operand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from sprue.check import typed
from sprue.flow import ops, ownership
from sprue.flow.effects import Effects
from sprue.flow.memory import Aspect
from sprue.flow.ops import Operand, Operation, Origin, Place, Temp
from sprue.types.layout import is_counted


class Settings(NamedTuple):
    trusts_exports: bool = False  # C code answers for the pointers that it passes to them
    keeps_dead_code: bool = False
    unrolls: bool = False
    passes_excerpts: bool = False
    shows_compared: bool = False  # the two sides of a comparison, when its assertion fails
    notes_bindings: bool = False
    is_as_written: bool = False  # each variable is made where it is declared, and lasts; and no function is cut up


class Label(NamedTuple):
    """Where an exit goes, and how many scopes stay open there."""

    block: ops.Block
    depth: int


class Draft:
    run: Callable[[Draft, typed.Statement], None]  # statements hold expressions, and by this they hold statements

    def __init__(self, effects: Effects, settings: Settings) -> None:
        self.effects = effects
        self.settings = settings
        self.body: list[Operation] = []
        self.is_open = True  # whether control can be here
        self.variables: dict[typed.Variable, Place] = {}
        self.reserved: dict[typed.Variable, Place] = {}  # for the variables of a long block, until they are declared
        self.trusted: dict[typed.Variable, Literal["self", "export"]] = {}  # pointers that need no null check
        self.receiver: dict[typed.Variable, Place] = {}  # `*self`, if it stands for a place and not for an address
        self.labels: dict[str, Label] = {}  # for `break`, `continue` and `return`
        self.result: Place | None = None
        self.given: Place | None = None  # where the value of the innermost block goes
        self.within: ops.Scope | None = None
        self._scopes: list[list[Temp | ops.Local]] = [[]]
        self._exited: set[ops.Block] = set()
        self._changeable: dict[Temp, bool] = {}  # views of variables or of shared memory, and which

    def _add(self, operation: Operation) -> None:
        if self.within:
            operation.scope = self.within
        self.body.append(operation)

    def do(self, operation: Operation) -> None:
        self._add(operation)
        result = operation.result
        if result and ownership.can_dangle(result.type):
            sources = ownership.viewed(operation)
            if sources is None:
                self.own(result)
            for source in sources or ():
                if not isinstance(source, Temp) or source in self._changeable:
                    is_shared = self._changeable[source] if isinstance(source, Temp) else isinstance(source, Aspect)
                    self._changeable[result] = is_shared or self._changeable.get(result, False)
        if isinstance(operation, ops.Ending):
            self.is_open = False

    def compute(self, operation: ops.Computation) -> Temp:
        self.do(operation)
        return operation.result

    def read(self, origin: Origin, place: Place) -> Operand:
        return place if isinstance(place, Operand) else self.compute(ops.Read(origin, Temp(place.type), (), place))

    def write(self, origin: Origin, place: Place, value: Operand) -> None:
        """Give a place its first value."""
        self.do(ops.Write(origin, None, [self.take(origin, value)], place))

    # Ownership

    def own(self, owner: Temp | ops.Local) -> None:
        if is_counted(owner.type):
            self._scopes[-1].append(owner)

    def disown(self, owner: Place) -> bool:
        """Take the count from the innermost scope, if that has lately been given it."""
        scope = self._scopes[-1]
        for index in range(len(scope) - 1, max(len(scope) - 5, -1), -1):
            if scope[index] is owner:
                del scope[index]
                return True
        return False

    def take(self, origin: Origin, value: Operand) -> Operand:
        """The value with a count for the caller to consume: the scope's own if it has one, or else a new one."""
        if isinstance(value, ops.Const) or not is_counted(value.type) or self.disown(value):
            return value
        retained = self.compute(ops.Retain(origin, Temp(value.type), [value]))
        self.disown(retained)
        return retained

    def copy(self, origin: Origin, value: Operand) -> Temp:
        return self.compute(ops.Copy(origin, Temp(value.type), [value]))

    def take_local(self, origin: Origin, local: ops.Local) -> Temp:
        self.disown(local)
        return self.compute(ops.Take(origin, Temp(local.type), (), local))

    def past_calls(self, origin: Origin, value: Operand) -> Operand:
        """The value, such that no call in this statement can change or free it."""
        return self.copy(origin, value) if isinstance(value, Temp) and self._changeable.get(value) else value

    def past_statements(self, origin: Origin, value: Operand) -> Operand:
        """The value, such that nothing can change or free it while the scope lasts."""
        return self.copy(origin, value) if value in self._changeable else value

    @contextmanager
    def scope(self, origin: Origin) -> Iterator[None]:
        self._scopes.append([])
        outer = self.within
        yield
        self.within = outer
        if self._scopes[-1]:
            self._release_to(origin, len(self._scopes) - 1)
        self._scopes.pop()

    def _release_to(self, origin: Origin, depth: int) -> None:
        for scope in reversed(self._scopes[depth:] if self.is_open else []):
            for owner in reversed(scope):
                self._add(
                    ops.Release(origin, None, [owner]) if isinstance(owner, Temp) else ops.Drop(origin, None, (), owner)
                )

    # Control

    @contextmanager
    def inside(self, body: list[Operation]) -> Iterator[None]:
        outer, self.body = self.body, body
        yield
        self.body = outer

    @contextmanager
    def block(self, origin: Origin, may_split: bool = False) -> Iterator[Label]:
        """One that nothing exits is left out."""
        block, start = ops.Block(origin, None, (), [], may_split), len(self.body)
        block.scope = self.within
        yield Label(block, len(self._scopes))
        if may_split or block in self._exited:
            block.body = self.body[start:]
            self.body[start:] = [block]
            self.is_open |= block in self._exited

    def leave(self, origin: Origin, label: Label) -> None:
        if self.is_open:
            self._release_to(origin, label.depth)
            self._exited.add(label.block)
            self.do(ops.Exit(origin, None, (), label.block))

    def branch(self, origin: Origin, condition: Operand) -> Branch:
        operation = ops.If(origin, None, [condition], [], [])
        self._add(operation)
        return Branch(self, operation)

    @contextmanager
    def loop(self, origin: Origin) -> Iterator[None]:
        loop = ops.Loop(origin, None, (), [])
        self._add(loop)
        with self.inside(loop.body):
            yield
        self.is_open = False


class Branch:
    """Each side is a scope, and may be left empty."""

    def __init__(self, draft: Draft, operation: ops.If) -> None:
        self._draft = draft
        self._operation = operation
        self._is_reached = draft.is_open
        self._goes_on = {True: draft.is_open, False: draft.is_open}

    @contextmanager
    def side(self, truth: bool) -> Iterator[None]:
        draft, operation = self._draft, self._operation
        draft.is_open = self._is_reached
        with draft.inside(operation.then if truth else operation.otherwise), draft.scope(operation.origin):
            yield
        self._goes_on[truth] = draft.is_open
        draft.is_open = any(self._goes_on.values())
