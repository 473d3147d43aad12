"""Bitstructs backed by arrays, and the methods and interfaces of enums and distinct types."""

import pytest

from sprue.check.program import check
from sprue.syntax.source import Source
from support.tools import errors

NAMED = "interface Named { fn name(self): str; }"
NAME = 'fn name(self): str { return ""; }'
OWNERS = ["struct T PARENTS { a: u8 METHODS }", "enum T PARENTS { a METHODS }", "distinct T = u8 PARENTS { METHODS }"]


def assert_refused(text, code, words):
    (error,) = errors(text)
    assert error.code == code
    assert words in error.message


@pytest.mark.parametrize("backing", ["[1]char", "[3]u8", "[N]i8", "Bytes", "[256]u8"])
def test_array_backings(backing):
    assert errors(f"const N = 5; type Bytes = [2]char; bitstruct B: {backing} {{ a: u8 : 8 }}") == []


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("bitstruct B: [0]u8 { }", "E0104", "from 1 to"),
        ("bitstruct B: [257]u8 { a: u128 : 100 }", "E0004", "256 bytes, not 257"),
        ("bitstruct B: [2]u16 { a: u8 : 1 }", "E0104", "not `[2]u16`"),
        ("bitstruct B: vec[2]u8 { a: u8 : 1 }", "E0104", "not `vec[2]u8`"),
        ("bitstruct B: [2]B { a: u8 : 1 }", "E0104", "not `[2]B`"),
        ("bitstruct B: [3]char { a: u32 : 25 }", "E0105", "need 25 bits, and do not fit the 24 of `[3]char`"),
        ("bitstruct B: [4]u8 { a: u8 : 1 } extern fn f(b: B);", "E0106", "cannot take `B`"),
        ("bitstruct B: [4]u8 { a: u8 : 1 } distinct D = B; extern fn f(): D;", "E0106", "cannot return `D`"),
        (f"{NAMED} enum E: Named, u8 {{ A {NAME} }}", "E0105", "its integer type and then interfaces, not `u8`"),
        ("enum E: f32 { A }", "E0104", "or an interface, not `f32`"),
        ("enum E { a fn a(self) {} }", "E0102", "already a member or method called `a`"),
    ],
)
def test_refused(text, code, words):
    assert_refused(text, code, words)


def test_a_pointer_to_an_array_backed_bitstruct_crosses_the_c_abi():
    assert errors("bitstruct B: [3]u8 { a: u8 : 1 } extern fn f(one: *B, many: []const B);") == []


@pytest.mark.parametrize(("head", "backing"), [("Named", "i32"), ("u8, Named", "u8")])
def test_an_enum_may_name_its_integer_before_its_interfaces(head, backing):
    program = check(Source("test.sprue", f"{NAMED} enum E: {head} {{ A {NAME} }} static e: E = E.A;"))
    enum = program.statics[0].variable.type
    assert (enum.backing.name, [each.name for each in enum.interfaces]) == (backing, ["Named"])


@pytest.mark.parametrize("owner", OWNERS)
def test_receivers(owner):
    text = owner.replace("PARENTS", "").replace("METHODS", "fn get(self) {} fn set(*self, to: T) { *self = to; }")
    assert [each.parameter_types[0].name for each in check(Source("test.sprue", text)).functions] == ["T", "*T"]


@pytest.mark.parametrize("owner", OWNERS)
@pytest.mark.parametrize(
    ("parents", "methods", "code", "words"),
    [
        (": Named", "", "E0105", "`T` lacks `fn name(self): str`, which `Named` needs"),
        (": Named", "fn name(self) {}", "E0105", "must match"),
        (": Named, bool", NAME, "E0105", "can list only"),
        (": Missing", "", "E0101", "unknown type `Missing`"),
        ("", "fn f() { print(self); }", "E0105", "must be `self`"),
        ("", "fn f(self);", "E0105", "needs a body"),
        ("", "fn f(self) {} fn f(self) {}", "E0102", "method called `f`"),
        ("", 'fn to_string(*self): str { return ""; }', "E0105", "`to_string` must be"),
        ("", "fn f(self, other: T) { self = other; }", "E0303", "`self` is immutable"),
        ("", "fn f(self): i32 {}", "E0304", "can reach its end"),
    ],
)
def test_methods_have_the_errors_of_a_structs(owner, parents, methods, code, words):
    assert_refused(NAMED + owner.replace("PARENTS", parents).replace("METHODS", methods), code, words)
