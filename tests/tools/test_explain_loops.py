"""`sprue explain --loops`."""

import json

import pytest

from support.tools import sprue

PROGRAM = """\
interface Source { fn next(self): f32; }
fn plain(a: []f32, b: []u8) { for i in 0..a.len { b[i] = a[i] as u8; } }
fn doubled(a: []i32) { for i in 0..a.len { if i < a.len { a[i] *= 2; } } }
fn summed(a: []f32): f32 { var t: f32 = 0; for x in a { t += x; } return t; }
fn shown(a: []f32) { var i: size = 0; while i < a.len { print(a[i]); i += 1; } }
fn drawn(s: Source, b: []u8) { for i in 0..b.len { b[i] = s.next() as u8; } }
fn rows(a: []f32, b: []u8, w: size) { for y in 0..a.len div w { for x in 0..w { b[y * w + x] = a[y * w + x] as u8; } } }
fn rgb(a: []f32, b: []u8) { for i in 0..a.len div 3 { for c in 0..3 as size { b[i * 3 + c] = a[i * 3 + c] as u8; } } }
fn counted(n: u32): u32 { var t: u32 = 0; for i in 0..n { t ^= i + (i >> 3); } return t; }
fn carried(a: []f32) { var y: f32 = 0; for i in 0..a.len { y = y * 0.5 + a[i]; a[i] = y; } }
"""
LINES = PROGRAM.splitlines()
X86 = ("--target", "x86_64-linux-gnu")


def explained(*options, text=PROGRAM):
    done = sprue("explain", "--loops", "-", *options, input=text)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) if "json" in options else done.stdout


@pytest.fixture(scope="module")
def loops():
    found = {}
    for loop in explained(*X86, "--format", "json"):
        line = LINES[loop["line"] - 1]
        assert line[loop["column"] - 1 :].startswith(("for ", "while "))
        found.setdefault(line[3 : line.index("(")], []).append(loop)
    return found


def test_every_loop_has_a_verdict(loops):
    assert {name: [each["verdict"] for each in found] for name, found in loops.items()} == {
        "plain": ["vectorised"],
        "doubled": ["vectorised"],
        "summed": ["scalar"],
        "shown": ["scalar"],
        "drawn": ["scalar"],
        "rows": ["outer", "vectorised"],
        "rgb": ["vectorised", "unrolled"],
        "counted": ["vectorised"],
        "carried": ["scalar"],
    }


def test_the_lanes_are_given_for_each_version_but_not_for_llvms_own_loops(loops):
    assert loops["plain"][0]["lanes"] == {"x86-64": 16, "x86-64-v3": 32, "x86-64-v4": 64}
    assert loops["counted"][0]["lanes"] == {}


@pytest.mark.parametrize(
    ("name", "place", "cause"),
    [
        ("summed", "t += x", "floats are added in the order written"),
        ("shown", "print(", "it calls `print`"),
        ("drawn", "s.next()", "it calls `next`"),
        ("carried", "y * 0.5", "depends on the pass before"),
    ],
)
def test_an_obstacle_has_a_place_and_a_cause(loops, name, place, cause):
    obstacle = loops[name][0]["obstacle"]
    assert LINES[obstacle["line"] - 1][obstacle["column"] - 1 :].startswith(place)
    assert cause in obstacle["cause"]


def test_the_text_for_a_named_cpu():
    assert explained(*X86, "--cpu", "x86-64-v3", text="\n".join([LINES[1], LINES[3]])).splitlines() == [
        "<stdin>:1:31: vectorised",
        "  lanes: 32 on x86-64-v3",
        "",
        "<stdin>:2:44: not vectorised",
        "  cause: floats are added in the order written",
        "  at:    <stdin>:2:57",
        f"    {LINES[3]}",
        f"    {' ' * 56}^^^^^^",
        "",
        "2 loops: 1 vectorised, 1 not",
    ]


def test_a_file_without_loops_and_a_pair_of_types():
    assert explained(text="print(1);") == "no loops\n"
    done = sprue("explain", "--loops", "f32", "u8")
    assert (done.returncode, "--loops goes with a file" in done.stderr) == (2, True)
