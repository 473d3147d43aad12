"""Products, quotients and decimal text of long integers, against Python's own, wherever the method changes."""

import math
import random
import re
import resource
import sys
from functools import cache
from itertools import pairwise

import pytest

from support.machines import AARCH64, needs_aarch64
from support.tools import ROOT, VALGRIND, build, call, needs, output

pytestmark = needs("cc")

_SOURCE = "".join(path.read_text() for path in (ROOT / "runtime/sprue_runtime").glob("bigint*.sprue"))
TUNING = {name: int(value) for name, value in re.findall(r"const (\w+) = (\d+);", _SOURCE)}
KARATSUBA, TRANSFORMS, RECURSIVE = (
    TUNING[f"{name}_FROM"] for name in ("KARATSUBA", "TRANSFORMS", "RECURSIVE_DIVISION")
)
TRANSFORM_LENGTH = 1 << (2 * TRANSFORMS - 1).bit_length()

# Numbers arrive in hexadecimal, so that each operation is tested without the others.
CHECKER = """
fn from_hex(digits: []const u8): int {
    if digits[0] == '-' { return -from_hex(digits[1..]); }
    let half = digits.len div 2;
    if half >= 8 { return from_hex(digits[..half]) << (4 * (digits.len - half)) as i64 | from_hex(digits[half..]); }
    var value: u64 = 0;
    for digit in digits { value = value << 4 | ((digit & 15) + 9 * (digit >> 6)); }
    return value;
}
fn next(): int { let line = read_line() as! str; return from_hex(line.bytes()); }
while let kind = read_line() {
    let a = next();
    if kind == "square" {
        print(a * a == next());
    } else if kind == "product" {
        print(a * next() == next());
    } else if kind == "quotient" {
        let b = next();
        print((a div b == next()) & (a % b == next()));
    } else {
        let text = read_line() as! str;
        print(a.to_string() == text and text as! int == a and (a < 0) == (text as? uint == none));
    }
}
"""


@pytest.fixture(autouse=True)
def _unlimited_digits():
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    yield
    sys.set_int_max_str_digits(limit)


def around(*centres):
    return sorted({centre + step for centre in centres for step in (-1, 0, 1)})


