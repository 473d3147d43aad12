"""The Python API beside NumPy, ml_dtypes and pyarrow.

Each row first checks that the outputs agree, then interleaves the contenders and keeps each one's best time.
"""

from __future__ import annotations

import gc
import os
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sprue
from measuring import Goal, Section, best_times, in_new_process, optional, table

SIZES = (32_768, 16_000_000)
MODULES = 2_000
MOST_GROWTH_MB = 50
MOST_CALL_RATIO = 10
CLIP = "saturating, over `nan_to_num`, `clip` and `astype`"
UNSAFE = "saturating, over the unsafe `astype`"
HALF = "to and from f16, over NumPy"
BRAIN = "to bf16, over ml_dtypes"
CHECKED = 'checked and exact, over `casting="same_value"` and pyarrow'
LEAST_SPEED_UPS = {CLIP: 8, UNSAFE: 1, HALF: 8, BRAIN: 4, CHECKED: 3}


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


def has_same_value() -> bool:
    return np.lib.NumpyVersion(np.__version__) >= "2.4.0"


def missing_peers() -> list[str]:
    missing = [name for name in ("ml_dtypes", "pyarrow") if not optional(name)]
    return missing if has_same_value() else [*missing, 'casting="same_value" (NumPy 2.4)']


def clip_and_astype(array: Any, target: str, low: float, high: float) -> Any:
    return np.clip(np.nan_to_num(array), low, high).astype(target)


def saturating_cases(size: int) -> Iterator[Case]:
    for source, target in (("float32", "uint8"), ("float32", "int16"), ("float32", "int32"), ("float64", "int32")):
        limits = np.iinfo(target)
        array = (np.random.default_rng(0).normal(0, 0.4, size) * limits.max).astype(source)
        array[::1000] = np.nan
        # float32 cannot hold int32's maximum, so NumPy has to clip to the float below it.
        high = np.dtype(source).type(limits.max)
        high = high if int(high) == limits.max else np.nextafter(high, 0)
        clipped = partial(clip_and_astype, array, target, limits.min, high)
        in_range = (array >= limits.min) & (array <= high)
        peers = [
            Peer("nan_to_num, clip, astype", clipped, CLIP, ... if int(high) == limits.max else ~(array > high)),
            Peer("unsafe astype", partial(array.astype, target), UNSAFE if size == SIZES[-1] else None, in_range),
        ]
        yield Case(array, target, "saturate", peers)


def narrow_float_cases(size: int) -> Iterator[Case]:
    values = np.random.default_rng(1).normal(0, 100, size)
    for source, target in (("f4", "f2"), ("f8", "f2"), ("f2", "f4"), ("f2", "f8")):
        array = values.astype(source)
        yield Case(array, target, "as", [Peer("astype", partial(array.astype, target), HALF)])
    if ml_dtypes := optional("ml_dtypes"):
        for source in ("float32", "float64"):
            array = values.astype("float32").astype(source)  # ml_dtypes rounds twice from other float64 values
            peer = Peer("ml_dtypes", partial(array.astype, ml_dtypes.bfloat16), BRAIN)
            yield Case(array, ml_dtypes.bfloat16, "as", [peer])


def checked_cases(size: int) -> Iterator[Case]:
    arrow, compute = optional("pyarrow"), optional("pyarrow.compute")
    values = np.random.default_rng(2).integers(0, 200, size)
    for source, target, mode in (
        ("int64", "int32", "checked"),
        ("int32", "uint8", "checked"),
        ("float64", "int32", "checked"),
        ("float64", "int32", "exact"),
        ("float32", "int16", "exact"),
        ("int64", "float64", "exact"),
    ):
        array, peers = values.astype(source), []
        if has_same_value():
            peers.append(Peer("same_value", partial(array.astype, target, casting="same_value"), CHECKED))
        if arrow:
            peers.append(
                Peer("pyarrow", partial(compute.cast, arrow.array(array), arrow.from_numpy_dtype(target)), CHECKED)
            )
        yield Case(array, target, mode, peers)


