"""Loads compiled objects into this process. Code is unloaded with the object that holds it."""

from __future__ import annotations

import ctypes
import marshal
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from sprue import cache as disk_cache
from sprue.backend.errors import BuildError
from sprue.backend.targets import host_target

if TYPE_CHECKING:
    from sprue.lower.units.unit import Unit

_RUNTIME_LEVEL = 2
_LIBRARIES_PER_ENGINE = 32
_serial = count()


class Image(NamedTuple):
    """Code for this CPU, and the parts of the runtime that it calls."""

    code: bytes
    runtime_parts: tuple[str, ...]


@cache
def c_libraries() -> tuple[ctypes.CDLL, ...]:
    """libc and libm, made visible to JIT-compiled code."""
    return tuple(ctypes.CDLL(name, ctypes.RTLD_GLOBAL) for name in ("libc.so.6", "libm.so.6"))


def _has_symbol(library: ctypes.CDLL, name: str) -> bool:
    try:
        return bool(library[name])
    except AttributeError:
        return False


def is_in_c_library(name: str) -> bool:
    return any(_has_symbol(library, name) for library in c_libraries())


def compile_unit(unit: Unit, level: int) -> Image:
    from sprue.backend.codegen import compile_ir
    from sprue.backend.externs import report_undefined

    report_undefined(unit, lambda name: not is_in_c_library(name))
    return Image(compile_ir(str(unit.module), host_target(), level, "obj"), tuple(sorted(unit.runtime_parts)))


@cache
def _runtime_part(part: str) -> Image:
    def build() -> bytes:
        from sprue.lower.program import lower_runtime_part

        return marshal.dumps(tuple(compile_unit(lower_runtime_part(part, host_target().machine), _RUNTIME_LEVEL)))

    return Image(*marshal.loads(disk_cache.remembered(("runtime", part, host_target()), build)))


class Library:
    """Loaded code. The addresses of `symbols` are good while this lives; `imports` gives those of the host's."""

    def __init__(self, image: Image, symbols: Iterable[str], imports: Mapping[str, int] | None = None) -> None:
        from llvmlite import binding

        builder = binding.JITLibraryBuilder()
        objects = [image.code, *(_runtime_part(part).code for part in _closure(image.runtime_parts))]
        for code in objects:
            builder.add_object_img(code)
        for symbol in symbols:
            builder.export_symbol(symbol)
        for symbol, address in (imports or {}).items():
            builder.import_symbol(symbol, address)
        serial = next(_serial)
        engine = _engine(serial // _LIBRARIES_PER_ENGINE)
        try:
            self._tracker = builder.add_current_process().link(engine, f"sprue.{serial}")
        except RuntimeError as error:
            raise BuildError(f"cannot load the compiled code: {_missing(objects, imports or {}) or error}") from None

    def address(self, symbol: str) -> int:
        return int(self._tracker[symbol])


def _missing(objects: list[bytes], imports: Mapping[str, int]) -> str:
    """LLVM's error names only the symbols that were asked for."""
    from sprue.backend.elf import undefined_symbols
    from sprue.lower.units.library import PREFIX

    wanted = {name for code in objects for name in undefined_symbols(code) if not name.startswith((PREFIX, "_GLOBAL_"))}
    missing = [f"`{name}`" for name in sorted(wanted - imports.keys()) if not _has_symbol(ctypes.CDLL(None), name)]
    return f"nothing defines {', '.join(missing)}" if missing else ""


@lru_cache(maxsize=1)
def _engine(generation: int) -> Any:
    """An engine keeps about 9 KB for every library that it ever linked, so it is replaced now and then.

    Each tracker shares the ownership of its engine, which goes with the last of them.
    """
    from llvmlite import binding

    c_libraries()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.create_lljit_compiler(use_jit_link=True, suppress_errors=True)


def _closure(parts: Iterable[str]) -> list[str]:
    found = list(parts)
    for part in found:
        found += [each for each in _runtime_part(part).runtime_parts if each not in found]
    return found
