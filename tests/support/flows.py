"""The flow of a program's functions."""

from sprue.check.program import check
from sprue.flow.building.draft import Settings
from sprue.flow.ops import Variant
from sprue.flow.pipeline import Pipeline
from sprue.syntax.source import Source


def flow_of(text, name="f", vectorises=False):
    (function,) = [each for each in check(Source("test.sprue", text)).functions if each.name == name]
    return Pipeline(Settings()).flow_of(Variant(function), vectorises)
