"""Cast loops beside C, Rust and Numba: the goals, and the tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from statistics import geometric_mean

import toolchains
from cast_paths import BLOCK, CHECKED_FORMS, IN_RANGE, SATURATING, CastPath, all_paths
from cast_races import DEFINED, L1, L2, MEMORY, MOST_OF_PEER, SPRUE_AS, UNCHECKED, Result, race_all
from measuring import Goal, Section, in_new_process, table
from racing import MEMCPY
from toolchains import NATIVE, RUSTC, SPRUE, V3

LEVELS = (L1, L2, MEMORY)


def matching(pattern: str) -> list[CastPath]:
    return [path for path in all_paths() if re.search(pattern, str(path))]


def race(paths: Sequence[CastPath], quick: bool) -> list[Result]:
    return [result for cpu in toolchains.runnable_cpus() for result in in_new_process(race_all, paths, cpu, quick)]


def _ratios(results: Iterable[Result], *peers: str) -> dict[str, float]:
    return {str(result): ratio for result in results if (ratio := result.against(*peers))}


def _speed_ups(results: Iterable[Result], *peers: str) -> dict[str, float]:
    return {case: 1 / ratio for case, ratio in _ratios(results, *peers).items()}


def _mean(figures: dict[str, float]) -> dict[str, float]:
    return {f"geometric mean of {len(figures)} pairs": geometric_mean(figures.values())} if figures else {}


def headline(results: Iterable[Result], cpu: str) -> list[Result]:
    """f32 and f64 to each integer type up to 64 bits."""
    return [each for each in results if (each.path.group, *each[1:4]) == (SATURATING, cpu, L2, IN_RANGE)]


def _goals(results: Sequence[Result]) -> Iterator[Goal]:
    native, title = headline(results, NATIVE), f"Saturating casts, native, {BLOCK:,} elements"
    yield Goal(f"{title}: speed-up over rustc's `as`", 5, False, _mean(_speed_ups(native, RUSTC)))
    yield Goal(f"{title}: time over unchecked C", 1.1, True, _mean(_ratios(native, *UNCHECKED.values())))
    older = [each for each in results if each.path.group == SATURATING and each.cpu == V3]
    yield Goal(f"Saturating casts, {V3}: speed-up over rustc's `as`", 1, False, _speed_ups(older, RUSTC))
    helped = _speed_ups((each for each in results if each.path.needs_helper), *DEFINED)
    yield Goal("f64 to f16 or bf16, 128-bit to float: speed-up over the fastest peer", 3, False, helped)
    for level in LEVELS:
        if here := [each for each in results if each.level == level]:
            claim = f"Every path, in {level}: time over the fastest peer with the same semantics"
            yield Goal(claim, MOST_OF_PEER, True, _ratios(here, *DEFINED))
    yield from _checked_goals(results)


def _checked_goals(results: Sequence[Result]) -> Iterator[Goal]:
    groups: dict[str, list[Result]] = {}
    for each in results:
        if each.path.form in CHECKED_FORMS:
            form = "`as!`" if each.path.form == "as!" else f"`as?`, {each.data}"
            groups.setdefault(f"{form}, in {L1 if each.level == L1 else 'L2 and memory'}", []).append(each)
    for title, members in groups.items():
        yield Goal(f"{title}: time over the same loop with `as`", 1.5, True, _ratios(members, SPRUE_AS))


def _group_table(results: Sequence[Result]) -> str:
    columns = list(dict.fromkeys((each.cpu, each.level) for each in results))
    rows = []
    for group in dict.fromkeys(each.path.group for each in results):
        members = [each for each in results if each.path.group == group]
        cells = (_speed_ups((each for each in members if each[1:3] == column), *DEFINED) for column in columns)
        rows.append([group, *(f"{geometric_mean(cell.values()):.2f}x" if cell else "" for cell in cells)])
    return table(["Paths", *(", ".join(column) for column in columns)], rows)


def _full_table(results: Sequence[Result], title: str) -> str:
    columns = [SPRUE, *DEFINED, *UNCHECKED.values(), SPRUE_AS, MEMCPY]
    rows = []
    for result in results:
        times = [f"{result.times[name]:.3f}" if name in result.times else "" for name in columns]
        ratio = result.against(*DEFINED)
        shown = "" if ratio is None else f"{ratio:.2f}" if ratio <= MOST_OF_PEER else f"**{ratio:.2f}**"
        rows.append([str(result.path), result.data, *times, shown])
    return table(["Path", "Data", *columns, "Ratio"], rows, title)


def section(results: Sequence[Result]) -> Section:
    summary = "Sprue's speed-up over the fastest peer with the same semantics, as the geometric mean of each group."
    tables = [
        "Nanoseconds an element. The ratio is Sprue's time over that of the fastest peer with the same semantics. "
        "A cell is empty where a peer lacks the type or the form."
    ]
    for column in dict.fromkeys((each.cpu, each.level) for each in results):
        tables.append(_full_table([each for each in results if each[1:3] == column], ", in ".join(column)))
    summary += f"\n\n{_group_table(results)}"
    return Section("Casts", list(_goals(results)), summary, "\n\n".join(tables), toolchains.missing_peers())
