"""F-strings, against Python's `format`."""

import math
import random
import struct

import pytest

import sprue as api
from sprue.flow.text import flow_text
from support import reference
from support.flows import flow_of
from support.tools import VALGRIND, build, call, errors, needs

TEXTS = ["", "a", "naïve", "日本語 text", "😀{}"]
REALS = [0.0, -0.0, 0.5, 1.5, 2.5, -0.001, 2.675, 9.995, 999999.5, 1e16, 1e22, 1e23, 1234567.891, 0.0001, 9.9999e-5]
REALS += [5e-324, 2.2250738585072014e-308, 1.7976931348623157e308, 2.0**64, 25.0, 35.0, math.inf, -math.inf, math.nan]


def specification(chance, kinds):
    def maybe(*choices):
        return chance.choice(choices) if chance.random() < 0.4 else ""

    align = maybe("<", ">", "^", "=")
    flags = [
        align and maybe("*", "0", "é", " ", "<"),
        align,
        maybe("+", "-", " "),
        maybe("z", ""),
        maybe("#"),
        maybe("0"),
    ]
    sizes = [maybe("1", "8", "12", "25"), maybe(",", "_"), maybe(".0", ".1", ".2", ".5", ".17", ".30")]
    return "".join(flags + sizes) + chance.choice(kinds)


def is_valid(sample, written):
    try:
        return format(sample, written) is not None
    except ValueError:
        return False


def specifications(chance, count, sample, kinds):
    found = set()
    while len(found) < count:
        found |= {written} if is_valid(sample, written := specification(chance, kinds)) else set()
    return sorted(found)


def tables(chance):
    """Each is a type, its values in Sprue and in Python, and specifications."""
    for name, count in (("i64", 60), ("u8", 6), ("i8", 6), ("i128", 10), ("u128", 6), ("int", 14)):
        low, high = (-(2**200), 2**200) if name == "int" else reference.limits(name)
        values = [low, high, 0, 1, 100, *(chance.randint(low, high) >> chance.randrange(64) for _ in range(8))]
        yield name, values, values, specifications(chance, count, 1, ["", *"bdoxXnbdxefg%"])
    yield "u32", (points := [65, 233, 0x65E5, 0x1F600]), points, ["c", "*^5c", "04c"]
    yield "str", [f'"{each}"' for each in TEXTS], TEXTS, specifications(chance, 20, "", ["", "s"])
    reals = REALS + [chance.uniform(-1, 1) * 10 ** chance.randint(-25, 25) for _ in range(25)]
    reals += [struct.unpack("d", chance.randbytes(8))[0] for _ in range(10)]
    extremes = [".1074f", ".800e", ".900g", "#", ".0e", ".1", ".2f", ".19e", ".27f"]
    yield "f64", list(map(repr, reals)), reals, specifications(chance, 130, 1.0, ["", "", *"eEfFgGn%"]) + extremes
    for name in ("f32", "f16", "bf16"):
        patterns = [1, *(chance.getrandbits(reference.width(name)) for _ in range(10))]
        written = [f"@bitcast({name}, {each} as u{reference.width(name)})" for each in patterns]
        yield (
            name,
            written,
            [float(reference.decode(name, each)) for each in patterns],
            [".3f", ".60e", "g", ".1%", "+.9"],
        )


@needs("cc", "valgrind")
def test_thousands_of_cases_agree_with_python(tmp_path):
    program, cases = [], []
    for name, written, values, formats in tables(random.Random(1)):
        fields = "\\n".join(f"{{x:{each}}}|" for each in formats)
        program.append(f'for x in [{", ".join(map(str, written))}] as [{len(values)}]{name} {{ print(f"{fields}"); }}')
        cases += [(name, value, each) for value in values for each in formats]
    done = call(*VALGRIND, build("\n".join(program), tmp_path / "program", "-O0"))
    assert (done.returncode, len(cases) > 9000) == (0, True), done.stderr
    lines = zip(cases, done.stdout.splitlines(), strict=True)
    assert [(case, line) for case, line in lines if line != format(*case[1:]) + "|"][:10] == []


