"""The results as Markdown: the manual's page, the README's section, and the full tables."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import toolchains
from casts.paths import BLOCK
from casts.races import L1_ELEMENTS, MEMORY_BYTES
from measuring import Goal, Table
from narrow_types import ELEMENTS
from python_api import LARGE, SMALL
from report.causes import CAUSES
from report.records import Record
from sorts_and_maps import KEYS, SORTED

PAGE, PLOT = "performance.md", "performance.png"

_INTRODUCTION = (
    "`scripts/bench` measures everything, and rewrites this page and the README's figures; `--help` shows how to run a "
    "part. Every time and every loss goes to `tables.md` and `tables.json` in `benchmarks/results/`. "
    "Means are geometric."
)
_METHOD = [
    "Outputs must agree before they are timed, bit for bit except for a NaN's sign and payload. Numbers that are "
    "printed against Rust are checked only for length. Contenders take turns, each as often as the others, and the "
    "best time counts. A ratio near its goal can fall on either side of it from run to run.",
    "Sprue keeps its bounds checks. The peers are clang, gcc, rustc and Numba, with Sprue's semantics, for the same "
    "CPU and without intrinsics. Unchecked C is undefined out of range, so it gets in-range data. C has `restrict` and "
    f"`{' '.join(toolchains.C_FLAGS)}`; Rust has `{' '.join(toolchains.RUST_FLAGS)}`.",
    "A C loop counts by its fastest variant: 256- or 512-bit vectors, clamping by branches or by selects, and for "
    "`as!` a test of each element or of a chunk at a time. In memory, only the variant that won in L2 runs.",
    "Each cast is the loop `dst[i] = src[i] as T`, built for this CPU and for x86-64-v3, which has no AVX-512. L1 is "
    f"{L1_ELEMENTS:,} elements, L2 is {BLOCK:,}, and memory is {MEMORY_BYTES >> 20} MiB of input and output. In mixed "
    "data one element in ten, at random, is NaN, infinite or out of range. Loops are called from native code on the "
    "same buffers: aligned, in huge pages, and half a page out of step to avoid 4K aliasing.",
    f"`sort` gets {SORTED:,} integers, floats or words: random, sorted, reversed, or of 20 values. Rust's floats use "
    f"`total_cmp`. A map counts half of {KEYS[0]:,} or {KEYS[1]:,} keys, looks them all up and removes a quarter. "
    "Rust's has its default hash, SipHash, which is slower and stronger than Sprue's.",
    "**Streaming stores explain the wins in memory** of casts that only tie in the caches. A Sprue loop over more than "
    "32 MiB writes past the caches, and the peers' compilers do not. C could, with intrinsics.",
    f"`sprue.cast` and its peers run on one thread, on {SMALL:,} and {LARGE:,} elements; the large results go into "
    "fresh pages on both sides. By default it also recycles a dropped result and uses every core, which is shown "
    "apart.",
    "Beside the tuned libraries, `sprue.cast` is held to one core too. Contiguous casts all round to nearest "
    "and saturate, and the data is in range. OpenCV has no `convertTo` in Python, so it runs `convertScaleAbs` or "
    "adds zero. Against Polars, a `Series` goes in and comes out, one value in 100 fails, and both sides recycle "
    "their memory.",
    f"Narrow types and roundings are timed on {ELEMENTS:,} elements, in a process that is held to one core. "
    "`sprue.cast` with a new result meets peers that allocate theirs; with `out`, and as a compiled loop, the peers "
    "that can fill an array may do so too. The data is finite and in range, since the peers disagree on the rest.",
    "onnxruntime runs a model of one node, bound to the arrays that `sprue.quantize` uses, on as many threads. Numba's "
    "ufuncs are called without their Python wrapper. A first call is timed in a new process, from the source text, "
    "after the imports.",
    "The C of the everyday loop `blocks` is tuned: written plainly, clang vectorises it across blocks, with gathers, "
    "and takes ten times as long. "
    "The C twins use the C library, whose slow float parsing and printing favour Sprue in `csv_numbers`. "
    "Rust's float printing is the faster of `to_string` and `{:?}`. "
    "Whole programs and commands are timed as processes; big integers, without start-up. `eval` is set against "
    "importing the compiler's dependencies, and lark's parse is timed without them. A large file has "
    "20,000 lines, and its `build` is timed once.",
    "The language server is timed from outside, through its pipes. Each edit changes the text, and the whole file is "
    "checked again. The warm check is the compiler's own, in a process that has made it before, with no garbage "
    "collection. These are medians, not the best times.",
]


def _wrapped(text: str, bullet: str = "") -> str:
    indent = " " * len(bullet)
    return textwrap.fill(text, 120, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False)


def _grid(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))


def _goals(records: Sequence[Record]) -> list[Goal]:
    return [goal for record in records for goal in record.section.goals]


def _figure(goal: Goal, figure: float) -> str:
    return f"{figure:.2f}{goal.unit}"


def _mean_and_worst(goal: Goal) -> list[str]:
    worst = _figure(goal, goal.figures[goal.worst_first[0]]) if len(goal.figures) > 1 else ""
    return [_figure(goal, goal.mean), worst]


def _goal_row(goal: Goal) -> list[str]:
    sign = "≤" if goal.is_ceiling else "≥"
    bounds = (("mean ", goal.mean_bound), ("each " * (len(goal.figures) > 1), goal.bound))
    wanted = ", ".join(f"{which}{sign} {bound:g}{goal.unit}" for which, bound in bounds if bound is not None)
    if not goal.figures:
        return [goal.claim, wanted, "", "", "skipped"]
    failures = ["the mean"] * goal.misses_mean + [f"{len(goal.misses)} of {len(goal.figures)}"] * bool(goal.misses)
    where = f" in {' and '.join(failures)}" * (len(goal.figures) > 1)
    return [goal.claim, wanted, *_mean_and_worst(goal), f"**missed**{where}" if failures else "met" * bool(wanted)]


def _goal_table(records: Sequence[Record]) -> str:
    grid = _grid(["Measure", "Goal", "Mean", "Worst", "Verdict"], map(_goal_row, _goals(records)))
    skipped = dict.fromkeys(peer for record in records for peer in record.section.skipped)
    return f"{grid}\n\nSkipped, as not installed: {', '.join(skipped)}." if skipped else grid


def _worst_of(losses: Sequence[tuple[Goal, str]], most: int) -> str:
    def shortfall(loss: tuple[Goal, str]) -> float:
        goal, case = loss
        return (goal.figures[case] / goal.bound) ** (1 if goal.is_ceiling else -1)

    worst = sorted(losses, key=shortfall, reverse=True)[:most]
    named = "; ".join(f"{case} at {_figure(goal, goal.figures[case])}" for goal, case in worst)
    return named + (f"; and {len(losses) - most} more." if len(losses) > most else ".")


def _losses(goals: Sequence[Goal]) -> Iterator[str]:
    rest = [(goal, case) for goal in goals for case in goal.misses]
    for cause in CAUSES:
        if explained := [loss for loss in rest if cause.explains(*loss)]:
            rest = [loss for loss in rest if not cause.explains(*loss)]
            yield _wrapped(f"{cause.text} Worst: {_worst_of(explained, 1)}", "- ")
    if rest:
        yield "- No cause is established for these:"
    for goal in goals:
        if unexplained := [loss for loss in rest if loss[0] is goal]:
            yield _wrapped(f"{goal.claim.partition(':')[0]}: {_worst_of(unexplained, 1)}", "  - ")


def summary(records: Sequence[Record]) -> str:
    losses = "\n".join(_losses(_goals(records)))
    return f"## Goals\n\n{_goal_table(records)}" + f"\n\n## Losses\n\n{losses}" * bool(losses)


def manual_page(records: Sequence[Record]) -> str:
    picture = f"![Sprue beside C and Rust, on everyday loops, whole programs and float-to-integer casts]({PLOT})"
    method = "\n".join(_wrapped(each, "- ") for each in (records[0].machine, *_METHOD))
    parts = ["# Performance", _wrapped(_INTRODUCTION), picture, summary(records), "## Method", method]
    return "\n\n".join(parts) + "\n"


def with_headlines(readme: str, records: Sequence[Record]) -> str:
    """The README, with its Speed section written anew."""
    goals = [goal for goal in _goals(records) if goal.figures]
    bounded = [goal for goal in goals if (goal.bound, goal.mean_bound) != (None, None)]
    missed = sum(bool(goal.misses or goal.misses_mean) for goal in bounded)
    rows = ([goal.claim, *_mean_and_worst(goal)] for goal in goals if goal.is_headline)
    parts = [
        "## Speed",
        _wrapped(
            f"Measured on {records[0].machine.partition(':')[0]}. "
            "Every contender has one thread, and a large array's result goes into fresh memory."
        ),
        _grid(["Measure", "Geometric mean", "Worst"], rows),
        _wrapped(
            f"Sprue misses {missed} of its {len(bounded)} goals in at least one case. "
            f"[Performance](docs/{PAGE}) has them all, with the losses by cause and the method."
        ),
    ]
    text, found = re.subn(r"(?ms)^## Speed\n.*?(?=^## |\Z)", lambda _: "\n\n".join(parts) + "\n\n", readme)
    assert found == 1, "the README needs one section named Speed"
    return text


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _table(table: Table) -> str:
    columns = list(dict.fromkeys(column for row in table.rows for column in row))
    grid = _grid(columns, ([_cell(row.get(column, "")) for column in columns] for row in table.rows))
    return f"## {table.title}\n\n{_wrapped(table.note)}\n\n{grid}"


def details(records: Sequence[Record]) -> str:
    return "\n\n".join(_table(table) for record in records for table in record.section.tables if table.rows)


def tables_page(records: Sequence[Record]) -> str:
    runs = [{"Part": each.part, "Seconds": each.seconds, "Machine": each.machine} for each in records]
    losses = [
        {"Measure": goal.claim, "Case": case, "Figure": _figure(goal, goal.figures[case])}
        for goal in _goals(records)
        for case in goal.misses
    ]
    last = [
        Table("Every loss", "The worst of each goal comes first.", losses),
        Table("Runs", "One for each part.", runs),
    ]
    parts = ["# Performance tables", summary(records), details(records), *(_table(each) for each in last if each.rows)]
    return "\n\n".join(parts) + "\n"
