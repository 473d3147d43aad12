"""Unbounded and 128-bit arithmetic, printing and parsing, against Python's own."""

import operator
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import reference
from support.lines import answers, bits_text, converted, line_program
from support.tools import VALGRIND, needs

pytestmark = needs("cc")


def divide(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": divide,
    "%": lambda a, b: a - divide(a, b) * b,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<": lambda a, b: str(a < b).lower(),
    "==": lambda a, b: str(a == b).lower(),
}


def limbs(values):
    return sum(value << 64 * index for index, value in enumerate(values))


# Words of all ones or all zeros provoke carries, and the corrections of long division.
MAGNITUDES = st.one_of(
    st.builds(
        lambda power, step: abs(2**power + step),
        st.sampled_from([0, 62, 63, 64, 124, 126, 127, 128, 192]),
        st.integers(-2, 2),
    ),
    st.lists(st.sampled_from([0, 1, 2**63, 2**63 - 1, 2**64 - 1]) | st.integers(0, 2**64 - 1), max_size=7).map(limbs),
    st.integers(0, 2**130),
)
INTEGERS = st.builds(operator.mul, MAGNITUDES, st.sampled_from([1, -1]))


@pytest.fixture(scope="module")
def calculator(tmp_path_factory):
    results = ", ".join(f"a {name} b" for name in OPERATORS)
    return line_program(
        tmp_path_factory,
        f"""let a = line as! int; let b = next() as! int; let count = @wrap(u8, b);
        let m = abs(a) as! uint; let n = abs(b) as! uint;
        print({results}, a << count, a >> count, -a, ~a, max(m, n) - min(m, n), m * n, a as? uint);
        let x = a as i128; let y = b as i128 | 1;
        print(x div y, x % y, x as u128 div y as u128, x as int, x as u128 as int);""",
    )


def assert_calculates(calculator, pairs, runner=()):
    printed = iter(answers(calculator, [each for pair in pairs for each in pair], runner))
    for a, b in pairs:
        rest = [a << b % 256, a >> b % 256, -a, ~a, abs(abs(a) - abs(b)), abs(a * b), a if a >= 0 else "none"]
        assert next(printed) == [*(str(operate(a, b)) for operate in OPERATORS.values()), *map(str, rest)]
        x, y = (reference.decode("i128", value % 2**128) for value in (a, b | 1))
        wide = [
            reference.decode("i128", divide(x, y) % 2**128),
            x - divide(x, y) * y,
            x % 2**128 // (y % 2**128),
            x,
            x % 2**128,
        ]
        assert next(printed) == list(map(str, wide))


@settings(max_examples=60)
@given(pairs=st.lists(st.tuples(INTEGERS, INTEGERS.filter(bool)), min_size=20, max_size=40))
def test_arithmetic_agrees_with_python(calculator, pairs):
    assert_calculates(calculator, pairs)


@needs("valgrind")
def test_arithmetic_neither_leaks_nor_overruns(calculator):
    generator = random.Random(1)
    numbers = [
        generator.getrandbits(generator.choice([3, 64, 126, 128, 300, 3000])) * generator.choice([1, -1]) or 1
        for _ in range(400)
    ]
    assert_calculates(calculator, list(zip(numbers[::2], numbers[1::2], strict=True)), VALGRIND)


def test_conversions_from_int_round_once(tmp_path_factory):
    targets = [*reference.FLOATS, "i8", "u8", "i64", "u64", "i128", "u128"]
    statements = []
    for name in targets:
        statements += [f"print({bits_text(name, form)});" for form in (f"a as {name}", f"@saturate({name}, a)")]
        for form in (f"a as? {name}", f"@exact({name}, a)"):
            statements.append(f"if let v = {form} {{ print({bits_text(name, 'v')}); }} else {{ print(none); }}")
    program = line_program(tmp_path_factory, "let a = line as! int;" + "".join(statements))
    ties = [
        (2**precision + odd) << shift
        for precision in (8, 11, 24, 53)
        for odd in (1, 3, -1)
        for shift in (0, 73, 104, 119, 200, 971)
    ]
    centres = [
        *ties,
        *(2**power for power in (0, 7, 8, 63, 64, 126, 127, 128, 1024)),
        2**1024 - 2**970,
        2**128 - 2**103,
    ]
    values = [sign * (centre + step) for centre in centres for step in (-1, 0, 1) for sign in (1, -1)]
    modes = ("as", "saturate", "checked", "exact")
    assert answers(program, values) == [
        [converted(value, name, mode)] for value in values for name in targets for mode in modes
    ]
