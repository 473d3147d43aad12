"""A run's results as JSON, which is also how they are saved, and as a table."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from sprue import __version__
from sprue.backend.targets import host_target
from sprue.syntax.excerpts import printable
from sprue.syntax.source import UnreadableSource, decode, read_bytes
from sprue.tools.bench.sampling import Timing
from sprue.tools.bench.vectorisation import Casts

FORMAT_VERSION = 1
_SMALLEST_CHANGE = 0.02


class BadSavedRun(Exception):
    pass


class Saved(NamedTuple):
    median: float
    spread: float


class Result(NamedTuple):
    name: str
    timing: Timing
    casts: Casts
    saved: Saved | None

    @property
    def change(self) -> str | None:
        """A difference counts only if it is beyond the spread of both runs."""
        if self.saved is None:
            return None
        difference = self.timing.median - self.saved.median
        noise = max(self.timing.spread + self.saved.spread, _SMALLEST_CHANGE * self.saved.median)
        return "same" if abs(difference) <= noise else "slower" if difference > 0 else "faster"

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "median_ns": self.timing.median,
            "spread_ns": self.timing.spread,
            "min_ns": self.timing.least,
            "samples": self.timing.samples,
            "iterations": self.timing.passes,
            "vectorised": self.casts.verdict,
            "casts": self.casts.total,
            "vectorised_casts": self.casts.vectorised,
            "baseline_ns": self.saved and self.saved.median,
            "ratio": self.saved and self.timing.median / self.saved.median,
            "change": self.change,
        }


def to_json(file: str, level: int, results: Sequence[Result]) -> str:
    run = {"format": FORMAT_VERSION, "sprue": __version__, "file": file, "cpu": host_target().cpu, "level": level}
    return json.dumps({**run, "benches": [result.to_json() for result in results]}, indent=2) + "\n"


def read_saved(path: str) -> dict[str, Saved]:
    try:
        run = json.loads(decode(path, read_bytes(path)).text)
        if run["format"] != FORMAT_VERSION:
            raise BadSavedRun(f"`{path}` has format {run['format']!r}, which needs a later Sprue")
        saved = {each["name"]: Saved(float(each["median_ns"]), float(each["spread_ns"])) for each in run["benches"]}
    except UnreadableSource as error:
        raise BadSavedRun(str(error)) from None
    except json.JSONDecodeError as error:
        raise BadSavedRun(f"{path}:{error.lineno}:{error.colno}: not JSON: {error.msg}") from None
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        raise BadSavedRun(f"`{path}` is not a run that `sprue bench --save` wrote") from None
    for name, each in saved.items():
        if not (0 < each.median < math.inf and 0 <= each.spread < math.inf):
            raise BadSavedRun(f"`{path}` gives the block `{name}` an impossible time")
    return saved


def duration(nanoseconds: float) -> str:
    unit, size = next(
        pair for pair in (("s", 1e9), ("ms", 1e6), ("us", 1e3), ("ns", 1)) if nanoseconds >= pair[1] or pair[1] == 1
    )
    value = nanoseconds / size
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f} {unit}"


def _row(result: Result, is_compared: bool) -> list[str]:
    timing, casts = result.timing, result.casts
    vectorised = casts.verdict + (f" ({casts.vectorised} of {casts.total})" if casts.verdict == "partly" else "")
    row = [printable(result.name), duration(timing.median), f"{timing.spread / timing.median:.1%}", vectorised]
    if is_compared:
        row.append(f"{timing.median / result.saved.median:.2f}x ({result.change})" if result.saved else "new")
    return row


def to_table(results: Sequence[Result], is_compared: bool) -> str:
    rows = [["bench", "median", "spread", "vectorised", *["time vs saved"] * is_compared]]
    rows += [_row(result, is_compared) for result in results]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = (
        (f"{cell:{align}{width}}" for cell, align, width in zip(row, "<>><<", widths, strict=False)) for row in rows
    )
    return "".join("  ".join(row).rstrip() + "\n" for row in cells)
