"""How the library meets a program: its traps, its errors and its names."""

import pytest

import sprue
from support import tools
from support.tools import build, call, diagnostics, errors, needs

TRAPS = {
    "words.remove(n);": "index 70 is out of bounds for length 2",
    'words.insert(n, "");': "index 70 is out of bounds for inserting into length 2",
    "for i in 0..n { words.swap(0, i); }": "index 2 is out of bounds for length 2",
    "words.truncate(-n);": "-70",
    "words[..1].copy_from(words);": "cannot copy 2 elements into 1",
    "words.reserve(size.max);": "out of memory",
    'print("abcd".repeat(1 << 62));': "out of memory",
    "for i in 0..n { sum += load_be[u16](bytes, 2 * i + 1); }": "2 bytes at 99 is out of bounds for length 100",
    "for i in 0..n { store_i24_le(bytes, 3 * i, i); }": "3 bytes at 99 is out of bounds for length 100",
    "print(load_le[u64](bytes, size.max - 3));": "8 bytes at -4 is out of bounds",
    "store_le(bytes[..1], 0, n);": "4 bytes at 0 is out of bounds for length 1",
    "print(clamp(1, n, 0));": "cannot clamp between 70 and 0",
    "let divide = @opaque(DIVIDE); divide(n, 0);": "division by zero",
    "words.sort_by(popping);": "the length changed from 2 to 1 during `sort_by`",
    "words.sort_by(pushing);": "the length changed from 2 to 3 during `sort_by`",
    'print("a\\0".to_c_string());': "NUL at byte 1",
    "print(from_c_string(null as *char));": "null pointer",
    "let file = stdout(); file.close(); file.write(bytes);": "the file is closed",
    "exit(n);": "`exit` was called with status 70",
}
PRELUDE = """
static words: list[str];
const DIVIDE: fn(i32, i32): i32 = div_saturating;
fn popping(left: str, right: str): bool { return words.pop() == none; }
fn pushing(left: str, right: str): bool { words.insert(0, left); return true; }
export fn run(which: i32, n: i32): i32 {
    let bytes: list[u8] = [];
    var sum = 0;
    bytes.resize(100, 1);
    words = "b a".split(" ");
"""
PROGRAM = PRELUDE + "".join(f"if which == {i} {{ {each} }}\n" for i, each in enumerate(TRAPS)) + "return sum; }"
FIRST_LINE = PRELUDE.count("\n") + 1


def test_a_trap_names_the_call():
    run = sprue.compile(PROGRAM, filename="main.sprue").run
    for which, words in enumerate(TRAPS.values()):
        with pytest.raises(sprue.Trap) as caught:
            run(which, 70)
        assert (caught.value.file, caught.value.line) == ("main.sprue", FIRST_LINE + which)
        assert words in caught.value.message


@needs("cc")
def test_a_trap_in_an_unoptimised_executable_names_the_call(tmp_path):
    text = "\nvar bytes: [99]u8;\nfor i in 0..60 {\nstore_le(bytes, 2 * i, i as i16); }"
    assert ":4:1: panic: a value of 2 bytes at 98" in call(build(text, tmp_path / "program", "-O0")).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("count_ones(1.5);", "`count_ones` takes integers of 8 to 128 bits, not `f64`"),
        ("load_le[bool](&[1], 0);", "`load_le` takes fixed-width numbers, not `bool`"),
        ("struct P {} var ps: [2]P; ps.sort();", "`sort_by` takes a function"),
        ("fn f(a: u8, b: u8): u8 { return a - b; } var xs: [2]u8; xs.sort_by(f);", "a `bool` or a signed number"),
        ("let xs = [2, 1]; xs.sort();", "changes its"),
        ("let xs: [2]u8 = [2, 1]; store_le[u8](xs, 0, 1);", "const"),
        ("let xs: list[u8] = []; xs.remove(-1);", "-1"),
        ("popcount(1);", "write `count_ones`"),
        ("let x = 1; x.checked_add(1);", "`.add_checked()`"),
        ('"a".strip();', "`.trim()`"),
        ("Map[i32, i32]().insert(1, 2);", "`.set()`"),
        ('Map[str, i32]()["a"];', "`.get(key)`"),
        ("for key in Map[str, i32]() { }", "`.keys()`"),
        ("print(Map[i32, i32]().entries);", "private"),
        ("_move(1, 2);", "unknown name `_move`"),
        ("_is_less(1, 2);", "unknown name `_is_less`"),
        ("true._is_before();", "no method `_is_before`"),
    ],
)
def test_errors(text, words):
    (error,) = errors(text)
    assert words in f"{error.message} {error.help}"


def test_an_index_of_any_type_draws_nothing_under_any_rules():
    text = (
        "fn f(xs: list[u8], i: i32, j: u128): u8 { xs.swap(i, j); return load_le[u8](xs, i) ^ rotate_left(xs[0], i); }"
    )
    assert diagnostics(text, "minimal") == diagnostics(text) == []


def test_own_names_hide_the_library_and_do_not_disturb_it():
    text = """
    struct Entry { fn _equals(self, other: Entry): bool { return false; } }
    class Handle { fn _drop(self) { panic(); } }
    fn min(a: i32): i32 { return 7; }
    fn _move(): i32 { return 8; }
    fn sub_checked(): i32 { return 9; }
    extern fn exit(status: i32);
    let write = new Handle();
    var xs = [3, 1, 2];
    xs.sort();
    [min(1), _move(), sub_checked(), neg_checked(xs[0]) as! i32, (Entry() == Entry()) as i32]
    """
    assert sprue.evaluate(text) == [7, 8, 9, -1, 1]


def test_explain_shows_only_the_program(tmp_path):
    (tmp_path / "a.sprue").write_text(
        "fn f(b: []u8, xs: []u32) { xs.fill(1); for i in 0..xs.len { xs[i] += load_be[u32](b, 4 * i); } }"
    )
    loops = tools.sprue("explain", "--loops", tmp_path / "a.sprue").stdout
    assert "1 loop: 1 vectorised" in loops
    assert "<library>" not in loops + tools.sprue("explain", tmp_path / "a.sprue").stdout


def test_the_repl_keeps_a_map_and_survives_exit():
    lines = 'let m = Map[str, i32]();\nm.set("a", 1);\nexit(3)\nm.set("b", 2);\nm\n'
    done = tools.sprue("repl", input=lines)
    assert done.stdout == '{"a": 1, "b": 2}\n'
    assert "`exit` was called with status 3" in done.stderr
