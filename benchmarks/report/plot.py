"""The picture at the top of the performance page."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

import everyday_loops
import whole_programs
from casts.goals import table_title
from casts.paths import BLOCK, IN_RANGE, SATURATING
from casts.races import L2, UNCHECKED
from measuring import Table, time_ratios
from toolchains import CLANG, DEFAULT, GCC, NATIVE, NUMBA, RUSTC, SPRUE

_DEFAULT, _NATIVE = "Sprue, default build", "Sprue, --cpu native"
_CLAMPED, _RUST = "C or Numba, clamped by hand", "rustc's as"
_COLOURS = {_DEFAULT: "#D55E00", _NATIVE: "#E69F00", _CLAMPED: "#56B4E9", _RUST: "#004A75"}


class _Panel(NamedTuple):
    title: str
    series: dict[str, dict[str, float]]  # by label, then by case: the time over that of C


def _panels(tables: Sequence[Table]) -> Iterator[_Panel]:
    rows = {table.title: table.rows for table in tables}
    loops, builds = {row["Loop"]: row for row in rows[everyday_loops.TITLE]}, everyday_loops.BUILDS
    series = {label: time_ratios(loops, builds[cpu], CLANG) for label, cpu in ((_DEFAULT, DEFAULT), (_NATIVE, NATIVE))}
    yield _Panel("Everyday cast loops, against unchecked C", series)
    programs = {row["Program"]: row for row in rows[whole_programs.TITLE]}
    yield _Panel("Whole programs, against their C twins", {_DEFAULT: time_ratios(programs, SPRUE, CLANG)})
    casts = {
        row["Cast"]: {**row, _CLAMPED: min(row[tool] for tool in (CLANG, GCC, NUMBA) if tool in row)}
        for row in rows[table_title(NATIVE, L2)]
        if (row["Group"], row["Data"]) == (SATURATING, IN_RANGE)
    }
    columns = {_NATIVE: SPRUE, _CLAMPED: _CLAMPED, _RUST: RUSTC}
    series = {label: time_ratios(casts, column, *UNCHECKED.values()) for label, column in columns.items()}
    yield _Panel(f"Float to integer, {BLOCK:,} elements, against unchecked C", series)


def draw(tables: Sequence[Table]) -> bytes:
    """A PNG of speeds, where that of C built for this CPU is 1."""
    panels, bars = list(_panels(tables)), {}
    figure = Figure(figsize=(11, 0.8 + 2.1 * len(panels)), layout="constrained")
    for (title, series), axes in zip(panels, figure.subplots(len(panels)), strict=True):
        cases, width = list(next(iter(series.values()))), 0.8 / len(series)
        for number, (label, ratios) in enumerate(series.items()):
            places = [place + (number + 0.5) * width - 0.4 for place in range(len(cases))]
            bars[label] = axes.bar(places, [1 / ratios[case] for case in cases], width, color=_COLOURS[label])
        bars["C, built for this CPU"] = axes.axhline(1, color="black", linewidth=1)
        labels = [case.replace(" to", "\nto").replace("_", "\n") for case in cases]
        axes.set_xticks(range(len(cases)), labels, fontsize="x-small")
        axes.set_title(title, loc="left", fontsize="medium")
        axes.set(axisbelow=True, xmargin=0.01)
        axes.grid(axis="y", color="#E5E5E5")
        axes.spines[["top", "right"]].set_visible(False)
    figure.supylabel("speed over that of C (higher is faster)", fontsize="medium")
    figure.legend(bars.values(), bars.keys(), loc="outside lower center", ncols=len(bars), frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
