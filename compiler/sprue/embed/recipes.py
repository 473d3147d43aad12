"""All that it takes to compile a program again, on a machine that has none of its files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import NamedTuple

from sprue.backend.targets import Linking
from sprue.check import typed
from sprue.check.program import Checker
from sprue.conversions.rules import RULE_SETS
from sprue.syntax.diagnostics import one_of, unreadable
from sprue.syntax.source import UnreadableSource, decode

Names = Iterable[str | os.PathLike[str]]


def _texts(parameter: str, names: Names) -> list[str]:
    if isinstance(names, str | bytes | os.PathLike):
        raise TypeError(f"{parameter} must be a list, such as [{names!r}]")
    texts = [os.fsdecode(each) if isinstance(each, str) else os.path.abspath(os.fsdecode(each)) for each in names]
    if not all(each and "\0" not in each for each in texts):
        raise ValueError(f"{parameter} has a name that is empty, or holds a NUL")
    return texts


class Recipe(NamedTuple):
    text: str
    rules: str
    name: str
    path: str | None = None
    imports: tuple[tuple[str, str], ...] = ()  # the path and text of each; any other is read from disk
    libraries: tuple[str, ...] = ()
    library_dirs: tuple[str, ...] = ()

    @property
    def linking(self) -> Linking:
        return Linking(self.libraries, self.library_dirs)

    def with_libraries(self, libraries: Names, library_dirs: Names) -> Recipe:
        """Paths become absolute, since a pickle may be loaded in another folder."""
        names = [os.path.abspath(each) if "/" in each else each for each in _texts("libraries", libraries)]
        folders = map(os.path.abspath, _texts("library_dirs", library_dirs))
        return self._replace(libraries=tuple(names), library_dirs=tuple(folders))

    def check(self, is_snippet: bool = False) -> typed.Program:
        if not isinstance(self.text, str):
            raise TypeError(f"the source must be Sprue text in a str, not {type(self.text).__name__}")
        if not isinstance(self.rules, str) or self.rules not in RULE_SETS:
            raise ValueError(f"rules must be {one_of([repr(name) for name in RULE_SETS])}, not {self.rules!r}")
        try:
            source = decode(self.name, self.text.encode(errors="surrogatepass"), self.path)
        except UnreadableSource as error:
            raise unreadable(self.name, error) from None
        return Checker(RULE_SETS[self.rules]).add(source, is_snippet, dict(self.imports))

    def with_imports_of(self, program: typed.Program) -> Recipe:
        return self._replace(imports=tuple((source.name, source.text) for source in program.sources[:-1]))
