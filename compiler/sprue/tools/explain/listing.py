"""Cuts LLVM's output down to what a reader wants: some functions, a loop, or only the opcodes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Literal

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import Target
from sprue.check import typed
from sprue.flow.ops import Converting
from sprue.lower import entries
from sprue.lower.units import library
from sprue.lower.units.unit import LIBRARY_PREFIX, PROGRAM_PREFIX, Unit

Language = Literal["llvm", "asm"]

_LABEL = re.compile(r'"?([^\s"]+)"?:')
_CALLEE = re.compile(r'@"?([^"(]+)"?\(')
_DATA = re.compile(r"\s+\.(?:byte|short|hword|long|word|quad|xword|zero)\s")
# Comments, and what refers to attributes and metadata outside the function.
_IR_NOISE = re.compile(r"\s+; preds = .*|, ![\w.]+ !\d+| #\d+\b| (?:local_)?unnamed_addr\b")


def opcodes(lines: Sequence[str]) -> list[str]:
    """Such as `fcmp olt` or `call llvm.fabs.f32`, for each instruction."""
    found = []
    for line in lines:
        if not line.endswith(":"):
            opcode, *rest = re.sub(r"^%\S+ = ", "", line.strip()).split()
            if opcode in ("icmp", "fcmp"):
                opcode += f" {rest[0]}"
            elif opcode == "call" and (callee := _CALLEE.search(line)):
                name = callee[1].removeprefix(library.PREFIX).removeprefix(LIBRARY_PREFIX)
                opcode += f" {name.removeprefix(PROGRAM_PREFIX)}"
            found.append(opcode)
    return found


def conversion_lines(unit: Unit) -> dict[typed.Expr, list[str]]:
    """The instructions of each conversion, before optimisation. One that is compiled twice has those of the first."""
    found: dict[typed.Expr, list[str]] = {}
    for routine in unit.routines.values():
        own: dict[typed.Expr, list[str]] = {}
        for origin, lines in () if routine.is_runtime else routine.builder.runs():
            if isinstance(origin, Converting):
                own.setdefault(origin.node, []).extend(lines)
        found.update({origin: lines for origin, lines in own.items() if origin not in found})
    return found


def all_functions(unit: Unit) -> list[typed.Function]:
    """Whether or not they are called; and one more, for the top level and the benches."""
    program = unit.program
    rest = [*entries.top_level(unit), *entries.printed_result(program), *(bench.body for bench in program.benches)]
    return [*program.own_functions, entries.script(unit, "top level", rest)]


def keep(unit: Unit, functions: Sequence[typed.Function]) -> None:
    """Lower these, and have the optimiser leave them in place with their parameters, though nothing calls them."""
    unit.module.keep([unit.function(function).symbol for function in functions])


class Listing:
    """A module's optimised IR or assembly. `functions` holds the lines of the program's own, by name."""

    def __init__(self, unit: Unit, target: Target, level: int, language: Language) -> None:
        self._lines = compile_ir(str(unit.module), target, level, language).decode().splitlines()
        self.functions = dict(self._ir_functions() if language == "llvm" else self._assembly_functions())

    def _ir_functions(self) -> Iterator[tuple[str, list[str]]]:
        for start, line in enumerate(self._lines):
            if line.startswith("define ") and (name := _CALLEE.search(line)) and name[1].startswith(PROGRAM_PREFIX):
                body = self._lines[start : self._lines.index("}", start) + 1]
                yield name[1].removeprefix(PROGRAM_PREFIX), [_IR_NOISE.sub("", each) for each in body if each]

    def _assembly_functions(self) -> Iterator[tuple[str, list[str]]]:
        body: list[str] | None = None
        for line in self._lines:
            label = _LABEL.fullmatch(line)
            if label and label[1].startswith(PROGRAM_PREFIX):
                name, body = label[1].removeprefix(PROGRAM_PREFIX), [line]
            elif body and line.startswith(".Lfunc_end"):
                yield name, body
                body = None
            elif body and (label or (line.strip() and not line.lstrip().startswith((".", "#", "//")))):
                opcode, _, operands = line.strip().partition("\t")
                body.append(line if label else f"  {opcode:<9} {operands}".rstrip())

    def with_constants(self, code: list[str]) -> list[str]:
        """Assembly, then a line for each constant that it loads."""
        constants = []
        for label in dict.fromkeys(re.findall(r"\.LCPI\d+_\d+", "\n".join(code))):
            data = []
            for line in self._lines[self._lines.index(f"{label}:") + 1 :]:
                if not _DATA.match(line):
                    break
                data.append(" ".join(line.split()))
            runs = [(item, len(list(run))) for item, run in groupby(data)]
            constants.append(f"{label}: " + "; ".join(item + f" (x{count})" * (count > 1) for item, count in runs))
        return code + constants


def first_loop(code: list[str]) -> list[str]:
    """Of assembly: from a label to the first branch back to it."""
    labels: dict[str, int] = {}
    for end, line in enumerate(code):
        if label := _LABEL.fullmatch(line):
            labels[label[1]] = end
        elif (target := re.search(r"\.LBB\w+", line)) and target[0] in labels:
            return code[labels[target[0]] : end + 1]
    return []


def loop_holding(code: list[str], is_wanted: Callable[[str], object]) -> list[str]:
    """Of IR: the blocks of the first cycle that has a wanted line. They need not lie together."""
    blocks: dict[str, list[str]] = {}
    for line in code[1:-1]:
        if label := _LABEL.fullmatch(line):
            blocks[label[1]] = []
        blocks[next(reversed(blocks))].append(line)

    def reached_from(name: str) -> set[str]:
        found, pending = set[str](), [name]
        while pending:
            targets = set(re.findall(r"(?<=label %)[-\w.$]+", "\n".join(blocks[pending.pop()]))) - found
            found |= targets
            pending += targets
        return found

    for name, lines in blocks.items():
        if any(map(is_wanted, lines)) and name in (later := reached_from(name)):
            return [line for each in blocks if each in later and name in reached_from(each) for line in blocks[each]]
    return []
