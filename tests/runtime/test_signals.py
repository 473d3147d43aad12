"""A signal does not disturb input or output, but Ctrl-C still ends a wait."""

import fcntl
import os
import select
import signal
import subprocess
import sys
import termios
import threading
import time
import tty

import pytest

from support.tools import SPRUE, build, call, needs

LIBRARY = """
extern fn puts(text: *const u8): i32;
export fn echo() { while let line = read_line() { print([line]); } print([io_error()]); }
export fn count() { for i in 0..30_000 { if i == 9 { puts("C"); } print(i); } }
export fn complain() { for i in 0..30_000 { eprint(i); } }
export fn long() { var text = "x"; for i in 0..18 { text += text; } print(1); print(text); }
export fn copy() { if let bytes = read_file("in") { print(write_file("out", bytes[..])); } print([io_error()]); }
"""
# Its handler returns, and is installed without SA_RESTART.
HOST = r"""
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>
static void nothing(int number) {}
int main(int count, char **words) {
    void (*work)(void) = (void (*)(void))dlsym(dlopen(words[1], RTLD_NOW), words[2]);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = nothing}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
    work();
    signal(SIGALRM, SIG_IGN);
}
"""
PYTHON_HOST = """if True:
    import signal, sys, sprue
    work = sprue.compile(sys.argv[1])[sys.argv[2]]
    heard = []
    signal.signal(signal.SIGALRM, lambda *_: heard.append(1))
    signal.setitimer(signal.ITIMER_REAL, 0.0005, 0.0005)
    work()
    signal.setitimer(signal.ITIMER_REAL, 0)
    assert len(heard) > 1"""
NUMBERS = "".join(f"{i}\n" for i in range(30_000))


@pytest.fixture(scope="module", params=[pytest.param("C", marks=needs("cc")), "Python"])
def host(request, tmp_path_factory):
    if request.param == "Python":
        return [sys.executable, "-c", PYTHON_HOST, LIBRARY]
    folder = tmp_path_factory.mktemp("signals")
    (folder / "main.c").write_text(HOST)
    assert call("cc", "main.c", "-ldl", "-o", "main", cwd=folder).returncode == 0
    return [folder / "main", build(LIBRARY, folder / "lib.so", "--emit", "shared")]


def read_slowly(descriptor, size):
    data = b""
    while len(data) < size and (part := os.read(descriptor, 5000)):
        data += part
        time.sleep(0.003)
    return data


def test_lines_arrive_whole(host):
    with subprocess.Popen([*host, "echo"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as child:
        printed = []
        reading = threading.Thread(target=lambda: printed.append(child.stdout.read()))
        reading.start()
        child.stdin.write(b"\n" * 70_000 + b"o")
        for part in (b"n", b"e\r", b"\n", b"two\nla", b"st"):
            while any(fcntl.ioctl(child.stdin, termios.FIONREAD, bytes(4))):  # so that the child comes to wait
                time.sleep(0.01)
            time.sleep(0.05)
            child.stdin.write(part)
        time.sleep(0.05)
        child.stdin.close()
        reading.join()
    assert (printed[0].decode(), child.returncode) == ('[""]\n' * 70_000 + '["one"]\n["two"]\n["last"]\n[""]\n', 0)


@pytest.mark.parametrize(
    ("name", "is_terminal"), [("count", False), ("complain", False), ("long", False), ("long", True)]
)
def test_output_arrives_once(host, name, is_terminal):
    mixed = "".join("C\n" * (i == 9) + f"{i}\n" for i in range(30_000))
    expected = {"count": mixed, "complain": NUMBERS, "long": f"1\n{'x' * 2**18}\n"}[name]
    reader, writer = os.openpty() if is_terminal else os.pipe()
    if is_terminal:
        tty.setraw(writer)
    with subprocess.Popen([*host, name], stdout=writer, stderr=writer) as child:
        if not is_terminal:
            os.close(writer)
        select.select([reader], [], [])
        time.sleep(0.05)
        assert read_slowly(reader, len(expected) + (not is_terminal)).decode() == expected
    assert child.returncode == 0
    for descriptor in (reader, writer)[: 1 + is_terminal]:
        os.close(descriptor)


def test_files_pass_through_fifos(host, tmp_path):
    for name in ("in", "out"):
        os.mkfifo(tmp_path / name)
    with subprocess.Popen([*host, "copy"], stdout=subprocess.PIPE, cwd=tmp_path) as child:
        with open(tmp_path / "in", "wb", buffering=0) as stream:
            for start in range(0, len(NUMBERS), 10_001):
                stream.write(NUMBERS[start : start + 10_001].encode())
                time.sleep(0.003)
        time.sleep(0.05)
        with open(tmp_path / "out", "rb") as stream:
            assert read_slowly(stream.fileno(), len(NUMBERS) + 1).decode() == NUMBERS
        assert child.stdout.read() == b'true\n[""]\n'


def python(script, **options):
    return call(sys.executable, "-c", f"import os, signal, sprue\nif True:{script}", timeout=60, **options)


def test_a_handler_that_raises_ends_every_wait(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    script = """
        module = sprue.compile('''
            export fn line(): size { if let text = read_line() { return text.len; } return 0; }
            export fn load() { while true { read_file("fifo"); } }
            export fn save() { while true { write_file("fifo", "a"); } }
            export fn flood() { while true { print(1); } }''')
        (stdin, feed), (_, stuck) = os.pipe(), os.pipe()
        os.dup2(stdin, 0), os.dup2(stuck, 1), os.write(feed, b"abc")
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for name in module:
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.3)
                module[name]()
            except KeyboardInterrupt:
                os.write(2, f"{name} ".encode())
        os.write(feed, b"de\\n")
        os.write(2, b"%d" % module.line())"""
    assert python(script, cwd=tmp_path).stderr == "line load save flood 5"


def test_a_handler_cannot_enter_a_module_in_mid_call():
    script = """
        module = sprue.compile("static n = 0; export fn wait() { n += 1; read_line(); }")
        os.dup2(os.pipe()[0], 0)
        signal.signal(signal.SIGALRM, lambda *_: module.wait())
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        module.wait()"""
    assert python(script).stderr.endswith("cannot be called during one of its own calls\n")


def test_ctrl_c_ends_a_run_that_waits(tmp_path):
    (tmp_path / "wait.sprue").write_text('eprint("ready"); while true { read_line(); }')
    with subprocess.Popen(
        [*SPRUE, "run", tmp_path / "wait.sprue"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        assert child.stderr.readline() == b"ready\n"
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT
