"""Loads C libraries into this process, and finds what a program takes from them. They are never unloaded."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Sequence
from itertools import chain

from sprue.backend import libraries
from sprue.backend.libraries import MissingLibrary
from sprue.backend.process import address_in, c_libraries
from sprue.backend.targets import Linking, host_target

Need = tuple[str, str, str | None, bool]  # a symbol, its name in C, its library, and whether it is a variable
_MOST_SCRIPTS = 8  # that each name the next


def _files_of(name: str, folders: Sequence[str]) -> Iterator[str]:
    architecture = host_target().architecture
    yield from libraries.files_of(name, [*folders, *libraries.environment_folders()], architecture)
    yield from libraries.files_of(name, libraries.system_folders(architecture), architecture)


def _load(name: str, folders: Sequence[str], depth: int = 0) -> list[ctypes.CDLL]:
    archive = None
    for path in _files_of(name, folders):
        if libraries.is_archive(path):
            archive = archive or path
        elif depth < _MOST_SCRIPTS and (others := libraries.named_by_script(path)):
            try:
                return [
                    each for other in others for each in _load(other, [path.rpartition("/")[0], *folders], depth + 1)
                ]
            except MissingLibrary as error:
                raise error if depth else MissingLibrary(name, f"{path} is a script, and {error}") from None
        else:
            try:
                return [ctypes.CDLL(path)]
            except OSError as error:
                raise MissingLibrary(name, str(error)) from None
    if archive:
        raise MissingLibrary(
            name, f"{archive} is a static archive", "`sprue build` can link it; all else needs a `.so`"
        )
    raise MissingLibrary(name)


def _is_in_a_file(address: int) -> bool:
    """A thread-local variable is not."""
    return bool(ctypes.CDLL(None).dladdr(ctypes.c_void_p(address), (ctypes.c_void_p * 4)()))


def _find(handles: Sequence[ctypes.CDLL], name: str) -> int | None:
    """Every library leads on to libc, which must come last. The process may have its own in place of libc's."""
    found = [address for handle in handles if (address := address_in(handle, name))]
    in_libc = [address_in(each, name) for each in c_libraries()]
    own = next((address for address in found if address not in in_libc), None)
    return own or (address_in(ctypes.CDLL(None), name) if found else None)


def addresses(needs: Sequence[Need], linking: Linking) -> dict[str, int]:
    """Of the symbols that are found. One that names no library may be in any that the program uses."""
    names = dict.fromkeys([*linking.libraries, *(library for _, _, library, _ in needs if library)])
    loaded = {name: _load(name, linking.folders) for name in names}
    everything = [*chain.from_iterable(loaded.values()), *c_libraries()]
    found = {}
    for symbol, name, library, is_variable in needs:
        address = _find(loaded[library] if library else everything, name)
        if address and (not is_variable or _is_in_a_file(address)):
            found[symbol] = address
    return found
