"""Finds the files of C libraries, as a linker would. A library that has only its run-time file is found too."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from mmap import PROT_READ, mmap

_MACHINES = {"x86_64": 62, "aarch64": 183}  # as ELF numbers them
_SYSTEM_FOLDERS = "/usr/local/lib/{0} /usr/local/lib /usr/lib/{0} /lib/{0} /usr/lib64 /lib64 /usr/lib /lib"
_LOADER_CACHE = "/etc/ld.so.cache"
_SCRIPT_BYTES = 4096


def is_file_name(name: str) -> bool:
    return "/" in name or bool(re.search(r"\.(a|so(\.\d+)*)$", name))


def is_archive(path: str) -> bool:
    return _start_of(path).startswith((b"!<arch>", b"!<thin>"))


def _start_of(path: str) -> bytes:
    with suppress(OSError), open(path, "rb") as stream:
        return stream.read(_SCRIPT_BYTES)
    return b""


def named_by_script(path: str) -> list[str]:
    """The shared libraries that the file stands for, if it is a linker's script."""
    start = _start_of(path)
    if b"\0" in start:
        return []
    text = re.sub(r"(?s)/\*.*?\*/|AS_NEEDED\s*\(.*?\)", "", os.fsdecode(start))
    words = " ".join(re.findall(r"(?:INPUT|GROUP)\s*\(([^)]*)", text)).replace(",", " ").split()
    return [word.removeprefix("-l") for word in words if not word.endswith(".a")]


def _is_foreign(path: str, architecture: str) -> bool:
    """An archive is judged by its first object."""
    with suppress(OSError, ValueError), open(path, "rb") as stream, mmap(stream.fileno(), 0, prot=PROT_READ) as data:
        start = data.find(b"\x7fELF")
        return start >= 0 and int.from_bytes(data[start + 18 : start + 20], "little") != _MACHINES[architecture]
    return False


def _files_in(folder: str, name: str) -> Iterator[str]:
    if is_file_name(name):
        yield name
        return
    yield (shared := f"lib{name}.so")
    with suppress(OSError):
        versions = filter(
            None, (re.fullmatch(re.escape(shared) + r"((?:\.\d+)+)", each) for each in os.listdir(folder))
        )
        numbered = [([*map(int, each[1].split(".")[1:])], each[0]) for each in versions]
        yield from (file for _, file in sorted(numbered, key=lambda each: (-each[0][0], each[0][1:])))
    yield f"lib{name}.a"


def files_of(name: str, folders: Sequence[str], architecture: str) -> Iterator[str]:
    """Best first: by folder, and there the newest shared library before a static one. A path needs no folder."""
    for folder in [""] if "/" in name else folders:
        for file in _files_in(folder, name):
            path = os.path.abspath(os.path.join(folder, file))
            if os.path.isfile(path) and ("/" in name or not _is_foreign(path, architecture)):
                yield path


def environment_folders() -> list[str]:
    return [folder for folder in os.environ.get("LD_LIBRARY_PATH", "").split(":") if folder]


def system_folders(architecture: str) -> list[str]:
    folders = _SYSTEM_FOLDERS.format(f"{architecture}-linux-gnu").split()
    with suppress(OSError), open(_LOADER_CACHE, "rb") as stream:
        folders += map(os.fsdecode, dict.fromkeys(re.findall(rb"\0(/[^\0]+)/[^/\0]+(?=\0)", stream.read())))
    return list(dict.fromkeys(folders))


class MissingLibrary(Exception):
    def __init__(self, name: str, cause: str = "", help: str | None = None) -> None:
        super().__init__(f"cannot use the library `{name}`: {cause}" if cause else f"cannot find the library `{name}`")
        self.name = name
        self.help = help
        if not cause and "/" not in name:
            file = name if is_file_name(name) else f"lib{name}.so"
            self.help = f"install the package that has {file}, or give its folder with -L"
            if name.startswith("lib") and not is_file_name(name):
                self.help = f"leave out the `lib`: {name}.so is named `{name[3:]}`"
