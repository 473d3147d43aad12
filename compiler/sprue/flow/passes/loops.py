"""Brings each innermost loop to the vectoriser's normal form, however it was written."""

from __future__ import annotations

from sprue.check import typed
from sprue.flow import ops, walk
from sprue.flow.passes.inlining import Inliner
from sprue.flow.vectorise.analysis import shape_of
from sprue.flow.vectorise.rows import join_rows
from sprue.flow.vectorise.shape import Obstacle, Shape


def normalise(loops: list[ops.Loop], inliner: Inliner) -> dict[ops.Loop, Shape | Obstacle]:
    found: dict[ops.Loop, Shape | Obstacle] = {}
    outer_loops: dict[ops.Loop, ops.Loop] = {}  # by the first loop in each
    for loop in loops:
        try:
            if inner := next((each for each in walk.operations(loop.body) if isinstance(each, ops.Loop)), None):
                outer_loops[inner] = loop
                raise Obstacle(inner.origin.span, "it holds another loop")
            if isinstance(loop.origin, typed.While) and loop.origin.span.source.is_library:
                raise Obstacle(loop.origin.span, "the library writes `while` for loops too short to repay compiling")
            inliner.inline(loop)
            shape = shape_of(loop)
            is_joined = loop in outer_loops and join_rows(outer_loops[loop], loop, shape)
            found[loop] = shape_of(loop) if is_joined else shape
        except Obstacle as obstacle:
            found[loop] = obstacle.with_traceback(None)
    return found
