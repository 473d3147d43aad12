"""What every benchmark shares: interleaved timing, optional peers, and the form of a result."""

from __future__ import annotations

import importlib
import math
import multiprocessing
import os
import random
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple, TypeVar

RESULTS_VARIABLE = "SPRUE_BENCH_DIR"
_Result = TypeVar("_Result")


class Goal(NamedTuple):
    """A figure that is measured in one or more cases. With neither bound, it is only reported."""

    claim: str
    bound: float | None  # on each case
    is_ceiling: bool
    figures: Mapping[str, float]  # by case, which may end in its circumstances in brackets; empty without the peer
    unit: str = "x"
    mean_bound: float | None = None
    is_headline: bool = False  # the README repeats it
    controls: Mapping[str, float] = {}  # by case, the figure with one suspected cause of a loss taken away

    @property
    def mean(self) -> float:
        figures = list(self.figures.values())
        return geometric_mean(figures) if len(figures) > 1 else figures[0]

    @property
    def worst_first(self) -> list[str]:
        return sorted(self.figures, key=self.figures.__getitem__, reverse=self.is_ceiling)

    @property
    def misses(self) -> list[str]:
        return [case for case in self.worst_first if not self.allows(self.figures[case])]

    @property
    def misses_mean(self) -> bool:
        return not self._is_within(self.mean, self.mean_bound)

    def allows(self, figure: float) -> bool:
        return self._is_within(figure, self.bound)

    def _is_within(self, figure: float, bound: float | None) -> bool:
        shown = round(figure, 2)  # a verdict never contradicts the digits beside it
        return bound is None or (shown <= bound if self.is_ceiling else shown >= bound)


class Table(NamedTuple):
    title: str
    note: str
    rows: list[dict[str, str | float]]  # by column; a row lacks those that were not measured


class Section(NamedTuple):
    goals: list[Goal]
    tables: list[Table]
    skipped: list[str]  # peers that are not installed


def results_folder() -> Path:
    return Path(os.environ.get(RESULTS_VARIABLE) or Path(__file__).with_name("results")).absolute()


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


def time_ratios(times: Mapping[str, Mapping[str, float]], ours: str, *peers: str) -> dict[str, float]:
    """For each case that one of the peers entered, our time over that of the fastest."""
    theirs = {case: [each[peer] for peer in peers if peer in each] for case, each in times.items()}
    return {case: times[case][ours] / min(each) for case, each in theirs.items() if each}


def in_new_process(function: Callable[..., _Result], *arguments: object) -> _Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
