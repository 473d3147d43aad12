"""`sprue explain`, of files and of pairs of types."""

import json

import pytest

from sprue.backend.targets import resolve_target
from sprue.check.program import check
from sprue.syntax.source import Source
from sprue.tools.explain.sites import Fate, emitted_lines, sites
from support.marked import programs
from support.tools import sprue

PROGRAM = """\
enum Level: u32 { Low, High }
struct Base { id: i32 }
struct Derived { inline base: Base, extra: i32 }
distinct Kelvin = f64;
implicit fn(k: Kelvin): f32 { return @bitcast(f32, 7); }
fn never_called(n: i16): i64 { return n; }
fn keep_bits(n: i32): u32 { return n as u32; }
fn checked(n: i32): u8 { return n as! u8; }
fn level(l: Level): u8 { return l as u8; }
fn base(d: Derived): Base { return d; }
fn user(k: Kelvin): f32 { return k; }
fn wrapped(n: i32): ?f32 { return n; }
let wraps = 300 as u8;
let fits = 3 as u8;
bench "widen" { let wide: u64 = wraps; }
"""


def explained(*arguments, **options):
    done = sprue("explain", *arguments, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) if "json" in arguments else done.stdout


@pytest.fixture(scope="module")
def by_line():
    return {site["line"]: site for site in explained("-", "--format", "json", input=PROGRAM)}


def test_the_keys_of_a_conversion(by_line):
    site = dict(by_line[6])
    (instruction,) = site.pop("llvm")
    assert " = sext i16 " in instruction
    assert site == {
        **{"file": "<stdin>", "line": 6, "column": 39, "end_line": 6, "end_column": 40},
        **{"kind": "implicit", "form": "implicit", "from": "i16", "to": "i64"},
        "rule": "integer to wider integer of the same signedness",
        "steps": [{"action": "convert the number", "from": "i16", "to": "i64"}],
        **{"loses": [], "can_fail": False, "code": "emitted"},
    }


@pytest.mark.parametrize(
    ("line", "form", "loses", "can_fail", "code"),
    [
        (7, "as", ["sign"], False, "free"),
        (8, "as!", [], True, "emitted"),
        (9, "as", [], False, "emitted"),
        (10, "implicit", ["data"], False, "free"),
        (11, "implicit", ["unknown"], False, "emitted"),
        (12, "implicit", ["precision"], False, "emitted"),
        (13, "as", ["range"], False, "folded"),
        (14, "as", [], False, "folded"),
        (15, "implicit", [], False, "emitted"),
    ],
)
def test_what_each_conversion_loses_and_becomes(by_line, line, form, loses, can_fail, code):
    site = by_line[line]
    assert (site["form"], site["loses"], site["can_fail"], site["code"]) == (form, loses, can_fail, code)
    assert bool(site["llvm"]) == (code == "emitted")


def test_text_marks_the_place_and_names_the_opcodes():
    assert explained("-", input="fn f(n: i32): f32 {\n    return n;\n}") == (
        "<stdin>:2:12: implicit i32 -> f32\n"
        "    return n;\n"
        "           ^\n"
        "  rule:  integer to float\n"
        "  loses: precision\n"
        "  llvm:  sitofp\n\n"
        "1 conversion: 1 implicit, 0 explicit. 1 can lose something, 1 implicitly.\n"
    )


def test_the_instructions_are_the_targets():
    text = "fn f(x: f32): i32 { return x as i32; }"
    assert "llvm.fptosi.sat" in explained("-", "--target", "aarch64-linux-gnu", input=text)
    assert "llvm.fptosi.sat" not in explained("-", "--target", "x86_64-linux-gnu", input=text)


def test_imported_files_come_first(tmp_path):
    (tmp_path / "z.sprue").write_text("\n\nfn wide(n: u8): u16 { return n; }")
    (tmp_path / "a.sprue").write_text('import "z.sprue"; let x: u32 = wide(1);')
    found = explained("a.sprue", "--format", "json", cwd=tmp_path)
    assert [(site["file"], site["to"]) for site in found] == [("z.sprue", "u16"), ("a.sprue", "u32")]


def test_no_conversion_in_the_test_programs_is_called_free_for_not_being_lowered():
    machine = resolve_target(None, None).machine
    for marked in programs():
        if marked.compiles:
            program = check(Source(marked.name, marked.text, marked.path))
            emitted = emitted_lines(program, machine)
            for site in sites(program, machine):
                assert site.code is Fate.FOLDED or site.conversion.result in emitted, str(site.conversion.span)


def test_a_pair():
    pair = explained("float32", "byte", "--target", "x86_64-linux-gnu", "--cpu", "x86-64-v3", "--format", "json")
    assert (pair["from"], pair["to"], pair["cpu"], pair["form"]) == ("f32", "u8", "x86-64-v3", "as")
    assert pair["rule_sets"] == {
        name: {"implicit": "no", "warns": False, "as": name != "lossless"}
        for name in ("permissive", "simple", "lossless", "minimal")
    }
    results = {edge["value"]: edge["results"] for edge in pair["edges"]}
    assert results["256.0"] == {"as": "255", "as!": "trap", "as?": "none", "@saturate": "255", "@exact": "none"}
    assert (results["255.99998"]["as!"], results["nan"]["as"], results["-0.5"]["as!"]) == ("255", "0", "0")
    assert any("vcvttss2si" in line for line in pair["scalar"]["assembly"])
    assert any("vcvttps2dq" in line and "ymm" in line for line in pair["loop"]["assembly"])
    assert any(" x float>" in line for line in pair["loop"]["llvm"])


def test_a_pair_for_another_machine_and_form():
    assert "fcvtzs" in explained("f64", "i32", "--target", "aarch64-linux-gnu")
    assert "call" in explained("i32", "u8", "--form", "as!")


@pytest.mark.parametrize(
    ("source", "target", "words"),
    [
        ("vec[4]i32", "vec[4]f32", "At the edges, in each lane"),
        ("i32", "vec[4]f32", "in initialisers"),
        ("?i32", "i32", "There is no `as`: it may be `none`"),
        ("str", "int", "of `as!`"),
        ("int", "f32", "2^128-2^103-1"),
        ("i8", "u32", "yes, with a warning"),
        ("[]const u8", "*const void", "slice to pointer"),
        ("i16", "f64", "i16 -> f64: integer to float"),
        ("i32", "str", "There is no conversion"),
    ],
)
def test_pairs_of_other_types(source, target, words):
    text = explained(source, target)
    assert words in text
    assert max(map(len, text.partition("LLVM IR")[0].splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["i32", "usize"], 2, "unknown type `usize`; write `size`"),
        (["i32; print(1)", "u8"], 2, "is not a type"),
        (["", "u8"], 2, "is not a type"),
        (["vec[0]i32", "u8"], 2, "a vector's length"),
        (["i32"], 2, "is a type"),
        (["a.sprue", "b.sprue"], 2, "one file, or two types"),
        (["-", "--form", "as"], 2, "two types"),
        (["i32", "u8", "--cpu", "nope"], 2, "unknown"),
        (["f32", "u8", "--form", "@wrap"], 1, "converts an integer to an integer"),
        (["missing.sprue"], 1, "cannot read `missing.sprue`"),
        (["-", "--rules", "minimal"], 1, "E0202"),
        (["-", "--deny-warnings"], 1, "W0001"),
    ],
)
def test_bad_input(arguments, status, words):
    done = sprue("explain", *arguments, input="fn f(x: i8): u16 { return x; }")
    assert (done.returncode, done.stdout) == (status, "")
    assert words in done.stderr
