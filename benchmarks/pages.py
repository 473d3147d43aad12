"""The two pages of results, as Markdown."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import llvmlite.binding
import numpy as np

import sprue
import toolchains
from cast_paths import BLOCK
from cast_races import L1_ELEMENTS, MEMORY_BYTES
from measuring import Goal, Section, table

SUMMARY, TABLES, PLOT = "performance.md", "performance-tables.md", "performance.png"

_COMMAND = """\
`scripts/bench` measures everything and rewrites this page, its plot and [the full tables](performance-tables.md).
Parts of it only print their results:

```sh
scripts/bench casts --quick --only 'f32 to u8'
scripts/bench programs python-api compile-time
```"""

_METHOD = f"""\
- Sprue's side is the plain loop, `for i in 0..src.len {{ dst[i] = src[i] as T; }}`, with bounds checks, built by
  `sprue build --emit shared --cpu CPU`. The CPU is this one (`native`), or `x86-64-v3`, which has no AVX-512.
- C is built with `{" ".join(toolchains.C_FLAGS)} -march=CPU`, and its pointers are `restrict`.
  It is clamped by hand to Sprue's semantics, both with branches and with selects, and built for both 256- and 512-bit
  vectors where the CPU has them. The fastest variant counts. "Unchecked" is C's own cast, which is undefined out of
  range, so it runs on in-range data only.
- Rust zips iterators over slices, and is built with `{" ".join(toolchains.RUST_FLAGS)} -Ctarget-cpu=CPU`.
  Numba is clamped by hand and called as a `cfunc`. No peer uses SIMD intrinsics.
- `memcpy` moves as many bytes as the cast reads and writes. It is the C library's, so it uses all of this CPU.
- L1 is {L1_ELEMENTS:,} elements, L2 is {BLOCK:,}, and memory is {MEMORY_BYTES >> 20} MiB of input and output.
  In mixed data, one element in ten, at random, is NaN, infinite or out of range.
- Outputs must agree bit for bit before anything is timed; only a NaN's sign and payload may differ.
- The contenders take turns on the same buffers, called from native code, and each one's best time counts. Buffers
  start on a cache line, in huge pages, with the output half a page out of step with the input to avoid 4K aliasing.
  Races in the caches are repeated at intervals through the run. In L1 a call takes tens of nanoseconds, and memory
  gets few samples, so a ratio near its target can fall on either side of it from run to run."""


_CAUSES = """\
Every case that misses its target is listed, the worst first. The lasting causes:

- `if let` stores only the elements that fit. On mixed data that takes a masked store, which is slow or missing without
  AVX-512; Sprue never writes an element that the scalar loop would leave alone.
- A vector loop first tests a whole chunk at once, and goes on with a test for each element from the first chunk that
  holds a NaN or an overflow. So `as?` on mixed data costs more, most of all where `as` is a single instruction.
- In L1, the set-up of each call (the context for traps, the bounds and the overlap test) is a visible share.
- gcc converts interleaved channels in place; Sprue, like the other peers, separates them and interleaves them again.
- `sprue.cast` pays for a Python call on small arrays, and is bound by memory on large ones."""


def _machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    caches = [
        f"L{(folder / 'level').read_text().strip()} {(folder / 'size').read_text().strip()}"
        for folder in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*"))
        if (folder / "size").exists() and (folder / "type").read_text().strip() != "Instruction"
    ]
    peers = [toolchains.version(tool) for tool in toolchains.PEERS if toolchains.is_installed(tool)]
    llvm = ".".join(map(str, llvmlite.binding.llvm_version_info))
    return (
        f"- {model[1] if model else platform.machine()} (`{llvmlite.binding.get_host_cpu_name()}`)"
        f"{', in a virtual machine' if 'hypervisor' in toolchains.cpu_flags() else ''}: "
        f"{', '.join([f'{len(os.sched_getaffinity(0))} cores', *caches])}.\n"
        f"- Sprue {sprue.__version__} with LLVM {llvm}, "
        f"{', '.join([f'Python {platform.python_version()}', f'NumPy {np.__version__}', *peers])}."
    )


def _goal_row(goal: Goal) -> list[str]:
    bound = f"at {'most' if goal.is_ceiling else 'least'} {goal.bound:g}{goal.unit}"
    figures, misses = sorted(goal.figures.values()), len(goal.misses)
    if not figures:
        return [goal.claim, bound, "", "skipped"]
    if len(figures) == 1:
        return [goal.claim, bound, f"{figures[0]:.2f}{goal.unit}", "**missed**" if misses else "met"]
    verdict = f"**missed** in {misses} of {len(figures)}" if misses else f"met in all {len(figures)}"
    return [goal.claim, bound, f"{figures[0]:.2f} to {figures[-1]:.2f}{goal.unit}", verdict]


def _losses(goals: Sequence[Goal]) -> Iterator[str]:
    for goal in goals:
        # Cases that differ only in their circumstances, which are in brackets, share a line.
        lines: dict[str, list[str]] = {}
        for case, figure in goal.misses.items():
            name, bracket, circumstances = case.partition(" (")
            lines.setdefault(name, []).append(f"{figure:.2f}{goal.unit}{bracket}{circumstances}")
        if lines:
            yield f"{goal.claim}:\n\n" + "\n".join(f"- {name}: {', '.join(each)}" for name, each in lines.items())


def results(sections: Sequence[Section]) -> str:
    goals = [goal for section in sections for goal in section.goals]
    parts = ["## Targets", table(["Measure", "Target", "Measured", "Verdict"], map(_goal_row, goals))] if goals else []
    if skipped := dict.fromkeys(peer for section in sections for peer in section.skipped):
        parts.append(f"Skipped, as not installed: {', '.join(skipped)}.")
    parts += [f"## {section.title}\n\n{section.summary.strip()}" for section in sections if section.summary]
    if losses := list(_losses(goals)):
        parts += ["## Losses", _CAUSES, *losses]
    return "\n\n".join(parts)


def details(sections: Sequence[Section]) -> str:
    return "\n\n".join(f"## {section.title}\n\n{section.tables}" for section in sections if section.tables)


def summary_page(sections: Sequence[Section]) -> str:
    picture = f"![Throughput of float-to-integer casts in Sprue, C and Rust]({PLOT})"
    parts = ["# Performance", _COMMAND, picture, results(sections), "## Method", _METHOD, "## Machine", _machine()]
    return "\n\n".join(parts) + "\n"


def tables_page(sections: Sequence[Section]) -> str:
    note = f"Written by `scripts/bench`. [Performance]({SUMMARY}) has the summary, the method and the machine."
    return f"# Performance tables\n\n{note}\n\n{details(sections)}\n"
