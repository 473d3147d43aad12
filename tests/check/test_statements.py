"""What is said about statements beside their errors."""

import pytest

from support.tools import diagnostics, errors


@pytest.mark.parametrize(
    ("second", "codes"),
    [("-@bitcast(f64, 0 as u64)", ["W0005"]), ("0.0", ["E0305"]), ("1.0", [])],
)
def test_a_case_that_equals_an_earlier_one(second, codes):
    text = f"switch @opaque(1.0) {{ case 0.0 {{ }} case {second} {{ }} else {{ }} }}"
    assert [each.code for each in diagnostics(text)] == codes


@pytest.mark.parametrize(
    ("text", "help"),
    [
        ("let x: i32;", "a `var` starts at zero"),
        ("class C { } let x: C;", None),
        ('fn f() { return "a"; }', "declare its result with `: str`"),
        ("fn main() { return 1; }", "declare its result with `: i32`"),
        ('fn main() { return "a"; }', None),
        ('export fn f() { return "a"; }', None),
    ],
)
def test_help_is_given_only_where_it_would_compile(text, help):
    assert [each.help for each in errors(text)] == [help]
