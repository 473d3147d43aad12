"""What a default build pays for compiling its hot loops for three levels of x86-64, beside a build for the lowest."""

from __future__ import annotations

import platform
import re
import tempfile
import time
from functools import partial
from pathlib import Path

import toolchains
from measuring import Goal, Section, Table, best_times

_ROOT = Path(__file__).resolve().parents[1]
_PROGRAMS = {
    "benchmarks/programs/everyday_loops.sprue": "shared",
    "benchmarks/programs/kernels.sprue": "shared",
    "examples/wav_to_16.sprue": "exe",
    "examples/tour.sprue": "exe",
}
_BUILDS = {"default": [], "x86-64": ["--cpu=x86-64"]}


def cases() -> list[str]:
    return list(_PROGRAMS)


def _seconds(program: str, output: Path, options: list[str]) -> float:
    start = time.perf_counter()
    toolchains.build_sprue(_ROOT / program, output, f"--emit={_PROGRAMS[program]}", *options)
    return time.perf_counter() - start


def measure(quick: bool, only: str) -> Section:
    programs = [each for each in _PROGRAMS if re.search(only, each) and platform.machine() == "x86_64"]
    sizes, times, rows = {}, {}, []
    with tempfile.TemporaryDirectory() as folder:
        for program in programs:
            timers = [partial(_seconds, program, Path(folder, name), options) for name, options in _BUILDS.items()]
            seconds = best_times(timers, 2)  # even if quick, as the first may have the runtime to compile
            lengths = [Path(folder, name).stat().st_size for name in _BUILDS]
            sizes[program], times[program] = lengths[0] / lengths[1], seconds[0] / seconds[1]
            for name, length, taken in zip(_BUILDS, lengths, seconds, strict=True):
                rows.append({"Program": program, "CPU": name, "Bytes": length, "Seconds": taken})
    title = "A default build, with hot loops for three CPU levels"
    goals = [
        Goal(f"{title}: {what} over `--cpu x86-64`", None, True, figures)
        for what, figures in (("size", sizes), ("build time", times))
    ]
    return Section(goals, [Table("CPU levels", "The size of the file, and the time of `sprue build`.", rows)], [])
