"""Printing and parsing floats, against exact arithmetic."""

import math
import random
import struct
from decimal import Decimal
from fractions import Fraction

import numpy
import pytest

from support import reference
from support.lines import answers, bits_text, converted, line_program
from support.tools import needs

pytestmark = needs("cc")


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
