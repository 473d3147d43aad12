"""Reports what a program takes from C, and no library has."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence
from typing import NoReturn

from sprue.backend.errors import MissingOptionLibrary
from sprue.backend.libraries import MissingLibrary, is_file_name
from sprue.backend.loading import Need
from sprue.backend.targets import Linking
from sprue.check import typed
from sprue.lower.units.unit import Unit
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report, one_of


def needs_of(unit: Unit) -> list[Need]:
    return [
        (symbol, each.name, each.library, isinstance(each, typed.ExternStatic)) for symbol, each in unit.externs.items()
    ]


def libraries_of(unit: Unit, linking: Linking) -> list[str]:
    return list(dict.fromkeys([*linking.libraries, *(each.library for each in unit.externs.values() if each.library)]))


def report_missing_library(unit: Unit, error: MissingLibrary) -> NoReturn:
    report = Report()
    if user := next((each for each in unit.externs.values() if each.library == error.name), None):
        report.add(Code.C_INTERFACE, user.span, str(error), error.help)
    report.raise_errors()
    raise MissingOptionLibrary("; ".join(filter(None, [str(error), error.help]))) from None


def report_unusable_library(unit: Unit, said: str, wanted_by_libraries: Sequence[str]) -> None:
    """Blame a library that the linker has complained of."""
    for name in libraries_of(unit, Linking()):
        file = re.escape(os.path.basename(name)) if is_file_name(name) else rf"lib{re.escape(name)}\.(?:so|a)"
        if complaint := re.search(rf"(?m)^.*(?<![\w.+-]){file}\b.*", said):
            error = MissingLibrary(name, f"the linker says: {complaint[0]}")
            if wanted_by_libraries:
                error = MissingLibrary(name, f"it needs `{wanted_by_libraries[0]}`", "give the library of that with -l")
            report_missing_library(unit, error)


def report_undefined(unit: Unit, linking: Linking, symbols: Collection[str]) -> None:
    report, searched = Report(), [f"`{name}`" for name in libraries_of(unit, linking)]
    for extern in map(unit.externs.__getitem__, symbols):
        is_variable = isinstance(extern, typed.ExternStatic)
        what = f"{'global variable' if is_variable else 'function'} `{extern.name}`"
        if extern.library:
            help = "a thread-local variable does not count" if is_variable else None
            report.add(Code.C_INTERFACE, extern.span, f"the library `{extern.library}` has no {what}", help)
            continue
        where = f"none of {one_of([*searched, 'libc', 'libm'], 'and')}" if searched else "neither libc nor libm"
        form = f'extern "NAME" {"static" if is_variable else "fn"}'
        help = f"name its library, as in `{form}`, or give `-l NAME` before the file's name"
        report.add(Code.C_INTERFACE, extern.span, f"{where} has a {what}", help)
    report.raise_errors()


def check_one_meaning(unit: Unit, exports: Collection[typed.Function]) -> None:
    """A linker knows only names, so it cannot take one from two places."""
    report = Report()
    places = {each.name: f"exported at {each.span}" for each in exports}
    for extern in (each for each in unit.externs.values() if each.library):
        place = f"taken from `{extern.library}`"
        if places.setdefault(extern.name, place) != place:
            message = f"`{extern.name}` is {place} here, and is also {places[extern.name]}"
            report.add(Code.C_INTERFACE, extern.span, message, "in one build, a C name has one definition")
    report.raise_errors()
