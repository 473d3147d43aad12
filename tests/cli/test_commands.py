import json
import os
import re

import pexpect
import pytest

from sprue import __version__
from support.tools import SPRUE, build, call, needs, sprue

BAD = "let wide: i64 = 1;\n\tlet narrow: i32 = wide;\n"


def test_version():
    assert sprue("--version").stdout == f"sprue {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["300 as u8"], "44\n"),
        (["-1 as u8"], "255\n"),
        (["-inf"], "-inf\n"),
        (["1;"], ""),
        ([""], ""),
        (["print(1)"], "1\n"),
        (["fn f(): f32 { return 2; } let x = f(); x * x", "-O1"], "4.0\n"),
        (["--rules=minimal", "--", "-@opaque(1)"], "-1\n"),
    ],
)
def test_eval(arguments, printed):
    done = sprue("eval", *arguments)
    assert (done.stdout, done.stderr, done.returncode) == (printed, "", 0)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["eval", "fn main(): i32 { return 7; }"], 7),
        (["eval", "1 +"], 1),
        (["eval", "@opaque(256) as! u8"], 101),
        (["eval", "--rules", "minimal", "let x: i64 = @opaque(1);"], 1),
        (["eval", "--rules", "strict", "1"], 2),
        (["eval", "-O4", "1"], 2),
        (["eval", "1", "--rules"], 2),
        (["run"], 2),
        (["run", "--fast", "x.sprue"], 2),
        (["frobnicate"], 2),
        (["build", "-"], 2),
        (["build", "x.sprue", "--cpu", "pentium9"], 2),
        (["build", "x.sprue", "--target", "riscv32-none-elf"], 2),
        (["build", "x.sprue", "-o", "same", "--header", "./same"], 2),
    ],
)
def test_exit_status(arguments, status):
    done = sprue(*arguments)
    assert done.returncode == status
    assert done.stdout == ""
    assert "Traceback" not in done.stderr


def test_a_diagnostic_shows_the_place_the_types_and_the_remedy():
    assert sprue("check", "-", input=BAD).stderr == (
        "error[E0201]: cannot implicitly convert `i64` to `i32`\n"
        " --> <stdin>:2:20\n"
        "  |\n"
        "2 |     let narrow: i32 = wide;\n"
        "  |                       ^^^^\n"
        "  = help: write `wide as i32`; or `as!` to trap, or `as?` to get `none`, if it does not fit\n\n"
    )


def test_json_diagnostics():
    done = sprue("check", "--format", "json", "-", input=BAD)
    message = "cannot implicitly convert `i64` to `i32`"
    expected = {"file": "<stdin>", "line": 2, "column": 20, "severity": "error", "code": "E0201", "message": message}
    assert (json.loads(done.stdout), done.stderr, done.returncode) == ([expected], "", 1)
    assert json.loads(sprue("check", "--format", "json", "-").stdout) == []
    assert json.loads(sprue("check", "--format", "json", "missing.sprue").stdout)[0]["code"] == "E0001"


@pytest.mark.parametrize(
    "command", [["check"], ["check", "--format", "json"], ["run"], ["build", "--emit", "llvm", "-o", "-"]]
)
def test_warnings_fail_only_when_denied(command):
    text = "let u: u64 = @opaque(-1);"
    assert [sprue(*command, *flag, "-", input=text).returncode for flag in ([], ["--deny-warnings"])] == [0, 1]


@pytest.mark.parametrize(
    ("environment", "has_colour"), [({}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)]
)
def test_colour_on_a_terminal(environment, has_colour):
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
    screen = pexpect.spawn(SPRUE[0], [*SPRUE[1:], "eval", "missing"], env=environment).read()
    assert b"E0101" in screen
    assert (b"\x1b[" in screen) == has_colour


@pytest.mark.parametrize(
    "command", re.findall(r"^  ([a-z]+)  ", sprue("--help").stdout.partition("Commands:")[2], re.M)
)
def test_each_commands_help_has_an_example(command):
    assert re.search(rf"Examples?:\n.*sprue {command}", sprue(command, "--help").stdout)


@needs("cc")
@pytest.mark.parametrize(
    ("emit", "name", "mark"),
    [
        ("exe", "p", b"\x7fELF"),
        ("shared", "p.so", b"\x7fELF"),
        ("obj", "p.o", b"\x7fELF"),
        ("asm", "p.s", b"twice:"),
        ("llvm", "p.ll", b"@twice("),
    ],
)
def test_each_kind_of_output_has_a_default_name(tmp_path, emit, name, mark):
    (tmp_path / "p.sprue").write_text("export fn twice(n: i32): i32 { return 2 * n; }")
    assert sprue("build", "p.sprue", "--emit", emit, cwd=tmp_path).returncode == 0
    assert mark in (tmp_path / name).read_bytes()


@needs("cc")
@pytest.mark.parametrize("name", ["two words é", "-lm", "@list", "a;b $(c) 'd'", "%s\udcff"])
def test_file_names_are_only_names(tmp_path, name):
    (tmp_path / f"{name}.sprue").write_text("print(1); assert(false);")
    assert sprue("build", f"./{name}.sprue", f"--output={name}", cwd=tmp_path).returncode == 0
    done = call(tmp_path / name)
    assert (done.stdout, done.stderr) == ("1\n", f"./{name}.sprue:1:11: panic: assertion failed: false\n")


@pytest.mark.parametrize("option", ["-o", "--header"])
@pytest.mark.parametrize("target", ["main", "./lib.inc", "link", "hard", "other.sprue", ".", "no/out"])
def test_build_never_overwrites_a_source_file(tmp_path, option, target):
    files = {"main": 'import "lib.inc";', "lib.inc": "// a library", "other.sprue": "// another program"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link").symlink_to("main")
    (tmp_path / "hard").hardlink_to(tmp_path / "main")
    done = sprue("build", "main", "--emit", "llvm", option, target, cwd=tmp_path)
    assert done.returncode == 1
    assert target in done.stderr
    assert {name: (tmp_path / name).read_text() for name in files} == files


def test_a_compile_error_leaves_the_output_as_it_was(tmp_path):
    output = build("print(1);", tmp_path / "out", "--emit", "llvm")
    before = output.read_bytes()
    assert sprue("build", "-", "--emit", "llvm", "-o", output, input=BAD).returncode == 1
    assert output.read_bytes() == before
