"""The place in the source of each operation of one function."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from sprue.check import typed
from sprue.flow import ops
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.located import LocatedLines
from sprue.llvm.locations import DebugScope, Location, Locations
from sprue.syntax.source import Span

_TYPE_ARGUMENTS = re.compile(r"\[.*\]")


def shown_name(function: typed.Function) -> str:
    """Without type arguments, so that one breakpoint stops in every instance."""
    if function.kind == "test":
        return f'test "{function.name}"'
    if function.kind in ("implicit", "explicit"):
        return f"conversion to {function.result}"
    return _TYPE_ARGUMENTS.sub("", function.owner_prefix) + _TYPE_ARGUMENTS.sub("", function.name)


def _end_of(node: typed.Block | typed.Function) -> Span:
    """Its closing brace. The top level has none, and ends in its last statement."""
    block = node.body if isinstance(node, typed.Function) else node
    assert block
    span = block.span
    if not span.source.text.startswith("{", span.start) and block.statements:
        span = block.statements[-1].span
    return Span(span.source, max(span.start, span.end - 1), span.end)


def _describe(locations: Locations, builder: Builder, opening: Location) -> LocatedLines:
    builder.located = located = LocatedLines(builder.lines, opening)
    if not locations.is_optimised:
        builder.attributes.append('"frame-pointer"="all"')  # by which gdb's `step` finds the prologue
    return located


def describe_entry(locations: Locations, builder: Builder, name: str, span: Span, is_quiet: bool) -> None:
    """For generated code that leads to the function at the span."""
    scope = locations.function(name, span, is_hidden=True)
    _describe(locations, builder, locations.at(scope, span.source, span.start, is_quiet))


class FunctionScopes:
    """Its subclass in `variables.py` overrides the methods that do nothing here."""

    def __init__(self, locations: Locations, builder: Builder, function: typed.Function) -> None:
        self.locations = locations
        self.builder = builder
        self.function = function
        self.slot_bytes = 0  # of stack that the debugger's copies take
        self._scopes: dict[ops.Scope | None, DebugScope] = {None: self._function(function)}
        statements = function.body.statements if function.body else []
        first = (statements[0] if statements else function).span
        self._lines = _describe(locations, builder, self.at(None, first))
        self._operation: ops.Operation | None = None

    def _function(self, function: typed.Function, call: Location | None = None) -> DebugScope:
        is_hidden = function.is_generated or function.span.source.is_library
        return self.locations.function(shown_name(function), function.span, is_hidden, self.signature(function), call)

    def signature(self, function: typed.Function) -> str:
        return ""

    def bind(self, binding: ops.Binding, outer: DebugScope) -> DebugScope:
        return outer

    def reveal(self, holder: ops.Temp | ops.Local, value: Value, before: int | None = None) -> None:
        pass

    def scope(self, wanted: ops.Scope | None) -> DebugScope:
        unknown, scope = [], wanted
        while scope and scope not in self._scopes:  # a chain may be too long to recurse along
            unknown.append(scope)
            scope = scope.outer
        for scope in reversed(unknown):
            if isinstance(scope, ops.Inlining):
                self._scopes[scope] = self._function(scope.function, self.at(scope.outer, scope.call))
            else:
                self._scopes[scope] = self.bind(scope, self._scopes[scope.outer])
        return self._scopes[wanted]

    def at(self, scope: ops.Scope | None, span: Span, is_quiet: bool = False) -> Location:
        return self.locations.at(self.scope(scope), span.source, span.start, is_quiet)

    def locate(self, operation: ops.Operation, is_closing: bool) -> None:
        self._operation = operation
        self._lines.locate(self._location(operation, is_closing))

    def pinpoint(self, span: Span) -> None:
        """Give the next call a place of its own, within the operation."""
        if self._operation and span.source is self._operation.origin.span.source:
            self._lines.locate_one(self.at(self._operation.scope, span))

    def locate_return(self) -> None:
        self._lines.locate(self.at(None, _end_of(self.function)))

    def _location(self, operation: ops.Operation, is_closing: bool) -> Location:
        """A debugger steps past what the source does not spell out."""
        origin, scope = operation.origin, operation.scope
        match operation:
            case ops.Piece():
                return self.at(scope, origin.span)._replace(column=0)
            case ops.Release() | ops.Drop() if isinstance(origin, typed.Block | typed.Function):
                return self.at(scope, _end_of(origin), is_quiet=True)
            case ops.Loop():
                is_quiet = not is_closing
            case ops.Block():
                is_quiet = True
            case ops.Exit():
                is_quiet = not isinstance(origin, typed.Jump | typed.Return)
            case _:
                is_quiet = is_closing or isinstance(origin, typed.Block | typed.Function)
        return self.at(scope, origin.span, is_quiet)


def describe_callers(locations: Locations, builders: Sequence[Builder], may_call_any: Collection[Builder]) -> None:
    """LLVM would drop the scopes of what it inlines into a function that has none, so generated ones get theirs."""
    callers: dict[str, list[Builder]] = {}
    for builder in builders:
        for symbol in builder.callees:
            callers.setdefault(symbol, []).append(builder)
    reached = dict.fromkeys(each for each in builders if each.located or each in may_call_any)
    pending = list(reached)
    while pending:
        builder = pending.pop()
        if not builder.located:
            scope = locations.function(builder.callee.symbol, None, is_hidden=True)
            _describe(locations, builder, Location(scope, is_quiet=True))
        pending += (found := [each for each in callers.get(builder.callee.symbol, ()) if each not in reached])
        reached |= dict.fromkeys(found)
