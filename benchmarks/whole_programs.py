"""The programs in programs/, each written in Sprue, C, Rust and Python."""

from __future__ import annotations

import re
import runpy
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import toolchains
from cast_races import DEFINED, MOST_OF_PEER, UNCHECKED
from measuring import Goal, Section, in_new_process, table
from racing import Entrant, Track, by_name
from toolchains import CLANG, GCC, NUMBA, RUSTC, SPRUE, address, libraries

ELEMENTS = 32_768
_KERNELS = Path(__file__).with_name("programs") / "kernels"


class Program(NamedTuple):
    symbol: str
    title: str
    dtypes: tuple[str, ...]  # of the inputs, then of the output
    clamps: bool = False


PROGRAMS = [
    Program("mix", "Audio mixing", ("int16", "int16", "int16"), clamps=True),
    Program("normalise", "Image normalisation, grey", ("uint8", "float32")),
    Program("normalise_rgb", "Image normalisation, RGB", ("uint8", "float32")),
    Program("quantise", "int8 quantisation", ("float32", "int8"), clamps=True),
    Program("dot", "Dot product, i8 into i32", ("int8", "int8", "int32")),
    Program("energy", "Sum of squares, i16 into i64", ("int16", "int64")),
]


def _inputs(program: Program, loudness: float) -> Iterator[Any]:
    generator = np.random.default_rng(0)
    for dtype in program.dtypes[:-1]:
        if dtype == "float32":
            yield generator.normal(0, 0.02, ELEMENTS).astype(dtype)
        else:
            yield (generator.uniform(np.iinfo(dtype).min, np.iinfo(dtype).max, ELEMENTS) * loudness).astype(dtype)


def _race_all(programs: list[Program], cpu: str, laps: int) -> list[dict[str, float]]:
    toolchains.choose_numba_cpu(cpu)
    sources = {suffix: _KERNELS.with_suffix(suffix).read_text() for suffix in (".sprue", ".c", ".rs")}
    builds = [(SPRUE, SPRUE, sources[".sprue"]), (RUSTC, RUSTC, sources[".rs"])]
    for tool in (CLANG, GCC):
        builds += [(tool, tool, sources[".c"]), (UNCHECKED[tool], tool, "#define UNCHECKED\n" + sources[".c"])]
    built = [(name, library) for name, tool, source in builds for library in libraries(tool, source, cpu)]
    python = runpy.run_path(str(_KERNELS.with_suffix(".py")))
    races = []
    for program in programs:
        entrants = [
            Entrant(name, address(library, program.symbol), name not in UNCHECKED.values()) for name, library in built
        ]
        if toolchains.is_installed(NUMBA):
            entrants.append(Entrant(NUMBA, toolchains.numba_kernel(python[program.symbol], program.dtypes)))
        checked = [each for each in entrants if each.is_checked]
        # Loud audio clips, which only the checked contenders can follow.
        for loudness, comparable in ((1, checked), (0.5, entrants)):
            inputs = list(_inputs(program, loudness))
            track = Track(inputs, program.dtypes[-1], ELEMENTS)
            track.require_agreement(f"{program.title} ({cpu})", comparable, np.asarray)
        races.append((inputs, program.dtypes[-1], entrants if program.clamps else checked))
    # A slow spell of the machine can outlast a race, so each is run again on every lap.
    times = [
        [by_name(Track(inputs, dtype, ELEMENTS).race(field, 24)) for inputs, dtype, field in races] for _ in range(laps)
    ]
    return [{name: min(lap[name] for lap in race) for name in race[0]} for race in zip(*times, strict=True)]


def matching(pattern: str) -> list[Program]:
    return [each for each in PROGRAMS if re.search(pattern, each.title)]


def measure(programs: list[Program], quick: bool) -> Section:
    columns, rows, ratios = [SPRUE, *DEFINED, *UNCHECKED.values()], [], {}
    for cpu in toolchains.runnable_cpus():
        for program, times in zip(programs, in_new_process(_race_all, programs, cpu, 2 if quick else 40), strict=True):
            case = f"{program.title} ({cpu})"
            if peers := [times[peer] for peer in DEFINED if peer in times]:
                ratios[case] = times[SPRUE] / min(peers)
            cells = [f"{times[name]:.3f}" if name in times else "" for name in columns]
            rows.append([program.title, cpu, *cells, f"{ratios[case]:.2f}" if peers else ""])
    note = (
        f"Nanoseconds an element, on {ELEMENTS:,} elements. The ratio is Sprue's time over that of the fastest peer "
        "with the same semantics. The sources are in [benchmarks/programs](../benchmarks/programs)."
    )
    goal = Goal("Whole programs: time over the fastest peer with the same semantics", MOST_OF_PEER, True, ratios)
    summary = f"{note}\n\n{table(['Program', 'CPU', *columns, 'Ratio'], rows)}"
    return Section("Whole programs", [goal], summary, "", toolchains.missing_peers())
