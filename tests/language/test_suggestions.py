"""Applies each kind of suggestion, and checks that the result compiles and computes what was meant."""

import re
from itertools import product

import pytest

from sprue.conversions.rules import RULE_SETS
from support.tools import diagnostics, errors, output

PRELUDE = """
distinct Meters = f64;
enum Color: u8 { Red, Green }
struct Point { x: i32, fn scaled(self, by: i32): i32 { return self.x * by; } }
class Animal {}
class Dog: Animal {}
const TABLE: [2]i32 = [1, 2];
fn first(xs: []const i32): i32 { return xs[0]; }
fn bump(p: *i64) { *p += 1; }
var b: u8 = 201; var i: i32 = -7; var u: u32 = 7; var wide: i64 = 5; var x = 2.5; var natural: uint = 3;
var half: f16 = 0.5; var brain: bf16 = 2; var meters: Meters = 1.5; var color = Color.Green; var point = Point(3);
var xs: [4]i32 = [10, 20, 30, 40]; let frozen: [2]i32 = [5, 6]; var items: list[i32] = [8, 9];
var lanes: vec[2]f64 = [1, 2]; var maybe: ?i32 = 4; var text = "12"; var pointer = &wide;
let c_text: *const char = "hi"; let letters: []const char = "hi"; let octets: []const u8 = "hi";
let animal: Animal = new Dog(); let anything: any = pointer; let n = 2;
"""
# A refused or suspect program, and what it must print once the suggestion is applied.
MEANINGS = [
    ("b /= 2; print(b);", "100"),
    ("xs[1]/=3; print(xs[1]);", "6"),
    ("b += u * 2; print(b);", "215"),
    ("i -= x - 1; print(i);", "-8"),
    ("print(b < 256);", "true"),
    ("print(-1 < u);", "true"),
    ("print(b * 256);", "51456"),
    ("print(xs[u / 2]);", "40"),
    ("print(xs[(u - 3) / 2..]);", "[30, 40]"),
    ("let it: i32 = i / 2; print(it);", "-3"),
    ("print(xs[x]);", "30"),
    ("print(xs[color]);", "20"),
    ("let it: i32 = wide + 1; print(it);", "6"),
    ("let it: i32 = 0.5+1; print(it);", "1"),
    ("let it: u8 = -1; print(it);", "255"),
    ("let it: ?u8 = i; print(it);", "none"),
    ("print(i as ?u8);", "none"),
    ("let it: i32 = maybe; print(it);", "4"),
    ('let it: u8 = text + "1"; print(it);', "121"),
    ("let it: Dog = animal; print(it);", "Dog()"),
    ("let it: *i64 = anything; print(*it);", "5"),
    ("print(first(frozen));", "5"),
    ("print(first(items));", "8"),
    ("let it: []i32 = xs; it[0] = 1; print(xs[0]);", "1"),
    ("bump(wide); print(wide);", "6"),
    ("let it: i64 = pointer; print(it);", "5"),
    ("let it: str = c_text; print(it);", "hi"),
    ("let it: str = letters; print(it);", "hi"),
    ("print(octets as str);", "hi"),
    ("let it: str = -i; print(it);", "7"),
    ("let it: str = 1<<3; print(it);", "8"),
    ('print(i + "!");', "-7!"),
    ('print("n=" + i * 2);', "n=-14"),
    ('let it: char = "a"; print(it);', "a"),
    ("print(half + brain);", "2.5"),
    ("print(natural + i);", "-4"),
    ("print(color == i, 0);", "false 0"),
    ("print(meters * x);", "3.75"),
    ("print(lanes * x);", "[2.5, 5.0]"),
    ("lanes = 1 + 2; print(lanes);", "[3.0, 3.0]"),
    ("print(f64(i + 1));", "-6.0"),
    ("print(new Point(1));", "Point(1)"),
    ("print(Dog());", "Dog()"),
    ("print(b | b << 8);", "51657"),
    ("let it: u64 = i; print(it);", "18446744073709551609"),
    ("print(items.length());", "2"),
    ("print(text.size);", "2"),
    ("print(xs.len());", "4"),
    ("items.append(1); print(items.pop);", "1"),
    ("print(point.scale(2), i.toString(), point.X);", "6 -7 3"),
    ("let it: double = 1; print(it);", "1.0"),
    ("print(300u16);", "300"),
    ("print(true && i < 0);", "true"),
]
UNDER_RULES = [
    ("lossless", "print(i < u);", "true"),
    ("minimal", "print(i < u);", "true"),
    ("minimal", "print(i + wide);", "-2"),
    ("simple", "let it: i64 = i * 2; print(it);", "-14"),
    ("lossless", "let it: u8 = u; print(it);", "7"),
    ("lossless", "let it: f32 = 16777217.0; print(it);", "16777216.0"),
    ("lossless", "print(300 as u8, 300.0 as u8);", "44 255"),
]


