"""Each program in twins/, in a default build, beside its twin in C built for this CPU."""

from __future__ import annotations

import re
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import toolchains
from measuring import Goal, Section, Table, best_times, time_ratios
from toolchains import C_FLAGS, CLANG, SPRUE

TITLE = "Whole programs"
_TWINS = Path(__file__).with_name("twins")


def cases() -> list[str]:
    return sorted(path.stem for path in _TWINS.glob("*.sprue"))


def _seconds(executable: Path) -> float:
    start = time.perf_counter()
    subprocess.run([executable], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def race(source: Path, rounds: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        executables = {SPRUE: Path(folder, source.stem)}
        toolchains.build_sprue(source, executables[SPRUE])
        if toolchains.is_installed(CLANG):
            twin = source.with_suffix(".c").read_text()
            executables[CLANG] = toolchains.build_peer([CLANG, *C_FLAGS, "-march=native"], twin, ".c")
        if len({subprocess.check_output([each]) for each in executables.values()}) > 1:
            raise AssertionError(f"{source.stem}: {SPRUE} and {CLANG} disagree")
        times = best_times([partial(_seconds, each) for each in executables.values()], rounds)
    return dict(zip(executables, times, strict=True))


def measure(quick: bool, only: str) -> Section:
    times = {name: race(_TWINS / f"{name}.sprue", 1 if quick else 12) for name in cases() if re.search(only, name)}
    claim = f"{len(times)} whole programs, default build: time over their C twins, by clang for this CPU"
    goal = Goal(claim, 1.25, True, time_ratios(times, SPRUE, CLANG), mean_bound=1, is_headline=True)
    table = Table(TITLE, "Seconds for the whole process.", [{"Program": name, **each} for name, each in times.items()])
    return Section([goal], [table], toolchains.missing(CLANG))
