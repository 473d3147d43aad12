"""Printing and parsing fixed-width numbers, against exact arithmetic."""

import math
import random
import re
import struct
from decimal import Decimal
from fractions import Fraction

import numpy
import pytest

from support import reference
from support.lines import converted
from support.machines import AARCH64, needs_aarch64
from support.tools import VALGRIND, build, call, needs, output

pytestmark = needs("cc")

INTEGERS = ("i8", "u8", "i32", "i64", "u64", "i128", "u128")
DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_FLOAT_REQUESTS = """
    if request == "print {0}" {{ print(@bitcast({0}, line as! u{1})); }}
    if request == "parse {0}" {{ if let x = line as? {0} {{ print(@bitcast(u{1}, x)); }} else {{ print(none); }} }}
"""
PROGRAM = f"""
let request = args()[0];
while let line = read_line() {{
    {"".join(_FLOAT_REQUESTS.format(name, reference.width(name)) for name in reference.FLOATS)}
    if request == "integers" {{ print({", ".join(f"line as? {name}" for name in INTEGERS)}); }}
    if request == "truncate" {{ let x = line as! f64; print(x, x as? int, @exact(uint, x)); }}
}}
"""


def asker(*command):
    def ask(request, lines):
        done = call(*command, request, input="".join(f"{line}\n" for line in lines))
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return ask


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build(PROGRAM, tmp_path_factory.mktemp("text") / "program")


@pytest.fixture(scope="module")
def ask(program):
    return asker(program)


def double(bits):
    return struct.unpack("d", struct.pack("Q", bits))[0]


def sample_doubles(count):
    generator = random.Random(2)
    bits = [generator.getrandbits(64) for _ in range(count)]
    tens = [reference.encode("f64", Fraction(10) ** power) for power in range(-323, 309)]
    bits += [centre + step & 2**64 - 1 for centre in (*range(0, 2**63, 2**52), *tens) for step in (-1, 0, 1)]
    bits += [*range(300), *(1 << shift for shift in range(52))]
    decimals = [
        float(f"{generator.randrange(10 ** generator.randint(1, 17))}e{generator.randint(-30, 30)}")
        for _ in range(count)
    ]
    halfway = [2.0**49 + 0.25, 2.0**49 + 0.75, 2.0**50 + 0.25, 2.0**50 + 0.75]  # between two shortest texts
    return [*map(double, bits), *decimals, *halfway, 6.802601037806062e215]  # the last needs the most precision


def assert_doubles_read_back(ask, values):
    assert ask("truncate", map(repr, values)) == [
        f"{x!r} {int(x) if math.isfinite(x) else 'none'} {int(x) if x >= 0 and x.is_integer() else 'none'}"
        for x in values
    ]


def test_f64_prints_parses_and_truncates_as_python_does(ask):
    assert_doubles_read_back(ask, sample_doubles(5000))


@pytest.mark.parametrize(("name", "dtype"), [("f16", numpy.float16), ("f32", numpy.float32)])
def test_narrower_floats_print_numpys_shortest_digits(name, dtype, ask):
    tens = [reference.encode("f32", Fraction(10) ** power) for power in range(-45, 39)]
    edges = [centre + step & 2**32 - 1 for centre in (*range(0, 2**31, 2**23), *tens) for step in (-1, 0, 1)]
    bits = range(2**16) if name == "f16" else [*random.Random(3).choices(range(2**32), k=20_000), *edges, *range(300)]
    values = numpy.array(bits, f"uint{reference.width(name)}").view(dtype)
    assert ask(f"print {name}", bits) == [
        repr(float(numpy.format_float_scientific(value, unique=True))) for value in values
    ]


