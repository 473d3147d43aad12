"""Puts a small function in place of its own calls, once.

It cannot become a loop, since endless recursion must trap. This halves its calls and its checks of the stack instead.
"""

from __future__ import annotations

from sprue.flow import ops, walk
from sprue.flow.building.draft import Settings
from sprue.flow.building.functions import build_in_place
from sprue.flow.effects import Effects
from sprue.types.layout import size_of

_MOST_OPERATIONS = 200  # that it gains
_MOST_BYTES = 32  # of a value, so that the frame stays small


def unroll(function: ops.Function, effects: Effects, settings: Settings) -> None:
    inside = list(walk.operations(function.body))
    calls = [each for each in inside if isinstance(each, ops.Call) and each.callee == function.variant]
    if len(inside) * len(calls) > _MOST_OPERATIONS or any(isinstance(each, ops.Loop) for each in inside):
        return
    if any(size_of(used.type) > _MOST_BYTES for each in inside for used in (*walk.inputs(each), *walk.results(each))):
        return
    for body in [function.body, *(inner for each in inside for inner in walk.bodies(each))]:
        for call in (each for each in calls if each in body):
            position = body.index(call)
            body[position : position + 1] = build_in_place(call, effects, settings)
