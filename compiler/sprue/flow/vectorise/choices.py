"""Branches that go the same way in every pass. Each path through them gets a vector loop without the other arms."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.flow import ops, walk
from sprue.flow.vectorise.shape import Sides
from sprue.flow.vectorise.study import Study

_MOST_PATHS = 4


def fixed_paths(study: Study) -> list[Sides]:
    """With too many, there is one that decides nothing."""
    paths: list[Sides] = []
    pending: list[Sides] = [{}]
    while pending and len(paths) + len(pending) <= _MOST_PATHS:
        sides = pending.pop()
        if branch := _first_undecided(study, sides):
            pending += [sides | {branch: side} for side in (False, True)]
        else:
            paths.append(sides)
    return [{}] if pending else paths


def _first_undecided(study: Study, sides: Sides) -> ops.If | None:
    undecided: list[ops.If] = []
    exited: set[ops.Block] = set()

    def arms(branch: ops.If) -> Sequence[list[ops.Operation]]:
        if branch in sides:
            return [branch.then if sides[branch] else branch.otherwise]
        if branch in study.trace.fixed_branches:
            undecided.append(branch)
        return walk.bodies(branch)

    def reaches_end(body: Sequence[ops.Operation]) -> bool:
        for operation in body:
            match operation:
                case ops.If() if not any(list(map(reaches_end, arms(operation)))):
                    return False
                case ops.Block() if not (reaches_end(operation.body) or operation in exited):
                    return False
                case ops.Exit():
                    exited.add(operation.target)
            if isinstance(operation, ops.Ending):
                return False
        return True

    reaches_end(study.loop.body)
    return undecided[0] if undecided else None
