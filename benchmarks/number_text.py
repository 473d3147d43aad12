"""Numbers to text and back, against Rust's standard library. Both are built for their default CPU."""

from __future__ import annotations

import ctypes
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import toolchains
from measuring import Goal, Section, Table, best_times, in_new_process, time_ratios
from toolchains import RUSTC, SPRUE, with_slices

COUNT = 50_000  # too many for a branch predictor to learn
_SOURCE = Path(__file__).with_name("programs") / "number_text"
_GOALS = {
    "print_f64": ("f64 to text", "to_string", 0.6),
    "parse_f64": ("Text to f64", "parse", 1.0),
    "print_i64": ("i64 to text", "to_string", 1.0),
    "parse_i64": ("Text to i64", "parse", 1.0),
}


def _inputs() -> dict[str, dict[str, Any]]:
    generator = np.random.default_rng(0)
    signs = generator.choice([-1, 1], COUNT)
    return {
        "f64": {
            "random bits": generator.integers(0, 0x7FF << 52, COUNT).view("float64") * signs,
            "from -1000 to 1000": generator.uniform(-1000, 1000, COUNT),
            "from 0 to 1": generator.random(COUNT),
            "prices": generator.lognormal(3, 2, COUNT).round(2),
            "whole numbers": generator.integers(0, 10_000, COUNT).astype("float64"),
        },
        "i64": {
            "random bits": generator.integers(-(2**63), 2**63, COUNT),
            "any length": generator.integers(0, 2**63, COUNT) >> generator.integers(0, 63, COUNT),
            "below 10,000": generator.integers(0, 10_000, COUNT),
        },
    }


def _nanoseconds(loop: Callable[[], int]) -> float:
    start = time.perf_counter_ns()
    loop()
    return (time.perf_counter_ns() - start) / COUNT


def _race_all(laps: int) -> dict[tuple[str, str], dict[str, float]]:
    """The best time of each tool, by the loop's symbol and the name of its input."""
    built = toolchains.sprue_and_rust(_SOURCE)
    races = [(kind, name, values) for kind, inputs in _inputs().items() for name, values in inputs.items()]
    best: dict[tuple[str, str], dict[str, float]] = {}
    for kind, name, values in races * laps:  # a slow spell of the machine can outlast a race
        lines = np.frombuffer("".join(f"{each!r}\n" for each in values.tolist()).encode(), np.uint8)
        printers = [(tool, with_slices(library, f"print_{kind}", values)) for tool, library in built.items()]
        if kind == "f64" and RUSTC in built:
            printers.append((RUSTC, with_slices(built[RUSTC], "print_f64_debug", values)))
        parsers = [(tool, with_slices(library, f"parse_{kind}")) for tool, library in built.items()]
        for library in built.values():
            with_slices(library, "keep_lines", lines[:0])()
        ctypes.CDLL(None).malloc_trim(0)  # or the strings fill the holes that earlier races left, and miss the cache
        for library in built.values():
            with_slices(library, "keep_lines", lines)()
        assert printers[0][1]() == lines.size - COUNT, f"{name}: Sprue's texts are not as long as Python's"
        for tool, parse in parsers:
            assert parse() == int(values.view(np.uint64).sum()), f"{name}: {tool} parses other numbers"
        for symbol, loops in ((f"print_{kind}", printers), (f"parse_{kind}", parsers)):
            times = best.setdefault((symbol, name), {})
            for (tool, _), taken in zip(
                loops, best_times([partial(_nanoseconds, loop) for _, loop in loops], 5), strict=True
            ):
                times[tool] = min(taken, times.get(tool, taken))
    return best


def cases() -> list[str]:
    return [title for title, _, _ in _GOALS.values()]


def measure(quick: bool, only: str) -> Section:
    results, rows, goals = in_new_process(_race_all, 1 if quick else 10), [], []
    for symbol, (title, peer, bound) in _GOALS.items():
        if re.search(only, title):
            races = {name: times for (each, name), times in results.items() if each == symbol}
            goals.append(Goal(f"{title}: time over Rust's `{peer}`", bound, True, time_ratios(races, SPRUE, RUSTC)))
            rows += [{"Conversion": title, "Input": name, **times} for name, times in races.items()]
    note = (
        f"Nanoseconds a number, on {COUNT:,} numbers, in default builds. Printing makes and frees a string. "
        "For floats, Rust's time is the better of `to_string` and `{:?}`, which uses an exponent where Sprue does."
    )
    return Section(goals, [Table("Numbers and text", note, rows)], toolchains.missing(RUSTC))
