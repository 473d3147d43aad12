"""Libraries by name, in every way of running a program."""

import ctypes
import pickle
import shutil
import zlib

import pytest

import sprue as api
from sprue.backend.build import lower_for
from sprue.backend.targets import resolve_target
from sprue.check.program import check
from sprue.syntax.source import Source
from support.forking import forked_sprue
from support.machines import AARCH64, needs_aarch64
from support.tools import build, call, needs, sprue

pytestmark = needs("cc", "ar")
SOURCE = "int counter = BASE; int next(void) { return ++counter; }"
USES = 'extern "NAME" fn next(): i32; extern "NAME" static counter: i32;\n'


def make(folder, file, base=0, compiler="cc", source=SOURCE):
    folder.mkdir(exist_ok=True)
    kind = "-c" if file.endswith(".a") else "-shared"
    command = (compiler, kind, "-fPIC", f"-DBASE={base}", "-xc", "-", "-o", "part.o" if kind == "-c" else file)
    assert call(*command, input=source, cwd=folder).returncode == 0
    if kind == "-c":
        assert call("ar", "rc", file, "part.o", cwd=folder).returncode == 0
    return folder / file


def counted(name, **options):
    return api.evaluate(USES.replace("NAME", name) + "counter += 10; next()", **options)


def test_every_kind_of_file_is_found(tmp_path, monkeypatch):
    make(tmp_path, "libplain.so", 100)
    make(tmp_path, "libold.so.2", 0)
    make(tmp_path, "libold.so.10", 200)
    make(tmp_path, "libreal.so.1", 300)
    (tmp_path / "libscript.so").write_text("/* GNU ld script */\nGROUP ( libreal.so.1 x.a AS_NEEDED ( none.so ) -lm )")
    found = [counted(name, library_dirs=[tmp_path]) for name in ("plain", "old", "script", "libplain.so")]
    assert found == [111, 211, 311, 122]
    monkeypatch.setenv("LD_LIBRARY_PATH", f"/nowhere:{tmp_path}")
    assert counted("plain") == 133
    beside = api.compile(
        USES.replace("NAME", "./libold.so.2") + "export fn f(): i32 { return next(); }", filename=tmp_path / "x.sprue"
    )
    assert beside.f() == 1


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("absent", "cannot find the library `absent`"),
        ("./absent.so", "cannot find the library `./absent.so`"),
        ("static", "libstatic.a is a static archive"),
        ("junk", "cannot use the library `junk`"),
        ("loop", "cannot use the library `loop`"),
        ("local", "the library `local` has no global variable `counter`"),
    ],
)
def test_a_library_that_cannot_be_loaded_is_a_located_error(tmp_path, name, words):
    if name in ("static", "local"):
        make(tmp_path, "libstatic.a" if name == "static" else "liblocal.so", source=f"__thread {SOURCE}")
    (tmp_path / "libjunk.so").write_text("junk")
    (tmp_path / "libloop.so").write_text("INPUT(-lloop)")
    with pytest.raises(api.CompileError) as caught:
        counted(name, library_dirs=[tmp_path])
    (error,) = caught.value.diagnostics
    assert (error.code, error.line) == ("E0106", 1)
    assert words in error.message


def test_python_names_libraries_and_pickles_them(tmp_path, monkeypatch):
    make(tmp_path / "lib", "libkept.so")
    monkeypatch.chdir(tmp_path)
    text = "extern fn next(): i32; export fn f(): i32 { return next(); }"
    data = pickle.dumps(api.compile(text, libraries=["kept"], library_dirs=["lib"]))
    monkeypatch.chdir("/")
    assert pickle.loads(data).f() == 1
    with pytest.raises(OSError, match="cannot find the library `kept`"):
        api.compile(text, libraries=["kept"])
    with pytest.raises(TypeError, match="must be a list"):
        api.compile(text, libraries="kept")


def test_libcs_variables_are_the_ones_that_it_uses():
    text = 'extern "c" static environ: *void; environ as size'
    assert api.evaluate(text) == ctypes.c_size_t.in_dll(ctypes.CDLL(None), "environ").value


def test_a_cached_run_finds_its_libraries_afresh(tmp_path):
    (tmp_path / "main.sprue").write_text("extern fn next(): i32;\nprint(next(), args());")
    command = ("run", "-L", "lib", "-lcount", "main.sprue", "-l", "mine")
    for base in (1, 2):
        make(tmp_path / "lib", "libcount.so", base)
        assert sprue(*command, cwd=tmp_path).stdout == f'{base + 1} ["-l", "mine"]\n'
    make(tmp_path / "lib", "libcount.so", source="int other;")
    said = sprue(*command, cwd=tmp_path).stderr
    assert "main.sprue:1:1" in said
    assert "none of `count`, libc and libm has a function `next`" in said


