"""Reports the C functions that a program calls and no library has."""

from __future__ import annotations

from collections.abc import Callable

from sprue.lower.units.unit import Unit
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report


def report_undefined(unit: Unit, is_undefined: Callable[[str], bool]) -> None:
    report = Report()
    for name, function in unit.externs.items():
        if is_undefined(name):
            report.add(Code.C_INTERFACE, function.span, f"neither libc nor libm has a function `{name}`")
    report.raise_errors()
