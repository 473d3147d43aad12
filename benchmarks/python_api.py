"""The Python API beside NumPy, ml_dtypes and pyarrow.

Like for like is one thread on each side and, for a large array, a result in fresh pages on each side.
"""

from __future__ import annotations

import gc
import os
import re
import resource
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sprue
from measuring import Goal, Section, Table, best_times, in_new_process, optional

SMALL, LARGE = 32_768, 36_000_000  # malloc recycles blocks of up to 32 MiB, so even bytes must fill more
MODULES = 2_000
MOST_GROWTH_MB = 50
MOST_CALL_RATIO = 10
CLIP = "saturating: speed-up over NumPy's `nan_to_num`, `clip` and `astype`"
IN_PLACE = "saturating: speed-up over NumPy's `clip`, zeroing NaNs in place, and `astype`"
UNSAFE = "saturating, large: speed-up over the unsafe `astype`"
HALF = "to and from f16: speed-up over NumPy"
BRAIN = "to bf16: speed-up over ml_dtypes"
CHECKED = 'checked and exact: speed-up over `casting="same_value"` and pyarrow'
LEAST_SPEED_UPS = {CLIP: 8, IN_PLACE: None, UNSAFE: 1, HALF: 8, BRAIN: 4, CHECKED: 3}
OURS, RECYCLED, THREADED, MEMORY = "Sprue", "Sprue, recycled", "Sprue, recycled, all cores", "Memory alone"


class Peer(NamedTuple):
    name: str
    run: Callable[[], Any]
    claim: str | None  # which of the speed-ups it counts towards
    agrees: Any = ...  # an index of the elements on which its result is defined


class Case(NamedTuple):
    array: Any
    target: Any
    mode: str
    peers: list[Peer]

    def __str__(self) -> str:
        return f"{self.array.dtype} to {np.dtype(self.target)}, {self.mode}"


def has_same_value() -> bool:
    return np.lib.NumpyVersion(np.__version__) >= "2.4.0"


def missing_peers() -> list[str]:
    missing = [name for name in ("ml_dtypes", "pyarrow") if not optional(name)]
    return missing if has_same_value() else [*missing, 'casting="same_value" (NumPy 2.4)']


def clip_and_astype(array: Any, target: str, low: float, high: float) -> Any:
    return np.clip(np.nan_to_num(array), low, high).astype(target)


def clip_and_zero(array: Any, target: str, low: float, high: float) -> Any:
    """`nan_to_num` also looks for infinities, which `clip` makes needless."""
    clipped = np.clip(array, low, high)
    np.copyto(clipped, 0, where=np.isnan(clipped))
    return clipped.astype(target)


def saturating_cases(size: int) -> Iterator[Case]:
    for source, target in (("float32", "uint8"), ("float32", "int16"), ("float32", "int32"), ("float64", "int32")):
        limits = np.iinfo(target)
        array = np.resize((np.random.default_rng(0).normal(0, 0.4, SMALL) * limits.max).astype(source), size)
        array[::1000] = np.nan
        # float32 cannot hold int32's maximum, so NumPy has to clip to the float below it.
        high = np.dtype(source).type(limits.max)
        high = high if int(high) == limits.max else np.nextafter(high, 0)
        arguments, exact = (array, target, limits.min, high), ... if int(high) == limits.max else ~(array > high)
        in_range = (array >= limits.min) & (array <= high)
        peers = [
            Peer("nan_to_num, clip, astype", partial(clip_and_astype, *arguments), CLIP, exact),
            Peer("clip, zero, astype", partial(clip_and_zero, *arguments), IN_PLACE, exact),
            Peer("unsafe astype", partial(array.astype, target), UNSAFE if size == LARGE else None, in_range),
        ]
        yield Case(array, target, "saturate", peers)


