"""`sprue.cast` beside hand-tuned libraries: on contiguous arrays, on other layouts, and with a null for each failure.

Each contender has one core, and is compared with a call of ours that allocates as it does.
"""

from __future__ import annotations

import os
import re
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

import sprue
from measuring import Goal, Section, Table, best_times, in_new_process, optional, time_ratios
from python_api import LARGE, into_fresh_pages, into_recycled_pages

SIZES = {"in cache": 131_072, "in memory": LARGE}
OURS, NUMKONG, OPENCV, XLA, CAST_VALUE = "Sprue", "NumKong", "OpenCV", "XLA", "cast-value-rs"
NUMPY, POLARS, MEMORY = "NumPy", "Polars", "Memory alone"
NEW, INTO = "new", "into"
_MODULES = {NUMKONG: "numkong", OPENCV: "cv2", XLA: "jax", CAST_VALUE: "cast_value_rs", POLARS: "polars"}
_OPENCV_DEPTHS = {"uint8": "CV_8U", "int16": "CV_16S", "int32": "CV_32S", "float16": "CV_16F", "float32": "CV_32F"}
_ROW = 2000  # elements, in a matrix
_HOPELESS = 3  # a peer that takes so many times as long as another drops out

Runs = dict[str, Callable[[], Any]]
Times = dict[str, dict[str, float]]  # nanoseconds an element, by case and contender


class Race(NamedTuple):
    allocation: str
    runs: Runs
    source: Any = None  # an array of all the bytes that must be read
    result_bytes: int = 0
    out: Any = None  # where the results go, unless they are returned
    agrees: Callable[[Any, Any], bool] = np.array_equal


def _values(source: str, target: str, size: int) -> Any:
    """The target holds them all, since NumPy's cast and OpenCV's are defined for no others."""
    low, high = (0, 250) if "uint8" in (source, target) else (-30_000, 30_000)
    return np.resize(np.random.default_rng(0).uniform(low, high, 1 << 16).astype(source), size).astype(
        source, copy=False
    )


