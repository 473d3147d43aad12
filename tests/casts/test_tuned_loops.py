"""The short cuts that vector loops take: screens, extremes, roundings, partial stores and interleaved channels."""

import ctypes
import math
import mmap
import random

import numpy as np
import pytest

import sprue
from sprue.backend.targets import host_target
from sprue.lower.vectorise.streaming import LEAST_BYTES
from support import chunks, reference
from support.identical import build_distinct
from support.machines import MACHINES

WORDS = [name for name in reference.TYPES if 8 <= reference.width(name) <= 64]
SCREENED = [machine for machine in MACHINES if machine.id in ("x86-64-v3", "native")]
BODIES = {
    "as": "dst[i] = src[i] as {};",
    "checked": "if let v = src[i] as? {} {{ dst[i] = v; }} else {{ failed[i] = 1; }}",
}
LANES = 64


@pytest.mark.parametrize("source", WORDS)
@pytest.mark.parametrize("machine", SCREENED)
def test_a_screen_sees_one_odd_value_among_ordinary_ones(machine, source, tmp_path, capfd):
    cases = [(target, mode) for target in WORDS for mode in BODIES if mode == "checked" or "f" in source]
    functions = [
        f"export fn loop{index:02}(src: []const {source}, dst: []{target}, failed: []u8) "
        f"{{ for i in 0..src.len {{ {BODIES[mode].format(target)} }} }}"
        for index, (target, mode) in enumerate(cases)
    ]
    with chunks.reporting():
        marks = build_distinct(functions, machine, tmp_path / "loops.so")
    library = ctypes.CDLL(tmp_path / "loops.so")
    names = {case: f"loop{marks.index(mark):02}" for case, mark in zip(cases, marks, strict=True)}
    one, length = reference.convert("u8", source, 1, "as"), ctypes.c_size_t(LANES)
    for target, mode in cases:
        for number, bits in enumerate([one, *reference.edge_values(source, target)]):
            widths = reference.width(source), reference.width(target), 8
            src, dst, failed = ((getattr(ctypes, f"c_uint{width}") * LANES)() for width in widths)
            lane = number * 7 % LANES
            src[:] = [one] * LANES
            src[lane] = bits
            library[names[target, mode]](src, length, dst, length, failed, length)
            results = [None if flag else result for result, flag in zip(dst, failed, strict=True)]
            expected = reference.convert(source, target, bits, mode)
            assert reference.same(target, results.pop(lane), expected), (target, mode, hex(bits))
            assert set(results) == {reference.convert(source, target, one, mode)}
    ran = chunks.reports(capfd.readouterr().err)
    assert {names[target, mode] for target, mode in cases if target != source} <= {function for function, _ in ran}
    fallible = [
        target
        for target in WORDS
        if any(
            reference.convert(source, target, bits, "checked") is None for bits in reference.edge_values(source, target)
        )
    ]
    assert {(names[target, "checked"], "screened") for target in fallible} <= ran


def library_for(machine, functions, folder):
    return ctypes.CDLL(chunks.build_reporting("\n".join(functions), folder / "loops.so", machine, "shared"))


def converted(function, source, target, items):
    src, dst = (getattr(ctypes, f"c_uint{reference.width(each)}") * len(items) for each in (source, target))
    function(src(*items), length := ctypes.c_size_t(len(items)), result := dst(), length)
    return list(result)


@pytest.mark.parametrize("machine", SCREENED)
def test_a_rounding_and_the_cast_after_it(machine, tmp_path, capfd):
    pairs = [("f32", "u8"), ("f32", "i32"), ("f64", "i16"), ("f64", "i32")]
    forms = {"as": "as {}", "checked": "as? {} orelse 0"}
    cases = {
        f"{name}_{source}_{target}_{mode}": (name, rounding, source, target, mode)
        for name, rounding in (("round", "nearest"), ("floor", "floor"), ("ceil", "ceil"))
        for source, target in pairs
        for mode in list(forms)[: 1 + (name == "round")]
    }
    functions = [
        f"export fn {symbol}(src: []const {source}, dst: []{target}) "
        f"{{ for i in 0..src.len {{ dst[i] = {name}(src[i]) {forms[mode].format(target)}; }} }}"
        for symbol, (name, _, source, target, mode) in cases.items()
    ]
    library = library_for(machine, functions, tmp_path)
    for symbol, (_, rounding, source, target, mode) in cases.items():
        low, high = reference.limits(target)
        ordinary = [quarters / 4 for quarters in range(0, 64)]
        ends = [end + quarters / 4 for end in (0, high, low) for quarters in range(-4, 5)]
        items = [*(reference.encode(source, each) for each in ordinary + ends), *reference.edge_values(source, target)]
        expected = [reference.convert(source, target, bits, mode, rounding) or 0 for bits in items]
        assert converted(library[symbol], source, target, items) == expected, symbol
    ran = chunks.reports(capfd.readouterr().err)
    assert {(symbol, "exact") for symbol in cases} | {("round_f64_i32_as", "screened")} <= ran


