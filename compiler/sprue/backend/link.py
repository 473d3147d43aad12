"""Links an object into an executable or a shared library, with a C compiler's driver."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Mapping, Sequence
from importlib.util import find_spec

from sprue.backend import libraries
from sprue.backend.errors import BuildError
from sprue.backend.targets import Linking, Target, resolve_target

_UNDEFINED = re.compile(
    r"(?:undefined reference to [`']|undefined symbol: |TLS attribute mismatch: |(?=\b\w+: TLS ))(\w+)"
)
_NOT_FOUND = re.compile(r"""(?:cannot find -l|find library -l|find \w+ system library ['"])([^\s'"]*[^\s'":])""")


class LinkError(BuildError):
    def __init__(self, linker: list[str], said: str) -> None:
        super().__init__(f"the linker `{shlex.join(linker)}` failed\n{said}".strip())
        self.said = said
        self.undefined: list[str] = _UNDEFINED.findall(said)
        self.not_found: list[str] = _NOT_FOUND.findall(said)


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
        return [sys.executable, "-m", "ziglang", "cc", "-target", triple]
    compiler = "gcc or clang" if is_native else f"{triple}-gcc"
    raise BuildError(
        f"linking needs a C compiler, and none was found; install {compiler}, name one in $CC, "
        "or run `pip install ziglang` (Sprue's `zig` extra)"
    )


def _library_words(files: Mapping[str, str | None], lasting_folders: Collection[str]) -> list[str]:
    """For libraries by name, each with its file unless the linker is to find that."""
    words: list[str] = []
    run_paths: dict[str, None] = {}
    for name, path in files.items():
        folder, file = os.path.split(path or "")
        if path is None:
            words.append(f"-l:{name}" if libraries.is_file_name(name) else f"-l{name}")
        elif libraries.is_archive(path):
            words.append(path)
        else:  # given by its path, a library with no soname would be looked for nowhere else
            words += [f"-L{folder}", f"-l:{file}"]
            if ("/" in name or folder in lasting_folders) and ":" not in folder:
                run_paths |= dict.fromkeys(["$ORIGIN", folder])
    run_words = [word for folder in run_paths for word in ("-Xlinker", "-rpath", "-Xlinker", folder)]
    return ["-Wl,--start-group", *words, "-Wl,--end-group", *run_words] if words else []


def link_with_libraries(
    linker: list[str], objects: list[bytes], is_shared: bool, linking: Linking, target: Target
) -> bytes:
    """The user's folders come first, then the linker's own, and then any other that the system has."""
    architecture, folders = target.architecture, [os.path.abspath(each) for each in linking.folders]

    def find(name: str, within: list[str]) -> str | None:
        return next(libraries.files_of(name, within, architecture), None)

    files = {name: find(name, folders + libraries.environment_folders()) for name in linking.libraries}
    unfound = [name for name, path in files.items() if "/" in name and not path]
    while True:
        for name in unfound:
            files[name] = find(name, libraries.system_folders(architecture))
            if not files[name]:
                raise libraries.MissingLibrary(name)
        try:
            return link(linker, objects, is_shared, _library_words(files, folders))
        except LinkError as error:
            asked = {each.removeprefix(":") for each in error.not_found}
            if not (unfound := [name for name, path in files.items() if name in asked and not path]):
                raise


def link(linker: list[str], objects: list[bytes], is_shared: bool, library_words: Sequence[str] = ()) -> bytes:
    """The linker works in a folder of its own, and never sees the name of an output."""
    kind = ["-shared", "-Wl,-z,defs"] if is_shared else []
    try:
        with tempfile.TemporaryDirectory(prefix="sprue-") as folder:
            output_path = os.path.join(folder, "program")
            paths = [f"{output_path}{index or ''}.o" for index in range(len(objects))]
            for path, code in zip(paths, objects, strict=True):
                with open(path, "wb") as stream:
                    stream.write(code)
            command = [*linker, *kind, *paths, "-o", output_path, "-Wl,--as-needed", *library_words]
            command += ["-lm", "-lpthread", "-ldl"]
            environment = {**os.environ, "LC_ALL": "C"}
            done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, env=environment, check=False)
            if done.returncode or not os.path.exists(output_path):
                raise LinkError(linker, done.stderr.decode(errors="replace").strip())
            with open(output_path, "rb") as linked:
                return linked.read()
    except OSError as error:
        raise BuildError(f"cannot run the linker `{shlex.join(linker)}`: {error.strerror}") from None
