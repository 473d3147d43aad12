"""Unbounded integers in a default build, against Node's BigInt."""

from __future__ import annotations

import math
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import toolchains
from measuring import Goal, Section, best_times, table
from toolchains import SPRUE

NODE = "node"
MOST_OF_NODE = 5.0
_SOURCE = Path(__file__).with_name("programs") / "big_integers"


class Race(NamedTuple):
    task: str
    squarings: int  # the operands are 7 and 11, squared this often

    @property
    def title(self) -> str:
        if self.task == "power":
            return f"7^(2^{self.squarings}) computed and printed"
        return f"{self.task.capitalize()}, {math.ceil(2**self.squarings * math.log10(7)):,} digits"


RACES = [
    Race("power", 20),
    *(Race(task, squarings) for task in ("multiply", "divide", "print", "parse") for squarings in (7, 12, 16, 20, 22)),
]


def _seconds(command: Sequence[str], race: Race, results: set[str]) -> float:
    repeats = max(1, round(2 ** (1.3 * (18 - race.squarings))))
    arguments = [race.task, str(race.squarings), str(repeats)]
    seconds, result = subprocess.check_output([*command, *arguments], text=True).splitlines()
    results.add(result)
    if len(results) > 1:
        raise RuntimeError(f"{race.title}: the results differ")
    return float(seconds)


def measure(quick: bool) -> Section:
    has_node = toolchains.is_installed(NODE)
    rows, ratios = [], {}
    with tempfile.TemporaryDirectory() as folder:
        executable = str(Path(folder, "big_integers"))
        subprocess.run([sys.executable, "-P", "-m", "sprue", "build", f"{_SOURCE}.sprue", "-o", executable], check=True)
        commands = [[executable], [NODE, f"{_SOURCE}.js"]] if has_node else [[executable]]
        for race in [each for each in RACES if not quick or each.squarings <= 20]:
            results: set[str] = set()
            times = best_times([partial(_seconds, each, race, results) for each in commands], 3 if quick else 9)
            cells = [f"{1e6 * each:,.2f}" for each in times]
            if has_node:
                ratios[race.title] = times[0] / times[1]
            rows.append([race.title, *cells, *([f"{ratios[race.title]:.2f}"] if has_node else ["", ""])])
    note = (
        "Microseconds for one operation, without start-up. The operands are powers of 7 and 11, and the digits are "
        "those of the first; a division undoes their product. The ratio is Sprue's time over Node's. The sources are "
        "in [benchmarks/programs](../benchmarks/programs)."
    )
    goal = Goal("Big integers: time over Node's BigInt", MOST_OF_NODE, True, ratios)
    summary = f"{note}\n\n{table(['Work', SPRUE, NODE, 'Ratio'], rows)}"
    return Section("Big integers", [goal], summary, "", [] if has_node else [NODE])
