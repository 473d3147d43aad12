"""A trap's chain of callers, wherever the program runs."""

import gc
import json
import pickle
import re
import sys
import threading

import numpy
import pytest

import sprue
from debugging.call_graphs import CallGraph
from support import tools
from support.forking import forked_sprue
from support.machines import AARCH64, needs_aarch64
from support.tools import build, call, needs

NESTED = """fn get(xs: []const i32, at: size): i32 { return xs[at]; }
fn total(xs: []const i32, count: size): i32 {
    var sum = 0;
    for i in 0..count { sum += get(xs, i); }
    return sum;
}
"""
RECURSIVE = """fn even(n: i64): i64 {
    if n == 0 { panic("bottom"); }
    return odd(n - 1) + 1;
}
fn odd(n: i64): i64 { return even(n - 1) + 1; }
print(even(args()[0] as! i64));
"""


def chain_in(text):
    found = re.findall(r"^ *at .*:(\d+):(\d+) in (.*)$", text, re.M)
    return [(name, int(line), int(column)) for line, column, name in found]


def trap_of(function, *arguments):
    with pytest.raises(sprue.Trap) as caught:
        function(*arguments)
    return caught.value


def chain_of(trap):
    return [(each.function, each.line, each.column) for each in trap.backtrace]


def test_every_kind_of_call_is_in_the_chain_under_python():
    graph = CallGraph(seed=1)
    module, cases = sprue.compile(graph.text), list(graph.cases())
    assert len(cases) > 30
    for path, chain in cases:
        trap = trap_of(module.enter, path)
        assert chain_of(trap) == chain
        assert (trap.line, trap.column) == chain[0][1:]


@needs("cc")
@pytest.mark.parametrize(
    ("options", "runner"),
    [(["-O0"], []), (["-O3"], []), pytest.param(["-O2", *AARCH64.options], AARCH64.runner, marks=needs_aarch64)],
)
def test_every_kind_of_call_is_in_the_chain_of_an_executable(options, runner, tmp_path):
    graph = CallGraph(seed=2, size=8)
    executable = build(graph.text + "fn main() { enter(args()[0] as! i64); }", tmp_path / "program", "-g", *options)
    for path, chain in graph.cases():
        done = call(*runner, executable, path)
        assert done.returncode == 101
        assert chain_in(done.stderr) == [*chain, ("main", graph.text.count("\n") + 1, 13)]


def test_run_prints_the_chain_across_files_and_from_the_cache(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "sums é.sprue").write_text(NESTED + "print(1);", encoding="utf-8")
    (tmp_path / "top.sprue").write_text('import "lib/sums é.sprue";\nprint(total(&[1, 2], 3));', encoding="utf-8")
    for _ in range(2):
        done = tools.sprue("run", "top.sprue", cwd=tmp_path)
        assert (done.returncode, done.stderr.splitlines()) == (
            101,
            [
                "lib/sums é.sprue:1:49: panic: index 2 is out of bounds for length 2",
                "  at lib/sums é.sprue:1:49 in get",
                "  at lib/sums é.sprue:4:32 in total",
                "  at top.sprue:2:7 in top level",
            ],
        )


def test_a_trap_that_nothing_called_is_one_line():
    assert forked_sprue("eval", 'panic("stop")').stderr == "<eval>:1:1: panic: stop\n"


@needs("cc")
def test_a_build_without_the_option_prints_one_line(tmp_path):
    done = call(build(NESTED + "print(total(&[1, 2], 3));", tmp_path / "program"))
    assert (done.returncode, done.stderr.count("\n")) == (101, 1)


@needs("cc")
@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_deep_recursion_is_abridged_alike_everywhere(level, tmp_path):
    executable = build(RECURSIVE, tmp_path / "program", "-g", level)
    rounds = ["  at <stdin>:5:30 in odd", "  at <stdin>:3:12 in even"]
    first, last = ["<stdin>:2:17: panic: bottom", "  at <stdin>:2:17 in even"], ["  at <stdin>:6:7 in top level"]
    assert call(executable, 22).stderr.splitlines() == first + rounds * 11 + last
    abridged = [*first, *rounds * 3, "  ... 9994 more", *last]
    assert call(executable, 10_000).stderr.splitlines() == abridged
    assert forked_sprue("run", level, "-", "10000", input=RECURSIVE).stderr.splitlines() == abridged
    for done in call(executable, 1), forked_sprue("run", level, "-", "1", input=RECURSIVE):
        assert done.returncode == 101
        assert re.fullmatch(r".*: stack overflow\n(  at .*\n){6}  \.\.\. \d{5,} more\n.* top level\n", done.stderr)


def test_a_function_that_is_inlined_into_itself_is_counted_each_time():
    module = sprue.compile(
        "fn down(n: i32): i32 { if n == 0 { panic(n); } return down(n - 1) * 3; }\n"
        "export fn start(n: i32): i32 { return down(n); }"
    )
    for depth in (0, 1, 2, 7):
        assert chain_of(trap_of(module.start, depth)) == [("down", 1, 36), *[("down", 1, 55)] * depth, ("start", 2, 39)]
    assert [each.omitted for each in trap_of(module.start, 1000).backtrace] == [0, 0, 0, 997, 0]


