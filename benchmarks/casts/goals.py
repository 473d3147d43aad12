"""Cast loops beside C, Rust and Numba: the goals, and the tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import toolchains
from casts.paths import BLOCK, CHECKED_FORMS, IN_RANGE, MIXED, SATURATING, all_paths
from casts.races import DEFINED, L1, L2, MEMORY, MOST_OF_PEER, SPRUE_AS, UNCHECKED, Result, race_all
from measuring import Goal, Section, Table, in_new_process, time_ratios
from toolchains import NATIVE, RUSTC, SPRUE, V3


def cases() -> list[str]:
    return [str(path) for path in all_paths()]


def _ratios(results: Iterable[Result], *peers: str) -> dict[str, float]:
    return time_ratios({str(each): each.times for each in results}, SPRUE, *peers)


def _speed_ups(results: Iterable[Result], *peers: str) -> dict[str, float]:
    return {case: 1 / ratio for case, ratio in _ratios(results, *peers).items()}


def _with_longer_calls(goal: Goal, results: Iterable[Result]) -> Goal:
    """The control of a race in L1 is the same race in L2, where what each call costs is spread thin."""
    longer = {str(each): str(each._replace(level=L2)) for each in results if each.level == L1}
    return goal._replace(controls={case: goal.figures[longer[case]] for case in goal.figures if case in longer})


def _goals(results: Sequence[Result]) -> Iterator[Goal]:
    saturating = [each for each in results if each.path.group == SATURATING]
    native = [each for each in saturating if (each.cpu, each.level, each.data) == (NATIVE, L2, IN_RANGE)]
    title = f"Float to integer, `--cpu native`, {BLOCK:,} elements"
    over_rust, over_c = _speed_ups(native, RUSTC), _ratios(native, *UNCHECKED.values())
    yield Goal(f"{title}: speed-up over rustc's `as`", None, False, over_rust, mean_bound=5, is_headline=True)
    yield Goal(f"{title}: time over unchecked C", None, True, over_c, mean_bound=1.1, is_headline=True)
    older = _speed_ups((each for each in saturating if each.cpu == V3), RUSTC)
    yield Goal(f"Float to integer, {V3}: speed-up over rustc's `as`", 1, False, older)
    helped = _speed_ups((each for each in results if each.path.needs_helper), *DEFINED)
    yield Goal("f64 to f16 or bf16, 128-bit to float: speed-up over the fastest peer", 3, False, helped)
    for where, levels in (("the caches", (L1, L2)), ("memory", (MEMORY,))):
        if here := [each for each in results if each.level in levels]:
            claim = f"Every cast, in {where}: time over the fastest peer"
            yield Goal(claim, MOST_OF_PEER, True, _ratios(here, *DEFINED))
    for forms, data in (("`as!` and `as?`, in range", IN_RANGE), ("`as?`, on mixed data", MIXED)):
        if checked := [each for each in results if each.path.form in CHECKED_FORMS and each.data == data]:
            yield Goal(f"{forms}: time over the same loop with `as`", 1.5, True, _ratios(checked, SPRUE_AS))


def _table(results: Sequence[Result], title: str) -> Table:
    note = (
        "Nanoseconds an element. The ratio is Sprue's time over that of the fastest peer with the same semantics. "
        "A cell is empty where a peer lacks the type or the form."
    )
    ratios, rows = _ratios(results, *DEFINED), []
    for each in results:
        ratio = {"Ratio": ratios[str(each)]} if str(each) in ratios else {}
        rows.append({"Group": each.path.group, "Cast": str(each.path), "Data": each.data, **ratio, **each.times})
    return Table(title, note, rows)


def table_title(cpu: str, level: str) -> str:
    return f"Casts, {cpu}, in {level}"


def measure(quick: bool, only: str) -> Section:
    paths = [path for path in all_paths() if re.search(only, str(path))]
    results = [each for cpu in toolchains.runnable_cpus() for each in in_new_process(race_all, paths, cpu, quick)]
    groups: dict[str, list[Result]] = {}
    for each in results:
        groups.setdefault(table_title(each.cpu, each.level), []).append(each)
    goals = [_with_longer_calls(goal, results) for goal in _goals(results)]
    tables = [_table(members, title) for title, members in groups.items()]
    return Section(goals, tables, toolchains.missing(*toolchains.PEERS))
