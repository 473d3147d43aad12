"""Builds the loop of each path with every tool, and races them."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import cast_sources
import toolchains
from cast_paths import BLOCK, CHECKED_FORMS, IN_RANGE, CastPath, block, storage, with_one_nan
from racing import MEMCPY, Entrant, Track, by_name, fastest_variants
from toolchains import CLANG, GCC, NUMBA, RUSTC, SPRUE, address, libraries

L1, L2, MEMORY = "L1", "L2", "memory"
L1_ELEMENTS, MEMORY_BYTES = 1024, 96 << 20
SPRUE_AS = "Sprue's `as`"
UNCHECKED = {CLANG: f"{CLANG} unchecked", GCC: f"{GCC} unchecked"}
DEFINED = toolchains.PEERS  # under its bare name, each has Sprue's semantics
MOST_OF_PEER = 1.1  # of the time of the fastest of those


class Result(NamedTuple):
    path: CastPath
    cpu: str
    level: str
    data: str
    times: dict[str, float]  # nanoseconds an element, by contender

    def __str__(self) -> str:
        return f"{self.path} ({self.cpu}, {self.level}, {self.data})"

    def against(self, *peers: str) -> float | None:
        """Sprue's time over that of the fastest of these peers."""
        times = [self.times[peer] for peer in peers if peer in self.times]
        return self.times[SPRUE] / min(times) if times else None


def _c_entrants(tool: str, paths: Sequence[CastPath], cpu: str) -> Iterator[tuple[CastPath, Entrant]]:
    functions = []
    for path in paths:
        defined = cast_sources.c_defined(path, path.symbol, has_bf16=tool == CLANG)
        functions += [(path, tool, symbol, text) for symbol, text in defined.items()]
        if text := cast_sources.c_unchecked(path, path.symbol):
            functions.append((path, UNCHECKED[tool], path.symbol, text))
    for library in libraries(tool, cast_sources.C_PRELUDE + "".join(each[-1] for each in functions), cpu):
        for path, name, symbol, _ in functions:
            yield path, Entrant(name, address(library, symbol), is_checked=name == tool)


def _entrants(paths: Sequence[CastPath], cpu: str) -> Iterator[tuple[CastPath, Entrant]]:
    plain = {path: path._replace(group="", form="as") for path in paths if path.form in CHECKED_FORMS}
    sources = {path.symbol: cast_sources.sprue(path) for path in (*paths, *plain.values())}
    for library in libraries(SPRUE, "".join(sources.values()), cpu):
        yield from ((path, Entrant(SPRUE, address(library, path.symbol))) for path in paths)
        yield from ((path, Entrant(SPRUE_AS, address(library, each.symbol), False)) for path, each in plain.items())
    for tool in (CLANG, GCC):
        yield from _c_entrants(tool, paths, cpu)
    rust = {path: text for path in paths if (text := cast_sources.rust(path))}
    for library in libraries(RUSTC, "".join(rust.values()), cpu):
        yield from ((path, Entrant(RUSTC, address(library, path.symbol))) for path in rust)
    for path in paths if toolchains.is_installed(NUMBA) else ():
        if text := cast_sources.numba(path):
            names: dict[str, Any] = {"np": np}
            exec(text, names)
            dtypes = [cast_sources.dtype_name(each) for each in (path.source, path.target)]
            yield path, Entrant(NUMBA, toolchains.numba_kernel(names["run"], dtypes))


def _race(path: CastPath, cpu: str, data: str, built: Sequence[Entrant], quick: bool) -> Iterator[Result]:
    track = partial(Track, [block(path, data)], storage(path.target))
    comparable = [each for each in built if each.is_checked or data == IN_RANGE]
    peers = [each for each in comparable if each.name in DEFINED]
    canonical = partial(with_one_nan, path.target)
    # An odd length brings in the code for the last few elements.
    track(BLOCK - 3).require_agreement(f"{path} ({cpu}, {data})", comparable, canonical)
    entrants = [each for each in built if each in comparable or each.name == SPRUE_AS]
    for level, count in ((L1, L1_ELEMENTS), (L2, BLOCK)):
        times = track(count).race(entrants, 24 if quick else 60)
        yield Result(path, cpu, level, data, by_name(times))
    if not quick:
        # A pass takes milliseconds, so each contender is sent in only with the variant that was its best in L2.
        finalists = [each for name, each in fastest_variants(times).items() if name != MEMCPY]
        count = MEMORY_BYTES * 8 // (path.source.bits + path.target.bits)
        large = track(count)
        # Sprue stores past the caches at this size, so that code is checked too.
        large.require_agreement(f"{path} ({cpu}, {data}, {MEMORY})", comparable[:1] + peers[:1], canonical)
        yield Result(path, cpu, MEMORY, data, by_name(large.race(finalists, 6)))


def race_all(paths: Sequence[CastPath], cpu: str, quick: bool) -> list[Result]:
    toolchains.choose_numba_cpu(cpu)
    built: dict[CastPath, list[Entrant]] = {path: [] for path in paths}
    for path, entrant in _entrants(paths, cpu):
        built[path].append(entrant)
    results: list[Result] = []
    for number, path in enumerate(paths, 1):
        if sys.stderr.isatty():
            print(f"\r{cpu}: {number} of {len(paths)}\x1b[K", end="\r", file=sys.stderr)
        results += [each for data in path.kinds_of_data for each in _race(path, cpu, data, built[path], quick)]
    return results
