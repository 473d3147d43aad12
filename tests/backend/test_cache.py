import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from sprue import cache
from support.tools import SPRUE, call, sprue


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SPRUE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def imported_modules(*arguments):
    done = call(SPRUE[0], "-X", "importtime", *SPRUE[1:], *arguments)
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_an_unchanged_program_is_not_compiled_again_and_a_changed_one_is(tmp_path):
    (tmp_path / "lib.sprue").write_text("const N = 1;")
    main = tmp_path / "main.sprue"
    main.write_text('import "lib.sprue"; let n: i64 = @opaque(N); print(n);')
    assert "sprue.check.program" in imported_modules("run", main)[1]
    printed, modules = imported_modules("run", main)
    assert printed == "1\n"
    assert not {"click", "lark", "sprue.check.program"} & modules

    stamp = (tmp_path / "lib.sprue").stat()
    (tmp_path / "lib.sprue").write_text("const N = 2;")
    os.utime(tmp_path / "lib.sprue", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert sprue("run", main).stdout == "2\n"
    assert sprue("run", "--rules", "minimal", main).returncode == 1
    (tmp_path / "lib.sprue").unlink()
    assert sprue("run", main).returncode == 1


def test_a_cached_program_keeps_its_warnings():
    text = "let u: u64 = @opaque(-1); u"
    first, second = sprue("eval", text), sprue("eval", text)
    assert "W0001" in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, first.stderr)
    assert sprue("eval", "--deny-warnings", text).returncode == 1


def test_concurrent_runs_and_corrupt_entries_do_no_harm(folder):
    with ThreadPoolExecutor(4) as pool:
        assert {done.stdout for done in pool.map(lambda _: sprue("eval", "6 * 7"), range(4))} == {"42\n"}
    assert folder.stat().st_mode & 0o077 == 0
    for index, path in enumerate(sorted(folder.iterdir())):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data if index % 2 else data[:40])
    assert sprue("eval", "6 * 7").stdout == "42\n"


def test_a_home_that_cannot_be_written_is_no_error():
    environment = {
        name: value for name, value in os.environ.items() if name not in ("SPRUE_CACHE_DIR", "XDG_CACHE_HOME")
    }
    done = call(
        "env", "-i", *(f"{name}={value}" for name, value in environment.items()), "HOME=/dev/null", *SPRUE, "eval", "1"
    )
    assert (done.stdout, done.stderr) == ("1\n", "")


def test_a_folder_that_others_can_write_is_not_used(folder):
    cache.store(("key",), b"code")
    assert cache.load(("key",)) == b"code"
    folder.chmod(0o777)
    assert cache.load(("key",)) is None


def test_the_least_recently_used_entries_go_first(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 5000)
    for number in range(4):
        cache.store((number,), bytes(1000))
    (folder / "notes.txt").write_text("not the cache's")
    for path in folder.iterdir():
        os.utime(path, (1, 1))
    cache.load((0,))
    for number in range(4, 7):
        cache.store((number,), bytes(1000))
    assert [number for number in range(7) if cache.load((number,))] == [0, 4, 5, 6]
    assert (folder / "notes.txt").exists()


def test_small_entries_are_bounded_in_number_without_a_scan_for_each(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_ENTRIES", 50)
    scans, evict = [], cache._evict
    monkeypatch.setattr(cache, "_evict", lambda home: scans.append(evict(home)))
    for number in range(120):
        cache.store((number,), b"small")
        assert len(list(folder.iterdir())) <= 50
    assert cache.load((119,)) == b"small"
    assert len(scans) < 20