@pytest.mark.parametrize("machine", [each for each in MACHINES if each.id != "aarch64"])
def test_elements_that_a_loop_leaves_alone_may_be_read_only(machine, tmp_path, capfd):
    """The pages meet in the middle of a chunk, and of a word."""
    targets, count, draw = ("u8", "u16", "u32", "u64"), 500, random.Random(0)
    functions = [
        f"export fn to_{target}(src: []const i64, dst: []{target}) "
        f"{{ for i in 0..src.len {{ if let v = src[i] as? {target} {{ dst[i] = v; }} }} }}"
        for target in targets
    ]
    library, pages = library_for(machine, functions, tmp_path), np.frombuffer(mmap.mmap(-1, 2 * mmap.PAGESIZE), "u1")
    second = ctypes.c_void_p(pages.ctypes.data + mmap.PAGESIZE)
    assert ctypes.CDLL(None).mprotect(second, ctypes.c_size_t(mmap.PAGESIZE), mmap.PROT_READ) == 0
    src = [-1 if i > 402 or (100 < i < 250 and draw.random() < 0.2) else 1 + i % 200 for i in range(count)]
    for target in targets:
        size, pages[: mmap.PAGESIZE] = reference.width(target) // 8, 0
        dst, length = pages[mmap.PAGESIZE - 403 * size :][: count * size].view(f"u{size}"), ctypes.c_size_t(count)
        library[f"to_{target}"]((ctypes.c_int64 * count)(*src), length, ctypes.c_void_p(dst.ctypes.data), length)
        assert dst.tolist() == [max(each, 0) for each in src]
    ran = chunks.reports(capfd.readouterr().err)
    assert {(f"to_{target}", "exact") for target in targets} <= ran
    assert "native" in machine.options or {("to_u8", "walked"), ("to_u16", "walked")} <= ran


def compile_reporting(text):
    with chunks.reporting():
        return sprue.compile(text)


def extreme(choose, values):
    """NaN loses to any number, and -0.0 is below 0.0."""
    numbers = [each for each in values if not math.isnan(each)]
    return choose(numbers, key=lambda each: (each, math.copysign(1, each)), default=math.nan)


@pytest.mark.parametrize("machine", MACHINES)
def test_running_extremes(machine, tmp_path):
    draw = random.Random(0)
    pools = [[math.nan], [0.0, -0.0], [-0.0], [-3.0, -2.5, math.nan, -math.inf], [1.5, math.nan, -0.5, 96.0, math.inf]]
    samples = [[draw.choice(pool) for _ in range(128)] + [math.nan] for pool in pools]
    lines, expected = [], []
    for name in ("f16", "bf16", "f32", "f64"):
        lines.append(f"""fn of_{name}(xs: []const {name}) {{
            var low: {name} = nan; var high: {name} = nan; var negative: {name} = -64; var whole: i8 = 5;
            for x in xs {{
                low = min(low, x); high = max(x, high); whole = min(whole, x as i8);
                if x < 0 {{ negative = max(negative, x); }}
            }}
            print(low, high, negative, whole);
        }}""")
        for values in samples:
            lines.append(f"let xs: [129]{name} = {values}; of_{name}(@opaque(&xs));")
            negative = max([-64.0, *(each for each in values if each < 0)])
            whole = min(5, *(0 if math.isnan(each) else int(max(-128, min(each, 127))) for each in values))
            expected.append(f"{extreme(min, values)} {extreme(max, values)} {negative} {whole}")
    assert chunks.run("\n".join(lines), machine, tmp_path) == (expected, {"of_f16", "of_bf16", "of_f32", "of_f64"})


@pytest.mark.parametrize("machine", MACHINES)
def test_extremes_with_a_fixed_bound(machine, tmp_path):
    """The second NaN signals."""
    numbers = [math.nan, math.nan, 0.0, -0.0, 5e-324, -5e-324, 1.5, -1.5, math.inf, -math.inf]
    bounds = {"bound": None, "0.0": 0.0, "-0.0": -0.0, "1.5": 1.5}
    stores = [f"to[{n}][i] = min(xs[i], {each}); to[{n + 4}][i] = max({each}, xs[i]);" for n, each in enumerate(bounds)]
    text = f"""extern union Bits {{ whole: u64, real: f64 }}
        fn f(xs: []const f64, bound: f64) {{
            var to: [8][40]f64;
            for i in 0..xs.len {{ {" ".join(stores)} }}
            for row in to {{ print(row); }}
        }}
        var xs: [40]f64 = {numbers * 4}; var bits: Bits; bits.whole = 0x7FF0_0000_0000_0001; xs[1] = bits.real;
        for bound in xs[..10] {{ f(@opaque(xs[..]), @opaque(bound)); }}"""
    expected = [
        str([extreme(choose, [x, bound if fixed is None else fixed]) for x in numbers * 4])
        for bound in numbers
        for choose in (min, max)
        for fixed in bounds.values()
    ]
    assert chunks.run(text, machine, tmp_path) == (expected, {"f"})