def narrow_float_cases(size: int) -> Iterator[Case]:
    values = np.random.default_rng(1).normal(0, 100, SMALL)
    for source, target in (("f4", "f2"), ("f8", "f2"), ("f2", "f4"), ("f2", "f8")):
        array = np.resize(values.astype(source), size)
        yield Case(array, target, "as", [Peer("astype", partial(array.astype, target), HALF)])
    if ml_dtypes := optional("ml_dtypes"):
        for source in ("float32", "float64"):
            # ml_dtypes rounds twice from other float64 values.
            array = np.resize(values.astype("float32").astype(source), size)
            peer = Peer("ml_dtypes", partial(array.astype, ml_dtypes.bfloat16), BRAIN)
            yield Case(array, ml_dtypes.bfloat16, "as", [peer])


def checked_cases(size: int) -> Iterator[Case]:
    arrow, compute = optional("pyarrow"), optional("pyarrow.compute")
    values = np.random.default_rng(2).integers(0, 200, SMALL)
    for source, target, mode in (  # the peers refuse a fraction, so from a float only `exact` does the same work
        ("int64", "int32", "checked"),
        ("int32", "uint8", "checked"),
        ("float64", "int32", "exact"),
        ("float32", "int16", "exact"),
        ("int64", "float64", "exact"),
    ):
        array, peers = np.resize(values.astype(source), size), []
        if has_same_value():
            peers.append(Peer("same_value", partial(array.astype, target, casting="same_value"), CHECKED))
        if arrow:
            peers.append(
                Peer("pyarrow", partial(compute.cast, arrow.array(array), arrow.from_numpy_dtype(target)), CHECKED)
            )
        yield Case(array, target, mode, peers)


def all_cases(size: int) -> Iterator[Case]:
    for group in (saturating_cases, narrow_float_cases, checked_cases):
        yield from group(size)


def cases() -> list[str]:
    return [str(case) for case in all_cases(1)]


