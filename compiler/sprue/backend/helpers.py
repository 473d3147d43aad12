"""The functions that LLVM's code generator calls and libc lacks, from the runtime's `helpers.sprue`."""

from __future__ import annotations

from collections.abc import Iterable

from sprue.llvm import ir
from sprue.llvm.machine import Machine
from sprue.lower.abi import c, native
from sprue.lower.program import empty_program, lowering
from sprue.lower.units import library
from sprue.lower.units.unit import Options


def known(names: Iterable[str]) -> list[str]:
    return sorted(library.functions_of("helpers").keys() & names)


def define(names: Iterable[str], architecture: str) -> str:
    """A module of IR. It uses no feature of the CPU, since the conversions for some rely on LLVM's own."""
    with lowering(empty_program("helpers"), Machine(architecture, frozenset()), Options(is_trusted=True)) as unit:
        for name in names:
            function = library.find(f"helpers.{name}")
            entry = c.Definition(unit.module, name, function)
            entry.give_back(native.call(entry.builder, unit.function(function), ir.NULL, entry.arguments))
    return str(unit.module)
