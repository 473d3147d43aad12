"""Arguments, files, output and memory, as a running program meets them."""

import os
import re
import resource
import signal
import subprocess
import sys

import pytest

from sprue.lower.abi import native
from sprue.lower.units import library
from sprue.types.layout import layout_of
from support.tools import SPRUE, VALGRIND, build, call, needs, output, sprue

COPY = """
if let bytes = read_file(args()[0]) {
    print(bytes.len, write_file(args()[1], bytes[..]), io_error());
} else {
    print(io_error());
}
"""


def limited(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    return build(COPY, tmp_path_factory.mktemp("system") / "copy")


@needs("cc", "valgrind")
@pytest.mark.parametrize("size", [0, 4096, 100_001])
def test_whole_files_are_copied(copy, tmp_path, size):
    source, target = tmp_path / "in é", tmp_path / "out %s"
    source.write_bytes((bytes(range(256)) * 400)[:size])
    target.write_text("old")
    target.chmod(0o640)
    done = call(*VALGRIND, copy, source, target)
    assert (done.stdout, done.returncode) == (f"{size} true \n", 0), done.stderr
    assert target.read_bytes() == source.read_bytes()
    assert target.stat().st_mode & 0o777 == 0o640
    assert sorted(tmp_path.iterdir()) == [source, target]


@needs("cc")
def test_a_failure_is_a_value_with_a_cause(copy, tmp_path):
    (tmp_path / "in").write_text("abc")
    assert call(copy, tmp_path / "missing").stdout == "No such file or directory\n"
    assert call(copy, tmp_path).stdout == "Is a directory\n"
    assert call(copy, tmp_path / "in", tmp_path / "no" / "out").stdout == "3 false No such file or directory\n"
    assert call(copy, tmp_path / "in", "/dev/full").stdout == "3 false No space left on device\n"
    assert output('print(read_file("a\\0b"), io_error());') == "none Invalid argument\n"


def test_lines_of_standard_input(tmp_path):
    (tmp_path / "echo.sprue").write_text("while let line = read_line() { print([line]); } eprint(args());")
    done = sprue("run", tmp_path / "echo.sprue", "-O0", "a b", "--rules", "-1", input="one\r\n\nt\0o\nlast")
    assert done.stdout.splitlines() == ['["one"]', '[""]', '["t\\0o"]', '["last"]']
    assert done.stderr == '["a b", "--rules", "-1"]\n'


@pytest.fixture(scope="module")
def yes(tmp_path_factory):
    source = tmp_path_factory.mktemp("system") / "yes.sprue"
    source.write_text("""let streams = args()[0];
    while true {
        if streams != "err" { print("y"); }
        if streams != "out" { eprint("y"); }
    }""")
    return {"built": [build(source, source.with_suffix(""))], "run": [*SPRUE, "run", source]}


SIGPIPE_STATES = {
    "default": lambda: None,
    "ignored": lambda: signal.signal(signal.SIGPIPE, signal.SIG_IGN),
    "blocked": lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE]),
}


@needs("cc")
@pytest.mark.parametrize("how", ["built", "run"])
@pytest.mark.parametrize("state", SIGPIPE_STATES)
@pytest.mark.parametrize("streams", ["out", "both", "err"])
def test_a_closed_pipe_ends_the_program_quietly(yes, how, state, streams):
    reader, writer = os.pipe()
    os.close(reader)
    stderr = writer if streams == "err" else subprocess.PIPE
    done = subprocess.run(
        [*yes[how], streams], stdout=writer, stderr=stderr, preexec_fn=SIGPIPE_STATES[state], timeout=60, check=False
    )
    os.close(writer)
    assert done.returncode in (-signal.SIGPIPE, 128 + signal.SIGPIPE)
    assert not done.stderr


def test_a_closed_pipe_is_a_trap_under_python():
    script = """if True:
        import os, sprue
        reader, writer = os.pipe()
        os.close(reader)
        os.dup2(writer, 1)
        try:
            sprue.evaluate("print(1);")
        except sprue.Trap as trap:
            raise SystemExit(trap.message)"""
    assert call(sys.executable, "-c", script).stderr == "cannot write to standard output: Broken pipe\n"