def operands(draw, count):
    """Numbers of this many limbs: the first fills every sum, and the rest carry and borrow over long runs."""
    top = 1 << 64 * count
    runs = b"".join(draw.choice([b"\0", b"\xff"]) * 8 * draw.randint(1, 1 + count // 3) for _ in range(count))
    return [
        top - 1,
        draw.getrandbits(64 * count - draw.randrange(64)) | top >> 64,
        int.from_bytes(runs[: 8 * count], "little") | top >> 64,
        top >> 64,
        top // 2 + 1,
        top // 2 + (1 << 32 * count) - 1,  # as a divisor, its upper half misleads the most
    ]


def signed(draw, magnitude):
    return draw.choice([magnitude, -magnitude])


def pairings(draw, first, second):
    left, right = operands(draw, first), operands(draw, second)
    pairs = [*zip(left, right, strict=True), *zip(left, draw.sample(right, len(right)), strict=True)]
    return pairs if first + second < 1000 else [*pairs[:2], draw.choice(pairs[2:])]


def product_cases(draw):
    short = [1, 2, 3, *around(TUNING["SQUARES_FROM"], KARATSUBA, TUNING["KARATSUBA_SQUARES_FROM"], 2 * KARATSUBA), 333]
    long = around(TRANSFORMS, TRANSFORM_LENGTH // 2)
    shapes = [
        (m, n) for m in short for n in (m, m + 1, 2 * m - 1, 2 * m, 2 * m + 1, 3 * m - 1, max(2 * m - 2, 1), 9 * m)
    ]
    shapes += [(m, m) for m in long] + [(TRANSFORMS - 1, 2 * TRANSFORMS - 4)]
    piece = TRANSFORM_LENGTH - TRANSFORMS
    shapes += [(TRANSFORMS, n) for n in (*around(piece), piece + TRANSFORMS, 2 * piece + 100)]
    for shape in shapes:
        for pair in pairings(draw, *shape):
            a, b = (signed(draw, each) for each in draw.sample(pair, 2))
            yield "product", shape, [a, b, a * b]
    for count in short + long:
        for a in operands(draw, count):
            yield "square", (count,), [signed(draw, a), a * a]
    yield "product", (0, 99), [0, 1 << 64 * 98, 0]


def quotient_cases(draw):
    counts = [1, 2, 3, *around(RECURSIVE, 2 * RECURSIVE), 4 * RECURSIVE + 3, 301]
    shapes = [(m, n) for m in counts for n in counts] + [(2 * TRANSFORMS + 9, 2 * TRANSFORMS + 9), (3, 3000), (3000, 1)]
    for shape in shapes:
        for quotient, divisor in pairings(draw, *shape):
            for rest in (0, divisor - 1, draw.randrange(divisor)):
                sign, other = signed(draw, 1), signed(draw, 1)
                dividend = quotient * divisor + rest
                yield "quotient", shape, [sign * dividend, other * divisor, sign * other * quotient, sign * rest]
    for a in (0, 5, -(2**126), 2**126, -(2**200)):
        yield "quotient", (0, 5), [a, 2**300, 0, a]


def text_cases(draw):
    blocks = [TUNING[f"LONGEST_{name}_BLOCK"] << level for name in ("PRINTED", "PARSED") for level in range(3)]
    for groups in [2, 3, 4, 5, *around(*blocks), 1000]:
        for length in around(19 * groups):
            runs = "".join(draw.choice("09") * draw.randint(1, length // 3) for _ in range(40))
            values = [10**length + step for step in (-1, 0, 1)] + [int(f"1{runs}"[:length]), draw.randrange(10**length)]
            values += [2 ** (63 * groups + length % 19 % 4 - 1) + step for step in (-1, 0, 1)]
            for value in values:
                yield "text", (groups,), [value := signed(draw, value), str(value)]
    length = 19 * 6 * TRANSFORMS  # its halves are multiplied by transforms
    yield "text", (6 * TRANSFORMS,), [10**length - 1, "9" * length]
    text = "".join(draw.choices("123456789", k=length))
    yield "text", (6 * TRANSFORMS,), [int(text), text]


FAMILIES = [product_cases, quotient_cases, text_cases]


def assert_agrees(command, cases):
    lines = [
        line
        for kind, _, values in cases
        for line in (kind, *(each if isinstance(each, str) else f"{each:x}" for each in values))
    ]
    done = call(*command, input="\n".join(lines) + "\n")
    assert done.returncode == 0, done.stderr
    assert [case[:2] for case, answer in zip(cases, done.stdout.split(), strict=True) if answer != "true"] == []


@cache
def one_of_each_shape():
    draw = random.Random(2)
    cases = [case for family in FAMILIES for case in family(draw)]
    return list({case[:2]: case for case in draw.sample(cases, len(cases))}.values())


@pytest.fixture(scope="module")
def checker(tmp_path_factory):
    return build(CHECKER, tmp_path_factory.mktemp("long") / "checker")


@pytest.mark.parametrize("family", FAMILIES)
def test_long_integers_agree_with_python(checker, family):
    assert_agrees([checker], list(family(random.Random(1))))


@needs("valgrind")
def test_no_method_leaks_or_overruns_its_scratch(checker):
    assert_agrees([*VALGRIND, checker], one_of_each_shape())


@needs_aarch64
def test_long_integers_on_aarch64(tmp_path):
    assert_agrees([*AARCH64.runner, build(CHECKER, tmp_path / "checker", *AARCH64.options)], one_of_each_shape())


def test_long_integers_under_the_jit():
    program = """var power: int = 7;
    for step in 0..17 { power *= power; }
    let text = power.to_string();
    print(text, ("+000" + text) as! int == power, "-0000000000000000000000000000000000000000" as? uint);"""
    assert output(program).split() == [str(7**2**17), "true", "0"]


OPERATIONS = {
    "product": "a * b",
    "square": "a * a",
    "quotient": "wide div a",
    "printing": "a.to_string()",
    "parsing": "text as! int",
}
OPERANDS = """
fn scrambled(count: i64, seed: u64): int {
    if count == 1 { return seed * 0x9E37_79B9_7F4A_7C15 | 1 << 63; }
    return scrambled(count div 2, 3 * seed) << (32 * count) | scrambled(count div 2, 3 * seed + 1);
}
"""


@needs("valgrind")
def test_instructions_grow_more_slowly_than_the_square(tmp_path):
    counts = [128, 512, 2048, 8192]
    measured = "".join(f"getppid(); @opaque({each}); getppid();" for each in OPERATIONS.values())
    program = f"""{OPERANDS} extern fn getppid(): i32;
    for count in {counts} {{
        let a = scrambled(count, 1); let b = scrambled(count, 2); let wide = scrambled(2 * count, 5);
        let text = a.to_string();
        {measured}
    }}"""
    counter = ["valgrind", "--tool=callgrind", "--dump-before=getppid", f"--callgrind-out-file={tmp_path}/counts"]
    done = call(*counter, build(program, tmp_path / "program"))
    assert done.returncode == 0, done.stderr
    dumps = [tmp_path / f"counts.{2 * number + 2}" for number in range(len(counts) * len(OPERATIONS))]
    totals = [int(re.search(r"^summary: (\d+)", each.read_text(), re.MULTILINE)[1]) for each in dumps]
    for number, name in enumerate(OPERATIONS):
        exponents = [math.log(more / fewer, 4) for fewer, more in pairwise(totals[number :: len(OPERATIONS)])]
        assert all(1 < each < 1.8 for each in exponents), name
        assert exponents[-1] < 1.3 or name not in ("product", "square")  # Karatsuba's is 1.58, so transforms ran


def test_long_operations_take_little_stack(tmp_path):
    program = f"""{OPERANDS}
    fn work(a: int, b: int, wide: int, text: str) {{ {"".join(f"@opaque({each});" for each in OPERATIONS.values())} }}
    let a = scrambled(32768, 1); let b = scrambled(1024, 2); let wide = scrambled(65536, 5);
    let text = a.to_string();
    var here: u8;
    let below = (@opaque(&here) as size - 32768) as *u8;
    let unused = below[0..32768 - 1024];
    for index in 0..unused.len {{ unused[index] = @opaque(0xA5 as u8); }}
    work(a, b, wide, text);
    var untouched: size = 0;
    while @opaque(unused[untouched]) == 0xA5 {{ untouched += 1; }}
    print(32768 - untouched);"""
    done = call(build(program, tmp_path / "program"), env={"LD_BIND_NOW": "1"})  # lazy binding takes stack too
    assert 1024 < int(done.stdout) < 6 << 10


def test_running_out_of_scratch_is_a_trap(tmp_path):
    choices = "".join(f'if args()[0] == "{name}" {{ @opaque({each}); }}' for name, each in OPERATIONS.items())
    program = f"""let a = (1 as int << (1 << 26)) - 1; let b = a - 1; let wide = a << (1 << 26);
    var text = "9"; for step in 0..24 {{ text += text; }}
    print("ready"); {choices}"""
    executable, limit = build(program, tmp_path / "program"), 88 << 20  # enough for each result alone
    for name in OPERATIONS:
        done = call(executable, name, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit)))
        assert (done.returncode, done.stdout) == (101, "ready\n"), name
        assert done.stderr.endswith("panic: out of memory\n")
