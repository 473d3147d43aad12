"""`sort` and `Map`, against Rust's standard library. Both are built for their default CPU."""

from __future__ import annotations

import ctypes
import re
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import toolchains
from measuring import Goal, Section, Table, best_times, in_new_process, time_ratios
from toolchains import RUSTC, SPRUE, with_slices

SORTED, KEYS = 200_000, (20_000, 1_000_000)
_SOURCE = Path(__file__).with_name("programs") / "collections"
_GOALS = {"sort": "`sort`: time over Rust's `sort_unstable`", "map": "`Map`: time over Rust's `HashMap`"}
_BOUND = 1.5


def _words(numbers: Any) -> Any:
    """Of 3 to 16 letters, and equal where the numbers are."""
    letters = str.maketrans("0123456789", "ghijklmnop")
    return np.array([f"{each:x}".translate(letters)[: 3 + each % 14] for each in numbers.tolist()], "S")


def _inputs(quick: bool) -> Iterator[tuple[str, str, Any]]:
    """The function, the name of the case, and the values."""
    generator = np.random.default_rng(0)
    bits = generator.integers(2**60, 2**64, SORTED, np.uint64)
    kinds = {"i32": bits.astype(np.int32), "u64": bits, "f64": generator.normal(size=SORTED), "str": _words(bits)}
    for kind, values in kinds.items():
        rising, few = np.sort(values), generator.choice(values[:20], SORTED)
        orders = {"random": values, "sorted": rising, "reversed": np.unique(rising)[::-1].copy(), "20 distinct": few}
        yield from ((f"sort_{kind}", f"sort {kind}, {order}", each) for order, each in orders.items())
    for count in KEYS[: 1 if quick else None]:
        bits = generator.integers(2**60, 2**64, count, np.uint64)
        repeated = generator.choice(bits[: count // 20], count)
        for name, keys in (("distinct", bits), ("repeated", repeated)):
            yield "map_u64", f"map u64, {count:,} {name}", keys
            yield "map_str", f"map str, {count:,} {name}", _words(keys)
        yield "map_u64", f"map u64, {count:,} consecutive", np.arange(count, dtype=np.uint64)


def _timed(library: ctypes.CDLL, symbol: str, values: Any, outcomes: set[object]) -> float:
    arrays = [] if symbol.endswith("str") else [values.copy()]
    if symbol == "sort_str":
        with_slices(library, "copy_words")()
    run = with_slices(library, symbol, *arrays)
    start = time.perf_counter_ns()
    checksum = run()
    taken = time.perf_counter_ns() - start
    if symbol.startswith("sort"):
        checksum = hash(arrays[0].tobytes()) if arrays else with_slices(library, "sorted_words_digest")()
    outcomes.add(checksum)
    return taken / values.size


def _race_all(quick: bool, only: str) -> dict[str, dict[str, float]]:
    built = toolchains.sprue_and_rust(_SOURCE)
    best = {}
    for symbol, case, values in _inputs(quick):
        if re.search(only, symbol.replace("_", " ")):
            for library in built.values() if symbol.endswith("str") else ():
                with_slices(library, "keep_words", np.frombuffer(b"\n".join(values.tolist()), np.uint8))()
            outcomes: set[object] = set()
            timers = [partial(_timed, library, symbol, values, outcomes) for library in built.values()]
            best[case] = dict(zip(built, best_times(timers, 3 if quick or values.size > SORTED else 9), strict=True))
            assert len(outcomes) == 1, f"{case}: the results differ"
    return best


def cases() -> list[str]:
    return ["sort i32", "sort u64", "sort f64", "sort str", "map u64", "map str"]


def measure(quick: bool, only: str) -> Section:
    results = in_new_process(_race_all, quick, only)
    ratios = time_ratios(results, SPRUE, RUSTC)
    goals = [
        Goal(claim, _BOUND, True, {case: ratio for case, ratio in ratios.items() if case.startswith(kind)})
        for kind, claim in _GOALS.items()
    ]
    note = (
        f"Nanoseconds an element, in default builds. A sort has {SORTED:,} elements; Rust's floats use `total_cmp`. "
        "A map counts the first half of the keys, looks them all up and removes a quarter; Rust's has its default hash."
    )
    rows = [{"Case": case, **times} for case, times in results.items()]
    return Section(goals, [Table("Sorting and maps", note, rows)], toolchains.missing(RUSTC))
