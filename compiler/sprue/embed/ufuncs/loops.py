"""Compiled loops, made on demand. They live as long as their module, and most are also kept on disk."""

from __future__ import annotations

import marshal
from collections.abc import Callable
from typing import Any, NamedTuple

from sprue import cache as disk_cache
from sprue.backend import jit
from sprue.backend.elf import undefined_symbols
from sprue.backend.targets import NO_LINKING, host_target
from sprue.embed import builtins, guarded, locks
from sprue.embed.arrays.kernels import data_offset
from sprue.embed.errors import Trap
from sprue.embed.float_modes import in_default_modes
from sprue.embed.instances import Build, Instance
from sprue.embed.ufuncs.lowering import ELEMENT, REPORT, STATIC_PREFIX, lower_loop
from sprue.embed.ufuncs.specs import LoopSpec, plain_type
from sprue.lower.units.library import PREFIX
from sprue.types.composite import List, Slice
from sprue.types.declared import Class, Interface
from sprue.types.layout import contained_types
from sprue.types.scalars import INT, STR, UINT, Type

# The runtime's functions that reach the world outside, by how their names begin.
_OUTWARD = tuple(PREFIX + each for each in ("core.print_", "files.", "io.", "process.", "streams.", "writing."))
_ALWAYS_CALLED = {PREFIX + "core.close_context", PREFIX + "core.flush_output"}


class RowLoop(NamedTuple):
    run: Callable[..., Any]  # see `lowering.py`
    has_effects: bool  # if so, its elements must run in order, on one thread
    may_trap: bool


def trap_in(report: bytes, start: int) -> Trap:
    """What a loop returned, if not -1. `start` is the index of its first element."""
    place, addresses, message, begun = REPORT.unpack(report)
    trap = guarded.caught(message, place, addresses)
    trap.index = start + max(begun - 1, 0)
    return trap


def _is_plain_data(type_: Type, seen: set[Type]) -> bool:
    """Run-time types and functions belong to the code that made them, so other code cannot share them."""
    if type_ in seen or plain_type(type_) or type_ in (STR, INT, UINT):
        return True
    seen.add(type_)
    parts = [type_.element] if isinstance(type_, List | Slice) else contained_types(type_)
    return bool(parts) and not isinstance(type_, Class | Interface) and all(_is_plain_data(t, seen) for t in parts)


def _image(built: Build, spec: LoopSpec) -> tuple[jit.Image, bool]:
    """And whether it calls C."""
    key = ("vectorize", tuple(built.recipe), spec, data_offset(), host_target())
    is_kept = not built.has_statics  # whose values may hold the numbers that this process gave to types
    if is_kept and (stored := disk_cache.load(key)):
        return jit.Image(*marshal.loads(stored)), False
    unit = lower_loop(built, spec, data_offset())
    image = guarded.compiled(unit, built.recipe.linking)
    if is_kept and not image.c_addresses:
        disk_cache.store(key, marshal.dumps(tuple(image)))
    return image, bool(unit.externs)


@in_default_modes
def _load(instance: Instance, spec: LoopSpec) -> RowLoop:
    statics = {f"{STATIC_PREFIX}{number}": each for number, each in enumerate(instance.built.program.statics)}
    with locks.compiling:
        image, calls_c = _image(instance.built, spec)
        needed = undefined_symbols(image.code)
        shared = needed & statics.keys()
        if not all(_is_plain_data(statics[each].variable.type, set()) for each in shared):
            image = guarded.compiled(lower_loop(instance.built, spec, data_offset(), is_inlined=False), NO_LINKING)
        imports = {
            **dict(zip(statics, instance.static_addresses, strict=True)),
            ELEMENT: instance.native_addresses.get(spec.name, 0),
        }
        library = jit.Library(image, [builtins.SYMBOL], imports)
    if shared:
        instance.keep(library)  # a static may come to hold one of its strings
    calls = {each for each in needed if each.startswith(PREFIX)} - _ALWAYS_CALLED
    has_effects = calls_c or bool(shared) or any(each.startswith(_OUTWARD) for each in calls)
    return RowLoop(builtins.owning("vectorized", library), has_effects, bool(calls))


def loop_for(instance: Instance, spec: LoopSpec) -> RowLoop:
    if spec not in instance.loops:
        instance.loops[spec] = _load(instance, spec)
    loop: RowLoop = instance.loops[spec]
    return loop
