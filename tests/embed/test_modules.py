import gc
import pickle
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sprue
from sprue.backend import jit
from support.tools import ROOT, call

COUNTER = """
static seen: list[str] = [];
seen.push("set up");
export fn note(n: i32): size { seen.push(n.to_string()); return seen.len; }
export fn divide(a: i32, b: i32): i32 { return a div b; }
fn main() { panic("not run"); }
"""


def test_each_module_has_its_own_statics():
    first, second = sprue.compile(COUNTER), sprue.compile(COUNTER)
    assert [first.note(0), first.note(0), second.note(0)] == [2, 3, 2]


def test_names():
    module = sprue.compile("export fn warnings(from: i8): i8 { return from; } export fn free() {} fn hidden() {}")
    assert list(module) == ["warnings", "free"]
    assert (module.warnings, module["warnings"](**{"from": 3}), module.free()) == ([], 3, None)
    with pytest.raises(AttributeError, match="export fn hidden"):
        module.hidden()


def test_warnings():
    module = sprue.compile("export fn f(x: i8): u32 {\nreturn x; }", filename="sign.sprue")
    assert [(each.file, each.line, each.code) for each in module.warnings] == [("sign.sprue", 2, "W0001")]


def test_a_module_outlives_its_traps():
    module = sprue.compile(COUNTER, filename="a:b.sprue")
    for count in range(2, 200):
        with pytest.raises(sprue.Trap, match="division by zero") as caught:
            module.divide(1, 0)
        assert (caught.value.file, caught.value.line) == ("a:b.sprue", 5)
        assert module.note(0) == count


def test_a_trap_at_the_top_level():
    with pytest.raises(sprue.Trap, match="early"):
        sprue.compile('static xs: list[i32] = [1]; panic("early");')


def test_exhaustion_is_a_trap_in_any_thread():
    module = sprue.compile("""
        export fn deep(n: i64): i64 { return @opaque(deep(n + 1)) + 1; }
        export fn huge(n: i64): bool { let one: int = 1; return (one << n) > 0; }
    """)
    with ThreadPoolExecutor(1) as pool:
        for run in (lambda: module.deep(0), lambda: pool.submit(module.deep, 0).result()):
            with pytest.raises(sprue.Trap, match="stack overflow"):
                run()
    with pytest.raises(sprue.Trap, match="out of memory"):
        module.huge(1 << 60)
    assert module.huge(200)


def test_calls_run_in_parallel():
    module = sprue.compile("""
        extern fn usleep(microseconds: u32): i32;
        export fn meet(flags: []u8, own: size): bool {
            flags[own] = 1;
            for attempt in 0..60_000 { if flags[1 - own] == 1 { return true; } usleep(1000); }
            return false;
        }
    """)
    flags = bytearray(2)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(module.meet, [flags, flags], [0, 1])) == [True, True]


def test_statics_are_safe_from_threads():
    module = sprue.compile(COUNTER)
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(module.note, range(4000))) == list(range(2, 4002))


def test_compiling_from_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sprue.evaluate, [f"{n} * 2" for n in range(16)])) == list(range(0, 32, 2))


def test_code_goes_with_its_last_user(monkeypatch):
    loaded = []

    class Watched(jit.Library):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            loaded.append(weakref.ref(self))

    monkeypatch.setattr(jit, "Library", Watched)
    note = sprue.compile(COUNTER).note
    gc.collect()
    assert note(0) == 2
    del note
    assert [reference() for reference in loaded] == [None]


def test_code_outlives_the_engine_that_linked_it():
    module = sprue.compile(COUNTER)
    data = pickle.dumps(module)
    assert [pickle.loads(data).note(0) for _ in range(100)] == [2] * 100
    gc.collect()
    assert module.note(0) == 2


def test_pickled_functions_share_their_module():
    module = sprue.compile(COUNTER, rules="lossless")
    module.note(0)
    copy, note = pickle.loads(pickle.dumps((module, module.note)))
    assert [copy.note(0), note(0), module.note(0)] == [2, 3, 3]


def test_a_pickle_carries_its_imports(tmp_path):
    (tmp_path / "lib").mkdir()
    files = {"lib/a.sprue": 'import "../b.sprue"; fn a(): i32 { return B + 1; }', "b.sprue": "const B = 41;"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    source = 'import "lib/a.sprue"; import "b.sprue"; export fn f(): i32 { return a(); }'
    data = pickle.dumps(sprue.compile(source, filename=tmp_path / "main.sprue"))
    for name in files:
        (tmp_path / name).unlink()
    (tmp_path / "lib").rmdir()
    done = call(sys.executable, "-c", f"import pickle; print(pickle.loads({data!r}).f())")
    assert done.stdout == "42\n", done.stderr


FORKING = """
import os, threading, numpy, sprue
values = numpy.full(6_000_000, 300, numpy.float32)
sprue.cast(values, "uint8", threads=2)
sprue.evaluate("1")  # Python cannot fork safely while a thread imports
stop = threading.Event()
def compile_on():
    while not stop.is_set():
        sprue.evaluate("1")
thread = threading.Thread(target=compile_on)
thread.start()
for _ in range(4):
    if os.fork() == 0:
        os._exit(int(sprue.cast(values, "int8", threads=2).min()) + sprue.evaluate("-100"))
    print(os.waitstatus_to_exitcode(os.wait()[1]))
stop.set()
"""


def test_forking_while_another_thread_compiles():
    done = call(sys.executable, "-c", FORKING, timeout=120)
    assert (done.returncode, done.stdout.split()) == (0, ["27"] * 4), done.stderr


def test_the_dask_example():
    pytest.importorskip("distributed")
    light = [n / 2 - 100 for n in range(1000)]
    rounded, bright = (1000 * sum(np.clip([round(x * gain) for x in light], 0, 255)) for gain in (1, 2))
    done = call(sys.executable, ROOT / "examples" / "dask_cast.py")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        f"sum of the rounded pixels: {rounded}",
        f"sum of the brightened pixels: {bright}",
        "a block holds 256.0 at index 512",
    ]


def test_a_pickle_from_the_first_release_still_loads():
    stored = bytes.fromhex(
        "800495a8000000000000008c057370727565948c064d6f64756c659493948c1573707275652e656d6265642e696e7374616e63657394"
        "8c07726573746f7265949394288c2d6578706f727420666e206c6f7728783a20693634293a207538207b2072657475726e2078206173"
        "2075383b207d948c0a7065726d697373697665948c083c737472696e673e944e29749452948594529468008c0846756e6374696f6e94"
        "9394680a8c036c6f77948694529486942e"
    )
    module, low = pickle.loads(stored)
    assert (module.low(300), low(-1)) == (44, 255)
