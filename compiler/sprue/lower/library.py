"""The runtime's functions, checked a file at a time as programs come to need them."""

from __future__ import annotations

import os

import sprue_runtime
from sprue.check import typed
from sprue.check.program import Checker
from sprue.syntax.source import decode, read_bytes

PREFIX = "sprue.runtime."
_checker = Checker(is_runtime=True)
_parts: dict[str, dict[str, typed.Function]] = {}
_names: dict[typed.Function, str] = {}


def functions_of(part: str) -> dict[str, typed.Function]:
    """The functions and methods that one of the runtime's files declares."""
    if part not in _parts:
        path = os.path.join(os.path.dirname(sprue_runtime.__file__), f"{part}.sprue")
        for function in _checker.add(decode(path, read_bytes(path), path)).functions:
            home = os.path.basename(function.span.source.name).removesuffix(".sprue")
            owner = f"{function.parameter_types[0].name.removeprefix('*')}." if function.kind == "method" else ""
            _parts.setdefault(home, {})[owner + function.name] = function
            _names[function] = f"{home}.{owner}{function.name}"
    return _parts[part]


def find(name: str) -> typed.Function:
    """By a name such as `core.allocate`."""
    part, _, rest = name.partition(".")
    return functions_of(part)[rest]


def name_of(function: typed.Function) -> str | None:
    """None for a function that is not the runtime's."""
    return _names.get(function)