def applied(text, diagnostic):
    """The text with the diagnostic's suggestion applied, or None if it has only advice."""
    help, start, end = diagnostic.help or "", diagnostic.span.start, diagnostic.span.end
    if replacements := re.findall(r"replace `(.*?)` with `(.*?)`", help):
        for old, new in replacements:
            line = text.rfind("\n", 0, start) + 1
            places = re.compile(rf"(?<![\w.]){re.escape(old)}(?!\w)").finditer(
                text, line, text.find("\n", end) % (len(text) + 1)
            )
            at = min((each.start() for each in places), key=lambda at: max(start - at, at - end + 1, 0))
            text = text[:at] + new + text[at + len(old) :]
        return text
    if member := re.match(r"did you mean `\.(\w+)(\(\))?`", help):
        call = re.match(r"\([^()]*\)|", text[end:])[0]
        return text[:start] + member[1] + ((call or "()") if member[2] else "") + text[end + len(call) :]
    if written := re.search(r"(?:write|did you mean) `(.*?)`", help):
        arguments = re.search(r"\(.*\)|$", text[start:end])[0]
        return text[:start] + written[1].replace("(...)", arguments) + text[end:]
    return None


def mended(text, rules="permissive"):
    program = PRELUDE + text
    assert diagnostics(program, rules), text
    for _ in range(4):
        if not (found := diagnostics(program, rules)):
            return program.removeprefix(PRELUDE)
        program = applied(program, found[-1])
        assert program, (text, found[-1], found[-1].help)
    raise AssertionError(program)


def test_suggestions_keep_the_meaning():
    cases = [("permissive", *case) for case in MEANINGS] + UNDER_RULES
    functions = [f"{{ {PRELUDE[PRELUDE.index('var b') :]} {mended(text, rules)} }}" for rules, text, _ in cases]
    printed = output(PRELUDE + "\n".join(functions), "-O0").splitlines()
    assert [(text, line) for (_, text, _), line in zip(cases, printed, strict=True)] == [case[1:] for case in cases]


VALUES = [
    *[
        "b",
        "i",
        "u",
        "wide",
        "x",
        "natural",
        "half",
        "meters",
        "color",
        "point",
        "xs",
        "frozen",
        "TABLE",
        "items",
        "lanes",
        "maybe",
        "text",
        "pointer",
    ],
    *[
        "c_text",
        "letters",
        "octets",
        "animal",
        "anything",
        "300",
        "-1",
        "1.5",
        "1+2",
        "true",
        "null",
        "-i",
        "i/2",
        "b+b",
        "&xs",
        "&TABLE",
        "[1,2]",
        "1<<i",
    ],
    '"("+text',
    "i as i64",
]
TYPES = [
    "bool",
    "u8",
    "i32",
    "u64",
    "f32",
    "uint",
    "Meters",
    "Color",
    "str",
    "?u8",
    "[2]i32",
    "vec[2]f64",
    "[]i32",
    "[]u8",
    "*i32",
    "*i64",
    "Dog",
]
TYPES += ["[]const i32", "*const i32"]
NAMES = VALUES[: VALUES.index("300")]
FORMS = {
    "initialisers": [f"let it: {type_} = {value};" for type_, value in product(TYPES, VALUES)],
    "casts": [
        f"print(({value}) as {type_}, {type_.split()[-1].lstrip('?[]*2')}({value}));"
        for type_, value in product(TYPES[:9], VALUES)
    ],
    "operands": [
        f"print({left} {name} ({right}));"
        for left, name, right in product(NAMES[:9] + NAMES[14:17], ("+", "<", "=="), VALUES[:9] + VALUES[14:31])
    ],
    "compounds": [
        f"{left} {name}= {right};" for left, name, right in product(NAMES[:8], ("-", "/"), VALUES[:9] + VALUES[23:34])
    ],
    "indices": [f"print(items[{value}]);" for value in VALUES],
}


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("form", FORMS)
def test_every_suggestion_compiles(form, rules):
    def program(lines):
        return PRELUDE + "".join(f"{line}\n" for line in lines)

    fixes = []
    for start in range(0, len(FORMS[form]), 200):
        text = program(FORMS[form][start : start + 200])
        found = diagnostics(text, rules)
        for line in {each.line for each in found}:
            fixed = text
            for each in reversed([each for each in found if each.line == line]):
                fixed = fixed and applied(fixed, each)
            fixes += [(text.splitlines()[line - 1], fixed.splitlines()[line - 1])] if fixed else []
    assert len(fixes) > len(FORMS[form]) // 20
    first = PRELUDE.count("\n") + 1
    failed = [(*fixes[each.line - first], each.message) for each in errors(program(new for _, new in fixes), rules)]
    assert failed == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("print(x ** 2);", "`pow(a, b)`"),
        ("print(2**i);", "`pow(a, b)`"),
        ("print(xs[xs.len / 2]);", "`div`"),
        ("print(xs[u / 2 + 1]);", "`div`"),
        ("for k in 0..u / 2 {}", "`div`"),
        ("print(b < 256);", "always be true"),
        ("print(256 <= b);", "always be false"),
        ("let it: []i32 = TABLE;", "`[]const i32`"),
        ("let it: []i32 = frozen;", "`var`"),
        ("let it: u8 = 256;", "`i16`"),
        ("xs.append(1);", "`list[i32]`"),
        ("print(x.sqrt());", "`sqrt(...)`"),
        ("print(point.volume());", "`.x`, `.scaled()` and `.to_string()`"),
    ],
)
def test_advice(text, words):
    (error,) = errors(PRELUDE + text)
    assert words in error.help


@pytest.mark.parametrize(
    "text",
    [
        "let it: []i32 = &TABLE;",
        "let it: *i32 = pointer;",
        "let it: *u8 = wide;",
        "let it: str = pointer;",
        "print(@bitcast(u32, x));",
        "print(@wrap(u8, x));",
    ],
)
def test_no_cast_is_suggested_that_would_do_something_else(text):
    (error,) = errors(PRELUDE + text)
    assert not error.help
