"""Programs that say in comments what they must do.

// out: TEXT      the next line of standard output
// trap: WORDS    it traps on this line, and the message has these words
// error: WORDS   this line has an error whose code and message have these words
// warning        this line has a warning

A missing diagnostic fails, and so does an unexpected one.
"""

import re
from typing import NamedTuple

from sprue.check.program import check
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Source
from support.tools import ROOT

_MARK = re.compile(r"// (out|trap|error|warning)(?:: ?(.*))?$")


class Marked(NamedTuple):
    name: str
    text: str
    path: str | None = None

    def marks(self, kind):
        found = ((number, _MARK.search(line)) for number, line in enumerate(self.text.splitlines(), 1))
        return [(number, match[2] or "") for number, match in found if match and match[1] == kind]

    @property
    def compiles(self):
        return not self.marks("error")

    @property
    def ends_normally(self):
        return self.compiles and not self.marks("trap")

    def assert_diagnostics(self):
        try:
            found = check(Source(self.name, self.text, self.path)).warnings
        except CompileError as error:
            found = error.diagnostics
        for severity in ("error", "warning") if self.compiles or self.marks("warning") else ("error",):
            said = [each for each in found if each.severity == severity]
            assert [each.line for each in said] == [line for line, _ in self.marks(severity)], said
            for each, (_, words) in zip(said, self.marks(severity), strict=True):
                assert all(word in f"{each.code} {each.message}" for word in words.split()), each

    def assert_outcome(self, done):
        assert done.stdout.splitlines() == [text for _, text in self.marks("out")], done.stderr
        assert done.returncode == (101 if self.marks("trap") else 0), done.stderr
        for line, words in self.marks("trap"):
            assert re.search(rf":{line}:\d+: panic: ", done.stderr), done.stderr
            assert all(word in done.stderr.partition("panic: ")[2] for word in words.split()), done.stderr


def programs():
    """Those in tests/programs, and the examples that state their output. A `_name.sprue` is only imported."""
    paths = sorted([*(ROOT / "tests" / "programs").rglob("[!_]*.sprue"), *(ROOT / "examples").rglob("*.sprue")])
    found = [Marked(f"{path.parent.name}/{path.name}", path.read_text(encoding="utf-8"), str(path)) for path in paths]
    return [program for program in found if any(map(_MARK.search, program.text.splitlines()))]
