"""Gives a loop that only searches a few scalar passes before its vector version. Most searches end that soon."""

from __future__ import annotations

from collections.abc import Mapping

from sprue.flow import ops, walk
from sprue.flow.renaming import copied
from sprue.flow.vectorise.shape import Obstacle, Shape
from sprue.types.scalars import BOOL, U32

_SCALAR_PASSES = 16


def _only_searches(loop: ops.Loop, shape: Shape) -> bool:
    if shape.steps or shape.tables or any(each.is_written for each in shape.streams):
        return False
    blocks = set(walk.operations(loop.body))
    return any(isinstance(each, ops.Exit) and each.target not in blocks for each in walk.operations(shape.tests))


def start_scalar(function: ops.Function, loops: Mapping[ops.Loop, Shape | Obstacle]) -> None:
    searches = {loop for loop, found in loops.items() if isinstance(found, Shape) and _only_searches(loop, found)}
    for holder, whole, loop in walk.nests(function.body) if searches else ():
        if loop not in searches:
            continue
        origin, passes = loop.origin, ops.Local(U32, "passes")
        zero, one, most = (ops.Const(origin.span, U32, each) for each in (0, 1, _SCALAR_PASSES))
        done, start = ops.Block(origin, None, (), []), ops.Block(origin, None, (), [])
        made, more, goes_on = ops.Temp(U32), ops.Temp(U32), ops.Temp(BOOL)
        counted = [
            ops.Read(origin, made, (), passes),
            ops.Compare(origin, goes_on, [made, most], "<"),
            ops.If(origin, None, [goes_on], [], [ops.Exit(origin, None, (), start)]),
            ops.Arithmetic(origin, more, [made, one], "+", never_wraps=True),
            ops.Write(origin, None, [more], passes, replaces=True),
            *copied(loop.body, {whole: done}),
        ]
        start.body = [ops.Loop(origin, None, (), counted, may_unroll=False)]
        done.body = [ops.Write(origin, None, [zero], passes), start, whole]
        holder[holder.index(whole)] = done
