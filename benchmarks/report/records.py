"""The stored result of each part, with the machine that it was measured on."""

from __future__ import annotations

import json
import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding

import sprue
import toolchains
from measuring import Goal, Section, Table, optional
from sprue.files import write_atomically


class Record(NamedTuple):
    part: str
    machine: str
    seconds: float  # that measuring took
    section: Section

    def as_json(self) -> dict[str, Any]:
        goals, tables = ([each._asdict() for each in items] for items in self.section[:2])
        return {**self._asdict(), "section": {"goals": goals, "tables": tables, "skipped": self.section.skipped}}


class UnreadableError(Exception):
    pass


def describe_machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    caches = [
        f"L{(folder / 'level').read_text().strip()} {(folder / 'size').read_text().strip()}"
        for folder in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*"))
        if (folder / "size").exists() and (folder / "type").read_text().strip() != "Instruction"
    ]
    modules = [f"{name} {each.__version__}" for name in ("numpy", "ml_dtypes", "pyarrow") if (each := optional(name))]
    tools = [toolchains.version(tool) for tool in (*toolchains.PEERS, toolchains.NODE) if toolchains.is_installed(tool)]
    llvm = ".".join(map(str, llvmlite.binding.llvm_version_info))
    return (
        f"{model[1] if model else platform.machine()} (`{llvmlite.binding.get_host_cpu_name()}`)"
        f"{', in a virtual machine' if 'hypervisor' in toolchains.cpu_flags() else ''}: "
        f"{', '.join([f'{len(os.sched_getaffinity(0))} cores', *caches])}. "
        f"Sprue {sprue.__version__} with LLVM {llvm}, "
        f"{', '.join([f'Python {platform.python_version()}', *modules, *tools])}."
    )


def save(folder: Path, record: Record) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(str(folder / f"{record.part}.json"), json.dumps(record.as_json(), indent=1).encode())


def load(folder: Path, parts: Iterable[str]) -> list[Record]:
    """Those of the parts that have been stored."""
    return [_read(path) for part in parts if (path := folder / f"{part}.json").exists()]


def _read(path: Path) -> Record:
    try:
        stored = json.loads(path.read_bytes())
        goals, tables, skipped = (stored["section"][name] for name in Section._fields)
        section = Section([Goal(**each) for each in goals], [Table(**each) for each in tables], skipped)
        return Record(**{**stored, "section": section})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UnreadableError(f"cannot read {path} ({error}); measure that part again, or delete it") from None
