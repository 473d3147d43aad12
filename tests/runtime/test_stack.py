"""Running out of stack is a trap, whatever the frames and whatever the thread."""

import resource
import sys

import pytest

from support.machines import ARCHITECTURES
from support.tools import build, call, needs, sprue


def chain(name, length, words):
    frame = f"var a: [{words}]u64; @opaque(&a); a[0] = n;"
    links = [f"fn {name}{i}(n: u64): u64 {{ {frame} return {name}{i + 1}(n + 1) + a[1]; }}" for i in range(length)]
    return "\n".join([*links, f"fn {name}{length}(n: u64): u64 {{ return n; }}"])


BIG = "var a: [7000]u64; @opaque(&a);"
LIBRARY = f"""
{chain("pages", 100, 500)}
{chain("crumbs", 150, 12)}
{chain("modest", 2, 100)}
fn endless(n: u64): u64 {{ return endless(n + 1) + 1; }}
fn endless_big(n: u64): u64 {{ {BIG} return endless_big(n + 1) + a[1]; }}
fn count(n: u64): u64 {{ if n == 0 {{ return 0; }} return @opaque(count(n - 1)) + 1; }}
fn big(): u64 {{ {BIG} return a[1]; }}
class Shape {{ fn area(self): u64 {{ {BIG} return a[1]; }} }}
class Square: Shape {{ fn area(self): u64 {{ {BIG} return a[2]; }} }}
struct Shown {{ n: u64, fn to_string(self): str {{ {BIG} return a[1].to_string(); }} }}
fn spills(p: *vec[256]f64): u64 {{
    let a = *p; let b = a * a; let c = b * a; let d = c * a; let e = d * a; let f = e * a; let g = f * a;
    @opaque(p);
    *p = a + b + c + d + e + f + g;
    return 0;
}}
static lanes: vec[256]f64 = 0;
export fn work(which: i32): u64 {{
    switch which {{
        case 0 {{ return pages0(0); }}
        case 1 {{ return crumbs0(0); }}
        case 2 {{ return endless(0); }}
        case 3 {{ return endless_big(0); }}
        case 4 {{ return big(); }}
        case 5 {{ let shape: Shape = new Square(); return @opaque(shape).area(); }}
        case 6 {{ let shown: any = Shown(1); return @opaque(shown).to_string().len; }}
        case 7 {{ return spills(&lanes); }}
        case 8 {{ print(1.5); return modest0(0) + count(20); }}
        else {{ return count(which as u64); }}
    }}
}}
"""
PAGES, CRUMBS, ENDLESS, ENDLESS_BIG, BIG_FRAME, VIRTUAL, TO_STRING, SPILLS, MODEST = range(9)
CALLER = r"""
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
unsigned long work(int which);
static void *run(void *which) { return (void *)work(atoi(which)); }
int main(int count, char **words) {
    void *result;
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (count > 3) setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0});
    if (!atoi(words[2])) result = run(words[1]);
    else if (pthread_attr_setstacksize(&attributes, atoi(words[2]) << 10)) return 2;
    else if (pthread_create(&thread, &attributes, run, words[1]) || pthread_join(thread, &result)) return 3;
    printf("%lu\n", (unsigned long)result);
}
"""


@pytest.fixture(scope="module", params=[(machine, level) for machine in ARCHITECTURES for level in ("-O0", "-O3")][:3])
def caller(request, tmp_path_factory):
    """The command, and the least size in KB of a thread's stack."""
    ((machine,), marks, _), level = request.param
    if any(mark.args[0] for mark in marks):
        pytest.skip("needs a C compiler for it")
    folder = tmp_path_factory.mktemp("stack")
    build(LIBRARY, folder / "lib.o", "--emit", "obj", level, *machine.options)
    (folder / "main.c").write_text(CALLER)
    assert call(machine.c_compiler, "main.c", "lib.o", "-lpthread", "-o", "main", cwd=folder).returncode == 0
    return [*machine.runner, folder / "main"], 128 if machine.runner else 16


def overflows(done):
    return done.returncode == 101 and done.stderr.endswith(": panic: stack overflow\n")


def stack_of(size):
    return lambda: resource.setrlimit(resource.RLIMIT_STACK, (size, resource.getrlimit(resource.RLIMIT_STACK)[1]))


def test_small_threads_trap(caller):
    command, least = caller
    for size in range(least, 129, 4):
        assert all(overflows(call(*command, which, size)) for which in (PAGES, ENDLESS, ENDLESS_BIG)), size
        for which in (CRUMBS, BIG_FRAME, VIRTUAL, TO_STRING, SPILLS):
            done = call(*command, which, size)
            assert overflows(done) if size == 16 else overflows(done) or done.returncode == 0, (which, size)


def test_what_fits_runs(caller):
    command, least = caller
    assert call(*command, MODEST, least).stdout == "1.5\n22\n"
    assert call(*command, BIG_FRAME, max(least, 72)).stdout == "0\n"
    assert call(*command, PAGES, 512).stdout == "100\n"
    assert call(*command, 50_000, 0).stdout == "50000\n"


@pytest.mark.parametrize("descriptors", [(), ("none",)])
def test_the_main_thread_traps(caller, descriptors):
    command, least = caller
    assert overflows(call(*command, ENDLESS, 0, *descriptors))
    assert overflows(call(*command, ENDLESS, least, *descriptors))
    if len(command) == 1:  # qemu keeps a limit of its own
        assert overflows(call(*command, PAGES, 0, *descriptors, preexec_fn=stack_of(256 << 10)))
        assert overflows(call(*command, ENDLESS, 0, *descriptors, preexec_fn=stack_of(64 << 20)))
        assert call(*command, 600_000, 0, *descriptors, preexec_fn=stack_of(64 << 20)).stdout == "600000\n"


def test_small_python_threads_raise():
    script = """if True:
        import sys, threading, sprue
        work = sprue.compile(sys.stdin.read()).work
        def attempt(which):
            try:
                print(work(which))
            except sprue.Trap as trap:
                print(trap.message)
        threading.stack_size(48 << 10)
        for which in (0, 2, 3, 4, 5, 6, 100):
            thread = threading.Thread(target=attempt, args=[which])
            thread.start()
            thread.join()"""
    assert call(sys.executable, "-c", script, input=LIBRARY).stdout == "stack overflow\n" * 6 + "100\n"


@needs("cc")
def test_the_pieces_of_a_long_block_count(tmp_path):
    block = "".join(f"{{ var a: [30]u64; a[{i % 30}] = n; @opaque(&a); }}\n" for i in range(600))
    text = f"fn long(n: u64) {{ {block} if n > 0 {{ long(n + 1); }} }} long(1);"
    assert overflows(call(build(text, tmp_path / "long", "-O0"), preexec_fn=stack_of(128 << 10)))


@pytest.mark.parametrize("cpu", ["x86-64", "x86-64-v4"])
def test_small_frames_are_not_checked(cpu):
    text = """fn level(x: f32): u8 { return (x * 255 + 0.5) as u8; }
    export fn scale(src: []const f32, dst: []u8) { for i in 0..src.len { dst[i] = level(src[i]); } }
    export fn halve(src: []const f64, dst: []f16) { for i in 0..src.len { dst[i] = (src[i] / 2) as f16; } }"""
    options = ("--target", "x86_64-linux-gnu", "--cpu", cpu)
    code = sprue("build", "-", "--emit", "llvm", "-o", "-", *options, input=text).stdout
    assert " x float>" in code
    assert "check_stack" not in code