def test_every_bf16_prints_the_nearest_of_its_shortest_texts(ask):
    texts = ask("print bf16", range(2**16))
    assert texts[0x8000:0xFF81] == [f"-{text}" for text in texts[:0x7F81]]
    for bits, text in enumerate(texts[1:0x7F80], 1):
        value = reference.decode("bf16", bits)
        for digits in range(1, 6):
            unit = Fraction(10) ** (Decimal(float(value)).adjusted() + 1 - digits)
            steps = [
                step for step in (value // unit, value // unit + 1) if reference.encode("bf16", step * unit) == bits
            ]
            if steps:
                break
        assert text == repr(float(unit * min(steps, key=lambda step: (abs(step * unit - value), step % 2))))


@pytest.mark.parametrize("name", ["f16", "bf16"])
def test_every_16_bit_float_reads_back_and_every_tie_goes_to_even(name, ask):
    below = range(reference.encode(name, math.inf) - 1)
    assert ask(f"parse {name}", ask(f"print {name}", below)) == list(map(str, below))
    values = [float(reference.decode(name, bits)) for bits in range(len(below) + 1)]
    ties = [Decimal((values[bits] + values[bits + 1]) / 2) for bits in below]
    assert ask(f"parse {name}", ties) == [str(bits + bits % 2) for bits in below]


def texts_beside_ties(name, count):
    generator, infinity, one = random.Random(name), reference.encode(name, math.inf), reference.encode(name, 1)
    normal = infinity & -infinity
    short_ties = range(one, min(one + 64 * normal, infinity - 1))
    drawn = [generator.choice(each) for each in (range(infinity - 1), short_ties) for _ in range(count)]
    for bits in [0, 1, normal - 1, normal, one - 1, one, infinity - 2, *drawn]:
        tie = Fraction(reference.decode(name, bits) + reference.decode(name, bits + 1), 2)
        digits = str(int(tie * 10**1200))
        for length in (17, 19, 20, 38, 39, len(digits.rstrip("0")), 800, 801, len(digits)):
            yield from (f"{int(digits[:length]) + step}e{len(digits[length:]) - 1200}" for step in (-1, 0, 1))
        yield f"{digits[:-1200]}.{digits[-1200:]:0>1200}"
        yield f"{digits[:-1200]}.{digits[-1200:]:0>1200}1"
    largest = reference.limits(name)[1]
    overflow = largest + Fraction(largest - reference.decode(name, infinity - 2), 2)
    yield from (f"{overflow - 1}.999", f"{overflow}", "0." + "0" * 2000 + "1e2001", "1" + "0" * 2000 + "e-2000")


def assert_parses(ask, name, texts):
    def wanted(text):
        if not DECIMAL.fullmatch(text):
            return "none"
        bits = converted(abs(Fraction(text)), name, "checked")
        return bits if bits == "none" else str(int(bits) | text.startswith("-") << reference.width(name) - 1)

    assert list(zip(texts, ask(f"parse {name}", texts), strict=True)) == [(text, wanted(text)) for text in texts]


@pytest.mark.parametrize("name", reference.FLOATS)
def test_parsing_rounds_once_even_beside_a_tie(name, ask):
    assert_parses(ask, name, list(texts_beside_ties(name, 60)))


@pytest.mark.parametrize("name", reference.FLOATS)
def test_parsing_at_every_power_of_ten(name, ask):
    heads = ("1", "-7", "9" * 15, "9" * 19, "9" * 20)
    assert_parses(ask, name, [f"{head}e{power}" for head in heads for power in range(-365, 312)])


def texts_of_every_shape():
    """Digits are read a word at a time, so each length and each place in a word is a case of its own."""
    digits = "1234567890" * 3
    for length in range(27):
        yield from (sign + each[:length] for sign in ("", "+", "-") for each in (digits, "0" * 30, "9" * 30))
        for at in range(length + 1):
            for stray in (".", "e", "E-", "/", ":", " ", "_", "\0", "\udcb5", "\udcff", "-", ".."):
                exponent = stray[0] in "eE"
                yield digits[:at] + stray + digits[at:length][: 2 if exponent else None]
                yield "0." + digits[:at] + stray + digits[at:length][: 2 if exponent else None]


@pytest.mark.parametrize("name", ["f32", "f64"])
def test_only_decimal_text_is_a_float(name, ask):
    assert_parses(ask, name, list(texts_of_every_shape()))


def test_words_and_vast_exponents(ask):
    texts = ["inf", "-INF", "+Infinity", "-0e" + "9" * 40, "1e-" + "9" * 40, "1e" + "0" * 40 + "2", "nan", "-NaN"]
    values = [*map(float, texts[:-2]), math.nan, math.nan]
    assert ask("parse f64", texts) == [str(reference.encode("f64", value)) for value in values]
    assert set(ask("parse f64", ["in", "infinit", "nan0", ".inf", "--1", "1e" + "9" * 40, "1e+", "0x1p3"])) == {"none"}


def assert_integers_read_back(ask):
    centres = [*(10**power for power in range(41)), *(2**power for power in range(130))]
    numbers = [sign * (centre + step) for centre in centres for step in (-1, 0, 1) for sign in (1, -1)]
    generator = random.Random(4)
    numbers += [generator.getrandbits(bits) for bits in range(1, 129) for _ in range(5)]
    texts = [*map(str, numbers), *(f"{number:+060}" for number in numbers[::7]), *texts_of_every_shape()]

    def wanted(text, name):
        low, high = reference.limits(name)
        return str(int(text)) if re.fullmatch("[-+]?[0-9]+", text) and low <= int(text) <= high else "none"

    assert ask("integers", texts) == [" ".join(wanted(text, name) for name in INTEGERS) for text in texts]


def test_integers_print_and_parse_at_every_length(ask):
    assert_integers_read_back(ask)


def assert_samples_agree(ask):
    assert_doubles_read_back(ask, sample_doubles(500)[::7])
    assert_parses(ask, "f64", [*texts_beside_ties("f64", 3), *texts_of_every_shape()])
    assert_integers_read_back(ask)


@needs("valgrind")
def test_no_word_is_read_or_stored_out_of_bounds(program):
    assert_samples_agree(asker(*VALGRIND, "--partial-loads-ok=no", program))


@needs("valgrind")
def test_each_shortcut_saves_instructions(program, tmp_path):
    def instructions(function, request, line):
        counts = tmp_path / "counts"
        tool = ("valgrind", "--tool=callgrind", f"--callgrind-out-file={counts}", f"--toggle-collect=*.{function}")
        asker(*tool, program)(request, [line] * 100)
        return int(re.search(r"^summary: (\d+)", counts.read_text(), re.MULTILINE)[1]) / 100

    short, long, near_tie = (
        instructions("parse_float", "parse f64", text)
        for text in ("0.12345678901234", "0.123456789012345", "2.4703282292062327208828e-324")
    )
    assert 0 < instructions("parse_float", "parse f64", "-1234.567") < short - 20
    assert 0 < short < long - 20 < 300 < near_tie
    whole, fractional = (instructions("write_float", "print f64", reference.encode("f64", x)) for x in (125, 12.5))
    assert 0 < whole < fractional - 20 < 400


@needs_aarch64
def test_aarch64_agrees(tmp_path):
    assert_samples_agree(asker(*AARCH64.runner, build(PROGRAM, tmp_path / "program", *AARCH64.options)))


def test_the_jit_agrees():
    texts = ["1e23", "-2.5e-7", "123456.789", "9007199254740993", "9007199254740993.00000000000000000001"]
    printed = output("".join(f'print(@opaque("{text}") as! f64);' for text in texts))
    assert printed.split() == [repr(float(text)) for text in texts]
