"""Brings each innermost loop to the vectoriser's normal form, however it was written."""

from __future__ import annotations

from sprue.flow import ops, walk
from sprue.flow.passes.inlining import Inliner
from sprue.flow.vectorise.analysis import shape_of
from sprue.flow.vectorise.shape import Obstacle, Shape


def normalise(loops: list[ops.Loop], inliner: Inliner) -> dict[ops.Loop, Shape | Obstacle]:
    found: dict[ops.Loop, Shape | Obstacle] = {}
    for loop in loops:
        try:
            if inner := next((each for each in walk.operations(loop.body) if isinstance(each, ops.Loop)), None):
                raise Obstacle(inner.origin.span, "it holds another loop")
            inliner.inline(loop)
            found[loop] = shape_of(loop)
        except Obstacle as obstacle:
            found[loop] = obstacle.with_traceback(None)
    return found
