"""What every benchmark shares: interleaved timing, optional peers, and the form of a result."""

from __future__ import annotations

import importlib
import math
import multiprocessing
import random
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, TypeVar

_Result = TypeVar("_Result")


class Goal(NamedTuple):
    """A bound on a figure, which is measured in one or more cases."""

    claim: str
    bound: float
    is_ceiling: bool
    figures: dict[str, float]  # by case; empty if the peer is missing
    unit: str = "x"

    @property
    def misses(self) -> dict[str, float]:
        """The worst comes first."""
        ranked = sorted(self.figures.items(), key=lambda item: item[1], reverse=self.is_ceiling)
        return {case: figure for case, figure in ranked if not self.allows(figure)}

    def allows(self, figure: float) -> bool:
        return figure <= self.bound if self.is_ceiling else figure >= self.bound


class Section(NamedTuple):
    title: str
    goals: list[Goal]
    summary: str  # Markdown, for the first page
    tables: str  # Markdown, for the second
    skipped: list[str]  # peers that are not installed


def optional(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


def best_times(timers: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """The least that each timer returns. They take turns, so that a slow spell of the machine falls on all alike."""
    best, draw = [math.inf] * len(timers), random.Random(0)
    for _ in range(rounds):
        for number in draw.sample(range(len(timers)), len(timers)):  # none always inherits the caches of the same one
            best[number] = min(best[number], timers[number]())
    return best


def in_new_process(function: Callable[..., _Result], *arguments: object) -> _Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table(heading: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> str:
    lines = [f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows)]
    return "\n".join([f"### {title}", "", *lines] if title else lines)