@pytest.mark.parametrize(("ending", "status"), [("return 7;", 7), ('panic("no");', 101)])
def test_run_ends_as_an_executable_does(tmp_path, ending, status):
    text = f"""
    extern fn fopen(path: *const u8, mode: *const u8): *void;
    extern fn setvbuf(stream: *void, buffer: *void, mode: i32, bytes: size): i32;
    extern fn fputs(text: *const u8, stream: *void): i32;
    extern fn dlsym(library: *void, name: *const u8): *void;
    extern fn __cxa_atexit(handler: *void, argument: *const u8, library: *void): i32;
    static buffer: [4096]u8;
    fn main(): i32 {{
        let log = fopen("log", "w");
        setvbuf(log, &buffer, 0, buffer.len);
        fputs("never closed", log);
        __cxa_atexit(dlsym(null, "puts"), "handler", null);
        print("main");
        {ending}
    }}"""
    done = sprue("run", "-", input=text, cwd=tmp_path)
    assert (done.stdout, done.returncode) == ("main\nhandler\n", status), done.stderr
    assert (tmp_path / "log").read_text() == "never closed"


def test_output_that_cannot_be_written_is_a_trap():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*SPRUE, "eval", "1"], stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 101
    assert "No space left on device" in done.stderr


def test_output_is_flushed_before_a_trap_is_reported():
    done = subprocess.run(
        [*SPRUE, "eval", 'print(1); panic("%s", 2.5)'], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
    )
    assert done.stdout == b"1\n<eval>:1:11: panic: %s 2.5\n"


@needs("cc")
def test_ten_million_strings_need_no_more_memory_than_one(tmp_path):
    text = 'var n: size = 0; for i in 0..10_000_000 { let s = "n" + i.to_string(); n += s.len; } print(n);'
    done = call(build(text, tmp_path / "strings"), preexec_fn=limited(resource.RLIMIT_AS, 16 << 20))
    assert done.stdout == f"{sum(9 * 10 ** (digits - 1) * (digits + 1) for digits in range(1, 8)) + 2}\n"


@needs("cc")
@pytest.mark.parametrize(
    "text",
    [
        'var s = "ab";\nwhile true { s += s; }',
        "let xs: list[str] = [];\nwhile true { xs.push(xs.len.to_string()); }",
        "class N { next: ?N } var n: ?N;\nwhile true { n = new N(n); }",
        "print(1);\nfn f() { var a: [1 << 27]u8; @opaque(&a); } f();",
    ],
)
def test_running_out_of_memory_is_a_trap(tmp_path, text):
    done = call(build(text, tmp_path / "greedy"), preexec_fn=limited(resource.RLIMIT_AS, 64 << 20))
    assert done.returncode == 101
    assert re.fullmatch(r"<stdin>:2:\d+: panic: out of memory\n", done.stderr)


@needs("cc", "valgrind")
def test_integers_that_fit_a_word_do_not_allocate(tmp_path):
    text = """fn main(): i32 {
        var total: int = @opaque(i64.min);
        for i in 0..1000 { total = (total + @opaque(u64.max) * (i as int) div 7 - (total >> 3)) % u64.max; }
        return (total != 0) as i32 - 1;
    }"""
    done = call("valgrind", build(text, tmp_path / "small", "-O0"))
    assert done.returncode == 0
    assert "total heap usage: 0 allocs" in done.stderr


def test_a_program_carries_only_the_runtime_that_it_uses():
    def parts(text):
        done = sprue("build", "-", "-O0", "--emit", "llvm", "-o", "-", input=text)
        return set(re.findall(r"sprue\.runtime\.(\w+)\.", done.stdout)) - {"digits", "spares", "streams"}

    assert parts("print(1);") == {"core"}
    assert parts("print(1.5); fn unused(x: int): int { return x * x; }") == {"core", "floats", "scaling"}
    assert parts("class A { x: f64 } print(new A(1).x > 0);") == {"core"}


def test_the_compiler_and_the_runtime_agree_on_the_context():
    context = library.find("core.context").result.element
    offsets = dict(zip(context.field_names(), layout_of(context).offsets, strict=True))
    shared = ("stack_limit", "catcher", "place", "argument_count", "arguments", "host", "spares", "text")
    assert [offsets[name] for name in shared] == [getattr(native, name.upper()) for name in shared]
    assert layout_of(context).size <= native.CONTEXT_BYTES