SETTING = """
distinct Meters = f32;
distinct Celsius = f64 { fn to_string(self): str { return f"{self:.0f} C"; } }
struct Point { x: i32, y: str }
let w = 7; let name = "a" + w.to_string(); let xs: list[i32] = [1, 2]; let f = 0.1 as f32;
"""
SHOWN = {
    'f"{{{w}}} \\u{E9}\\t{"}" + f"{name:>{w}}"}"': "{7} é\t}     a7",
    'f"{f} {f:>5} {f:{w}.{w - 4}f} {f:.10} {1.5 as Meters:+.2f}"': "0.1   0.1   0.100 0.1000000015 +1.50",
    'f"{20.25 as Celsius:>6} {20.25 as Celsius:.1f}"': "  20 C 20.2",
    "f\"{true:6}|{true:d}|{'a':3}|{'a':#x}|{none:>5}\"": "true  |1|a  |0x61| none",
    'f"{Point(y: name, x: 1):*^18} {xs:.3} {xs[0..=0]}"': '**Point(1, "a7")** [1, [1]',
    'f"{w=} {name = } {xs=} {w * 2=:03} {if w > 1 { w } else { 0 }}"': 'w=7 name = "a7" xs=[1, 2] w * 2=014 7',
    'f"{xs} {xs.pop()} {xs}"': "[1, 2] 2 [1]",
    'f""': "",
}


def test_fields_hold_any_expression():
    assert api.evaluate(f"{SETTING} [{', '.join(SHOWN)}]") == list(SHOWN.values())


def test_print_makes_no_string_of_one():
    text = flow_text(flow_of('fn f(x: f64) { print(1, f"{x:.2f}"); }').function)
    assert text.splitlines()[1:] == ["  print 1, %x"]


def test_a_specification_is_refused_where_python_refuses_it():
    chance = random.Random(2)
    cases = [(sample, specification(chance, ["", *"bcdeEfgnosx%q."])) for sample in (1, 1.5, "a") for _ in range(200)]
    text = "\n".join(f'print(f"{{{sample!r}:{written}}}");'.replace("'", '"') for sample, written in cases)
    refused = {each.line for each in errors(text) if each.code == "E0309"}
    assert [case for line, case in enumerate(cases, 1) if is_valid(*case) == (line in refused)] == []


@pytest.mark.parametrize(
    ("marked", "code", "words"),
    [
        ('f"a {^missing} b"', "E0101", "unknown name"),
        ('f"{1 +^}"', "E0002", "expected an expression, found `}`"),
        ('f"{^}"', "E0002", "expected an expression"),
        ('f"é {f"{1 ^2}"}"', "E0002", "expected an operator"),
        ('f"^{1"', "E0002", "never closed"),
        ('^f"{1}', "E0002", "closing"),
        ('f"{1}^}"', "E0003", "closes nothing"),
        ('f"{1^!r}"', "E0002", "`!`"),
        ('f"{^\\"a\\"}"', "E0002", "`\\`"),
        ('f"{1.5:>8^d}"', "E0309", "`d` is for an integer, not `f64`"),
        ('f"{1:.^2}"', "E0309", "a precision cannot be used with `i32`"),
        ('f"{[1]:^x}"', "E0309", "not `[1]i32`"),
        ('f"{1:{2}^>5}"', "E0309", "unexpected `>`"),
        ('f"{1:{^-2}}"', "E0309", "from 0"),
        ('f"{1:^99999999999}"', "E0309", "at most"),
        ('f"{^print()}"', "E0308", "no value"),
    ],
)
def test_an_error_is_at_its_place(marked, code, words):
    text = f"let s = {marked};"
    (error,) = errors(text.replace("^", ""))
    assert (error.code, error.column, words in error.message) == (code, text.index("^") + 1, True)


@pytest.mark.parametrize(
    ("text", "words"), [('f"{1:{@opaque(-1)}}"', "width must be from 0"), ('f"{@opaque(0xD800):c}"', "Unicode")]
)
def test_a_trap_names_its_cause(text, words):
    with pytest.raises(api.Trap, match=words):
        api.evaluate(text)
