"""Writing a whole file: the language's `write_file`, and the compiler's own output."""

import ctypes
import os
import re
import resource
import socket
import stat
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sprue.files import write_atomically
from support.machines import AARCH64, needs_aarch64
from support.tools import VALGRIND, build, call, needs, sprue

# Each writer prints "before", writes a line of as many bytes as it is told, and prints why that failed or "done".
IN_SPRUE = """
let bytes: list[u8] = [];
for i in 1..(args()[1] as! size) { bytes.push('x'); }
bytes.push('\\n');
print("before");
if write_file(args()[0], bytes[..]) { print("done"); } else { print(io_error()); }
"""
IN_PYTHON = f"""
import runpy, sys
write = runpy.run_path({write_atomically.__code__.co_filename!r})["write_atomically"]
print("before", flush=True)
try:
    write(sys.argv[1], b"x" * (int(sys.argv[2]) - 1) + b"\\n")
    print("done")
except OSError as error:
    print(error.strerror)
"""
ACCESS_LIST, DEFAULT_LIST = "system.posix_acl_access", "system.posix_acl_default"
STRANGER = 12345
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
in_sprue_only = pytest.mark.parametrize("writer", ["sprue"], indirect=True)


@pytest.fixture(
    scope="module",
    params=[pytest.param("sprue", marks=needs("cc")), pytest.param("aarch64", marks=needs_aarch64), "compiler"],
)
def writer(request, tmp_path_factory):
    if request.param == "compiler":
        return [sys.executable, "-S", "-c", IN_PYTHON]
    options, runner = AARCH64[:2] if request.param == "aarch64" else ((), ())
    return [*runner, built(tmp_path_factory, *options)]


def built(tmp_path_factory, *options):
    program = tmp_path_factory.getbasetemp() / "-".join(["writer", *options])
    return program if program.exists() else build(IN_SPRUE, program, "-O1", *options)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_text("old")
    return tmp_path / "file"


