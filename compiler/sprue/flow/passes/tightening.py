"""Takes what it can out of each loop that stays scalar."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice

from sprue.flow import ops, walk
from sprue.flow.effects import Effects
from sprue.flow.passes.bounds import check_ahead
from sprue.flow.passes.hoisting import Hoister
from sprue.flow.vectorise.shape import Obstacle, Shape

_MOST_OPERATIONS = 1000  # in a loop, or deep nests would take cubic time


def tighten(function: ops.Function, loops: Mapping[ops.Loop, Shape | Obstacle], effects: Effects) -> None:
    """A shape names its loop's operations, so those stay where they are."""
    shaped = {loop for loop, found in loops.items() if isinstance(found, Shape)}
    for nest in walk.nests(function.body):
        inside = list(islice(walk.operations(nest.loop.body), _MOST_OPERATIONS + 1))
        is_long = len(inside) > _MOST_OPERATIONS or any(
            isinstance(each, ops.Block) and each.may_split for each in inside
        )
        if nest.loop not in shaped and not is_long:
            hoister = Hoister(nest.loop, effects, shaped)
            hoister.run()
            position = nest.holder.index(nest.whole)
            nest.holder[position : position + 1] = [*hoister.before, check_ahead(nest, effects)]
