"""`sprue test`."""

import json

from support.tools import sprue

SUITE = """extern fn abort();
extern fn exit(status: i32);
struct Point { x: i32, y: i32 }
static calls = 0;
fn counted(): i32 { calls += 1; return calls; }
let words: list[str] = ["set up"];
print("from the top level");
test "passes" { print("unseen"); words.push("more"); assert(counted() == 1); }
test "starts afresh" { assert(words.len == 1 and counted() == 1); if calls == 1 { return; } panic(); }
test "compares" { print("seen"); eprint("too"); assert(Point(counted(), 2) == Point(2, 2)); }
test "folds" { assert(300.0 as u8 < 254); }
test "exact" { assert(0.5 + 1 == 2); }
test "quotes" { assert(words[0] + "\\n" == "set up", "a message"); }
test "aborts" { abort(); }
test "exits" { exit(0); }
test "indexes" { print(words[1]); }
test "last" { }
fn main() { panic("main ran"); }
"""


def run(*options, text=SUITE):
    return sprue("test", "-", *options, input=text)


def test_each_test_runs_whatever_becomes_of_the_others():
    done = run("--format", "json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["passed"], report["failed"], report["diagnostics"]) == (1, 3, 7, [])
    tests = {each["name"]: each for each in report["tests"]}
    assert {name: each["failure"] and each["failure"]["message"] for name, each in tests.items()} == {
        "passes": None,
        "starts afresh": None,
        "compares": "assertion failed: Point(counted(), 2) == Point(2, 2)\n left: Point(1, 2)\nright: Point(2, 2)",
        "folds": "assertion failed: 300.0 as u8 < 254\n left: 255\nright: 254",
        "exact": "assertion failed: 0.5 + 1 == 2\n left: 1.5\nright: 2",
        "quotes": 'assertion failed: a message\n left: "set up\\n"\nright: "set up"',
        "aborts": "the test ended by a signal: Aborted",
        "exits": "the test exited with status 0",
        "indexes": "index 1 is out of bounds for length 1",
        "last": None,
    }
    compares = tests["compares"]
    assert (compares["status"], compares["output"], compares["line"], compares["failure"]["column"]) == (
        "failed",
        "seen\ntoo\n",
        10,
        49,
    )


def test_text_shows_the_output_of_failures_alone():
    done = run("--filter", "pa")
    assert done.stdout.splitlines() == [
        "ok   <stdin>: passes",
        "FAIL <stdin>: compares",
        "     <stdin>:10:49: assertion failed: Point(counted(), 2) == Point(2, 2)",
        "      left: Point(1, 2)",
        "     right: Point(2, 2)",
        "     output:",
        "       seen",
        "       too",
        "2 tests: 1 passed, 1 failed",
    ]


def test_a_filter_that_matches_nothing_fails():
    done = run("--filter", "absent")
    assert (done.returncode, done.stderr) == (1, "error: no test's name has `absent`\n")


def test_a_failed_set_up_fails_every_test():
    for statement, cause in (("panic(1);", "failed: 1"), ("extern fn exit(s: i32); exit(2);", "exited with status 2")):
        done = run(text=f'print("usage"); {statement} test "a" {{}} test "b" {{}}')
        assert (done.returncode, done.stdout.count(cause), done.stdout.count("usage")) == (1, 2, 2)


def test_a_file_that_does_not_compile_stops_no_other(tmp_path):
    (tmp_path / "shared.sprue").write_text('test "imported" { assert(false); }')
    (tmp_path / "good.sprue").write_text('import "shared.sprue"; test "own" { }')
    (tmp_path / "bad.sprue").write_text('test "twice" { } test "twice" { }')
    done = sprue("test", "bad.sprue", "missing.sprue", "good.sprue", cwd=tmp_path)
    assert done.stdout == "ok   good.sprue: own\n1 test: 1 passed, 0 failed; 2 files did not compile\n"
    assert done.returncode == 1
    assert "already a test called `twice`" in done.stderr
    assert sprue("test", "good.sprue", cwd=tmp_path).returncode == 0
