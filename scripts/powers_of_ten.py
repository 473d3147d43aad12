#!/usr/bin/env python3
"""Prints runtime/sprue_runtime/powers_of_ten.sprue."""

import math
from fractions import Fraction

LEAST = -342  # any 19 digits times a lesser power round to zero
GREATEST = 324  # scales the least f64 to a whole number
PER_LINE = 3


def leading_bits(exponent: int) -> int:
    power = Fraction(10) ** exponent
    scaled = power * Fraction(2) ** (128 - power.numerator.bit_length() + power.denominator.bit_length())
    return math.ceil(scaled if scaled < 2**128 else scaled / 2)


def main() -> None:
    entries = [f"0x{leading_bits(exponent):X}," for exponent in range(LEAST, GREATEST + 1)]
    print("// The leading 128 bits of each power of ten, rounded up. Written by scripts/powers_of_ten.py.")
    print(f"const LEAST_POWER_OF_TEN = {LEAST};")
    print(f"const LEADING_BITS_OF_POWERS: [{len(entries)}]u128 = [")
    for start in range(0, len(entries), PER_LINE):
        print("   ", *entries[start : start + PER_LINE])
    print("];")


if __name__ == "__main__":
    main()