def case_rows(case: Case, rounds: int, goals: dict[str, Goal]) -> Iterator[list[str]]:
    size = case.array.size
    ours = partial(sprue.cast, case.array, case.target, mode=case.mode)
    title = f"{case.array.dtype} to {np.dtype(case.target)}, {case.mode}"
    result = ours()
    for peer in case.peers:
        if not np.array_equal(result[peer.agrees], np.asarray(peer.run())[peer.agrees]):
            raise AssertionError(f"{title}: Sprue and {peer.name} disagree")
    del result
    is_large = size > 1 << 20
    written = np.ones(size * np.dtype(case.target).itemsize, np.uint8)
    runs = [
        ours,
        partial(ours, threads=1),
        lambda: ours(out=np.empty(size, case.target)),
        lambda: (case.array.view(np.uint64).max(), written.fill(1)),
        *(peer.run for peer in case.peers),
    ]
    calls = 1 if is_large else 20
    timers = [partial(timeit.timeit, run, number=calls) for run in runs]
    times = [seconds / calls for seconds in best_times(timers, rounds if is_large else 3 * rounds)]
    default, *variants, floor = (seconds / size * 1e9 for seconds in times[:4])
    others = (seconds / size * 1e9 for seconds in times[4:])
    for peer, theirs in zip(case.peers, others, strict=True):
        if peer.claim:
            goals[peer.claim].figures[f"{title} ({size:,} elements, {peer.name})"] = theirs / default
        ratios = [f"{theirs / each:.1f}x" for each in ([default, *variants, floor] if is_large else [default])]
        yield [title, peer.name, f"{default:.3f}", f"{theirs:.3f}", *ratios]


def cast_table(size: int, rounds: int, goals: dict[str, Goal]) -> str:
    groups = (saturating_cases, narrow_float_cases, checked_cases)
    with np.errstate(invalid="ignore"):
        rows = [row for group in groups for case in group(size) for row in case_rows(case, rounds, goals)]
    speedups = ["Speed-up", *(["With `threads=1`", "Into a new `out`", "Memory alone"] if size > 1 << 20 else [])]
    heading = ["Conversion", "Peer", "Sprue, ns an element", "Peer, ns an element", *speedups]
    return table(heading, rows, f"`sprue.cast` of {size:,} elements")


def warm_call_goal(rounds: int) -> Goal:
    array, target = np.arange(16, dtype=np.float32), np.uint8
    if not np.array_equal(sprue.cast(array, target, mode="saturate"), array.astype(target)):
        raise AssertionError("16 elements: Sprue and astype disagree")
    names = {"sprue": sprue, "array": array, "target": target}
    calls = ("sprue.cast(array, target, mode='saturate')", "array.astype(target)")
    batches = [partial(timeit.Timer(call, globals=names).timeit, 1_000) for call in calls]
    ours, theirs = best_times(batches, 5 * rounds)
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


def measure(quick: bool) -> Section:
    rounds = 3 if quick else 9
    goals = {
        claim: Goal(f"`sprue.cast`: speed-up, {claim}", least, False, {}) for claim, least in LEAST_SPEED_UPS.items()
    }
    note = (
        f"Sprue may use {len(os.sched_getaffinity(0))} cores; each peer uses one. Every contender allocates its "
        "result. Sprue and pyarrow reuse the memory of a large result that was dropped; NumPy takes fresh pages above "
        '32 MiB, as Sprue does "into a new `out`". "Memory alone" is the speed-up of one core that only reads the '
        "input and fills an existing output."
    )
    tables = "\n\n".join([note, *(cast_table(size, rounds, goals) for size in SIZES)])
    overheads = [warm_call_goal(rounds), churn_goal(MODULES // 20 if quick else MODULES)]
    return Section("The Python API", [*goals.values(), *overheads], "", tables, missing_peers())
