"""Loads compiled objects into this process. Code is unloaded with the object that holds it."""

from __future__ import annotations

import ctypes
import marshal
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from sprue import cache as disk_cache
from sprue.backend.callers import loaded
from sprue.backend.errors import BuildError
from sprue.backend.process import address_in, c_libraries
from sprue.backend.targets import NO_LINKING, Linking, host_target

if TYPE_CHECKING:
    from sprue.lower.units.unit import Unit

_RUNTIME_LEVEL = 2
_LIBRARIES_PER_ENGINE = 32
_serial = count()


class Image(NamedTuple):
    """Code for this CPU, and the parts of the runtime that it calls."""

    code: bytes
    runtime_parts: tuple[str, ...]
    c_addresses: tuple[tuple[str, int], ...] = ()  # good only in this process
    has_callbacks: bool = False  # C may keep their addresses, so the code must never be unloaded
    anchor: str = ""  # an exported function from which to count addresses, if the code tells of its calls


def is_in_c_library(name: str) -> bool:
    return any(address_in(library, name) for library in c_libraries())


def _c_addresses(unit: Unit, linking: Linking) -> dict[str, int]:
    from sprue.backend import externs, libraries, loading

    try:
        found = loading.addresses(externs.needs_of(unit), linking)
    except libraries.MissingLibrary as error:
        externs.report_missing_library(unit, error)
    externs.report_undefined(unit, linking, [symbol for symbol in unit.externs if symbol not in found])
    return found


def compile_unit(unit: Unit, level: int, linking: Linking = NO_LINKING) -> Image:
    from sprue.backend.codegen import compile_ir
    from sprue.lower.units.callers import CODE_SYMBOL

    addresses = _c_addresses(unit, linking) if unit.externs or linking.libraries else {}
    code = compile_ir(str(unit.module), host_target(), level, "obj")
    anchor = CODE_SYMBOL if unit.locations else ""
    return Image(code, tuple(sorted(unit.runtime_parts)), tuple(addresses.items()), bool(unit.callbacks), anchor)


@cache
def _thread_keys() -> dict[str, ctypes.c_uint]:
    """For the words of `lower/abi/threads.py`. All loaded code shares them."""
    keys = {"sprue.catcher": ctypes.c_uint(), "sprue.nesting": ctypes.c_uint()}
    if any(ctypes.CDLL(None).pthread_key_create(ctypes.byref(key), None) for key in keys.values()):
        raise BuildError("cannot load the compiled code: the process has no pthread key left")
    return keys


@cache
def _runtime_part(part: str) -> Image:
    def build() -> bytes:
        from sprue.lower.program import lower_runtime_part

        return marshal.dumps(tuple(compile_unit(lower_runtime_part(part, host_target().machine), _RUNTIME_LEVEL)))

    return Image(*marshal.loads(disk_cache.remembered(("runtime", part, host_target()), build)))


class Library:
    """Loaded code. The addresses of `symbols` are good while this lives; `imports` gives those of the host's."""

    _registry, _serial = loaded.described, -1  # at exit, the module may go before this does

    def __init__(self, image: Image, symbols: Iterable[str], imports: Mapping[str, int] | None = None) -> None:
        from llvmlite import binding

        builder = binding.JITLibraryBuilder()
        objects = [image.code, *(_runtime_part(part).code for part in _closure(image.runtime_parts))]
        for code in objects:
            builder.add_object_img(code)
        for symbol in filter(None, [*symbols, image.anchor]):
            builder.export_symbol(symbol)
        words = {**_thread_keys(), "sprue.callers_printer": loaded.printer}
        imports = {
            **{symbol: ctypes.addressof(word) for symbol, word in words.items()},
            **dict(image.c_addresses),
            **(imports or {}),
        }
        for symbol, address in imports.items():
            builder.import_symbol(symbol, address)
        serial = next(_serial)
        engine = _engine(serial // _LIBRARIES_PER_ENGINE)
        try:
            self._tracker = builder.add_current_process().link(engine, f"sprue.{serial}")
        except RuntimeError as error:
            raise BuildError(f"cannot load the compiled code: {_missing(objects, imports) or error}") from None
        if image.anchor:
            loaded.described[serial] = loaded.LoadedCode(image.code, image.anchor, self.address(image.anchor))
            self._serial = serial
        if image.has_callbacks:  # not even as Python ends, since C's exit handlers run after that
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def __del__(self) -> None:
        self._registry.pop(self._serial, None)

    def address(self, symbol: str) -> int:
        return int(self._tracker[symbol])


def _missing(objects: list[bytes], imports: Mapping[str, int]) -> str:
    """LLVM's error names only the symbols that were asked for."""
    from sprue.backend.elf import undefined_symbols
    from sprue.lower.units.library import PREFIX

    wanted = {name for code in objects for name in undefined_symbols(code) if not name.startswith((PREFIX, "_GLOBAL_"))}
    missing = [f"`{name}`" for name in sorted(wanted - imports.keys()) if not address_in(ctypes.CDLL(None), name)]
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
