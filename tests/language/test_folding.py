"""An expression has one value, folded or run."""

from sprue.check import typed
from sprue.check.program import check
from sprue.syntax.source import Source
from support.tools import output

PRELUDE = """
bitstruct Flags: u8 { low: u8 : 2 }
bitstruct Signed: i8 { low: i8 : 3 }
struct Holder { flags: Flags, real: f32 }
union Either { Flags, f64 }
distinct Wrapped = Flags;
distinct Mask = u64;
distinct Byte = u8;
distinct Chosen = u64;
explicit fn(n: i32): Chosen { return (n + 1) as u64 as Chosen; }
enum Wide: u64 { High = 1 << 40 }
bitstruct Word: u64 { low: u32 : 32, high: u32 : 32 }
const RAW = 0x81 as Flags;
const ONE = Flags(1);
"""
EQUALITIES = [
    ("RAW", "ONE", True),
    ("RAW", "Flags(2)", False),
    ("-1 as Signed", "Signed(-1)", True),
    ("[RAW]", "[ONE]", True),
    ("Holder(RAW, 0.0)", "Holder(ONE, -0.0)", True),
    ("Holder(ONE, nan)", "Holder(ONE, nan)", False),
    ("RAW as ?Flags", "ONE", True),
    ("Either(RAW)", "Either(ONE)", True),
    ("Either(nan)", "Either(nan)", False),
    ("RAW as Wrapped", "ONE as Wrapped", True),
    ("[nan, 0] as vec[2]f16", "[nan, 0] as vec[2]f16", False),
    ("[-0.0, 0] as vec[2]bf16", "[0, -0.0] as vec[2]bf16", True),
    ("null as vec[2]*u8 as vec[2]bool", "[false, false] as vec[2]bool", True),
]
# The expression, with k = 40 unless it says otherwise, and its exact value.
SHIFTS = {
    "(1 << k) as Mask": 1 << 40,
    "(1 << k) as vec[2]u64": [1 << 40] * 2,
    "(1 << k) as ?i64": 1 << 40,
    "(1 << k) as Byte": 1 << 40 % 8,
    "(-1 << k) as Mask": (-1 << 40) % (1 << 64),
    "(256 >> k - 39) as Byte": 128,
    "(1 << k) as! u64": 1 << 40,
    "(1 << k) as? Mask": 1 << 40,
    "(1 << k + 23) as! u64": 1 << 63,
    "(1 << k + 87) as! u128": 1 << 127,
    "(1 << k + 100) as! uint": 1 << 140,
    "((1 << k) - 1) as! u64": (1 << 40) - 1,
    "((1 << k - 39) - 5) as? u64": "none",
    "(-(1 << k)) as? u128": "none",
    "(1 << k - 9) as! u32": 1 << 31,
    "(1 << k - 8) as? u32": "none",
    "(1 << k - 32) as? u8": "none",
    "@saturate(u8, 1 << k - 32)": 255,
    "@saturate(u32, 1 << k)": (1 << 32) - 1,
    "@wrap(u64, 1 << k)": 1 << 40,
    "@wrap(u8, 1 << k - 32)": 0,
    "@exact(i64, 1 << k)": 1 << 40,
    "(1 << k) as! Wide": "Wide.High",
    "(1 << k) as Word": "Word(0, 256)",
    "(1 << k - 38) as Chosen": 5,
    "(1 << k) as f64": float(1 << 40 % 32),
}


def test_equality():
    for left, right, is_equal in EQUALITIES:
        result = check(Source("test.sprue", f"{PRELUDE}({left}) == ({right})"), is_snippet=True).result
        assert isinstance(result, typed.Const), left
        assert result.value == is_equal, left
    lines = [f"print(@opaque({left}) == ({right}), ({left}) != @opaque({right}));" for left, right, _ in EQUALITIES]
    expected = ["true false" if is_equal else "false true" for *_, is_equal in EQUALITIES]
    assert output(PRELUDE + "\n".join(lines), "-O0").splitlines() == expected


def test_a_cast_gives_a_shift_its_type():
    lines = "".join(f"print({text});" for text in SHIFTS)
    printed = output(f"{PRELUDE} {{ let k = 40; {lines} }} {{ const k: i32 = 40; {lines} }}", "-O0").splitlines()
    assert list(zip([*SHIFTS] * 2, printed, strict=True)) == [(text, str(value)) for text, value in SHIFTS.items()] * 2


# A shape for a negative integer and one for an unsigned integer; `{}` stands for the integer type.
SHAPES = [
    ("{}", "?{}"),
    ("?{}", "?{}"),
    ("?{}", "??{}"),
    ("vec[2]{}", "vec[2]{}"),
    ("vec[2]{}", "?vec[2]{}"),
    ("?vec[2]{}", "?vec[2]{}"),
    ("?vec[2]{}", "??vec[2]{}"),
]


def test_signed_and_unsigned_compare_by_true_value_in_every_shape():
    pairs = [
        (ours.format(signed), theirs.format(unsigned), unsigned)
        for ours, theirs in SHAPES
        for signed, unsigned in (("i8", "u8"), ("i8", "u64"), ("i128", "u128"))
    ]
    pairs += [("[2]i32", "vec[2]u32", "u32"), ("[2]u32", "?vec[2]i32", "u32")]
    lines = []
    for first, second, unsigned in pairs:
        values = [f"{unsigned}.max" if "u" in type_ else "-1" for type_ in (first, second)]
        for (left, right), is_equal in ((values, False), (("5", "5"), True)):
            left, right = (f"[{each}, {each}]" if "[" in first else each for each in (left, right))
            claims = ", ".join(
                f"({each}) == {str(is_equal).lower()}" for each in ("a == b", "@opaque(a) == @opaque(b)")
            )
            lines.append(f"{{ const a: {first} = {left}; const b: {second} = {right}; print({claims}); }}")
    lines += [
        "const NEGATIVE: i32 = -1; let mask = u64.max as Mask; print(mask != NEGATIVE, NEGATIVE < mask);",
        "var signed: [2]i32 = [-1, 5]; print(signed[0..1] != u32.max as vec[1]u32, signed[1..2] == 5 as vec[1]u32);",
    ]
    printed = output(PRELUDE + "\n".join(lines), "-O0").splitlines()
    assert [line for line, result in zip(lines, printed, strict=True) if result != "true true"] == []
