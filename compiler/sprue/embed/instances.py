"""A module's machine code, and one loaded copy of it with statics of its own."""

from __future__ import annotations

import struct
import weakref
from collections.abc import Callable
from functools import lru_cache
from threading import RLock
from typing import Any, NamedTuple, TypeVar

from sprue.backend import jit
from sprue.check import typed
from sprue.embed import guarded, locks
from sprue.embed.float_modes import in_default_modes
from sprue.embed.recipes import Recipe
from sprue.embed.signatures import Marshalling
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import entries
from sprue.lower.abi.guarded import RESULT
from sprue.lower.units.frame import Frame
from sprue.syntax.diagnostics import Diagnostic
from sprue.types.composite import Pointer, Slice
from sprue.types.scalars import VOID

_EXPORT = "sprue.export."
_LOCATE = "sprue.locate"
_Result = TypeVar("_Result")


class Build(NamedTuple):
    recipe: Recipe
    image: jit.Image
    signatures: dict[str, Marshalling]
    warnings: tuple[Diagnostic, ...]
    has_statics: bool
    may_print: bool
    program: typed.Program


def _shared_exports(program: typed.Program) -> list[typed.Function]:
    """Those that a vectorized function may have to call, since they could use a static."""
    mappings = [each for each in program.exports if program.statics and each.parameters and each.result is not VOID]
    return [each for each in mappings if not any(isinstance(type_, Slice | Pointer) for type_ in each.parameter_types)]


def _locate(frame: Frame, block: Value) -> None:
    """Writes the addresses of the statics, and then of the shared exports."""
    unit = frame.unit
    statics = [unit.define_global(each.variable) for each in unit.program.statics]
    symbols = [unit.function(each).symbol for each in _shared_exports(unit.program)]
    unit.dynamic_callees.update(symbols)
    for number, address in enumerate([*statics, *map(ir.address_of, symbols)]):
        frame.builder.store(address, frame.builder.offset(block, RESULT + 8 * number), 1)


def build(recipe: Recipe) -> Build:
    with locks.compiling:
        program = recipe.check()
        with guarded.lowering_here(program) as unit:
            entries.add_guarded(unit, entries.SET_UP, entries.set_up)
            entries.add_guarded(unit, entries.TEAR_DOWN, entries.tear_down)
            if _shared_exports(program):
                entries.add_guarded(unit, _LOCATE, _locate)
            for function in program.exports:
                entries.add_guarded_function(unit, _EXPORT + function.name, function)
        return Build(
            recipe.with_imports_of(program),
            guarded.compiled(unit, recipe.linking),
            {function.name: Marshalling(function, program) for function in program.exports},
            tuple(program.warnings),
            bool(program.statics),
            guarded.may_print(unit),
            program,
        )


class Instance:
    """Shared by a module and its functions. It refers to neither, so the last of them to go frees it at once."""

    def __init__(self, built: Build) -> None:
        self.built = built
        symbols = [entries.SET_UP, entries.TEAR_DOWN, *(_EXPORT + name for name in built.signatures)]
        shared = [each.name for each in _shared_exports(built.program)]
        with locks.compiling:
            self._code = jit.Library(built.image, symbols + [_LOCATE] * bool(shared))
        count = len(built.program.statics)
        addresses = struct.Struct(f"{count + len(shared)}P")
        found = guarded.call(guarded.entry(self._code, _LOCATE), bytes(addresses.size)) if shared else b""
        self.static_addresses = addresses.unpack_from(found)[:count] if shared else ()
        self.native_addresses = dict(zip(shared, addresses.unpack_from(found)[count:] if shared else (), strict=True))
        self.loops: dict[Any, Any] = {}  # of its vectorized functions
        self._kept: list[jit.Library] = []
        # Reference counts are not atomic, and statics are the only way for two calls to share an object.
        self._turn = RLock() if built.has_statics else None
        self._is_running = False
        if not built.image.has_callbacks:  # or C may yet call one
            # At exit, a daemon thread may still be inside a call.
            weakref.finalize(self, _tear_down, self._code, self._kept).atexit = False
        self.call(guarded.entry(self._code, entries.SET_UP))

    def export(self, name: str) -> guarded.Entry:
        return guarded.entry(self._code, _EXPORT + name)

    def call(self, entry: guarded.Entry, arguments: bytes = b"") -> bytes:
        return self.in_turn(guarded.call, entry, arguments)

    def keep(self, library: jit.Library) -> None:
        """Until the statics are gone."""
        self._kept.append(library)

    def in_turn(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        """Runs what calls the module's code, or shares its statics."""
        if self.built.may_print:
            guarded.flush_python_output()
        if self._turn is None:
            return work(*arguments)
        with self._turn:
            if self._is_running:  # on this thread, which is now in a signal's handler or a Python callback
                raise RuntimeError("a module that has a `static` cannot be called during one of its own calls")
            try:
                self._is_running = True
                return work(*arguments)
            finally:
                self._is_running = False

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, tuple(self.built.recipe)


def _tear_down(code: jit.Library, _kept: list[jit.Library]) -> None:
    guarded.call(guarded.entry(code, entries.TEAR_DOWN))


# A cluster's worker unpickles the same module for task after task.
_rebuild = lru_cache(maxsize=16)(build)


@in_default_modes
def restore(*recipe: Any) -> Instance:
    """Pickles name this function, so it keeps its name, its place and its arguments."""
    return Instance(_rebuild(Recipe(*recipe)))
