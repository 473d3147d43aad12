"""The library's arithmetic and its numbers in bytes, against exact arithmetic."""

import random
from fractions import Fraction

import pytest

from support import chunks, reference
from support.machines import AARCH64, ARCHITECTURES, needs_aarch64
from support.tools import build, call, needs

INTEGERS = [name for name in reference.INTEGERS if name not in reference.SAME_BITS_AS]
PRINTERS = """
fn integers[T](values: []const T) {
    for a in values {
        print(count_ones(a), leading_zeros(a), trailing_zeros(a), byte_swap(a), neg_checked(a), neg_saturating(a));
        for b in values {
            print(add_checked(a, b), sub_checked(a, b), mul_checked(a, b), div_checked(a, b));
            print(add_saturating(a, b), sub_saturating(a, b), mul_saturating(a, b), div_saturating(a, b | 1));
            print(rotate_left(a, b as i16), rotate_right(a, b as i16));
        }
    }
}
fn fused[F, Bits](bits: []const Bits) {
    for i in 0..bits.len div 3 {
        let result = fma(@bitcast(F, bits[3 * i]), @bitcast(F, bits[3 * i + 1]), @bitcast(F, bits[3 * i + 2]));
        if is_nan(result) { print("nan"); } else { print(@bitcast(Bits, result)); }
    }
}
fn in_bytes[T](given: []const u8) {
    let bytes = given.copy();
    store_be(bytes, 1, load_le[T](given, 3));
    store_le(bytes, bytes.len - @sizeof(T), load_be[T](given, 0));
    print(bytes);
}
"""


def integer_lines(name, values):
    bits, (low, high) = reference.width(name), reference.limits(name)

    def fitting(*results):
        return [each if each is not None and low <= each <= high else "none" for each in results]

    def clamped(*results):
        return [max(low, min(each, high)) for each in results]

    def from_digits(digits):
        return reference.decode(name, int(digits, 2))

    for a in values:
        digits = f"{a % 2**bits:0{bits}b}"
        swapped = "".join(reversed([digits[start : start + 8] for start in range(0, bits, 8)]))
        zeros = bits - len(digits.lstrip("0")), bits - len(digits.rstrip("0"))
        yield digits.count("1"), *zeros, from_digits(swapped), *fitting(-a), *clamped(-a)
        for b in values:
            yield fitting(a + b, a - b, a * b, int(Fraction(a, b)) if b else None)
            yield clamped(a + b, a - b, a * b, int(Fraction(a, b | 1)))
            yield [from_digits(digits[count % bits :] + digits[: count % bits]) for count in (b, -b)]