def test_a_very_long_function_is_one_caller():
    lines = "".join(f"    sum += check(n - {number});\n" for number in range(700))
    text = f"fn check(n: i32): i32 {{ return 7 div n; }}\nexport fn long(n: i32): i32 {{\n    var sum = 0;\n{lines}"
    module = sprue.compile(text + "return sum; }")
    for number in (0, 350, 699):
        assert chain_of(trap_of(module.long, number)) == [("check", 1, 32), ("long", 4 + number, 12)]


def test_the_chain_outlives_its_module_and_pickles():
    trap = trap_of(sprue.compile(NESTED + "export fn f(n: size): i32 { return total(&[1], n); }").f, 2)
    gc.collect()
    expected = tuple(
        sprue.Caller(name, "<string>", *at) for name, *at in [("get", 1, 49), ("total", 4, 32), ("f", 7, 36)]
    )
    assert pickle.loads(pickle.dumps(trap)).backtrace == trap.backtrace == expected
    assert str(trap) == "<string>:1:49: panic: index 1 is out of bounds for length 1"
    assert sprue.Trap("made by hand", "file", 1, 1).backtrace == ()


def test_a_vectorized_function_has_a_chain():
    module = sprue.compile("fn small(x: i32): u8 { return x as! u8; }\nexport fn f(x: i32): u8 { return small(x); }")
    trap = trap_of(sprue.vectorize(module.f), numpy.arange(1000, dtype=numpy.int32))
    assert (trap.index, chain_of(trap)) == (256, [("small", 1, 31), ("f", 2, 34)])


@pytest.mark.parametrize("kilobytes", [32, 64, 256, 1024])
def test_an_overflow_on_a_small_stack_is_a_trap_with_or_without_its_chain(kilobytes):
    module, traps = sprue.compile("export fn down(n: i64): i64 { return down(n + 1) * 3; }"), []
    usual = threading.stack_size(kilobytes << 10)
    try:
        (thread := threading.Thread(target=lambda: traps.append(trap_of(module.down, 0)))).start()
    finally:
        threading.stack_size(usual)
    thread.join()
    assert traps[0].message == "stack overflow"
    assert bool(traps[0].backtrace) == (kilobytes == 1024)


def test_catching_a_trap_reads_no_dwarf():
    code = (
        "import sys, sprue\n"
        "try: sprue.evaluate('panic(1)')\n"
        "except sprue.Trap as trap: print('elftools' in sys.modules, len(trap.backtrace), 'elftools' in sys.modules)"
    )
    assert call(sys.executable, "-c", code).stdout == "False 1 True\n"


def test_the_repl_names_each_input():
    inputs = "fn half(x: i32): u8 { return x as! u8; }\nfn f(x: i32): u8 { return half(x); }\nf(300)\nf(3)\n"
    done = forked_sprue("repl", input=inputs)
    places = ["<input-1>:1:30 in half", "<input-2>:1:27 in f", "<input-3>:1:1 in top level"]
    assert done.stderr.splitlines()[1:] == [f"  at {each}" for each in places]
    assert done.stdout == "3\n"


def test_a_failed_test_shows_its_chain():
    text = NESTED + 'test "sums" { total(&[1], 2); }'
    chain = [("get", 1, 49), ("total", 4, 32), ('test "sums"', 7, 15)]
    assert chain_in(forked_sprue("test", "-", input=text).stdout) == chain
    (test,) = json.loads(forked_sprue("test", "--format", "json", "-", input=text).stdout)["tests"]
    assert test["failure"]["backtrace"] == [
        {"function": name, "file": "<stdin>", "line": line, "column": column, "omitted": 0}
        for name, line, column in chain
    ]


@needs("cc")
@pytest.mark.parametrize("emit", ["obj", "shared"])
def test_each_library_prints_its_own_chain(emit, tmp_path):
    libraries = [
        build("\n" * gap + NESTED + f"export fn {name}() {{ total(&[1], 2); }}", tmp_path / file, "-g", "--emit", emit)
        for name, gap in (("one", 0), ("two", 10))
        for file in [f"{name}.{'o' if emit == 'obj' else 'so'}"]
    ]
    driver = "void one(void), two(void); int main(int count, char **words) { if (count == 1) one(); else two(); }"
    assert call("cc", "-xc", "-", "-xnone", *libraries, "-o", tmp_path / "driver", input=driver).returncode == 0
    assert chain_in(call(tmp_path / "driver").stderr) == [("get", 1, 49), ("total", 4, 32), ("one", 7, 19)]
    assert chain_in(call(tmp_path / "driver", 2).stderr) == [("get", 11, 49), ("total", 14, 32), ("two", 17, 19)]
