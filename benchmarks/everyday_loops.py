"""One cast, in loops of the shapes that people write, beside unchecked C built for this CPU."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path

import numpy as np

import toolchains
from measuring import Goal, Section, Table, in_new_process, time_ratios
from racing import Entrant, Track, race_in_laps
from toolchains import CLANG, DEFAULT, GCC, NATIVE, SPRUE, address, libraries

ELEMENTS = 32_256  # every row length and number of channels divides it
SOURCE = Path(__file__).with_name("programs") / "everyday_loops.sprue"
TITLE = "Everyday cast loops"
BUILDS = {DEFAULT: "default build", NATIVE: "`--cpu native`"}


def cases() -> list[str]:
    return re.findall(r"^export fn (\w+)", SOURCE.read_text(), re.MULTILINE)


def _race_all(loops: list[str], laps: int) -> dict[str, dict[str, float]]:
    built = [(name, library) for cpu, name in BUILDS.items() for library in libraries(SPRUE, SOURCE.read_text(), cpu)]
    for tool in (CLANG, GCC):
        built += [(tool, library) for library in libraries(tool, SOURCE.with_suffix(".c").read_text(), NATIVE)]
    levels = np.random.default_rng(1).uniform(0, 0.99, ELEMENTS).astype("float32")  # in range, as C's cast needs
    track, races = partial(Track, [levels], "uint8", ELEMENTS), {}
    for loop in loops:
        entrants = [Entrant(name, address(library, loop)) for name, library in built]
        track().require_agreement(loop, entrants, np.asarray)
        races[loop] = track, entrants
    return race_in_laps(races, laps)


def measure(quick: bool, only: str) -> Section:
    times = in_new_process(_race_all, [loop for loop in cases() if re.search(only, loop)], 2 if quick else 20)
    goals = [
        Goal(
            f"{len(times)} everyday cast loops, {name}: time over unchecked C, by clang for this CPU",
            1.5,
            True,
            time_ratios(times, name, CLANG),
            mean_bound=1,
            is_headline=cpu == DEFAULT,
        )
        for cpu, name in BUILDS.items()
    ]
    either = time_ratios(times, BUILDS[DEFAULT], CLANG, GCC)
    goals.append(Goal("Those loops, default build: time over the faster of clang and gcc on each", None, True, either))
    note = f"Nanoseconds an element, on {ELEMENTS:,} elements. The C is unchecked, and built for this CPU."
    table = Table(TITLE, note, [{"Loop": loop, **each} for loop, each in times.items()])
    return Section(goals, [table], toolchains.missing(CLANG, GCC))
