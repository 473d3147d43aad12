"""From a typed function to its finished flow."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from sprue.flow import ops, walk
from sprue.flow.building.draft import Settings
from sprue.flow.building.functions import build
from sprue.flow.effects import Effects
from sprue.flow.verify import verify

if TYPE_CHECKING:
    from sprue.flow.vectorise.shape import Obstacle, Shape


class Flow(NamedTuple):
    function: ops.Function
    loops: dict[ops.Loop, Shape | Obstacle]


class Pipeline:
    """Each pass is imported when it first has work, since most snippets need none."""

    def __init__(self, settings: Settings, makes_versions: bool = False) -> None:
        self.makes_versions = makes_versions
        self.settings = settings
        self.effects = Effects()

    def flow_of(self, variant: ops.Variant, vectorises: bool) -> Flow:
        settings = self.settings._replace(passes_excerpts=vectorises)
        function = build(variant, self.effects, settings._replace(unrolls=vectorises))
        operations = list(walk.operations(function.body))
        if vectorises and any(isinstance(each, ops.Call) and each.callee == variant for each in operations):
            from sprue.flow.passes.recursion import unroll

            unroll(function, self.effects, settings)
        loops = {}
        if vectorises and (found := [each for each in operations if isinstance(each, ops.Loop)]):
            from sprue.flow.passes.inlining import Inliner
            from sprue.flow.passes.loops import normalise
            from sprue.flow.passes.searches import start_scalar
            from sprue.flow.passes.tightening import tighten

            loops = normalise(found, Inliner(self.effects, settings))
            start_scalar(function, loops)
            if self.makes_versions:
                from sprue.flow.passes.versions import outline_hot_loops

                outline_hot_loops(function, loops, self.effects)
            tighten(function, loops, self.effects)
        if not settings.is_as_written and any(isinstance(each, ops.Block) and each.may_split for each in operations):
            from sprue.flow.passes.splitting import split

            split(function)
        verify(function, self.effects)
        return Flow(function, loops)