def _contiguous(source: str, target: str, size: int) -> Iterator[Race]:
    """All round to nearest, and saturate into integers."""
    array, out = _values(source, target, size).reshape(-1, 64), np.empty((size // 64, 64), target)
    is_integer = out.dtype.kind != "f"
    ours = partial(sprue.cast, array, target, mode="saturate" if is_integer else "as", rounding="nearest", threads=1)
    new: Runs = {OURS: ours}
    into: Runs = {OURS: partial(ours, out=out)}
    if numkong := optional("numkong"):
        new[NUMKONG] = partial(numkong.astype, array, target)
        into[NUMKONG] = partial(numkong.astype, array, target, out=out)
    if cv2 := optional("cv2"):
        convert = partial(_convert_to, cv2, array, getattr(cv2, _OPENCV_DEPTHS[target]))
        new[OPENCV], into[OPENCV] = partial(convert, None), partial(convert, out)
    if jax := optional("jax"):
        new[XLA] = partial(_run_xla, jax.jit(partial(_for_xla, jax.numpy, out.dtype)), jax.device_put(array))
    if cast_value := optional("cast_value_rs"):
        options = {"rounding_mode": "nearest-even", "out_of_range_mode": "clamp"}
        new[CAST_VALUE] = partial(cast_value.cast_array, array, target_dtype=target, **options)
        into[CAST_VALUE] = partial(cast_value.cast_array_into, array, out, **options)
    yield Race(NEW, new, array, out.nbytes)
    yield Race(INTO, into, array, out=out)


def _convert_to(cv2: Any, array: Any, depth: int, out: Any) -> Any:
    """Python has no `convertTo`. These are the fastest calls that give its results on our values."""
    return cv2.convertScaleAbs(array, out) if depth == cv2.CV_8U else cv2.add(array, 0.0, out, dtype=depth)


def _for_xla(numbers: Any, dtype: Any, values: Any) -> Any:
    if dtype.kind != "f" and values.dtype.kind == "f":
        values = numbers.rint(values)
    elif dtype.kind != "f":
        values = numbers.clip(values, np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.astype(dtype)


def _run_xla(convert: Any, values: Any) -> Any:
    return convert(values).block_until_ready()


# Each makes a view of so many elements, or nearly, from a function that makes a flat array.
_LAYOUTS: dict[str, Callable[[Callable[[int], Any], int], Any]] = {
    "every second": lambda make, size: make(2 * size)[::2],
    "every fifth": lambda make, size: make(5 * size)[::5],
    "reversed": lambda make, size: make(size)[::-1],
    "part of each row": lambda make, size: make(size // _ROW * (_ROW + 40)).reshape(-1, _ROW + 40)[:, :_ROW],
    "transposed": lambda make, size: make(size // _ROW * _ROW).reshape(-1, _ROW).T,
    "big-endian": lambda make, size: (array := make(size)).astype(array.dtype.newbyteorder(">")),
}


def _laid_out(layout: str, source: str, target: str, size: int) -> Iterator[Race]:
    """A new result has the order of the input. The one that exists is in C order, so there a matrix is turned round."""
    array = _LAYOUTS[layout](partial(_values, source, target), size)
    ours, out = partial(sprue.cast, array, target, threads=1), np.empty(array.shape, target)
    whole = array if array.base is None else array.base
    yield Race(NEW, {OURS: ours, NUMPY: partial(array.astype, target)}, whole, out.nbytes)
    yield Race(INTO, {OURS: partial(ours, out=out), NUMPY: partial(np.copyto, out, array, "unsafe")}, whole, out=out)


def _nulls(source: str, target: str, has_nulls: bool, size: int) -> Iterator[Race]:
    """One value in 100 fails. Both sides reuse the memory of their last result."""
    if polars := optional("polars"):
        array = _values(source, target, size)
        array[np.resize(np.random.default_rng(1).random(1 << 16) < 0.01, size)] = 2**40
        column = polars.Series(array)
        if has_nulls:
            column = column.set(polars.Series(np.resize(np.random.default_rng(2).random(1 << 16) < 0.1, size)), None)
        ours = partial(sprue.cast, column, target, mode="checked", fill=np.ma.masked, subok=True, threads=1)
        theirs = partial(column.cast, polars.Series(np.empty(0, target)).dtype, strict=False)
        yield Race("recycled", {OURS: ours, POLARS: theirs}, agrees=partial(polars.Series.equals, check_dtypes=True))


_PAIRS = ["float32:uint8", "float32:int16", "float64:int32", "int32:uint8", "uint8:float32"]
_PAIRS += ["float32:float16", "float16:float32", "float64:float32"]
CONTIGUOUS = {pair.replace(":", " to "): partial(_contiguous, *pair.split(":")) for pair in _PAIRS}
LAID_OUT = {
    f"{source} to {target}, {layout}": partial(_laid_out, layout, source, target)
    for layout in _LAYOUTS
    for source, target in (("float32", "int16"), ("int16", "float32"))
}
NULLS = {
    f"{source} to {target}, null on failure" + ", with nulls" * has_nulls: partial(_nulls, source, target, has_nulls)
    for source, target, has_nulls in (("int64", "int32", False), ("float64", "int16", False), ("int64", "int32", True))
}
CASES = CONTIGUOUS | LAID_OUT | NULLS


def cases() -> list[str]:
    return list(CASES)


def _check(title: str, race: Race) -> None:
    def result_of(run: Callable[[], Any]) -> Any:
        if race.out is None:
            return run()
        race.out[...] = 1
        run()
        return race.out.copy()

    wanted = result_of(race.runs[OURS])
    for name, run in race.runs.items():
        if not race.agrees(wanted, result_of(run)):
            raise AssertionError(f"{title}: {OURS} and {name} disagree")


def _touch_memory(race: Race) -> Any:
    """Only reads the input and fills the result."""
    race.source.reshape(-1).view(np.uint64).max()
    return np.ones(race.result_bytes, np.uint8) if race.out is None else race.out.view(np.uint8).fill(1)


def _timer(race: Race, run: Callable[[], Any], size: int) -> Callable[[], float]:
    if size != LARGE:
        return lambda: timeit.timeit(run, number=10) / 10
    if race.allocation == NEW:
        return partial(into_fresh_pages, run, size)
    return partial(timeit.timeit, run, number=1) if race.allocation == INTO else partial(into_recycled_pages, run)


def _far_behind(seconds: dict[str, float]) -> set[str]:
    peers = {name: each for name, each in seconds.items() if name not in (OURS, MEMORY)}
    return {name for name, each in peers.items() if each > _HOPELESS * min(peers.values())}


def _best_seconds(timers: dict[str, Callable[[], float]], rounds: int, size: int) -> dict[str, float]:
    best = dict(zip(timers, best_times(list(timers.values()), 1 if size == LARGE else 3), strict=True))
    names = [name for name in timers if name not in _far_behind(best)]
    later = best_times([timers[name] for name in names], rounds if size == LARGE else 5 * rounds)
    return best | {name: min(best[name], each) for name, each in zip(names, later, strict=True)}


def race_all(only: str, rounds: int) -> Times:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # XLA and Polars make a thread for each core they may use
    if jax := optional("jax"):
        jax.config.update("jax_cpu_enable_async_dispatch", False)
        jax.config.update("jax_enable_x64", True)
    if cv2 := optional("cv2"):
        cv2.setNumThreads(1)
    times: Times = {}
    for case in (each for each in CASES if re.search(only, each)):
        hopeless: set[tuple[str, str]] = set()
        for place, size in SIZES.items():
            for race in CASES[case](size):
                title = f"{case} ({place}, {race.allocation})"
                if size != LARGE:
                    _check(title, race)
                runs = {name: run for name, run in race.runs.items() if (race.allocation, name) not in hopeless}
                if size == LARGE and race.source is not None:
                    runs[MEMORY] = partial(_touch_memory, race)
                seconds = _best_seconds({name: _timer(race, run, size) for name, run in runs.items()}, rounds, size)
                times[title] = {name: each / size * 1e9 for name, each in seconds.items()}
                hopeless |= {(race.allocation, name) for name in _far_behind(seconds)}
    return times


def measure(quick: bool, only: str) -> Section:
    times = in_new_process(race_all, only, 1 if quick else 3)
    goals = [
        Goal(
            f"`sprue.cast`, {claim}",
            1,
            True,
            time_ratios(times, OURS, *peers),
            controls=time_ratios(times, OURS, MEMORY),
        )
        for claim, peers in (
            (
                "contiguous: time over the fastest of NumKong, OpenCV, XLA and cast-value-rs",
                (NUMKONG, OPENCV, XLA, CAST_VALUE),
            ),
            ("strided, transposed and big-endian: time over NumPy's unsafe cast", (NUMPY,)),
            ("with a null for each failure: time over Polars' `cast(strict=False)`", (POLARS,)),
        )
    ]
    note = (
        f"Nanoseconds an element, on one core, for {' and '.join(f'{size:,}' for size in SIZES.values())} elements. "
        f'In memory, a "{NEW}" result is in fresh pages. With "{INTO}" it goes into an array that exists, which XLA '
        f"cannot do. A peer that takes {_HOPELESS} times as long as another drops out. "
        f'"{MEMORY}" only reads the input and fills the result.'
    )
    table = Table("`sprue.cast` beside tuned libraries", note, [{"Cast": case, **each} for case, each in times.items()])
    return Section(goals, [table], [name for name, module in _MODULES.items() if not find_spec(module)])
