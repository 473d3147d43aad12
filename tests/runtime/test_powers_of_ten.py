"""The table that printing and parsing share is current, and precise enough for every input."""

import re
import sys
from fractions import Fraction

import pytest

from support.forking import forked_sprue
from support.tools import ROOT, call

TABLE = ROOT / "runtime" / "sprue_runtime" / "powers_of_ten.sprue"
POWERS = range(-342, 325)


def binary_exponent(number):
    """The number is from a half up to 1, times 2 to this."""
    estimate = number.numerator.bit_length() - number.denominator.bit_length()
    return estimate + (number >= Fraction(2) ** estimate)


def leading_fraction(power):
    return Fraction(10) ** power / Fraction(2) ** binary_exponent(Fraction(10) ** power)


def nearest_miss(step, most):
    """How near the first `most` multiples of a step come to a whole number, leaving out those that are one.

    A multiple that is nearer than all before it is a denominator of the step's continued fraction.
    """
    previous, miss = step.denominator, step.numerator % step.denominator or step.denominator
    previous_multiple, multiple = 0, 1
    while previous % miss and (following := previous_multiple + previous // miss * multiple) <= most:
        previous, miss, previous_multiple, multiple = miss, previous % miss, multiple, following
    return Fraction(miss, step.denominator)


def test_the_nearest_miss_is_what_trying_every_multiple_finds():
    for step in (Fraction(top, bottom) for bottom in (64, 125, 243) for top in range(1, bottom, 3)):
        misses = [abs(step * multiple - round(step * multiple)) or 1 for multiple in range(1, 101)]
        assert [nearest_miss(step, most) for most in (2, 9, 100)] == [min(misses[:most]) for most in (2, 9, 100)]


def test_the_table_is_what_its_script_prints():
    assert call(sys.executable, ROOT / "scripts" / "powers_of_ten.py").stdout == TABLE.read_text()


def test_each_entry_is_rounded_up():
    entries = [int(each, 16) for each in re.findall(r"0x\w+", TABLE.read_text())]
    for power, entry in zip(POWERS, entries, strict=True):
        assert 0 <= entry - leading_fraction(power) * 2**128 < 1


def test_the_table_decides_how_any_19_digits_round():
    """The product of a word has at least 63 bits, so a tie between floats of up to 53 is a multiple of 2^9."""
    for power in POWERS:
        assert nearest_miss(leading_fraction(power) / 2**9, 2**64) * 2**9 >= Fraction(2**64, 2**128)


def test_the_table_decides_how_any_float_prints():
    """Printing scales up to 2^55 + 2 quarters, shifted by 1 to 4 bits, and compares the product with even numbers."""
    for power in POWERS:
        for shift in range(1, 5):
            most = 2**55 + 2
            assert nearest_miss(leading_fraction(power) * 2**shift / 2, most) * 2 >= Fraction(most << shift, 2**128)


@pytest.mark.parametrize(
    ("program", "copies"),
    [
        ('print(@opaque("1") as! i64, @opaque("2") as! int, @opaque(3) as f64 as! int);', 0),
        ('print(@opaque("1.5") as! f64, @opaque("2") as! f16, @opaque(0.1));', 1),
    ],
)
def test_only_a_program_with_float_text_carries_the_table(program, copies, tmp_path):
    done = forked_sprue("build", "-", "--emit", "obj", "-o", tmp_path / "program.o", input=program)
    assert done.returncode == 0, done.stderr
    tenth = (2**131 // 10 + 1).to_bytes(16, "little")
    assert (tmp_path / "program.o").read_bytes().count(tenth) == copies
