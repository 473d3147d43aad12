"""The runtime's functions, checked a file at a time as programs come to need them."""

from __future__ import annotations

import marshal
import os
from functools import cache
from typing import TYPE_CHECKING

import sprue_runtime
from sprue import cache as disk_cache
from sprue.check import typed
from sprue.llvm import ir
from sprue.lower.abi import c, native
from sprue.syntax.source import decode, read_bytes

if TYPE_CHECKING:
    from sprue.check.program import Checker

PREFIX = "sprue.runtime."
_NAMED_TYPES: dict[object, ir.IRType] = {each.text: each for each in (ir.PTR, ir.VOID, ir.HALF, ir.FLOAT, ir.DOUBLE)}
_parts: dict[str, dict[str, typed.Function]] = {}
_names: dict[typed.Function, str] = {}


@cache
def _checker() -> Checker:
    from sprue.check.program import Checker  # the loops of `sprue.cast` do without it

    return Checker(is_runtime=True)


def qualified_name(function: typed.Function) -> str:
    return function.owner_prefix + function.name


def functions_of(part: str) -> dict[str, typed.Function]:
    """The functions and methods that one of the runtime's files declares."""
    if part not in _parts:
        path = os.path.join(os.path.dirname(sprue_runtime.__file__), f"{part}.sprue")
        for function in _checker().add(decode(path, read_bytes(path), path)).functions:
            home = os.path.basename(function.span.source.name).removesuffix(".sprue")
            _parts.setdefault(home, {})[qualified_name(function)] = function
            _names[function] = f"{home}.{qualified_name(function)}"
    return _parts[part]


def find(name: str) -> typed.Function:
    """By a name such as `core.allocate`."""
    part, _, rest = name.partition(".")
    return functions_of(part)[rest]


def _encoded(type_: ir.IRType) -> object:
    if isinstance(type_, ir.Pair):
        return tuple(map(_encoded, type_.parts))
    return type_.bits if isinstance(type_, ir.Int) else type_.text


def _decoded(data: object) -> ir.IRType:
    if isinstance(data, tuple):
        return ir.pair(*map(_decoded, data))
    return ir.integer(data) if isinstance(data, int) else _NAMED_TYPES[data]


@cache
def _declarations(part: str) -> dict[str, list[object]]:
    """From the cache, since a program that only links the runtime should not wait for it to be checked."""

    def declare() -> bytes:
        signatures = {
            name: c.scalar_signature(each)
            if each.kind == "extern"
            else native.signature(each.result, each.parameter_types)
            for name, each in functions_of(part).items()
            if each.kind in ("export", "extern")
        }
        return marshal.dumps(
            {name: list(map(_encoded, [each.result, *each.parameters])) for name, each in signatures.items()}
        )

    found: dict[str, list[object]] = marshal.loads(disk_cache.remembered(("declarations", part), declare))
    return found


@cache
def signature_of(name: str) -> ir.Signature:
    """Of an `export` or an `extern` function, as the runtime's source declares it."""
    part, _, rest = name.partition(".")
    result, *parameters = map(_decoded, _declarations(part)[rest])
    return ir.Signature(result, tuple(parameters))


def name_of(function: typed.Function) -> str | None:
    """None for a function that is not the runtime's."""
    return _names.get(function)
