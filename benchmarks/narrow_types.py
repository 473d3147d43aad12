"""Casts to and from the narrow types beside NumKong, XLA and ml_dtypes, and the cost of a directed rounding.

Each contender has one core. A race is run twice: with a new result, and into one that exists, which XLA cannot do.
"""

from __future__ import annotations

import ctypes
import os
import re
import tempfile
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sprue
from measuring import Goal, Section, Table, best_times, in_new_process, optional, time_ratios
from sprue.backend.build import build
from sprue.backend.targets import host_target, resolve_target
from sprue.check.program import check
from sprue.embed.scalars import TYPES_BY_DTYPE
from sprue.syntax.source import Source

ELEMENTS = 131_072
CAST, CAST_INTO, LOOP, AVX2_LOOP = "sprue.cast", "sprue.cast, into", "Loop", "Loop, x86-64-v3"
NUMKONG, NUMKONG_INTO = "NumKong", "NumKong, into"
XLA, ML_DTYPES, ML_DTYPES_INTO = "XLA", "ml_dtypes", "ml_dtypes, into"
_MODULES = {NUMKONG: "numkong", XLA: "jax", ML_DTYPES: "ml_dtypes"}
_NUMKONG_NAMES = {
    "f32": "f32",
    "bf16": "bf16",
    "f8e4m3fn": "e4m3",
    "f8e5m2": "e5m2",
    "f6e3m2fn": "e3m2",
    "f6e2m3fn": "e2m3",
}
_DTYPES = {each.name: name for name, each in TYPES_BY_DTYPE.items()} | {"i32": "int32", "i64": "int64"}
_FP8 = ("f8e4m3fn", "f8e5m2", "f8e4m3fnuz", "f8e5m2fnuz")
_SMALLER = ("f6e3m2fn", "f6e2m3fn", "f4e2m1fn")
_DIRECTED = ("trunc", "floor", "ceil")


class Cast(NamedTuple):
    source: str
    target: str
    rounding: str = "nearest"

    def __str__(self) -> str:
        return f"{self.source} to {self.target}" + f", {self.rounding}" * (self.rounding != "nearest")


TO_FP8 = [Cast(source, target) for source in ("f32", "bf16") for target in _FP8]
FROM_FP8 = [Cast(source, "f32") for source in _FP8]
BELOW_FP8 = [Cast(*pair) for name in _SMALLER for pair in (("f32", name), (name, "f32"))]
_ROUNDED_PAIRS = "f32:f8e4m3fn f32:f8e5m2 f32:f4e2m1fn f32:f16 f32:bf16 f64:f32 f64:f16 i32:f32 i64:f64"
ROUNDED = [Cast(*pair.split(":"), word) for pair in _ROUNDED_PAIRS.split() for word in (*_DIRECTED, "away")]
CASTS = TO_FP8 + FROM_FP8 + BELOW_FP8 + ROUNDED


def cases() -> list[str]:
    return [*map(str, CASTS)]


def _inputs(cast: Cast) -> Any:
    """Like weights that are scaled to the narrower type, so some are subnormal there and none overflows."""
    draw = np.random.default_rng(0)
    if cast.source[0] == "i":
        return draw.integers(
            np.iinfo(_DTYPES[cast.source]).min, np.iinfo(_DTYPES[cast.source]).max, ELEMENTS, _DTYPES[cast.source]
        )
    largest = min(200, *(TYPES_BY_DTYPE[_DTYPES[name]].max for name in cast[:2]))
    return np.clip(draw.normal(0, largest / 5, ELEMENTS), -largest, largest).astype(_DTYPES[cast.source])


def _aligned(array: Any, offset: int) -> Any:
    """A copy that starts so many bytes into a page."""
    room = np.empty(array.nbytes + 8192, np.uint8)
    copy = room[-room.ctypes.data % 4096 + offset :][: array.nbytes].view(array.dtype)
    copy[...] = array
    return copy


def _library(casts: list[Cast], cpu: str, folder: Path) -> ctypes.CDLL:
    text = "".join(
        f"export fn {source}_{target}_{rounding}(src: []const {source}, dst: []{target}) {{\n"
        f'    for i in 0..src.len {{ dst[i] = @round({target}, src[i], "{rounding}"); }}\n}}\n'
        for source, target, rounding in casts
    )
    path = folder / f"{cpu}.so"
    path.write_bytes(build(check(Source("formats.sprue", text)), resolve_target(None, cpu), 3, "shared"))
    return ctypes.CDLL(str(path))


def _peers(cast: Cast, array: Any, out: Any) -> Iterator[tuple[str, Callable[[], Any]]]:
    yield ML_DTYPES, partial(array.astype, out.dtype)
    yield ML_DTYPES_INTO, partial(np.copyto, out, array, "unsafe")
    if (numkong := optional("numkong")) and {cast.source, cast.target} <= _NUMKONG_NAMES.keys():
        source, target = (
            numkong.from_pointer(each.ctypes.data, each.shape, _NUMKONG_NAMES[name], owner=each)
            for each, name in ((array, cast.source), (out, cast.target))
        )
        yield NUMKONG, partial(numkong.astype, source, _NUMKONG_NAMES[cast.target])
        yield NUMKONG_INTO, partial(numkong.astype, source, _NUMKONG_NAMES[cast.target], out=target)
    if (jax := optional("jax")) and not any(name.startswith("f6") for name in cast[:2]):
        on_device, convert = jax.device_put(array), jax.jit(lambda values: values.astype(out.dtype))
        yield XLA, lambda: convert(on_device).block_until_ready()


