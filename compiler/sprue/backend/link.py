"""Links an object into an executable or a shared library, with a C compiler's driver."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec

from sprue.backend.errors import BuildError
from sprue.backend.targets import Target, resolve_target

_UNDEFINED = re.compile(r"undefined (?:reference to [`']|symbol: )(\w+)")


class LinkError(BuildError):
    def __init__(self, message: str, undefined: list[str]) -> None:
        super().__init__(message)
        self.undefined = undefined


def _from_environment(command: str) -> list[str]:
    try:
        words = [command] if shutil.which(command) else shlex.split(command)
    except ValueError as error:
        raise BuildError(f"cannot read $CC: {error}") from None
    if not shutil.which(words[0]):
        raise BuildError(f"$CC names `{words[0]}`, which is not a program; install it, or unset CC")
    return words


def find_linker(target: Target) -> list[str]:
    if command := os.environ.get("CC", "").strip():
        return _from_environment(command)
    triple = target.triple.replace("-unknown-", "-")
    is_native = target.triple == resolve_target(None, None).triple
    for name in ("cc", "gcc", "clang") if is_native else (f"{triple}-gcc",):
        if shutil.which(name):
            return [name]
    if find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc", "-target", triple, "-Wl,--strip-debug"]
    compiler = "gcc or clang" if is_native else f"{triple}-gcc"
    raise BuildError(
        f"linking needs a C compiler, and none was found; install {compiler}, name one in $CC, "
        "or run `pip install ziglang` (Sprue's `zig` extra)"
    )


def link(linker: list[str], objects: list[bytes], is_shared: bool) -> bytes:
    """The linker works in a folder of its own, and never sees a name that the user chose."""
    kind = ["-shared", "-Wl,-z,defs"] if is_shared else []
    try:
        with tempfile.TemporaryDirectory(prefix="sprue-") as folder:
            output_path = os.path.join(folder, "program")
            paths = [f"{output_path}{index or ''}.o" for index in range(len(objects))]
            for path, code in zip(paths, objects, strict=True):
                with open(path, "wb") as stream:
                    stream.write(code)
            command = [*linker, *kind, *paths, "-o", output_path, "-Wl,--as-needed", "-lm", "-lpthread", "-ldl"]
            environment = {**os.environ, "LC_ALL": "C"}
            done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, env=environment, check=False)
            if done.returncode or not os.path.exists(output_path):
                said = done.stderr.decode(errors="replace").strip()
                message = f"the linker `{shlex.join(linker)}` failed\n{said}".strip()
                raise LinkError(message, _UNDEFINED.findall(said))
            with open(output_path, "rb") as linked:
                return linked.read()
    except OSError as error:
        raise BuildError(f"cannot run the linker `{shlex.join(linker)}`: {error.strerror}") from None
