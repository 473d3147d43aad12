"""The optimised code of one conversion, for a value and for a loop."""

from __future__ import annotations

import re
from typing import NamedTuple

from sprue.backend.targets import Target
from sprue.check import typed
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options
from sprue.tools.explain.listing import Listing, first_loop, keep, loop_holding

_LEVEL = 3
_VECTOR_STORE = re.compile(r"\bstore <\d+ x |@llvm\.masked\.store")


class PairCode(NamedTuple):
    llvm: list[str]
    assembly: list[str]


def code_of(program: typed.Program, machine: Target) -> tuple[PairCode, PairCode | None]:
    """The code for one value, and the inner loop for many if that is vectorised."""
    with lowering(program, machine.machine, Options(links_runtime=True, vectorises=True)) as unit:
        keep(unit, program.functions)
    llvm, assembly = Listing(unit, machine, _LEVEL, "llvm"), Listing(unit, machine, _LEVEL, "asm")
    scalar = PairCode(llvm.functions["convert"], assembly.with_constants(assembly.functions["convert"]))
    vector_loop = loop_holding(llvm.functions.get("convert_all", []), _VECTOR_STORE.search)
    if not vector_loop:
        return scalar, None
    return scalar, PairCode(vector_loop, assembly.with_constants(first_loop(assembly.functions["convert_all"])))
