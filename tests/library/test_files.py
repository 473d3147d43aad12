"""Files, the standard streams and the rest of the process."""

import ctypes
import os
import resource
import signal
import subprocess
import time

import pytest

from support.machines import AARCH64, needs_aarch64
from support.tools import VALGRIND, build, call, needs, sprue

pytestmark = needs("cc")
TOOL = """
fn opened(file: ?File): File {
    if let found = file { return found; }
    eprint("cannot open:", io_error());
    exit(3);
}

fn copy(from: File, to: File): bool {
    var buffer: [70_000]u8;
    while let count = from.read(&buffer) {
        if count == 0 or not to.write(buffer[..count]) { return to.close(); }
    }
    return false;
}

fn main(): i32 {
    let path = args()[1];
    switch args()[0] {
        case "stream" { eprint(copy(opened(open_file(path)), stdout())); }
        case "create" { print(copy(stdin(), opened(create_file(path))), io_error()); }
        case "append" { print(copy(stdin(), opened(append_file(path))), io_error()); }
        case "replace" { print(copy(stdin(), opened(replace_file(path))), io_error()); }
        case "abandon" { opened(replace_file(path)).write("new"); }
        case "forget" { opened(create_file(path)).write("kept"); }
        case "exit" {
            let file = opened(create_file(path));
            file.write("kept");
            write("bye");
            exit(7);
        }
        case "patch" {
            let file = opened(replace_file(path));
            var rest: [9]u8;
            print(file.write("....one\\r\\ntwo"), file.seek(1), file.write("x"), file.read(&rest));
            print(file.close(), file.close());
            let again = opened(open_file(path));
            print(again.read_line(), again.read(&rest), again.read(&rest), again.read_line(), [io_error()]);
            print(again.write("x"), io_error(), again.seek(8), again.read_line(), again.close());
        }
        case "order" {
            var two: [2]u8;
            write(read_line(), "");
            stdin().read(&two);
            stdout().write(&two);
            stderr().write("|");
            print(read_line());
            opened(create_file("/dev/stdout")).write("end");
            print(env(path), env("NOT_SET"), env(path + "=a"), monotonic());
        }
        else { return 2; }
    }
    return 0;
}
"""


@pytest.fixture(scope="module")
def tool(tmp_path_factory):
    return build(TOOL, tmp_path_factory.mktemp("files") / "tool", "-O0")


def limited(kind, amount):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(kind, (amount, amount))

    return limit


def test_a_file_larger_than_memory_is_streamed(tool, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(100 << 20)
    command, limit = [tool, "stream", tmp_path / "large"], limited(resource.RLIMIT_AS, 16 << 20)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=limit) as child:
        assert sum(map(len, iter(lambda: child.stdout.read1(1 << 20), b""))) == 100 << 20
        assert child.stderr.read() == b"true\n"


@pytest.mark.parametrize(("mode", "kept"), [("create", ""), ("append", "old"), ("replace", "")])
def test_writing(tool, tmp_path, mode, kept):
    (file := tmp_path / "file").write_text("old")
    file.chmod(0o640)
    (link := tmp_path / "link").symlink_to(file)
    text = "".join(map(chr, range(14, 300))) * 1000
    assert call(tool, mode, link, input=text).stdout == "true \n"
    assert (file.read_text("utf-8"), file.stat().st_mode & 0o777) == (kept + text, 0o640)
    assert sorted(tmp_path.iterdir()) == [file, link]
    for content in ("short", text):
        assert call(tool, mode, "/dev/full", input=content).stdout == "false No space left on device\n"
    for path, cause in ((tmp_path / "no" / "file", "No such file"), (tmp_path, "Is a directory"), ("", "No such file")):
        assert cause in call(tool, mode, path).stderr
        assert cause in call(tool, "stream", path).stderr


def test_an_unfinished_replacement_leaves_the_old_file(tool, tmp_path):
    (file := tmp_path / "file").write_text("old")
    done = call(tool, "replace", file, input="x" * 200_000, preexec_fn=limited(resource.RLIMIT_FSIZE, 100_000))
    assert done.stdout == "false File too large\n"
    assert call(tool, "abandon", file).returncode == 0
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "old")
    with subprocess.Popen([tool, "replace", file], stdin=subprocess.PIPE) as child:
        child.stdin.write(bytes(500_000))  # more than a pipe holds, so some has been written
        child.stdin.flush()
        child.kill()
    assert file.read_text() == "old"


@pytest.mark.parametrize(("mode", "status", "output"), [("forget", 0, ""), ("exit", 7, "bye")])
def test_a_file_that_is_not_closed_loses_nothing_silently(tool, tmp_path, mode, status, output):
    done = call(tool, mode, tmp_path / "file")
    assert (done.returncode, done.stdout, (tmp_path / "file").read_text()) == (status, output, "kept")
    done = call(tool, mode, "/dev/full")
    assert done.returncode == 101
    assert "No space left on device" in done.stderr


@pytest.mark.parametrize(
    "machine", [pytest.param(None, marks=needs("valgrind"), id="valgrind"), pytest.param(AARCH64, marks=needs_aarch64)]
)
def test_seeking_and_reading(tool, tmp_path, machine):
    command = (
        [*machine.runner, build(TOOL, tmp_path / "tool", "-O0", *machine.options)] if machine else [*VALGRIND, tool]
    )
    done = call(*command, "patch", tmp_path / "file")
    lines = ["true true true none", "true true", '.x..one 3 0 none [""]', "false Bad file descriptor true  true"]
    assert (done.stdout.splitlines(), done.returncode) == (lines, 0), done.stderr


def test_the_standard_streams_keep_their_order(tool):
    start, options = time.monotonic(), {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "env": {"A": "a=b"}}
    done = subprocess.run([tool, "order", "A"], input=b"one\n\xff\0two\n", check=True, **options)
    text, _, clock = done.stdout.rpartition(b" ")
    assert text == b"one \xff\0|two\nenda=b none none"
    assert start < float(clock) < time.monotonic()


def test_exit_under_the_jit():
    done = sprue("run", "-", input='fn f(x: ?str): str { return x orelse exit(5); } write("a", 1); f(none); print(2);')
    assert (done.stdout, done.returncode) == ("a 1", 5)


def test_exports_named_like_the_c_library_do_not_disturb_files(tmp_path):
    text = """
    export fn read(): i32 { return 1; }
    export fn write(): i32 { return 2; }
    export fn close(): i32 { return 3; }
    export fn size_of(path: *const char): size {
        var buffer: [9]u8;
        return (open_file(from_c_string(path)) as! File).read(&buffer) as! size;
    }"""
    (tmp_path / "file").write_text("four")
    library = ctypes.CDLL(build(text, tmp_path / "lib.so", "--emit", "shared", "-O0"))
    before = os.listdir("/proc/self/fd")
    assert library.size_of(bytes(tmp_path / "file")) == 4
    assert os.listdir("/proc/self/fd") == before
