"""Races native kernels on the same buffers, once they are seen to give the same output."""

from __future__ import annotations

import ctypes
import math
import mmap
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import toolchains
from measuring import best_times

MEMCPY = "memcpy"
_PAGE, _HUGE_PAGE = 4096, 2 << 20
_SAMPLE_SECONDS = 50e-6
_LONG_TRACK = 8 << 20  # bytes; one call over more is a sample by itself


class Entrant(NamedTuple):
    """Variants of one contender, built from other idioms or with other flags, share a name. The best one counts."""

    name: str
    kernel: int
    is_checked: bool = True  # false if it is defined only for values in range


@cache
def _stopwatch() -> Any:
    source = Path(__file__).with_name("stopwatch.c").read_text()
    function = toolchains.peer_library([os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC"], source, ".c")
    function.seconds_per_call.restype = ctypes.c_double
    function.seconds_per_call.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_long]
    return function.seconds_per_call


@cache
def _arena(size: int) -> Any:
    """Huge pages, so that where a buffer falls in the caches is not left to chance."""
    memory = mmap.mmap(-1, size + _HUGE_PAGE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    if Path("/sys/kernel/mm/transparent_hugepage").exists():
        memory.madvise(mmap.MADV_HUGEPAGE)
    array = np.frombuffer(memory, np.uint8)
    return array[-array.ctypes.data % _HUGE_PAGE :]


class Track:
    """The inputs, each repeated to `count` elements, and an output as long.

    All start on a cache line. Inputs start on a page and the output half way into one, so that a load is not held up
    by a store just before it whose address has the same low 12 bits. Each track takes over the memory of the last.
    """

    def __init__(self, inputs: Sequence[Any], output_dtype: Any, count: int) -> None:
        dtypes = [*(each.dtype for each in inputs), np.dtype(output_dtype)]
        self.traffic = count * sum(dtype.itemsize for dtype in dtypes)
        self.memory = _arena(1 << (self.traffic + 4 * _PAGE).bit_length())
        self.count, self.arrays, start = count, [], 0
        for number, dtype in enumerate(dtypes):
            start += -start % _PAGE + (_PAGE // 2 if number == len(inputs) else 0)
            self.arrays.append(self.memory[start : start + count * dtype.itemsize].view(dtype))
            start += count * dtype.itemsize
        for array, block in zip(self.arrays, inputs, strict=False):
            for first in range(0, count, len(block)):
                array[first : first + len(block)] = block[: count - first]

    def _timer(self, kernel: int, words: Sequence[int], calls: int = 1) -> Callable[[], float]:
        return partial(_stopwatch(), kernel, (ctypes.c_size_t * 6)(*words), calls)

    def _slices(self) -> list[int]:
        return [word for array in self.arrays for word in (array.ctypes.data, self.count)]

    def output(self, kernel: int) -> Any:
        """What a kernel leaves in an output that was filled with a pattern."""
        self.arrays[-1].view(np.uint8).fill(0x5A)
        self._timer(kernel, self._slices())()
        return self.arrays[-1]

    def require_agreement(self, title: str, entrants: Sequence[Entrant], canonical: Callable[[Any], Any]) -> None:
        first, *others = entrants
        expected = self.output(first.kernel).copy()
        for other in others:
            found = self.output(other.kernel)
            if not _same_bits(found, expected) and not _same_bits(canonical(found), canonical(expected)):
                raise AssertionError(f"{title}: {first.name} and {other.name} disagree")

    def _sampler(self, kernel: int, words: Sequence[int]) -> Callable[[], float]:
        """Calls a kernel often enough for the clock's own cost to vanish."""
        once = self._timer(kernel, words)
        if self.traffic > _LONG_TRACK:
            return once
        return self._timer(kernel, words, math.ceil(_SAMPLE_SECONDS / min(once(), once())))

    def race(self, entrants: Sequence[Entrant], rounds: int) -> dict[Entrant, float]:
        """Nanoseconds an element, from `rounds` samples of each. `memcpy` of as many bytes is added as a yardstick."""
        copy = Entrant(MEMCPY, toolchains.address(ctypes.CDLL(None), "memcpy"))
        spare = _arena(1 << (self.traffic + 8 * _PAGE).bit_length() + 1).ctypes.data + _PAGE // 2
        words = {each: self._slices() for each in entrants}
        words[copy] = [spare, self.memory.ctypes.data, self.traffic // 2]
        times = best_times([self._sampler(each.kernel, words[each]) for each in words], rounds)
        return {each: seconds / self.count * 1e9 for each, seconds in zip(words, times, strict=True)}


def _same_bits(first: Any, second: Any) -> bool:
    unit = f"u{min(first.itemsize, 8)}"
    return bool(np.array_equal(first.view(unit), second.view(unit)))


def race_in_laps(
    races: Mapping[str, tuple[Callable[[], Track], Sequence[Entrant]]], laps: int
) -> dict[str, dict[str, float]]:
    """Each contender's best time in each race. A slow spell of the machine can outlast a race, but not every lap."""
    best: dict[str, dict[str, float]] = {case: {} for case in races}
    for case, (track, entrants) in [*races.items()] * laps:
        for name, time in by_name(track().race(entrants, 24)).items():
            best[case][name] = min(time, best[case].get(name, time))
    return best


def fastest_variants(times: dict[Entrant, float]) -> dict[str, Entrant]:
    ranked = sorted(times, key=times.__getitem__, reverse=True)
    return {each.name: each for each in times} | {each.name: each for each in ranked}


def by_name(times: dict[Entrant, float]) -> dict[str, float]:
    return {name: times[each] for name, each in fastest_variants(times).items()}