CHANNELS = """
fn weighed(src: []const u8, dst: []i16) {
    for i in 1..src.len div 3 {
        dst[3 * i + 2] = src[3 * i] as i16 * 2;
        dst[i * 3] = src[3 * i + 1] as i16 - 7;
        if src[3 * i + 2] > 99 { dst[1 + 3 * i] = src[3 * i + 2] as i16; }
    }
}
fn mono(src: []const u8, dst: []i16) {
    for i in 0..src.len div 2 { dst[i] = src[2 * i] as i16 + src[2 * i + 1] as i16; }
}
fn swapped(xs: []u8) {
    for i in 0..xs.len div 2 { let left = xs[2 * i] as u16; xs[2 * i] = xs[2 * i + 1]; xs[2 * i + 1] = left as u8; }
}
fn rippled(xs: []u8) { for i in 0..xs.len div 2 - 1 { xs[2 * i + 2] = (xs[2 * i] as u16 + 1) as u8; } }
fn lefts(src: []const u8, dst: []i16) { for i in 0..(src.len + 1) div 2 { dst[i] = src[2 * i] as i16; } }
"""


@pytest.mark.parametrize("machine", MACHINES)
def test_interleaved_channels(machine, tmp_path):
    src = [index * 37 % 256 for index in range(255)]
    weighed = [0] * 3
    for red, green, blue in zip(src[3::3], src[4::3], src[5::3], strict=True):
        weighed += [green - 7, blue if blue > 99 else 0, red * 2]
    cases = {
        "var d: [255]i16; weighed(&src, &d);": weighed,
        "var d: [127]i16; mono(&src, &d);": [src[2 * i] + src[2 * i + 1] for i in range(127)],
        "var d = src; swapped(&d);": [src[i ^ 1] for i in range(254)] + src[-1:],
        "var d = src; rippled(&d);": [src[i] if i % 2 or i == 254 else i // 2 for i in range(255)],
        "var d: [128]i16; lefts(&src, &d);": src[::2],
    }
    text = CHANNELS + f"let src = @opaque({src} as [255]u8);" + "".join(f"{each} print(d);\n" for each in cases)
    ran = chunks.run(text, machine, tmp_path)
    assert ran.lines == list(map(str, cases.values()))
    assert ran.vectorised == {"weighed", "mono", "swapped", "lefts"}  # each pass of `rippled` needs the one before


def test_interleaved_stores_trap_at_the_first_index_out_of_bounds(capfd):
    module = compile_reporting("""export fn f(src: []const i32, dst: []u8) {
        for i in 0..src.len { dst[2 * i] = src[i] as u8; dst[2 * i + 1] = 9; }
    }""")
    stored = bytearray(200)
    with pytest.raises(sprue.Trap, match="index 127 "):
        module.f((ctypes.c_int32 * 100)(*range(100)), memoryview(stored)[:127])
    assert list(stored) == [each for i in range(63) for each in (i, 9)] + [63] + [0] * 73
    assert chunks.functions(capfd.readouterr().err) == {"f"}


@pytest.mark.parametrize("skipped", [0, 1, 4])
def test_an_output_too_large_for_the_caches(skipped, capfd):
    """Only an aligned one is stored past them. A NaN ends the screened loop, and a value out of range the exact one."""
    module = compile_reporting("""export fn f(src: []const f64, dst: []i32, checked: []i32) {
        for i in 0..src.len { dst[i] = src[i] as i32; checked[i] = min(src[i], 1e10) as? i32 orelse 7; }
        for i in 0..src.len { checked[i] = max(src[i], 0) as! i32; }
    }""")
    count = LEAST_BYTES // 10
    src, expected = np.arange(count) + 0.5, np.arange(count)
    src[count // 2], expected[count // 2] = math.nan, 0
    src[-100], expected[-100] = 1e12, 2**31 - 1
    dst, checked = (np.zeros(count + skipped, np.int32)[skipped:] for _ in range(2))
    with pytest.raises(sprue.Trap, match="1000000000000"):
        module.f(src, dst, checked)
    assert np.array_equal(dst, expected)
    expected[-100] = 7
    assert np.array_equal(checked, expected)
    kinds = {kind for _, kind in chunks.reports(capfd.readouterr().err)}
    extras = {"screened", "streamed"} if skipped % 4 == 0 else {"screened"}
    assert kinds == {"exact", *(extras if host_target().machine.has("avx2") else ())}
