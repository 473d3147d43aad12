"""`sprue fmt` on files, folders and streams."""

import codecs
import os
import random
import subprocess
import sys

from formatting.scrambling import formatted, with_comments
from sprue.tools.formatting.differences import unified_diff
from support.forking import forked_sprue
from support.tools import ROOT, SPRUE, call, needs

MESSY = 'fn f(){\n\tprint( "é漢😀" );/* a\nb */\n}'
TIDY = 'fn f() {\n    print("é漢😀");  /* a\nb */\n}\n'
ENCODINGS = {
    "utf-8": b"",
    "utf8": codecs.BOM_UTF8,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
}


def made(path, text=MESSY):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def test_encodings_and_line_ends_are_kept(tmp_path):
    expected = {}
    for encoding, mark in ENCODINGS.items():
        for ending in ("\n", "\r\n", "\r"):
            before, after = (mark + text.replace("\n", ending).encode(encoding) for text in (MESSY, TIDY))
            expected[made(tmp_path / f"{len(expected)}.sprue", before)] = after
    expected[made(tmp_path / "mixed.sprue", "a;\nb;\r\nc;\r\n")] = b"a;\r\nb;\r\nc;\r\n"
    expected[made(tmp_path / "tied.sprue", "a;\nb;\r\n")] = b"a;\nb;\n"
    assert forked_sprue("fmt", tmp_path).returncode == 0
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == expected
    assert forked_sprue("fmt", "--check", tmp_path).returncode == 0


def test_permissions_and_links_are_kept_and_a_formatted_file_is_not_touched(tmp_path):
    script, private, tidy = made(tmp_path / "script"), made(tmp_path / "private"), made(tmp_path / "tidy", TIDY)
    script.chmod(0o750)
    private.chmod(0o600)
    (link := tmp_path / "link").symlink_to("private")
    before = tidy.stat()
    done = forked_sprue("fmt", script, link, private, tidy)
    assert (done.returncode, done.stdout) == (0, f"formatted {script}\nformatted {link}\n")
    assert [(each.read_bytes().decode(), each.stat().st_mode & 0o777) for each in (script, private)] == [
        (TIDY, 0o750),
        (TIDY, 0o600),
    ]
    assert link.is_symlink()
    assert (tidy.stat().st_ino, tidy.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_bad_files_are_left_and_the_rest_are_formatted(tmp_path):
    bad = {"syntax": b"a=1;\nlet = 2;", "literal": b"a=0b2;", "legacy": b"a=1; // \xe9", "deep": b"(" * 300}
    paths = [made(tmp_path / name, data) for name, data in bad.items()]
    good = made(tmp_path / "good", "x=unknown ;")
    done = forked_sprue("fmt", *paths, tmp_path / "missing", good)
    assert (done.returncode, done.stdout, good.read_text()) == (1, f"formatted {good}\n", "x = unknown;\n")
    assert [path.read_bytes() for path in paths] == list(bad.values())
    assert f"--> {paths[0]}:2:5" in done.stderr
    codes = [line[6:11] for line in done.stderr.splitlines() if line.startswith("error")]
    assert codes == ["E0002", "E0003", "E0001", "E0004", "E0001"]


def test_a_failed_write_leaves_the_file(tmp_path):
    path = made(tmp_path / "a.sprue", "a=1;" * 1000)
    done = call("sh", "-c", 'ulimit -f 1; exec "$@"', "sh", *SPRUE, "fmt", path)
    assert (done.returncode, done.stderr) == (1, f"error: cannot write `{path}`: File too large\n")
    assert (os.listdir(tmp_path), path.read_text()) == (["a.sprue"], "a=1;" * 1000)


def test_check_names_the_sources_under_a_folder_and_writes_nothing(tmp_path):
    wanted = [made(tmp_path / name) for name in ("a.sprue", "b/c.sprue")]
    for name in ("notes.txt", ".hidden/d.sprue", ".e.sprue"):
        made(tmp_path / name)
    made(tmp_path / "tidy.sprue", TIDY)
    (tmp_path / "loop").symlink_to(".")
    os.mkfifo(tmp_path / "pipe.sprue")
    done = forked_sprue("fmt", "--check", tmp_path)
    assert (done.returncode, done.stdout) == (1, "".join(f"would format {path}\n" for path in wanted))
    assert [path.read_bytes().decode() for path in wanted] == [MESSY, MESSY]


def test_standard_input():
    before, after = (codecs.BOM_UTF16_BE + text.replace("\n", "\r\n").encode("utf-16-be") for text in (MESSY, TIDY))
    assert subprocess.run([*SPRUE, "fmt", "-"], input=before, capture_output=True, check=True).stdout == after
    assert forked_sprue("fmt", "-", input=TIDY).stdout == TIDY
    broken = forked_sprue("fmt", "-", input="a=1;\nlet")
    assert (broken.returncode, broken.stdout) == (1, "")
    assert "<stdin>:2:" in broken.stderr
    assert [forked_sprue("fmt", *words).returncode for words in ([], ["-", "a.sprue"])] == [2, 2]


def test_diff():
    done = forked_sprue("fmt", "--diff", "-", input="a;\nb;\nc;\nd;\n\n\ne=1;")
    assert done.returncode == 1
    assert done.stdout == (
        "--- <stdin>\n+++ <stdin>\n@@ -3,5 +3,4 @@\n c;\n d;\n \n-\n-e=1;\n\\ No newline at end of file\n+e = 1;\n"
    )
    done = forked_sprue("fmt", "--diff", "-", input=TIDY)
    assert (done.returncode, done.stdout) == (0, "")


@needs("patch")
def test_patch_applies_a_diff(tmp_path):
    chance, tour = random.Random(1), (ROOT / "examples" / "tour.sprue").read_text(encoding="utf-8")
    lines = tour.splitlines(keepends=True)
    dented = "".join(chance.choice([""] * 9 + [" ", "\n\n"]) + line for line in lines)
    for before, ending in (dented, "\n"), (dented, "\r\n"), (with_comments(tour, chance), "\n"), ("\n\n", "\n"):
        before, after = (text.replace("\n", ending) for text in (before, formatted(before)))
        path = made(tmp_path / "a b.sprue", before)
        diff = "".join(unified_diff(path.name, before, after))
        done = call("patch", "--binary", "--fuzz=0", "-p0", "-d", tmp_path, input=diff)
        assert (done.stdout.count("\n"), path.read_bytes().decode()) == (1, after)


def test_neither_llvm_nor_the_checker_is_imported():
    imports = call(sys.executable, "-X", "importtime", *SPRUE[1:], "fmt", "-", input="a=1;").stderr
    assert "sprue.tools.formatting" in imports
    assert [name for name in ("llvmlite", "sprue.check", "sprue.resolve", "sprue.lower") if name in imports] == []
