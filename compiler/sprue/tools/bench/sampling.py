"""Warms up, calibrates and samples one block."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from typing import NamedTuple

_WARM_UP_SHARE = 0.2
_SAMPLES = 50
_FEWEST_SAMPLES = 5
_SHORTEST_SAMPLE_NS = 1_000_000  # a thousand times the cost of calling in from Python


class Timing(NamedTuple):
    """In nanoseconds for one pass."""

    median: float
    spread: float  # the interquartile range
    least: float
    samples: int
    passes: int  # in each sample


def measure(run: Callable[[int], int], seconds: float, progress: Callable[[float], None]) -> Timing:
    """`run(n)` gives the nanoseconds that n passes take; `progress` hears the share of the time that is spent."""
    budget = seconds * 1e9
    sample_ns = max(budget * (1 - _WARM_UP_SHARE) / _SAMPLES, _SHORTEST_SAMPLE_NS)
    passes, spent = 1, 0
    while True:
        elapsed = max(run(passes), 1)
        spent += elapsed
        progress(min(spent / budget, _WARM_UP_SHARE))
        is_calibrated = elapsed >= sample_ns / 2
        passes = max(1, min(round(passes * sample_ns / elapsed), 100 * passes))
        if is_calibrated and spent >= budget * _WARM_UP_SHARE:
            break
    times: list[float] = []
    while len(times) < _FEWEST_SAMPLES or spent < budget:
        elapsed = run(passes)
        spent += elapsed
        times.append(elapsed / passes)
        progress(min(spent / budget, len(times) / _FEWEST_SAMPLES, 1))
    low, median, high = statistics.quantiles(times, method="inclusive")
    return Timing(median, high - low, min(times), len(times), passes)
