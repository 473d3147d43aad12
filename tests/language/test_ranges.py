"""Inclusive and stepped ranges, against Python's; and what else of the everyday forms a marked program cannot show."""

import json

import pytest

import sprue as api
from support.forking import forked_sprue
from support.reference import limits
from support.tools import errors, output, sprue

MOST = 5  # passes that are shown


def expected(low, high, step, is_inclusive):
    stop = high + is_inclusive
    return list((range(low, stop, step) if step > 0 else range(stop - 1, low - 1, step))[:MOST])


def loop(bounds, step):
    return (
        f"{{ let seen = list[int](); for i in {bounds} step {step} "
        f"{{ if seen.len == {MOST} {{ break; }} seen.push(i as int); continue; }} print(seen); }}"
    )


def test_every_range_stops_at_the_ends_of_its_type():
    text, lines = [], []
    for name, step_type in (
        ("i8", "i64"),
        ("u8", "i8"),
        ("u64", "u128"),
        ("i128", "i8"),
        ("uint", "i32"),
        ("u8", "int"),
    ):
        least, most = (0, 2**130) if name == "uint" else limits(name)
        ends = sorted({least, least + 1, 0, 5, 6, most - 1, most})
        span = most - least
        wanted = {sign * size for size in (1, 2, 127, 128, span // 2, span, span + 1) for sign in (1, -1)}
        steps = sorted(
            each for each in wanted if step_type == "int" or limits(step_type)[0] <= each <= limits(step_type)[1]
        )
        constants = [1, -1, -2, span // 2 + 1, -span, span + 1] if step_type != "int" else []
        body = [f"for s in [{', '.join(f'{each} as {step_type}' for each in steps)}] {{"]
        body += [loop("a..b", "s"), loop("a..=b", "s"), "}"]
        body += [loop("a..=b" if index % 3 else "a..b", each) for index, each in enumerate(constants, 1)]
        text.append(
            f"{{ let ends: [{len(ends)}]{name} = {ends}; for a in ends {{ for b in ends {{ {' '.join(body)} }} }} }}"
        )
        for low in ends:
            for high in ends:
                lines += [expected(low, high, step, is_inclusive) for step in steps for is_inclusive in (False, True)]
                lines += [expected(low, high, each, index % 3 > 0) for index, each in enumerate(constants, 1)]
    assert output("\n".join(text), "-O0").splitlines() == list(map(str, lines))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("for i in 0..0 step @opaque(0) { }", "step of a range is zero"),
        ("let s = 0; for i in 0..9 step s { }", "step of a range is zero"),
        ("for i in 0..9 as int step @opaque(0) { }", "step of a range is zero"),
        ("list[f32](@opaque(-1))", r"cannot make a list\[f32\] of -1 elements"),
        ("list[f32](u64.max, 1)", "of 18446744073709551615 elements"),
        ("[1, 2][..=@opaque(u64.max)]", "out of bounds"),
    ],
)
def test_a_trap_names_its_cause(text, words):
    with pytest.raises(api.Trap, match=words):
        api.evaluate(text)


def test_a_snippet_may_be_an_if_with_values():
    assert api.evaluate("let n = 2; if n < 1 { 3 } else if n < 3 { if n > 1 { 4.5 } else { 5 } } else { 6 }") == 4.5
    assert sprue("repl", input="if 1 < 2 {\n  3\n} else { 4 }\nif true { print(5); }\n").stdout.split() == ["3", "5"]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("if true { 1 } else { print(2); }", 12),
        ("let x = if true { if true { print(1) } 2 } else { 3 };", 37),
        ("let x = if true { while true { print(1) } 2 } else { 3 };", 40),
        ("let x = if true { 1 } else { 2 } print(x);", 34),
    ],
)
def test_a_value_that_nothing_takes_lacks_its_semicolon(text, column):
    (error,) = errors(text)
    assert (error.code, error.column, "`;`" in error.message) == ("E0002", column, True)


LOOPS = [
    "for i in 0..a.len { b[i] = (if a[i] < 0 { -a[i] } else if a[i] > 9 { 9 } else { a[i] }) as u8; }",
    "for i in 0..a.len { b[i] = a[i] as? u8 orelse continue; }",
    "for i in 0..a.len { b[i] = a[i] as? u8 orelse return; }",
    "for i in 1..=n { b[i] = a[i] as u8; }",
    "for i in 0..n step 2 { b[i div 2] = a[i] as u8; }",
    "for i in 0..=n step -1 { b[i] = a[i] as? u8 orelse continue; }",
]


def test_loops_of_the_new_forms_are_vectorised():
    text = "".join(f"fn f{index}(a: []const f32, b: []u8, n: size) {{ {each} }}\n" for index, each in enumerate(LOOPS))
    found = json.loads(forked_sprue("explain", "--loops", "-", "--format", "json", input=text).stdout)
    assert [(each["verdict"], bool(each["lanes"])) for each in found] == [("vectorised", True)] * len(LOOPS)


def test_a_value_block_long_enough_to_be_split_may_leave():
    steps = " ".join(
        f'let s{index} = f"{{n}}"; total += (s{index} + (some(n - {index}) orelse return none)).len;'
        for index in range(90)
    )
    text = f"""
        fn some(n: i32): ?str {{ return if n == 0 {{ none }} else {{ "a" }}; }}
        fn f(n: i32): ?[2]str {{
            var total: size;
            return [f"{{n}}", if n > 0 {{ {steps} f"{{total}}" }} else {{ "" }}];
        }}
        print(f(50), f(100));
    """
    assert output(text, "-O0") == 'none ["100", "360"]\n'