def _result_of(run: Callable[[], Any], out: Any) -> bytes:
    out.view(np.uint8)[...] = 0xFF
    result = run()
    if type(result).__module__ == "numkong":
        return memoryview(result).tobytes()
    return (out if result is None else np.asarray(result)).tobytes()


def _ours(cast: Cast, array: Any, out: Any, libraries: dict[str, ctypes.CDLL]) -> dict[str, Callable[[], Any]]:
    run = partial(sprue.cast, array, out.dtype, float_rounding=cast.rounding, threads=1)
    slices = [word for each in (array, out) for word in (ctypes.c_void_p(each.ctypes.data), ctypes.c_size_t(ELEMENTS))]
    runs = {CAST: run, CAST_INTO: partial(run, out=out)}
    for name, library in libraries.items():
        loop = library["_".join(cast)]
        loop.restype = None
        runs[name] = partial(loop, *slices)
    return runs


def _race(cast: Cast, libraries: dict[str, ctypes.CDLL], rounds: int) -> dict[str, float]:
    """Nanoseconds an element, by contender."""
    array, out = _aligned(_inputs(cast), 0), _aligned(np.zeros(ELEMENTS, _DTYPES[cast.target]), 2048)
    runs = _ours(cast, array, out, libraries)
    if cast.rounding == "nearest":
        runs.update(_peers(cast, array, out))
    wanted = runs[CAST]().tobytes()
    for name, run in runs.items():
        if _result_of(run, out) != wanted:
            raise AssertionError(f"{cast}: {CAST} and {name} disagree")
    if cast.rounding != "nearest":
        nearest = _ours(cast._replace(rounding="nearest"), array, out, libraries)
        runs |= {f"{name}, nearest": run for name, run in nearest.items() if name != CAST_INTO}
    counts = {name: 2 if name.startswith(ML_DTYPES) else 20 for name in runs}
    timers = [partial(timeit.timeit, run, number=counts[name]) for name, run in runs.items()]
    times = best_times(timers, rounds)
    return {name: seconds / counts[name] / ELEMENTS * 1e9 for name, seconds in zip(runs, times, strict=True)}


def race_all(only: str, rounds: int) -> dict[str, dict[str, float]]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # XLA makes a thread for each core that it may use
    if jax := optional("jax"):
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    optional("ml_dtypes")  # teaches NumPy the names
    casts = [cast for cast in CASTS if re.search(only, str(cast))]
    compiled = list(dict.fromkeys([*casts, *(cast._replace(rounding="nearest") for cast in casts)]))
    cpus = {LOOP: "native"} | ({AVX2_LOOP: "x86-64-v3"} if host_target().machine.has("avx512f") else {})
    with tempfile.TemporaryDirectory() as folder:
        libraries = {name: _library(compiled, cpu, Path(folder)) for name, cpu in cpus.items()}
    return {str(cast): _race(cast, libraries, rounds) for cast in casts}


def _against(times: dict[str, dict[str, float]], casts: list[Cast], *peers: str) -> dict[str, float]:
    """Our time over that of the fastest peer. Only where we fill an array that exists may a peer do so too."""
    chosen = {str(cast): times[str(cast)] for cast in casts if str(cast) in times}
    into = [*peers, *(f"{peer}, into" for peer in peers)]
    races = ((CAST, peers), (CAST_INTO, into), (LOOP, into))
    return {
        f"{case} ({ours})": ratio
        for ours, theirs in races
        for case, ratio in time_ratios(chosen, ours, *theirs).items()
    }


def _over_nearest(times: dict[str, dict[str, float]], words: tuple[str, ...], *contenders: str) -> dict[str, float]:
    entered = [cast for cast in ROUNDED if cast.rounding in words and str(cast) in times]
    return {
        f"{cast} ({name})": times[str(cast)][name] / times[str(cast)][f"{name}, nearest"]
        for cast in entered
        for name in contenders
        if name in times[str(cast)]
    }


def measure(quick: bool, only: str) -> Section:
    skipped = [name for name, module in _MODULES.items() if not find_spec(module)]
    times = {} if ML_DTYPES in skipped else in_new_process(race_all, only, 3 if quick else 25)
    speed_ups = {case: 1 / ratio for case, ratio in _against(times, BELOW_FP8, ML_DTYPES).items()}
    fastest = "time over the fastest of NumKong, XLA and ml_dtypes"
    goals = [
        Goal(f"f32 and bf16 to FP8: {fastest}", 0.5, True, _against(times, TO_FP8, *_MODULES)),
        Goal(f"FP8 to f32: {fastest}", 1, True, _against(times, FROM_FP8, *_MODULES)),
        Goal("To and from FP6 and FP4: speed-up over ml_dtypes", 10, False, speed_ups),
        Goal("A directed rounding: time over nearest", 2, True, _over_nearest(times, _DIRECTED, CAST, LOOP)),
        Goal(
            "A directed rounding, for x86-64-v3: time over nearest",
            None,
            True,
            _over_nearest(times, _DIRECTED, AVX2_LOOP),
        ),
        Goal("Ties away from zero: time over nearest", None, True, _over_nearest(times, ("away",), CAST, LOOP)),
    ]
    note = 'Nanoseconds an element, on one core. With "into", and in a loop, the result goes into an array that exists.'
    rows = [{"Cast": case, **each} for case, each in times.items()]
    return Section(goals, [Table(f"Narrow types and roundings, {ELEMENTS:,} elements", note, rows)], skipped)
