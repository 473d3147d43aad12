"""Freed blocks are kept for the next objects, within bounds, and never hidden from Valgrind."""

import resource

import pytest

from support.tools import VALGRIND, build, call, needs, output

PRELUDE = """
extern fn malloc(bytes: size): *void;
extern fn free(memory: *void);
extern fn unsetenv(name: *const u8): i32;
class Cell { value: i64 }
fn warm_up() { for i in 0..1000 { @opaque(new Cell(i)); } }
fn address_of_a_freed_cell(): *i64 { let cell = @opaque(new Cell(1)); return &cell.value; }
"""
EVERY_SIZE = """
interface Sized { fn bytes(self): size; }
struct Big: Sized { data: [300]u8, fn bytes(self): size { return 300; } }
struct Empty: Sized { fn bytes(self): size { return 0; } }
var zeros: [300]u8;
var wrong = 0;
for round in 0..3 {
    var text = "";
    let bytes: list[u8] = [];
    for length in 0..700 {
        let piece = "abcdefg"[length % 7..length % 7 + 1];
        let joined = text + piece;
        text += piece;
        bytes.push(piece[0]);
        var doubled = text[..];
        doubled += doubled;
        let copy: list[u8] = [];
        for value in text[..length div 2] { copy.push(value); }
        let boxes: list[Sized] = [Big(zeros), Empty()];
        wrong += (joined != text or from_utf8(bytes[..]) != text or doubled != text + text) as i32;
        wrong += (copy[..] != bytes[..length div 2] or boxes[0].bytes() + boxes[1].bytes() != 300) as i32;
    }
}
print(wrong);
"""


def test_a_freed_block_goes_to_the_next_object_and_not_to_malloc():
    text = """warm_up();
    let freed = address_of_a_freed_cell() as size;
    let block = malloc(24);
    print(block as size + 16 == freed, address_of_a_freed_cell() as size == freed);
    free(block);"""
    assert output(PRELUDE + text) == "false true\n"


@needs("cc", "valgrind")
def test_valgrind_sees_a_use_after_free(tmp_path):
    done = call(*VALGRIND, build(PRELUDE + "warm_up(); print(*address_of_a_freed_cell());", tmp_path / "late", "-O0"))
    assert done.returncode == 99
    assert "Invalid read" in done.stderr


@needs("cc", "valgrind")
@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_kept_blocks_are_large_enough_and_are_freed_in_the_end(tmp_path, level):
    """The program hides Valgrind from itself."""
    program = build(f'{PRELUDE} unsetenv("LD_PRELOAD"); {EVERY_SIZE}', tmp_path / "sizes", level)
    done = call(*VALGRIND, program)
    assert (done.stdout, done.returncode) == ("0\n", 0), done.stderr


@needs("cc")
def test_kept_blocks_are_given_up_before_memory_runs_out(tmp_path):
    text = """class Link { next: ?Link }
    var chain: ?Link;
    for _ in 0..300_000 { chain = new Link(chain); }
    chain = none;
    var wide: ?Wide;
    class Wide { next: ?Wide, a: i64, b: i64 }
    for _ in 0..300_000 { wide = new Wide(wide, 0, 0); }
    print("done");"""
    limit = 28 << 20  # room for either chain, and not for both
    done = call(
        build(text, tmp_path / "chains"), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    )
    assert (done.stdout, done.stderr) == ("done\n", "")
