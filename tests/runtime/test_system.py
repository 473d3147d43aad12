"""Arguments, files, output and memory, as a running program meets them."""

import re
import resource
import subprocess

import pytest

from sprue.lower import library, representation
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


@needs("cc")
def test_a_failed_write_leaves_the_old_file_whole(copy, tmp_path):
    (tmp_path / "in").write_bytes(b"x" * 10_000)
    (tmp_path / "out").write_text("old")
    # Without restoring signals, SIGXFSZ stays ignored, and the write fails.
    done = call(copy, "in", "out", cwd=tmp_path, preexec_fn=limited(resource.RLIMIT_FSIZE, 5000), restore_signals=False)
    assert done.stdout == "10000 false File too large\n"
    assert {path.name: path.read_text()[:4] for path in tmp_path.iterdir()} == {"in": "xxxx", "out": "old"}


def test_lines_of_standard_input(tmp_path):
    (tmp_path / "echo.sprue").write_text("while let line = read_line() { print([line]); } eprint(args());")
    done = sprue("run", tmp_path / "echo.sprue", "-O0", "a b", "--rules", "-1", input="one\r\n\nt\0o\nlast")
    assert done.stdout.splitlines() == ['["one"]', '[""]', '["t\\0o"]', '["last"]']
    assert done.stderr == '["a b", "--rules", "-1"]\n'


@needs("cc")
@pytest.mark.parametrize("is_built", [False, True])
def test_a_closed_pipe_ends_the_program_quietly(tmp_path, is_built):
    text = 'while true { print("y"); }'
    command = [build(text, tmp_path / "yes")] if is_built else [*SPRUE, "eval", text]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"y\n"
        process.stdout.close()
        assert process.stderr.read() == b""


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
        return set(re.findall(r"sprue\.runtime\.(\w+)\.", done.stdout))

    assert parts("print(1);") == {"core"}
    assert parts("print(1.5); fn unused(x: int): int { return x * x; }") == {"core", "floats"}
    assert parts("class A { x: f64 } print(new A(1).x > 0);") == {"core"}


def test_the_compiler_and_the_runtime_agree_on_the_context():
    context = library.find("core.context").result.element
    offsets = dict(zip(context.field_names(), layout_of(context).offsets, strict=True))
    shared = ("stack_limit", "catcher", "place", "argument_count", "arguments", "message")
    assert [offsets[name] for name in shared] == [getattr(representation, name.upper()) for name in shared]
    assert layout_of(context).size <= representation.CONTEXT_BYTES
