"""The picture at the top of the performance page."""

from __future__ import annotations

import io
from collections.abc import Sequence

from matplotlib.figure import Figure

from cast_paths import BLOCK
from cast_races import UNCHECKED, Result
from casts import headline
from toolchains import CLANG, GCC, NUMBA, RUSTC, SPRUE

_SERIES = [
    ("Sprue", [SPRUE], "#D55E00"),
    ("C, unchecked (undefined out of range)", list(UNCHECKED.values()), "#BBBBBB"),
    ("C or Numba, clamped by hand", [CLANG, GCC, NUMBA], "#56B4E9"),
    ("rustc's as", [RUSTC], "#004A75"),
]


def draw(results: Sequence[Result]) -> bytes:
    """A PNG of the saturating casts' throughput, with a panel for each CPU."""
    cpus = list(dict.fromkeys(each.cpu for each in results))
    figure = Figure(figsize=(10, 0.8 + 2.6 * len(cpus)), layout="constrained")
    width = 0.8 / len(_SERIES)
    for cpu, axes in zip(cpus, figure.subplots(len(cpus), sharey=True, squeeze=False).flat, strict=True):
        shown = headline(results, cpu)
        for number, (label, names, colour) in enumerate(_SERIES):
            if present := [name for name in names if name in shown[0].times]:
                speeds = [1 / min(each.times[name] for name in present) for each in shown]
                places = [place + (number + 0.5) * width - 0.4 for place in range(len(shown))]
                axes.bar(places, speeds, width, label=label, color=colour)
        axes.set_xticks(range(len(shown)), [str(each.path).replace(" to", "\nto") for each in shown])
        axes.set_title(f"Built for {cpu}", loc="left", fontsize="medium")
        axes.set(ylabel="elements a nanosecond", axisbelow=True, xmargin=0.01)
        axes.grid(axis="y", color="#E5E5E5")
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(f"Float to integer, {BLOCK:,} elements (higher is faster)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(_SERIES), frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
