"""Builds the loop of each path with every tool, and races them."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import click
import numpy as np

import toolchains
from casts import sources
from casts.paths import BLOCK, CHECKED_FORMS, IN_RANGE, CastPath, block, storage, with_one_nan
from racing import MEMCPY, Entrant, Track, by_name, fastest_variants
from toolchains import CLANG, GCC, NUMBA, RUSTC, SPRUE, address, libraries

L1, L2, MEMORY = "L1", "L2", "memory"
L1_ELEMENTS, MEMORY_BYTES = 1024, 64 << 20
SPRUE_AS = "Sprue's `as`"
UNCHECKED = {CLANG: f"{CLANG} unchecked", GCC: f"{GCC} unchecked"}
CHUNKED = {CLANG: f"{CLANG} chunked", GCC: f"{GCC} chunked"}
DEFINED = (*toolchains.PEERS, *CHUNKED.values())  # these have Sprue's semantics
MOST_OF_PEER = 1.1  # of the time of the fastest of those


class Result(NamedTuple):
    path: CastPath
    cpu: str
    level: str
    data: str
    times: dict[str, float]  # nanoseconds an element, by contender

    def __str__(self) -> str:
        return f"{self.path} ({self.cpu}, {self.level}, {self.data})"


def _c_entrants(tool: str, paths: Sequence[CastPath], cpu: str) -> Iterator[tuple[CastPath, Entrant]]:
    functions = []
    for path in paths:
        defined = sources.c_defined(path, path.symbol, has_bf16=tool == CLANG)
        functions += [(path, tool, symbol, text) for symbol, text in defined.items()]
        functions += [(path, CHUNKED[tool], *each) for each in sources.c_chunked(path, path.symbol).items()]
        if text := sources.c_unchecked(path, path.symbol):
            functions.append((path, UNCHECKED[tool], path.symbol, text))
    for library in libraries(tool, sources.C_PRELUDE + "".join(each[-1] for each in functions), cpu):
        for path, name, symbol, _ in functions:
            yield path, Entrant(name, address(library, symbol), is_checked=name in DEFINED)


def _entrants(paths: Sequence[CastPath], cpu: str) -> Iterator[tuple[CastPath, Entrant]]:
    plain = {path: path._replace(group="", form="as") for path in paths if path.form in CHECKED_FORMS}
    loops = {path.symbol: sources.sprue(path) for path in (*paths, *plain.values())}
    for library in libraries(SPRUE, "".join(loops.values()), cpu):
        yield from ((path, Entrant(SPRUE, address(library, path.symbol))) for path in paths)
        yield from ((path, Entrant(SPRUE_AS, address(library, each.symbol), False)) for path, each in plain.items())
    for tool in (CLANG, GCC):
        yield from _c_entrants(tool, paths, cpu)
    rust = {path: text for path in paths if (text := sources.rust(path))}
    for library in libraries(RUSTC, "".join(rust.values()), cpu):
        yield from ((path, Entrant(RUSTC, address(library, path.symbol))) for path in rust)
    for path in paths if toolchains.is_installed(NUMBA) else ():
        if text := sources.numba(path):
            names: dict[str, Any] = {"np": np}
            exec(text, names)
            dtypes = [sources.dtype_name(each) for each in (path.source, path.target)]
            yield path, Entrant(NUMBA, toolchains.numba_kernel(names["run"], dtypes))


class _Event:
    """One path on one kind of data, with each contender's best time so far."""

    def __init__(self, path: CastPath, cpu: str, data: str, built: Sequence[Entrant]) -> None:
        self.path, self.cpu, self.data = path, cpu, data
        self.track = partial(Track, [block(path, data)], storage(path.target))
        self.comparable = [each for each in built if each.is_checked or data == IN_RANGE]
        self.entrants = [each for each in built if each in self.comparable or each.name == SPRUE_AS]
        self.times: dict[str, dict[Entrant, float]] = {}
        self._check(self.track(BLOCK - 3), self.comparable)  # an odd length brings in the code for the last elements

    def _check(self, track: Track, entrants: Sequence[Entrant]) -> None:
        title = f"{self.path} ({self.cpu}, {track.count:,} elements, {self.data})"
        track.require_agreement(title, entrants, partial(with_one_nan, self.path.target))

    def _record(self, level: str, times: dict[Entrant, float]) -> None:
        best = self.times.setdefault(level, {})
        best.update({each: min(time, best.get(each, time)) for each, time in times.items()})

    def in_caches(self) -> None:
        for level, count in ((L1, L1_ELEMENTS), (L2, BLOCK)):
            self._record(level, self.track(count).race(self.entrants, 12))

    def in_memory(self) -> None:
        """A sample takes milliseconds, so each contender is sent in only with the variant that was its best in L2."""
        track = self.track(MEMORY_BYTES * 8 // (self.path.source.bits + self.path.target.bits))
        finalists = [each for name, each in fastest_variants(self.times[L2]).items() if name != MEMCPY]
        self._check(track, [each for each in finalists if each in self.comparable])
        self._record(MEMORY, track.race(finalists, 5))


def race_all(paths: Sequence[CastPath], cpu: str, quick: bool) -> list[Result]:
    toolchains.choose_numba_cpu(cpu)
    built: dict[CastPath, list[Entrant]] = {path: [] for path in paths}
    for path, entrant in _entrants(paths, cpu):
        built[path].append(entrant)
    events = [_Event(path, cpu, data, built[path]) for path in paths for data in path.kinds_of_data]
    # A slow spell of the machine can outlast a race, so each is run again on every lap.
    laps = [_Event.in_caches] * 2 if quick else [*[_Event.in_caches] * 2, _Event.in_memory, *[_Event.in_caches] * 2]
    work = [partial(lap, event) for lap in laps for event in events]
    with click.progressbar(work, label=cpu, file=sys.stderr, hidden=not sys.stderr.isatty()) as races:
        for race in races:
            race()
    return [
        Result(event.path, cpu, level, event.data, by_name(times))
        for event in events
        for level, times in event.times.items()
    ]
