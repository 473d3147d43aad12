"""A module's machine code, and one loaded copy of it with statics of its own."""

from __future__ import annotations

import weakref
from functools import lru_cache
from threading import RLock
from typing import Any, NamedTuple

from sprue.backend import jit
from sprue.embed import guarded, locks
from sprue.embed.float_modes import in_default_modes
from sprue.embed.recipes import Recipe
from sprue.embed.signatures import Marshalling
from sprue.lower import entries
from sprue.syntax.diagnostics import Diagnostic

_SET_UP, _TEAR_DOWN, _EXPORT = "sprue.set_up", "sprue.tear_down", "sprue.export."


class Build(NamedTuple):
    recipe: Recipe
    image: jit.Image
    signatures: dict[str, Marshalling]
    warnings: tuple[Diagnostic, ...]
    has_statics: bool
    may_print: bool


def build(recipe: Recipe) -> Build:
    with locks.compiling:
        program = recipe.check()
        with guarded.lowering_here(program) as unit:
            entries.add_guarded(unit, _SET_UP, entries.set_up)
            entries.add_guarded(unit, _TEAR_DOWN, entries.tear_down)
            for function in program.exports:
                entries.add_guarded_function(unit, _EXPORT + function.name, function)
        return Build(
            recipe.with_imports_of(program),
            guarded.compiled(unit, recipe.linking),
            {function.name: Marshalling(function, program) for function in program.exports},
            tuple(program.warnings),
            bool(program.statics),
            guarded.may_print(unit),
        )


class Instance:
    """Shared by a module and its functions. It refers to neither, so the last of them to go frees it at once."""

    def __init__(self, built: Build) -> None:
        self.built = built
        symbols = [_SET_UP, _TEAR_DOWN, *(_EXPORT + name for name in built.signatures)]
        with locks.compiling:
            self._code = jit.Library(built.image, symbols)
        # Reference counts are not atomic, and statics are the only way for two calls to share an object.
        self._turn = RLock() if built.has_statics else None
        self._is_running = False
        if not built.image.has_callbacks:  # or C may yet call one
            # At exit, a daemon thread may still be inside a call.
            weakref.finalize(self, _tear_down, self._code).atexit = False
        self.call(guarded.entry(self._code, _SET_UP))

    def export(self, name: str) -> guarded.Entry:
        return guarded.entry(self._code, _EXPORT + name)

    def call(self, entry: guarded.Entry, arguments: bytes = b"") -> bytes:
        if self.built.may_print:
            guarded.flush_python_output()
        if self._turn is None:
            return guarded.call(entry, arguments)
        with self._turn:
            if self._is_running:  # on this thread, which is now in a signal's handler or a Python callback
                raise RuntimeError("a module that has a `static` cannot be called during one of its own calls")
            try:
                self._is_running = True
                return guarded.call(entry, arguments)
            finally:
                self._is_running = False

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, tuple(self.built.recipe)


def _tear_down(code: jit.Library) -> None:
    guarded.call(guarded.entry(code, _TEAR_DOWN))


# A cluster's worker unpickles the same module for task after task.
_rebuild = lru_cache(maxsize=16)(build)


@in_default_modes
def restore(*recipe: Any) -> Instance:
    """Pickles name this function, so it keeps its name, its place and its arguments."""
    return Instance(_rebuild(Recipe(*recipe)))
