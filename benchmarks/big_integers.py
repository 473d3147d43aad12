"""Unbounded integers in a default build, against Node's BigInt."""

from __future__ import annotations

import math
import re
import subprocess
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import toolchains
from measuring import Goal, Section, Table, best_times, time_ratios
from toolchains import NODE, SPRUE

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


def cases() -> list[str]:
    return [race.title for race in RACES]


def measure(quick: bool, only: str) -> Section:
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        executable = Path(folder, "big_integers")
        toolchains.build_sprue(_SOURCE.with_suffix(".sprue"), executable)
        commands = {
            SPRUE: [str(executable)],
            **({NODE: [NODE, f"{_SOURCE}.js"]} if toolchains.is_installed(NODE) else {}),
        }
        for race in RACES:
            if re.search(only, race.title) and not (quick and race.squarings > 20):
                results: set[str] = set()
                timers = [partial(_seconds, each, race, results) for each in commands.values()]
                seconds = best_times(timers, 1 if quick else 3)
                times[race.title] = {tool: 1e6 * each for tool, each in zip(commands, seconds, strict=True)}
    ratios, power = time_ratios(times, SPRUE, NODE), RACES[0].title
    operations = {title: ratio for title, ratio in ratios.items() if title != power}
    goals = [
        Goal(
            f"{power}: time over Node's BigInt", MOST_OF_NODE, True, {power: ratios[power]} if power in ratios else {}
        ),
        Goal("Big integers multiplied, divided, printed and parsed: time over Node's", MOST_OF_NODE, True, operations),
    ]
    note = (
        "Microseconds for one operation, without start-up, and once Node's JIT is warm. The operands are powers of 7 "
        "and 11, and the digits are those of the first; a division undoes their product."
    )
    table = Table("Big integers", note, [{"Work": title, **each} for title, each in times.items()])
    return Section(goals, [table], toolchains.missing(NODE))
