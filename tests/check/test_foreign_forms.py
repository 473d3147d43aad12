"""Names and casts from other languages get Sprue's form, which compiles and means the same."""

import re

import pytest

from support.tools import errors, output

SETTING = "let x = 300; let small: i8 = 3; let p = &x; let xs = [5, 6, 7]; let f = 2.5; struct S { a: i64, b: i64 }\n"
# A statement, and what it prints once the advice is taken.
REWRITES = [
    ("print((u8)(x));", "44"),
    ("print(u8(x + 1));", "45"),
    ("print((u8)-x);", "212"),
    ("print((u8)-small * 2);", "250"),
    ("print(1 + (u8)*p);", "45"),
    ("print((u8)-(x as i64));", "212"),
    ("print((u8)-(x) - (1));", "211"),
    ("print((u8)-@wrap(i16, x));", "212"),
    ("print((size)&x != 0);", "true"),
    ("print(-u8(f));", "254"),
    ("print(u8(f).to_string());", "2"),
    ("print(int(x));", "300"),
    ("print(int(f));", "2"),
    ("print(f64(1));", "1.0"),
    ('print(str(x) + "!");', "300!"),
    ("print(len(xs));", "3"),
    ('print(len("a" + "bc"));', "3"),
    ("for i in range(1) { print(i); }", "0"),
    ("for i in range(x - 1, x) { print(i); }", "299"),
    ("for i in range(2, 4, 3) { print(i); }", "2"),
    ("print(sizeof(S));", "16"),
    ("for i in x - 299 { print(i); }", "0"),
    ("print(True);", "true"),
    ("print(False);", "false"),
    ("let o: ?i32 = None; print(o);", "none"),
    ("let o: ?i32 = nil; print(o);", "none"),
    ("print(p == NULL);", "false"),
    ("struct T { a: i32 fn get(self): i32 { return this.a; } } print(T(4).get());", "4"),
    ("let byte: uint8_t = 255; print(byte + 1);", "0"),
    ("print(@sizeof(double));", "8"),
]


def advised(statement):
    text = SETTING + statement
    (error,) = errors(text)
    if named := re.search(r"replace `([^`]+)` with `([^`]+)`", error.help):
        return statement.replace(*named.groups())
    return text[len(SETTING) : error.span.start] + re.search(r"write `([^`]+)`", error.help)[1] + text[error.span.end :]


def test_advice_compiles_and_keeps_the_meaning():
    program = SETTING + "\n".join(advised(statement) for statement, _ in REWRITES)
    assert output(program, "-O0").splitlines() == [shown for _, shown in REWRITES]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ('printf("%d", x);', "an f-string formats them"),
        ("println(x);", "`print`"),
        ("print(sizeof(x));", "`@sizeof` gives the size of a type"),
        ("fresh = 1;", "`var fresh = ...`"),
        ("print(this);", "first parameter is `self`"),
        ("for i in range(9, 0, -3) {}", "`START..STOP step N`"),
        ("print(double(x));", "`x as f64`"),
    ],
)
def test_advice_that_is_no_rewrite(statement, words):
    (error,) = errors(SETTING + statement)
    assert (error.code, words in error.help) == ("E0101", True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('char *s = "a"; print(s);', "`let p: *char = ...`"),
        ("fn twice(a: i32): i32 { a + a; }", "put `return` before it"),
        ("struct T { a: i32, fn get(me): i32 { return self.a; } }", "receiver is named `self`"),
    ],
)
def test_a_habit_that_parses_gives_one_error(text, words):
    (error,) = errors(text)
    assert words in error.help


def test_no_cast_is_advised_where_none_works():
    (error,) = errors(SETTING + "print(u8(S(1, 2)));")
    assert (error.code, error.help) == ("E0301", None)


def test_a_program_may_use_these_names():
    assert errors("fn len(a: i32): i32 { return a; } const True = 1; let size = 2; print(len(True), (size) - 1);") == []
