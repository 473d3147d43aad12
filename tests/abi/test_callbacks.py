"""Traps, stacks and lifetimes, when C calls back; and values that cross from Python."""

import ctypes
import gc
import struct
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import sprue as api
from support.tools import build, call, needs, sprue

SORTING = """
extern fn qsort(base: *void, count: size, width: size, compare: extern fn(*const void, *const void): i32);
fn sort(compare: extern fn(*const void, *const void): i32) { var pair = [1, 2]; qsort(&pair, 2, 4, compare); }
fn endless(a: *const void, b: *const void): i32 { sort(endless); return 0; }
fn failing(a: *const void, b: *const void): i32 { print(args()); panic("at", *(b as *const i32)); }
"""


@pytest.fixture(scope="module")
def module():
    return api.compile(
        SORTING
        + """
        static calls: list[i32] = [];
        struct Point { x: f64, tag: char }
        extern union Bits { whole: u32, real: f32 }
        struct Shape { corners: [2]Point, lanes: vec[4]f32, bits: Bits, scale: *const f64 }
        fn count(n: i32): i32 { calls.push(n); return calls.len as i32; }
        export fn fail() { sort(failing); }
        export fn recurse() { sort(endless); }
        export fn counter(): extern fn(i32): i32 { return count; }
        export fn apply(f: extern fn(i32): i32, n: i32): i32 { return f(n); }
        export fn doubled(lanes: vec[2]i64): vec[2]i64 { return lanes * 2; }
        export fn origin(): Shape { var shape: Shape; shape.corners[1].x = 3; return shape; }
        export fn scaled(flip: bool, shape: Shape): Shape {
            let corners = [shape.corners[flip as u8], shape.corners[0]];
            return Shape(corners, shape.lanes * (*shape.scale as vec[4]f32), shape.bits, null);
        }"""
    )


def test_a_trap_in_a_callback_raises_and_the_module_goes_on(module):
    for _ in range(2):
        with pytest.raises(api.Trap, match=r":5:\d+: panic: at 2"):
            module.fail()
        with pytest.raises(api.Trap, match="stack overflow"):
            module.recurse()
    with ThreadPoolExecutor(1) as pool, pytest.raises(api.Trap, match="stack overflow"):
        pool.submit(module.recurse).result()
    with pytest.raises(api.Trap, match=r"call of a null extern fn\(i32\): i32"):
        module.apply(None, 1)


def test_function_pointers_cross_both_ways(module):
    assert module.apply(ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(lambda n: n + 1), 4) == 5
    assert module.apply(module.counter(), 0) == 1
    with pytest.raises(TypeError, match="a ctypes function"):
        module.apply(abs, 1)


def test_a_callback_outlives_its_module(module):
    text = """static seen: list[i32] = [7]; fn first(n: i32): i32 { return seen[n]; }
    export fn f(): extern fn(i32): i32 { return first; }"""
    pointer = api.compile(text).f()
    gc.collect()
    assert module.apply(pointer, 0) == 7
    with pytest.raises(api.Trap, match="index 1"):
        module.apply(pointer, 1)


def test_structs_and_vectors_cross_as_sequences(module):
    assert module.doubled(numpy.array([1, -2])) == [2, -4]
    assert module.origin() == ([(0, "\0"), (3, "\0")], [0] * 4, bytes(4), None)
    shape = ([(1.5, "a"), {"tag": "b", "x": 2}], range(4), {"real": 1}, numpy.array([0.5]))
    assert module.scaled(True, shape) == ([(2, "b"), (1.5, "a")], [0, 0.5, 1, 1.5], struct.pack("f", 1), None)


@pytest.mark.parametrize(
    ("shape", "error", "words"),
    [
        (1, TypeError, "'shape' must be a sequence or a mapping"),
        (numpy.float64(1), TypeError, "'shape' must be a sequence or a mapping"),
        ((1, 2), ValueError, "has 2 items, and `Shape` has 4"),
        ({"corners": 1}, ValueError, "just the keys"),
        (([(1, "a"), ("x", "b")], range(4), bytes(4), None), TypeError, r"corners\[...\].x must be a number"),
        (([(1, "a")] * 2, range(4), 1, None), TypeError, "one field of `Bits`, or its 4 bytes"),
    ],
)
def test_a_bad_struct_is_refused(module, shape, error, words):
    with pytest.raises(error, match=words):
        module.scaled(False, shape)


@needs("cc")
def test_a_trap_in_a_callback_ends_an_executable(tmp_path):
    executable = build(SORTING + "if args().len == 0 { sort(endless); } sort(failing);", tmp_path / "out")
    done = call(executable, "word")
    assert (done.returncode, done.stdout, done.stderr) == (101, '["word"]\n', "<stdin>:5:66: panic: at 2\n")
    done = call(executable)
    assert (done.returncode, done.stderr) == (101, "<stdin>:4:1: panic: stack overflow\n")


def test_a_session_survives_a_trap_and_keeps_one_address_for_a_function():
    lines = "let kept: extern fn(*const void, *const void): i32 = failing;\nlet value = failing;\n"
    done = sprue("repl", input=f"{SORTING}{lines}sort(value);\nkept == failing and kept == value\n")
    message, *chain = done.stderr.partition("panic")[2].splitlines()
    assert (done.stdout, message) == ("[]\ntrue\n", ": at 2")
    assert [each.partition(" in ")[2] for each in chain] == ["failing", "sort", "top level"]


def test_an_exit_handler_runs_after_python_has_ended():
    text = """extern fn atexit(handler: extern fn()): i32;
    static words: list[str] = ["bye"]; fn leave() { print(words); } atexit(leave);"""
    done = call(sys.executable, "-c", f"import sprue; sprue.evaluate({text!r}); print('hello')")
    assert (done.returncode, done.stdout) == (0, 'hello\n["bye"]\n')
