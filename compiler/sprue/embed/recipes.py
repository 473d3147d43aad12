"""All that it takes to compile a program again, on a machine that has none of its files."""

from __future__ import annotations

from typing import NamedTuple

from sprue.check import typed
from sprue.check.program import Checker
from sprue.conversions.rules import RULE_SETS
from sprue.syntax.diagnostics import one_of, unreadable
from sprue.syntax.source import UnreadableSource, decode


class Recipe(NamedTuple):
    text: str
    rules: str
    name: str
    path: str | None = None
    imports: tuple[tuple[str, str], ...] = ()  # the path and text of each; any other is read from disk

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
