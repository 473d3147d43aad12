"""The signal and image kernels in programs/, each written in Sprue, C, Rust and Python."""

from __future__ import annotations

import re
import runpy
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import toolchains
from casts.races import DEFINED, MOST_OF_PEER, UNCHECKED
from measuring import Goal, Section, Table, in_new_process, time_ratios
from racing import Entrant, Track, race_in_laps
from toolchains import CLANG, GCC, NUMBA, RUSTC, SPRUE, address, libraries

ELEMENTS = 32_768
_SOURCE = Path(__file__).with_name("programs") / "kernels"


class Kernel(NamedTuple):
    symbol: str
    title: str
    dtypes: tuple[str, ...]  # of the inputs, then of the output
    clamps: bool = False


KERNELS = [
    Kernel("mix", "Audio mixing", ("int16", "int16", "int16"), clamps=True),
    Kernel("normalise", "Image normalisation, grey", ("uint8", "float32")),
    Kernel("normalise_rgb", "Image normalisation, RGB", ("uint8", "float32")),
    Kernel("quantise", "int8 quantisation", ("float32", "int8"), clamps=True),
    Kernel("dot", "Dot product, i8 into i32", ("int8", "int8", "int32")),
    Kernel("energy", "Sum of squares, i16 into i64", ("int16", "int64")),
]


def _inputs(kernel: Kernel, loudness: float) -> Iterator[Any]:
    generator = np.random.default_rng(0)
    for dtype in kernel.dtypes[:-1]:
        if dtype == "float32":
            yield generator.normal(0, 0.02, ELEMENTS).astype(dtype)
        else:
            yield (generator.uniform(np.iinfo(dtype).min, np.iinfo(dtype).max, ELEMENTS) * loudness).astype(dtype)


def _race_all(kernels: list[Kernel], cpu: str, laps: int) -> dict[str, dict[str, float]]:
    toolchains.choose_numba_cpu(cpu)
    sources = {suffix: _SOURCE.with_suffix(suffix).read_text() for suffix in (".sprue", ".c", ".rs")}
    builds = [(SPRUE, SPRUE, sources[".sprue"]), (RUSTC, RUSTC, sources[".rs"])]
    for tool in (CLANG, GCC):
        builds += [(tool, tool, sources[".c"]), (UNCHECKED[tool], tool, "#define UNCHECKED\n" + sources[".c"])]
    built = [(name, library) for name, tool, source in builds for library in libraries(tool, source, cpu)]
    python = runpy.run_path(str(_SOURCE.with_suffix(".py")))
    races = {}
    for kernel in kernels:
        entrants = [
            Entrant(name, address(library, kernel.symbol), name not in UNCHECKED.values()) for name, library in built
        ]
        if toolchains.is_installed(NUMBA):
            entrants.append(Entrant(NUMBA, toolchains.numba_kernel(python[kernel.symbol], kernel.dtypes)))
        checked = [each for each in entrants if each.is_checked]
        # Loud audio clips, which only the checked contenders can follow.
        for loudness, comparable in ((1, checked), (0.5, entrants)):
            inputs = list(_inputs(kernel, loudness))
            track = Track(inputs, kernel.dtypes[-1], ELEMENTS)
            track.require_agreement(f"{kernel.title} ({cpu})", comparable, np.asarray)
        track_for = partial(Track, inputs, kernel.dtypes[-1], ELEMENTS)
        races[f"{kernel.title} ({cpu})"] = track_for, entrants if kernel.clamps else checked
    return race_in_laps(races, laps)


def cases() -> list[str]:
    return [each.title for each in KERNELS]


def measure(quick: bool, only: str) -> Section:
    kernels, times = [each for each in KERNELS if re.search(only, each.title)], {}
    for cpu in toolchains.runnable_cpus():
        times |= in_new_process(_race_all, kernels, cpu, 2 if quick else 20)
    ratios, without_gcc = (time_ratios(times, SPRUE, *peers) for peers in (DEFINED, (CLANG, RUSTC, NUMBA)))
    goal = Goal(
        "Signal and image kernels: time over the fastest peer", MOST_OF_PEER, True, ratios, controls=without_gcc
    )
    note = f"Nanoseconds an element, on {ELEMENTS:,} elements."
    table = Table("Signal and image kernels", note, [{"Kernel": case, **each} for case, each in times.items()])
    return Section([goal], [table], toolchains.missing(*toolchains.PEERS))