def test_the_other_commands_take_libraries(tmp_path):
    options = (f"-L{make(tmp_path, 'libcount.so').parent}", "-l", "count")
    text = 'extern fn next(): i32; eprint(next()); bench "b" { next(); } test "t" { assert(next() == 2); }'
    assert sprue("eval", "extern fn next(): i32; next()", *options).stdout == "1\n"
    assert sprue("test", "-", *options, input=text).returncode == 0
    assert sprue("bench", "-", "--time", "0.001", *options, input=text).stderr == "1\n"
    assert sprue("repl", *options, input="extern fn next(): i32;\nnext()\nnext()\n").stdout == "1\n2\n"


@pytest.mark.parametrize("command", ["run", "build"])
def test_zlib(tmp_path, command):
    text = 'extern "z" fn crc32(seed: u64, data: *const u8, length: u32): u64; print(crc32(0, "sprue", 5));'
    done = forked_sprue("run", "-", input=text) if command == "run" else call(build(text, tmp_path / "out"))
    assert done.stdout == f"{zlib.crc32(b'sprue')}\n"


def test_an_executable_finds_its_library_where_it_was_and_then_beside_itself(tmp_path):
    library = make(tmp_path / "a, b", "libcount.so.3", 7)
    executable = build(
        USES.replace("NAME", "count") + "print(next(), counter);", tmp_path / "out", "-L", library.parent
    )
    assert call(executable).stdout == "8 8\n"
    shutil.move(library, tmp_path)
    assert call(executable).stdout == "8 8\n"


@needs_aarch64
@pytest.mark.parametrize("linker", ["gcc", "zig"])
def test_a_cross_build_links_archives_and_shared_libraries(tmp_path, linker):
    make(tmp_path / "host", "libshared.so")
    make(tmp_path / "host", "libstatic.a")
    make(tmp_path, "libshared.so", 1, AARCH64.c_compiler)
    make(tmp_path, "libstatic.a", 0, AARCH64.c_compiler, "int next(void); int both(void) { return next() + next(); }")
    environment = {"PATH": "/nowhere"} if linker == "zig" else {}
    options = ("-", "-o", "out", "-Lhost", "-L.", "-lshared", *AARCH64.options)
    text = 'extern "static" fn both(): i32; print(both());'
    done = forked_sprue("build", *options, input=text, cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert call(*AARCH64.runner, tmp_path / "out").stdout == "5\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('extern "absent" fn f(); f();', "cannot find the library `absent`"),
        ('extern "m" fn absent(); absent();', "the library `m` has no function `absent`"),
        ('extern "junk" fn f(); f();', "cannot use the library `junk`"),
        ('extern "needy" fn f(); f();', "it needs `g`"),
        ('extern "needy" static local: i32; print(local);', "no global variable `local`"),
    ],
)
def test_a_failed_link_is_a_located_error(tmp_path, text, words):
    make(tmp_path, "libneedy.so", source="__thread int local; void g(void); void f(void) { g(); }")
    (tmp_path / "libjunk.so").write_text("junk junk")
    done = forked_sprue("build", "-", "-o", "out", "-O0", "-L.", input=text, cwd=tmp_path)
    assert done.returncode == 1
    assert "<stdin>:1:1" in done.stderr
    assert words in done.stderr


@pytest.mark.parametrize(
    ("other", "main", "words"),
    [
        ('extern "z" fn f();', "extern fn f();", "different libraries"),
        ("extern fn f(n: i32, ...);", "extern fn f(n: i32);", "different types"),
        ("extern static f: i32;", "extern static f: u32;", "different types"),
        ("extern static f: i32;", "extern fn f();", "different types"),
        ('private extern "a" fn f(); f();', 'private extern "b" fn f(); f();', "is also taken from `a`"),
        ('private extern "a" fn f(); f();', "export fn f() { }", "is also exported"),
    ],
)
def test_declarations_that_one_build_cannot_reconcile(tmp_path, other, main, words):
    (tmp_path / "other.sprue").write_text(other)
    path = str(tmp_path / "main.sprue")
    with pytest.raises(api.CompileError, match=words):
        lower_for(check(Source(path, f'import "other.sprue"; {main}', path)), resolve_target(None, None), 0, "obj")
