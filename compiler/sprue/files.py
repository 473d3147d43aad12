"""Writing a file so that readers see the old content or the new, never a part."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ACCESS_LIST = "system.posix_acl_access"
_VOUCH_FOR_CONTENT = ("security.capability", "security.ima", "security.evm")
_OWN_DESCRIPTORS = ("/proc/self/fd", "/proc/thread-self/fd")


def write_disposable(path: str, data: bytes) -> None:
    """A private file that a crash may lose or damage."""
    with _draft(path, 0o600) as descriptor:
        _write_all(descriptor, data)


def write_atomically(path: str, data: bytes, mode: int = 0o666) -> None:
    """`mode` is that of a new file. An old one keeps its permissions, but is executable only if `mode` is."""
    try:
        old = os.stat(path)  # this refuses a loop of links
    except FileNotFoundError:
        old = None
    while os.path.islink(path):
        if _is_in_proc(path):
            return _write_to_descriptor(path, data)
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    if old and not stat.S_ISREG(old.st_mode):
        # A device or a pipe, such as /dev/null, must be written to and not replaced.
        with _opened(path, os.O_WRONLY) as descriptor:
            return _write_all(descriptor, data)
    with _draft(path, old.st_mode & 0o600 if old else mode) as descriptor:
        _write_all(descriptor, data)
        if old:
            _copy_permissions(path, old, descriptor, is_executable=bool(mode & 0o111))
        _sync(descriptor)
    with suppress(OSError), _opened(os.path.dirname(path) or ".", os.O_RDONLY) as folder:
        return _sync(folder)


@contextmanager
def _opened(path: str, flags: int, mode: int = 0) -> Iterator[int]:
    descriptor = os.open(path, flags, mode)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _draft(path: str, mode: int) -> Iterator[int]:
    """A new file, which takes the place of `path` if the block ends well."""
    draft = os.path.join(os.path.dirname(path), f".sprue-{os.urandom(8).hex()}.tmp")
    try:
        with _opened(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode) as descriptor:
            yield descriptor
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def _write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:
            from select import select

            select((), [descriptor], ())


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # as from a file system that cannot
            raise


def _is_in_proc(link: str) -> bool:
    return os.path.exists(_OWN_DESCRIPTORS[0]) and os.lstat(link).st_dev == os.stat(_OWN_DESCRIPTORS[0]).st_dev


def _write_to_descriptor(link: str, data: bytes) -> None:
    """Such as /dev/stdout. The file behind it may be a log, which must be neither replaced nor started again."""
    folder, name = os.path.split(link)
    if os.path.realpath(folder) in map(os.path.realpath, _OWN_DESCRIPTORS):
        _write_all(int(name), data)
    else:
        with _opened(link, os.O_WRONLY | os.O_APPEND) as descriptor:
            _write_all(descriptor, data)


def _copy_permissions(path: str, old: os.stat_result, draft: int, is_executable: bool) -> None:
    """Never setuid or setgid, which were granted to other content."""
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError):
            os.fchown(draft, owner, group)
    keeps_group = os.fstat(draft).st_gid == old.st_gid
    keeps_access = _copy_attributes(path, draft, keeps_group)
    mode = old.st_mode & (0o777 if is_executable else 0o666)
    if is_executable and not mode & 0o111:
        mode |= (mode & 0o444) >> 2
    if not (keeps_group and keeps_access):  # the group's bits would apply to other people, who get no more than anyone
        mode &= 0o707 | (mode & 0o7) << 3
    with suppress(PermissionError):  # as on a file system that has no modes
        os.fchmod(draft, mode)


def _copy_attributes(path: str, draft: int, keeps_group: bool) -> bool:
    """Whether the draft now has the old file's access list, or like it has none."""
    with suppress(OSError):
        os.removexattr(draft, _ACCESS_LIST)  # one that the folder gave it
    missing = set()
    with suppress(OSError):
        missing = set(os.listxattr(path))
    for name in missing.difference(_VOUCH_FOR_CONTENT, () if keeps_group else [_ACCESS_LIST]):
        with suppress(OSError):
            os.setxattr(draft, name, os.getxattr(path, name))
            missing.remove(name)
    return _ACCESS_LIST not in missing