def seconds_until_result(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    _result = run()  # freeing it is not timed
    return time.perf_counter() - start


def into_fresh_pages(run: Callable[[], Any], result_bytes: int) -> float:
    sprue.cast(np.zeros(8 << 20, np.int8), np.uint8, threads=1)  # takes the place of the one block that Sprue keeps
    if arrow := optional("pyarrow"):
        arrow.default_memory_pool().release_unused()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    seconds = seconds_until_result(run)
    faults = resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
    if faults * (4 << 20) < result_bytes:  # a huge page is 2 MiB
        raise AssertionError(f"a result of {result_bytes:,} bytes took {faults} page faults, so it was recycled")
    return seconds


def into_recycled_pages(run: Callable[[], Any]) -> float:
    run()
    return seconds_until_result(run)


def race(case: Case, rounds: int) -> dict[str, float]:
    """Nanoseconds an element, by contender."""
    size = case.array.size
    on_all_cores = partial(sprue.cast, case.array, case.target, mode=case.mode)
    ours = partial(on_all_cores, threads=1)
    result = ours()
    for peer in case.peers:
        if not np.array_equal(result[peer.agrees], np.asarray(peer.run())[peer.agrees]):
            raise AssertionError(f"{case}: Sprue and {peer.name} disagree")
    result_bytes = result.nbytes
    del result
    runs = {OURS: ours, **{peer.name: peer.run for peer in case.peers}}
    if size == LARGE:
        runs[MEMORY] = lambda: (case.array.view(np.uint64).max(), np.ones(result_bytes, np.uint8))
        timers = {name: partial(into_fresh_pages, run, result_bytes) for name, run in runs.items()}
        timers |= {RECYCLED: partial(into_recycled_pages, ours), THREADED: partial(into_recycled_pages, on_all_cores)}
    else:
        timers = {name: lambda run=run: timeit.timeit(run, number=20) / 20 for name, run in runs.items()}
    times = best_times(list(timers.values()), rounds if size == LARGE else 5 * rounds)
    return {name: seconds / size * 1e9 for name, seconds in zip(timers, times, strict=True)}


class Outcome(NamedTuple):
    title: str
    size: int
    peer: str
    claim: str | None
    times: dict[str, float]

    def __str__(self) -> str:
        return f"{self.title} ({self.size:,} elements, {self.peer})"


def race_all(only: str, rounds: int) -> list[Outcome]:
    outcomes = []
    with np.errstate(invalid="ignore"):
        for size in (SMALL, LARGE):
            for case in (each for each in all_cases(size) if re.search(only, str(each))):
                times = race(case, rounds)
                outcomes += [Outcome(str(case), size, peer.name, peer.claim, times) for peer in case.peers]
    return outcomes


def cast_goals(outcomes: list[Outcome]) -> Iterator[Goal]:
    def speed_ups(claim: str, ours: str) -> dict[str, float]:
        entered = (each for each in outcomes if each.claim == claim and ours in each.times)
        return {str(each): each.times[each.peer] / each.times[ours] for each in entered}

    for claim, least in LEAST_SPEED_UPS.items():
        goal = Goal(f"`sprue.cast`, {claim}", least, False, speed_ups(claim, OURS), controls=speed_ups(claim, MEMORY))
        yield goal._replace(is_headline=claim in (CLIP, IN_PLACE))
    threads = f"{len(os.sched_getaffinity(0))} threads"
    for ours, edge in ((RECYCLED, "recycled pages"), (THREADED, f"recycled pages and {threads}")):
        claim = f"Not like for like, with {edge} for `sprue.cast` alone: speed-up over the `nan_to_num` way"
        yield Goal(claim, None, False, speed_ups(CLIP, ours))


def cast_table(outcomes: list[Outcome], size: int) -> Table:
    note = "Nanoseconds an element, on one thread unless the column says otherwise."
    if size == LARGE:
        note += f' Results are in fresh pages, unless recycled. "{MEMORY}" only reads the input and fills a new array.'
    rows = []
    for each in (each for each in outcomes if each.size == size):
        ours = {name: each.times[name] for name in (OURS, RECYCLED, THREADED, MEMORY) if name in each.times}
        rows.append({"Cast": each.title, "Peer": each.peer, "Peer's time": each.times[each.peer], **ours})
    return Table(f"`sprue.cast` of {size:,} elements", note, rows)


def warm_call_goal(rounds: int) -> Goal:
    array, target = np.arange(16, dtype=np.float32), np.uint8
    if not np.array_equal(sprue.cast(array, target, mode="saturate"), array.astype(target)):
        raise AssertionError("16 elements: Sprue and astype disagree")
    names = {"sprue": sprue, "array": array, "target": target}
    calls = ("sprue.cast(array, target, mode='saturate')", "array.astype(target)")
    batches = [partial(timeit.Timer(call, globals=names).timeit, 1_000) for call in calls]
    ours, theirs = best_times(batches, 10 * rounds)
    return Goal("`sprue.cast` of 16 elements: time over `astype`", MOST_CALL_RATIO, True, {"warm": ours / theirs})


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def churn(count: int) -> float:
    """The growth in MB from compiling, calling and dropping different modules."""

    def use(number: int) -> None:
        module = sprue.compile(f"export fn add(x: i64): i32 {{ return (x + {number}) as! i32; }}")
        if module.add(1) != number + 1:
            raise AssertionError(f"module {number} gave a wrong sum")

    use(0)  # loads the compiler
    before = resident_bytes()
    for number in range(count):
        use(number)
    gc.collect()
    return (resident_bytes() - before) / 1e6


def churn_goal(count: int) -> Goal:
    growth = in_new_process(churn, count)  # here, the memory that the large arrays left free could hide a leak
    claim = f"Compiling and dropping {count:,} modules: growth of the process"
    return Goal(claim, MOST_GROWTH_MB, True, {"resident": growth}, " MB")


def measure(quick: bool, only: str) -> Section:
    rounds = 1 if quick else 5
    outcomes = in_new_process(race_all, only, rounds)  # free memory left by another part would not be fresh
    overheads = [] if only else [warm_call_goal(rounds), churn_goal(MODULES // 20 if quick else MODULES)]
    tables = [cast_table(outcomes, size) for size in (SMALL, LARGE)]
    return Section([*cast_goals(outcomes), *overheads], tables, missing_peers())