def write(writer, path, size=3, **options):
    done = call(*writer, path, size, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.removeprefix("before\n").strip()


def limit_files():
    """Pass `restore_signals=False` too, so that SIGXFSZ stays ignored and the write fails."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))


def drop_privileges():
    """The program that root runs next is as any user."""
    secure_bits, no_root = 28, 1
    assert os.geteuid() != 0 or ctypes.CDLL(None).prctl(secure_bits, no_root, 0, 0, 0) == 0


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize(
    "path",
    ["/dev/stdout", "/dev/stderr", "/dev/fd/1", "/proc/self/fd/2", "/proc/thread-self/fd/1", "/dev//./fd/1", "link"],
)
@pytest.mark.parametrize("mode", ["a", "r+"])
def test_a_log_is_continued_in_order(writer, file, path, mode):
    (file.parent / "link").symlink_to("/dev/stdout")
    with file.open(mode) as log:
        log.seek(3)
        subprocess.run([*writer, path, "3"], stdout=log, stderr=log, cwd=file.parent, check=True)
    assert file.read_text() == "oldbefore\nxx\ndone\n"


def test_other_descriptors(writer, file):
    with file.open("a") as log, file.open() as reader:
        assert write(writer, f"/dev/fd/{log.fileno()}", pass_fds=[log.fileno()]) == "done"
        assert write(writer, f"/proc/{os.getpid()}/fd/{log.fileno()}") == "done"
        assert write(writer, f"/dev/fd/{reader.fileno()}", pass_fds=[reader.fileno()]) == "Bad file descriptor"
    assert file.read_text() == "oldxx\nxx\n"
    assert write(writer, "/dev/fd/99") == "No such file or directory"
    ours, theirs = socket.socketpair()
    with ours, theirs:
        assert write(writer, f"/dev/fd/{theirs.fileno()}", pass_fds=[theirs.fileno()]) == "done"
        assert ours.recv(10) == b"xx\n"


def test_pipes_get_everything(writer, tmp_path):
    fifo, size = tmp_path / "fifo", 1 << 20
    os.mkfifo(fifo)
    reader, end = os.pipe()
    os.set_blocking(end, False)
    with ThreadPoolExecutor() as pool, open(reader, "rb") as stream:
        received = [pool.submit(fifo.read_bytes), pool.submit(stream.read)]
        outcomes = [write(writer, fifo, size), write(writer, f"/dev/fd/{end}", size, pass_fds=[end])]
        os.close(end)
        assert [len(each.result()) for each in received] == [size, size]
    assert outcomes == ["done", "done"]
    assert fifo.is_fifo()


@pytest.mark.parametrize("name", ["file", "absolute", "folder/relative", "folder/chain", "shortcut/up"])
def test_links_stay_links_and_a_failure_changes_nothing(writer, file, name):
    home = file.parent
    (home / "folder/inner").mkdir(parents=True)
    links = {"absolute": file, "folder/relative": "../file", "folder/chain": "relative"}
    links |= {"shortcut": "folder/inner", "folder/inner/up": "../chain"}
    for link, target in links.items():
        (home / link).symlink_to(target)
    entries = sorted(home.rglob("*"))
    assert write(writer, name, 10_000, cwd=home, preexec_fn=limit_files, restore_signals=False) == "File too large"
    assert file.read_text() == "old"
    assert write(writer, name, cwd=home) == "done"
    assert file.read_text() == "xx\n"
    assert sorted(home.rglob("*")) == entries
    assert all((home / link).is_symlink() for link in links)


def test_dangling_links_loops_and_long_names(writer, tmp_path):
    long = tmp_path / os.fsdecode(b"\x80" * 255)
    (tmp_path / "dangling").symlink_to(long.name)
    (tmp_path / "loop").symlink_to("loop")
    assert write(writer, tmp_path / "dangling", umask=0o027) == "done"
    assert (long.read_text(), mode_of(long)) == ("xx\n", 0o640)
    assert write(writer, tmp_path / "loop") == "Too many levels of symbolic links"
    assert write(writer, f"{long}n") == "File name too long"
    assert {path.name for path in tmp_path.iterdir() if not path.is_symlink()} == {long.name}


def test_another_hard_link_keeps_the_old_content(writer, file):
    os.link(file, file.parent / "other")
    assert write(writer, file) == "done"
    assert (file.read_text(), (file.parent / "other").read_text()) == ("xx\n", "old")


@needs("strace")
@pytest.mark.parametrize("writer", ["sprue", "compiler"], indirect=True)
def test_the_draft_is_private_and_on_disk_before_the_rename(writer, file):
    file.chmod(0o640)
    trace = call("strace", "-y", *writer, file, 3).stderr
    draft, folder = r"[^\n]*/\.sprue-[^\n]*", re.escape(str(file.parent))
    steps = [
        rf"openat\({draft}O_EXCL[^\n]*, 0600\)",
        rf"writev?\({draft}",
        rf"fchmod\({draft}0640\)",
        rf"sync\({draft}",
    ]
    assert re.search(".*".join([*steps, rf"rename{draft}", rf"sync\(\d+<{folder}>\)"]), trace, re.DOTALL), trace


@needs_root
def test_the_owner_is_kept_or_else_what_depends_on_it_goes(writer, file):
    def after(owner, group, mode, **options):
        os.chown(file, owner, group)
        file.chmod(mode)
        assert write(writer, file, **options) == "done"
        return file.stat().st_uid, file.stat().st_gid, mode_of(file)

    is_compiler = IN_PYTHON in writer
    assert after(STRANGER, STRANGER, 0o6750) == (STRANGER, STRANGER, 0o640 if is_compiler else 0o6750)
    member = {"preexec_fn": drop_privileges, "extra_groups": [STRANGER]}
    assert after(STRANGER, STRANGER, 0o6660, **member) == (0, STRANGER, 0o660)
    assert after(0, STRANGER, 0o6664, preexec_fn=drop_privileges) == (0, os.getegid(), 0o644)


def access_list(reader):
    """The kernel's form of `user::rw, user:READER:r, group::-, mask::r, other::-`."""
    entries = [(1, 6, -1), (2, 4, reader), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def test_attributes_and_access_lists_are_the_old_files(writer, file):
    try:
        os.setxattr(file, "user.origin", b"here")
        os.setxattr(file.parent, DEFAULT_LIST, access_list(STRANGER))
    except OSError:
        pytest.skip("this file system has no access lists")
    assert write(writer, file) == "done"
    assert os.getxattr(file, "user.origin") == b"here"
    assert ACCESS_LIST not in os.listxattr(file)
    os.setxattr(file, ACCESS_LIST, access_list(STRANGER + 1))
    assert write(writer, file) == "done"
    assert os.getxattr(file, ACCESS_LIST) == access_list(STRANGER + 1)


@in_sprue_only
@pytest.mark.parametrize("old", ["old", "old" * 3000])
def test_a_file_in_a_read_only_folder_is_written_in_place(writer, file, old):
    file.write_text(old)
    file.parent.chmod(0o555)
    limits = {"preexec_fn": lambda: (drop_privileges(), limit_files()), "restore_signals": False}
    assert write(writer, file, 8000, **limits) == "File too large"
    assert file.read_text() == old
    assert write(writer, file, 5, **limits) == "done"
    assert write(writer, file.parent / "new", **limits) == "Permission denied"
    file.chmod(0o444)
    file.parent.chmod(0o755)
    assert write(writer, file, **limits) == "Permission denied"
    assert file.read_text() == "xxxx\n"


@needs("valgrind")
@in_sprue_only
def test_no_memory_is_misused(writer, file):
    (file.parent / "link").symlink_to("file")
    assert write([*VALGRIND, *writer], file.parent / "link") == "done"
    assert write([*VALGRIND, *writer], "/dev/stdout") == "xx\ndone"


def test_an_output_is_executable_for_those_who_could_read_the_old_one(file):
    file.chmod(0o640)
    write_atomically(str(file), b"", 0o777)
    assert mode_of(file) == 0o750


def test_build_continues_a_log(file):
    with file.open("a") as log:
        path = f"/dev/fd/{log.fileno()}"
        assert sprue("build", "-", "--emit", "llvm", "-o", path, pass_fds=[log.fileno()]).returncode == 0
    assert file.read_text().startswith("old; ModuleID")


@needs("cc")
def test_a_library_may_export_the_usual_names_of_system_calls(file):
    names = ["open", "creat", "read", "write", "close", "fsync", "sync", "stat", "dup", "readlink", "chown", "truncate"]
    text = "".join(f"export fn {name}(): i32 {{ panic(); }}\n" for name in names)
    text += 'export fn save(): bool { return write_file("file", "new") and write_file("/dev/stdout", "out"); }'
    build(text, file.parent / "lib.o", "--emit", "obj", "-O0")
    (file.parent / "main.c").write_text("_Bool save(void); int main(void) { return !save(); }")
    assert call("cc", "main.c", "lib.o", "-o", "main", cwd=file.parent).returncode == 0
    done = call("./main", cwd=file.parent)
    assert (done.stdout, done.returncode, file.read_text()) == ("out", 0, "new")
