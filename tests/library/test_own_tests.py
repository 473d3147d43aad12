"""The library's `test` blocks, and its page in the manual."""

import re
from platform import machine

from sprue.resolve import library
from support.forking import forked_sprue
from support.tools import ROOT, VALGRIND, build, call, needs

FILES = sorted((ROOT / "runtime" / "sprue_library" / "tests").glob("*.sprue"))


def test_they_pass():
    done = forked_sprue("test", "-O0", *FILES)
    assert done.returncode == 0, done.stdout + done.stderr
    count = sum(len(re.findall(r'(?m)^test "', path.read_text(encoding="utf-8"))) for path in FILES)
    assert f"{count} passed" in done.stdout + done.stderr


@needs("cc", "valgrind")
def test_aliasing_is_clean_under_valgrind_when_optimised(tmp_path):
    text = re.sub(r'(?m)^test ".*"', "", FILES[0].with_name("aliasing.sprue").read_text(encoding="utf-8"))
    done = call(*VALGRIND, build(text, tmp_path / "tests", "-O2", *["--cpu", "x86-64"] * (machine() == "x86_64")))
    assert (done.returncode, done.stderr) == (0, "")


def test_the_manual_names_all_that_is_public():
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    sources = "".join(path.read_text(encoding="utf-8") for path in FILES[0].parents[1].glob("*.sprue"))
    methods = re.findall(r"(?m)^    fn ([a-z]\w*)", sources)
    public = {*library.names(), *library.names(are_methods=True), *methods}
    assert {"clamp", "Map", "sort", "keys"} <= public
    assert public - named == set()
