"""A disposable store for the parser's tables and compiled code. Whatever goes wrong in it is only a miss."""

from __future__ import annotations

import marshal
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec

from sprue.files import write_disposable

try:
    from _blake2 import blake2b  # `hashlib` gives this very class, but loads OpenSSL first
except ImportError:
    from hashlib import blake2b

MAX_BYTES = 128 << 20
MAX_ENTRIES = 2_000
_MEASURING_PERIOD = 32  # entries
_DIGEST_BYTES = 32
_WITHOUT_REFERENCES = 2  # the last version of `marshal` that writes equal values alike
_SUFFIX = ".sprue-cache"


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=_DIGEST_BYTES).digest()


def _package_folder(name: str) -> str:
    spec = find_spec(name)
    assert spec and spec.origin
    return os.path.dirname(spec.origin)


def _file_stamps(folder: str, recursive: bool) -> list[tuple[str, int, int]]:
    stamps = []
    for entry in os.scandir(folder):
        if entry.is_file():
            status = entry.stat()
            stamps.append((entry.path, status.st_size, status.st_mtime_ns))
        elif recursive and entry.name != "__pycache__":
            stamps += _file_stamps(entry.path, recursive)
    return stamps


@cache
def _compiler_build() -> bytes:
    """Changes whenever the compiler, its runtime, its libraries or Python do."""
    packages = {"sprue": True, "sprue_runtime": True, "sprue_library": True, "lark": False, "llvmlite": False}
    stamps = [sorted(_file_stamps(_package_folder(name), recursive)) for name, recursive in packages.items()]
    return digest(marshal.dumps((sys.version, stamps), _WITHOUT_REFERENCES))


def folder() -> str | None:
    """The cache's folder, or None if there is no private one: the cache holds code that will be run."""
    path = os.environ.get("SPRUE_CACHE_DIR")
    if path is None:
        path = os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "sprue")
        if not os.path.isabs(path):
            return None
    try:
        os.makedirs(path, mode=0o700, exist_ok=True)
        status = os.stat(path)
    except OSError:
        return None
    return path if status.st_uid == os.geteuid() and not status.st_mode & 0o022 else None


def _entry_name(key: tuple[object, ...]) -> bytes:
    return digest(_compiler_build() + ascii(key).encode())


def load(key: tuple[object, ...]) -> bytes | None:
    if (home := folder()) is None:
        return None
    name = _entry_name(key)
    path = os.path.join(home, name.hex() + _SUFFIX)
    try:
        with open(path, "rb") as stream:
            checksum, data = stream.read(_DIGEST_BYTES), stream.read()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)
    return data if checksum == digest(name + data) else None


def store(key: tuple[object, ...], data: bytes) -> None:
    if (home := folder()) is None or len(data) > MAX_BYTES // 4:
        return
    name = _entry_name(key)
    with suppress(OSError):
        write_disposable(os.path.join(home, name.hex() + _SUFFIX), digest(name + data) + data)
        # Measuring a full cache takes as long as compiling a snippet, so small entries seldom do it.
        count = len(os.listdir(home))
        if len(data) > MAX_BYTES // MAX_ENTRIES or count > MAX_ENTRIES or count % _MEASURING_PERIOD == 0:
            _evict(home)


def remembered(key: tuple[object, ...], make: Callable[[], bytes]) -> bytes:
    data = load(key)
    if data is None:
        data = make()
        store(key, data)
    return data


def _evict(home: str) -> None:
    """Keep the most recently used entries that fit."""
    entries = []
    for entry in os.scandir(home):
        if entry.name.endswith(_SUFFIX):
            with suppress(OSError):
                entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), 1):
        total += size
        if total > MAX_BYTES or count > MAX_ENTRIES * 0.9:  # which leaves room for more
            with suppress(OSError):
                os.unlink(path)
