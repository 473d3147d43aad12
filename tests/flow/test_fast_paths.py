"""What the optimised code of everyday operations does without."""

import re

import pytest

from support.tools import sprue

PROGRAM = """
class Counter { hits: i64, items: list[u8], fn peek(self): i64 { return self.hits; } }

export fn header(p: *const list[u8]): size {
    let items = *p;
    let before = items.len;
    items[0] = 1;
    return items.len - before;
}
export fn field(p: *const Counter): i64 {
    let counter = *p;
    counter.hits = 7;
    counter.items[0] = 1;
    return counter.peek();
}
export fn letter(code: u8): size { return (code as char).to_string().len; }
export fn set_letter(p: *str, code: u8) { *p = (code as char).to_string(); }
export fn shout(p: *str) { *p += "!"; }
export fn number(p: *const str): i64 { return (*p)[1..] as? i64 orelse 0; }
struct Token { kind: u8, at: size }
export fn copy(to: *Token, from: *const Token) { *to = *from; }
union Number { i8, i16 }
export fn width(p: *const Number): i32 { switch *p { case i8 { return 1; } case i16 { return 2; } } }
export fn is_keyword(p: *const str): bool { return *p == "else"; }
"""


@pytest.fixture(scope="module")
def functions():
    done = sprue("build", "-", "--emit", "llvm", "-o", "-", input=PROGRAM)
    assert done.returncode == 0, done.stderr
    return dict(re.findall(r"^define [^\n]*@(\w+)\((.*?)^}", done.stdout, re.MULTILINE | re.DOTALL))


def test_a_store_of_an_element_leaves_the_length_known(functions):
    assert "ret i64 0" in functions["header"]


def test_a_store_of_an_element_leaves_a_field_known(functions):
    assert "ret i64 7" in functions["field"]


def test_the_text_of_a_character_is_not_built(functions):
    assert "ret i64 1" in functions["letter"]
    assert "take_string" not in functions["set_letter"]


def test_a_character_is_appended_by_stores(functions):
    assert re.search(r"store i8 0, ptr", functions["shout"])
    assert "memmove" not in functions["shout"]


def test_a_short_number_is_parsed_in_place(functions):
    assert "copy_excerpt" not in functions["number"]
    assert "@sprue.runtime.numerals.parse_word(" not in functions["number"]


def test_a_small_struct_is_copied_by_its_fields(functions):
    assert "store i8" in functions["copy"]


def test_a_switch_over_every_member_has_no_trap(functions):
    assert "trap" not in functions["width"]


def test_strings_are_compared_by_their_lengths_first(functions):
    assert "compare_strings" not in functions["is_keyword"]
    assert re.search(r"icmp eq i64 %\S+, 4\b", functions["is_keyword"])
