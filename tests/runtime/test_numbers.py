"""Unbounded and 128-bit arithmetic, printing and parsing, against Python's own."""

import math
import operator
import random
import struct
from decimal import Decimal
from fractions import Fraction

import numpy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import reference
from support.tools import VALGRIND, build, call, needs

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


def line_program(tmp_path_factory, body):
    """An executable that runs the body for each line of its input, with `next()` for further lines."""
    text = f"fn next(): str {{ return read_line() as! str; }} while let line = read_line() {{ {body} }}"
    return build(text, tmp_path_factory.mktemp("numbers") / "program")


def answers(program, lines, runner=()):
    done = call(*runner, program, input="".join(f"{line}\n" for line in lines))
    assert done.returncode == 0, done.stderr
    return [line.split() for line in done.stdout.splitlines()]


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


def bits_text(name, expression):
    return f"@bitcast(u{reference.width(name)}, {expression})"


def converted(value, target, mode):
    low, high = reference.limits(target)
    bits = reference.encode(target, max(low, min(value, high)) if mode == "saturate" else value)
    result = reference.decode(target, bits)
    overflows = math.isinf(result) if isinstance(result, float) else target in reference.INTEGERS and result != value
    return "none" if (mode == "checked" and overflows) or (mode == "exact" and result != value) else str(bits)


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


def sample_doubles(count):
    generator = random.Random(2)
    bits = [generator.getrandbits(64) for _ in range(count)]
    bits += [(power << 52) + step & 2**64 - 1 for power in range(2048) for step in (-1, 0, 1)]
    decimals = [
        float(f"{generator.randrange(10 ** generator.randint(1, 17))}e{generator.randint(-30, 30)}")
        for _ in range(count)
    ]
    return [*(struct.unpack("d", struct.pack("Q", each))[0] for each in bits), *decimals]


def test_f64_prints_parses_and_truncates_as_python_does(tmp_path_factory):
    program = line_program(tmp_path_factory, "let x = line as! f64; print(x, x as? int, @exact(uint, x));")
    values = sample_doubles(5000)
    assert answers(program, map(repr, values)) == [
        [repr(x), str(int(x)) if math.isfinite(x) else "none", str(int(x)) if x >= 0 and x.is_integer() else "none"]
        for x in values
    ]


@pytest.mark.parametrize(("name", "dtype"), [("f16", numpy.float16), ("f32", numpy.float32)])
def test_narrower_floats_print_numpys_shortest_digits(name, dtype, tmp_path_factory):
    unsigned = f"uint{reference.width(name)}"
    powers = [(power << 23) + step & 2**32 - 1 for power in range(256) for step in (-1, 0, 1)]
    bits = range(2**16) if name == "f16" else [*random.Random(3).choices(range(2**32), k=20_000), *powers]
    program = line_program(tmp_path_factory, f"print(@bitcast({name}, line as! {unsigned}));")
    values = numpy.array(bits, unsigned).view(dtype)
    assert answers(program, bits) == [
        [repr(float(numpy.format_float_scientific(value, unique=True)))] for value in values
    ]


def test_every_bf16_prints_the_nearest_of_its_shortest_texts(tmp_path_factory):
    program = line_program(tmp_path_factory, "print(@bitcast(bf16, line as! u16));")
    for bits, (text,) in enumerate(answers(program, range(1, 0x7F80)), 1):
        value = reference.decode("bf16", bits)
        for digits in range(1, 6):
            unit = Fraction(10) ** (Decimal(float(value)).adjusted() + 1 - digits)
            steps = [
                step for step in (value // unit, value // unit + 1) if reference.encode("bf16", step * unit) == bits
            ]
            if steps:
                assert Fraction(text) == unit * min(steps, key=lambda step: (abs(step * unit - value), step % 2))
                break


@pytest.mark.parametrize("name", reference.FLOATS)
def test_parsing_rounds_once_even_beside_a_tie(name, tmp_path_factory):
    generator, infinity = random.Random(name), reference.encode(name, math.inf)
    texts = []
    for bits in [0, 1, infinity - 2, *(generator.randrange(infinity - 1) for _ in range(200))]:
        tie = Fraction(reference.decode(name, bits) + reference.decode(name, bits + 1), 2)
        texts += [f"{int(tie * 10**1200) + step}e-1200" for step in (-1, 0, 1)]
    largest = reference.limits(name)[1]
    overflow = largest + Fraction(largest - reference.decode(name, infinity - 2), 2)
    texts += [f"{overflow - 1}.999", f"{overflow}", "0." + "0" * 2000 + "1e2001", "1" + "0" * 2000 + "e-2000"]
    body = f"if let v = line as? {name} {{ print({bits_text(name, 'v')}); }} else {{ print(none); }}"
    assert answers(line_program(tmp_path_factory, body), texts) == [
        [converted(Fraction(text), name, "checked")] for text in texts
    ]
