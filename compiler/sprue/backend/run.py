"""Runs a program in this process. An unchanged program comes from the cache, without being parsed."""

from __future__ import annotations

import ctypes
import marshal
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from sprue import cache
from sprue.backend import jit
from sprue.backend.callers import loaded
from sprue.backend.targets import NO_LINKING, Linking, host_target
from sprue.syntax.source import Source, UnreadableSource, decode, read_bytes

_MAIN = "sprue.main"


class Runnable(NamedTuple):
    image: jit.Image
    warnings: tuple[str, str]  # rendered plainly, and in colour


def _fingerprint(source: Source) -> bytes:
    return cache.digest(source.text.encode(errors="surrogatepass"))


def _is_unchanged(path: str, real_path: str, fingerprint: bytes) -> bool:
    try:
        is_same_file = os.path.isfile(path) and os.path.realpath(path) == real_path
        return is_same_file and _fingerprint(decode(path, read_bytes(path))) == fingerprint
    except UnreadableSource:
        return False


def _c_addresses(needs: Sequence[Any], linking: Linking) -> dict[str, int] | None:
    """Libraries come and go, so they are found afresh for each run. None if the compiler must say what is missing."""
    if not (needs or linking.libraries):
        return {}
    from sprue.backend import libraries, loading

    try:
        found = loading.addresses(needs, linking)
    except libraries.MissingLibrary:
        return None
    return found if len(found) == len(needs) else None


def prepare(
    source: Source, rules: str, level: int, is_snippet: bool = False, linking: Linking = NO_LINKING
) -> Runnable:
    key = ("run", source.name, _fingerprint(source), rules, level, is_snippet, host_target())
    if entry := cache.load(key):
        imports, code, runtime_parts, anchor, warnings, needs = marshal.loads(entry)
        if all(_is_unchanged(*each) for each in imports) and (found := _c_addresses(needs, linking)) is not None:
            return Runnable(jit.Image(code, runtime_parts, tuple(found.items()), anchor=anchor), warnings)

    from sprue.backend.externs import needs_of
    from sprue.check.program import check
    from sprue.conversions.rules import RULE_SETS
    from sprue.llvm.locations import Detail
    from sprue.lower import entries
    from sprue.lower.program import lowering
    from sprue.lower.units.unit import Options
    from sprue.syntax.diagnostics import render_all

    program = check(source, RULE_SETS[rules], is_snippet)
    options = Options(links_runtime=True, vectorises=level >= 2, detail=Detail.CALLS)
    with lowering(program, host_target().machine, options) as unit:
        entries.add_main(unit, _MAIN)
    warnings = render_all(program.warnings, colour=False), render_all(program.warnings, colour=True)
    image = jit.compile_unit(unit, level, linking)
    imports = [(each.name, os.path.realpath(each.name), _fingerprint(each)) for each in program.sources[:-1]]
    cache.store(key, marshal.dumps((imports, image.code, image.runtime_parts, image.anchor, warnings, needs_of(unit))))
    return Runnable(image, warnings)


def run(runnable: Runnable, arguments: Sequence[str]) -> NoReturn:
    """Ends the process as an executable ends: C's `exit` runs the exit handlers and flushes every stream."""
    loaded.print_at_traps()
    library = jit.Library(runnable.image, [_MAIN])
    main = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_void_p)(library.address(_MAIN))
    vector = (ctypes.c_char_p * (len(arguments) + 2))(b"sprue", *map(os.fsencode, arguments))
    status = main(len(arguments) + 1, vector)
    # Without C or files, it has no handler and has flushed its output, and LLVM's destructors are slow.
    if not (runnable.image.c_addresses or "files" in runnable.image.runtime_parts):
        os._exit(status)
    # The library is still loaded, since a stream's buffer or a handler may lie in it.
    ctypes.CDLL(None).exit(status)
    raise AssertionError("`exit` does not return")
