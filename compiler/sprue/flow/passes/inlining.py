"""Puts small functions in place of their calls in an innermost loop, so that the vectoriser sees all of it.

Inlining anywhere else is left to LLVM.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from sprue.check import typed
from sprue.check.walk import Node, descendants
from sprue.flow import ops, walk
from sprue.flow.building.draft import Settings
from sprue.flow.building.functions import build_in_place
from sprue.flow.effects import Effects, called_by_steps
from sprue.types.layout import size_of

_MOST_NODES = 200  # of a function, with all that it calls
_MOST_BYTES = 256  # of a value in it, so that the caller's frame stays small
_MOST_DEPTH = 16


def _is_unfit(node: Node) -> bool:
    if isinstance(node, typed.Expr):
        return size_of(node.type) > _MOST_BYTES
    return isinstance(node, typed.While | typed.ForRange | typed.ForEach)


def _put_down_to(call: ops.Call, inlined: list[ops.Operation]) -> None:
    """The library's traps, and its obstacles to vectorising, name the place that calls it."""
    for operation in walk.operations(inlined):
        operation.origin, operation.scope = call.origin, call.scope
        for place in walk.places(operation):
            while isinstance(place, ops.Field | ops.Element | ops.Pointee | ops.Anchor):
                if not isinstance(place, ops.Field) and place.check and place.check.source.is_library:
                    place.check = call.origin.span
                if isinstance(place, ops.Pointee | ops.Anchor):
                    break
                place = place.owner if isinstance(place, ops.Field) else place.sequence


class Inliner:
    def __init__(self, effects: Effects, settings: Settings) -> None:
        self._effects = effects
        self._settings = settings
        self._sizes: dict[typed.Function, int] = {}

    def _callees(self, nodes: list[Node]) -> Iterator[typed.Function]:
        for node in nodes:
            if isinstance(node, typed.Call):
                yield node.function
            elif isinstance(node, typed.Convert):
                yield from called_by_steps(node.steps)
            elif isinstance(node, typed.VirtualCall) and (method := self._effects.only_method(node)):
                yield method
            elif function := typed.named_function(node):  # it may turn out to be called
                yield function

    def _size(self, function: typed.Function, depth: int = 0) -> int:
        """Over the limit for one that is unfit, or that calls itself."""
        if function not in self._sizes:
            self._sizes[function] = _MOST_NODES + 1
            nodes = list(islice(descendants(function.body), _MOST_NODES + 1)) if function.body else []
            if nodes and depth < _MOST_DEPTH and not any(map(_is_unfit, nodes)):
                self._sizes[function] = len(nodes) + sum([self._size(each, depth + 1) for each in self._callees(nodes)])
        return self._sizes[function]

    def inline(self, loop: ops.Loop) -> None:
        pending = [loop.body]
        while pending:
            body, index = pending.pop(), 0
            while index < len(body):
                operation = body[index]
                if isinstance(operation, ops.Call) and self._size(operation.callee.function) <= _MOST_NODES:
                    body[index : index + 1] = inlined = build_in_place(operation, self._effects, self._settings)
                    if operation.callee.function.span.source.is_library:
                        _put_down_to(operation, inlined)
                else:
                    pending += walk.bodies(operation)
                    index += 1