def fma_operands(name, draw):
    """Products that are ties, with an addend too small for a wider float to keep; then any bits; then infinities."""
    precision = {"f16": 11, "bf16": 8, "f32": 24, "f64": 53}[name]
    for _ in range(30):
        odd = draw.randrange(2**precision // 3 + 1, 2 ** (precision + 1) // 3) | 1
        yield (
            reference.encode(name, odd),
            reference.encode(name, 3),
            draw.getrandbits(1) << reference.width(name) - 1 | 1,
        )
        yield tuple(reference.encode(name, draw.uniform(-4, 4)) for _ in range(3))
        yield tuple(draw.getrandbits(reference.width(name)) for _ in range(3))
    for special in ((1e999, 0, 1), (1e999, 1, -1e999), (1e999, -1, 1), (2, 2, 1e999), (-0.0, 1, -0.0), (1, 1, -1)):
        yield tuple(reference.encode(name, each) for each in special)


def fused(name, operands):
    a, b, c = (reference.decode(name, each) for each in operands)
    if all(each == each and abs(each) != 1e999 for each in (a, b, c)):
        exact = Fraction(a) * Fraction(b) + Fraction(c)
    else:  # only the signs of the finite ones matter
        a, b, c = ((each > 0) - (each < 0) if isinstance(each, Fraction) else each for each in (a, b, c))
        exact = float(a * b + c)
    return "nan" if exact != exact else reference.encode(name, exact or float(a * b + c))


def scalar_program():
    draw, text, lines = random.Random(0), PRINTERS, []
    for name in INTEGERS:
        low, high = reference.limits(name)
        root = 1 << reference.width(name) // 2
        values = sorted({low, low + 1, max(low, -1), 0, 1, 2, root - 1, root, high, draw.randint(low, high)})
        text += f"integers[{name}](&{values});\n"
        lines += integer_lines(name, values)
    for name in reference.FLOATS:
        triples = list(fma_operands(name, draw))
        text += f"fused[{name}, u{reference.width(name)}](&{[bits for each in triples for bits in each]});\n"
        lines += [[fused(name, each)] for each in triples]
    for name in ("i8", "u16", "i32", "u64", "i128", *reference.FLOATS):
        given, size = list(draw.randbytes(37)), reference.width(name) // 8
        text += f"in_bytes[{name}](&{given});\n"
        lines.append([[given[0], *given[3 : 3 + size][::-1], *given[1 + size : -size], *given[:size][::-1]]])
    return text, [" ".join(map(str, line)) for line in lines]


@pytest.mark.parametrize(
    ("options", "runner"),
    [
        pytest.param(["-O0"], (), marks=needs("cc"), id="baseline"),
        pytest.param(["-O0", *AARCH64.options], AARCH64.runner, marks=needs_aarch64, id="aarch64"),
    ],
)
def test_every_type(tmp_path, options, runner):
    text, lines = scalar_program()
    assert call(*runner, build(text, tmp_path / "numbers", *options)).stdout.splitlines() == lines


def number(data, start, size, order="little", signed=False):
    return int.from_bytes(data[start : start + size], order, signed=signed)


def encoded(value, size, order="little"):
    return (value % 256**size).to_bytes(size, order)


COUNT = 150
# The body of a loop from `a` to `b`, and the bytes that pass `i` stores, after those of the pass before.
LOOPS = {
    "swapped": ("store_be(b, 4 * i, load_le[f32](a, 4 * i + 1));", lambda a, i: a[4 * i + 1 : 4 * i + 5][::-1]),
    "from_24": ("store_le(b, 2 * i, (load_i24_le(a, 3 * i) >> 8) as i16);", lambda a, i: a[3 * i + 1 : 3 * i + 3]),
    "to_24": (
        "store_i24_be(b, 3 * i, load_be[i16](a, 2 * i));",
        lambda a, i: encoded(number(a, 2 * i, 2, "big", signed=True), 3, "big"),
    ),
    "records": (
        "store_le(b, 6 * i, load_be[u16](a, 3 * i + 1)); store_be(b, 6 * i + 2, count_ones(a[3 * i]));",
        lambda a, i: a[3 * i + 1 : 3 * i + 3][::-1] + encoded(a[3 * i].bit_count(), 4, "big"),
    ),
    "saturated": (
        "b[i] = clamp(add_saturating(a[i], a[i + 1]), 9, 250) ^ (mul_checked(rotate_left(a[i], 4), 3) orelse 0);",
        lambda a, i: [max(9, min(a[i] + a[i + 1], 250)) ^ (x if (x := (a[i] * 257 >> 4 & 255) * 3) < 256 else 0)],
    ),
    "multiplied": (
        "store_le(b, 2 * i, fma(a[i] as bf16, 3, 0x1p-99));",
        lambda a, i: encoded(reference.encode("bf16", 3 * a[i] + Fraction(1, 2**99)), 2),
    ),
}


@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_loops_are_vectorised(tmp_path, machine):
    data = random.Random(1).randbytes(4 * COUNT + 1)
    text, lines = f"let given: list[u8] = {list(data)};\nlet made: list[u8] = [];\n", []
    for name, (body, stored) in LOOPS.items():
        expected = [byte for i in range(COUNT) for byte in stored(data, i)]
        kind = "list[u8]" if name == "swapped" else "[]u8"
        text += f"fn {name}(a: {kind}, b: []u8, n: i32) {{ for i in 0..n {{ {body} }} }}\n"
        text += (
            f"made.resize({len(expected)}, 0); {name}(given{'[..]' * (kind == '[]u8')}, made[..], @opaque({COUNT}));\n"
        )
        text += "print(made);\n"
        lines.append(str(expected))
    run = chunks.run(text, machine, tmp_path)
    assert run.lines == lines
    assert run.vectorised >= set(LOOPS)
