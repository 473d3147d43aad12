"""Each shape of loop that is vectorised, and near misses of them, against the same loop in plain Python."""

from itertools import accumulate
from typing import NamedTuple

import pytest

from support import chunks
from support.machines import MACHINES
from support.tools import call

N = 173  # whole chunks and a tail, at every width
A = [(index * 37 + 11) % 101 - 20 for index in range(N)]
F = [each + 0.5 for each in A]
WHOLE = [int(each) for each in F]
PRELUDE = f"""
static A: [{N}]i32 = {A};
static F: [{N}]f32 = {F};
static total: i32;
struct Pair {{
    x: i32, y: i32,
    fn gap(self): i32 {{ return self.x - self.y; }}
    fn raise(*self, to: i32) {{ if to < self.x {{ return; }} self.x = to; }}
    fn seldom(*self, key: f32): i32 {{ if key < -99 {{ return self.x; }} return 1; }}
}}
struct Wide {{ rest: [11]f32, last: f32 }}
struct Named {{ name: str, n: i32, fn get(self): i32 {{ return self.n; }} }}
struct Level {{ x: f32 }}
explicit fn(level: Level): ?i32 {{ if level.x < 0 {{ return none; }} return level.x as i32; }}
fn clipped(x: i32): i32 {{ if x < 0 {{ return 0; }} return x; }}
class Gain {{
    by: i32, items: list[i32],
    fn of(self, x: i32): i32 {{ return x * self.by; }}
    fn sign(self): i32 {{ return 1; }}
}}
class Loud: Gain {{ fn sign(self): i32 {{ return -1; }} }}
"""
PARAMETERS = "a: []i32, f: []f32, to: []i32, xs: list[i32], gain: Gain"
NAMES = "a, f, to, xs, gain"
ARGUMENTS = "@opaque(a[..]), @opaque(f[..]), @opaque(to[..]), @opaque(xs), @opaque(new Loud(3, xs) as Gain)"


class Case(NamedTuple):
    body: str  # `a` and `f` hold the inputs, `to` is zeros, and `xs` is empty
    expected: object
    shown: str = "to"
    runs_chunks: bool = True


def padded(items):
    return [*items, *[0] * (N - len(items))]


def near_miss(*fields):
    return Case(*fields, runs_chunks=False)


POSITIVE = [x for x in A if x > 0]
CLIPPED = [max(x, 0) for x in A]
FIRST_80 = A.index(80)
EACH = "for i in 0..a.len"
PAIRS = f"var pairs: [{N}]Pair; {EACH} {{ pairs[@opaque(i)] = Pair(a[i], 7); }}"
CASES = {
    "range": Case(f"{EACH} {{ to[i] = f[i] as! i32; }}", WHOLE),
    "slice": Case("var sum = 0; for x in f { sum += x as! i32; }", sum(WHOLE), "sum"),
    "array_and_static": Case("for x in F { total += x as! i32; }", sum(WHOLE), "total"),
    "counting_down": Case("var i = a.len; while i > 0 { i -= 1; to[i] = a[i]; }", A),
    "steps": Case(
        "var i: i16 = 1; while i < a.len as i16 { to[i] = a[i]; i += 2; }", [x * (i % 2) for i, x in enumerate(A)]
    ),
    "counter_that_wraps": Case(
        "var ring: [300]i32; var i: u8 = 100; for x in a { ring[i] = x; i += 1; }",
        [*A[156:], *[0] * 83, *A[:156], *[0] * 44],
        "ring",
    ),
    "scaled_index": Case("for i in 0..57 { to[i] = a[i * 3 + 1]; }", padded(A[1:171:3])),
    "reversed_index": Case(f"{EACH} {{ to[i] = a[a.len - 1 - i]; }}", A[::-1]),
    "halved_index": Case("var i = 0; while i < 172 { to[i >> 1] = a[i + 1]; i += 2; }", padded(A[1:172:2])),
    "short_rows": Case(
        "let w = @opaque(24); for y in 0..7 { for x in 0..w { to[y * w + x] = a[y * w + x] + y; } }",
        padded([A[i] + i // 24 for i in range(168)]),
    ),
    "joined_rows": Case(
        "let w = @opaque(3); for y in 1..57 { let row = y * w; for x in 0..w { to[row + x] = f[x + w * y] as i32; } }",
        padded([0, 0, 0, *WHOLE[3:171]]),
    ),
    "more_rows_than_the_counter_holds": Case(
        "var k = 0; let w = @opaque(10 as i8); "
        "for y in -8..9 as i8 { for x in 0..w { to[k] = (y * w + x) as i32 + f[k] as i32; k += 1; } }",
        padded([k - 80 + WHOLE[k] for k in range(170)]),
    ),
    "rows_of_negative_width": near_miss(
        "let w = @opaque(-100 as i8); for y in 0..2 as i8 { for x in 0..w { to[y * w + x] = 1; } }", padded([])
    ),
    "two_limits": Case("var i = 0; while i < 500 and i < a.len as i32 and a[i] < 99 { to[i] = a[i]; i += 1; }", A),
    "fixed_branches": Case(
        f"for mode in 0..@opaque(4) {{ {EACH} {{ switch mode {{ "
        "case 0 { to[i] += a[i]; } case 1 { continue; } case 2 { to[i] *= 3; } else { to[i] -= f[i] as i32; } } } }",
        [3 * x - whole for x, whole in zip(A, WHOLE, strict=True)],
    ),
    "tail_in_place": Case(
        f"let b = @opaque(a[..]); {EACH} {{ b[i] = (a[i] as f32 + 1) as i32; }}", [x + 1 for x in A], "a"
    ),
    "casts_in_both_arms": Case(
        f"var b: [{N}]i8; {EACH} {{ if f[i] < 0 {{ b[i] = -7; }} else if f[i] < 30 {{ b[i] = (f[i] * 2) as i8; }} "
        "else { b[i] = (f[i] * 3) as i8; } }",
        [-7 if x < 0 else min(127, int(x * (2 if x < 30 else 3))) for x in F],
        "b",
    ),
    "fallback_that_the_source_cannot_hold": Case(
        f"var b: [{N}]i8; {EACH} {{ b[i] = (a[i] as u32) as? i8 orelse -1; }}", [max(x, -1) for x in A], "b"
    ),
    "bytes_of_a_number": Case(
        f"var b: [{2 * N}]u8; {EACH} {{ let v = (f[i] * 300) as i16; "
        "b[2 * i] = (v >> 8) as u8; b[2 * i + 1] = v as u8; }",
        [byte for x in F for byte in int(x * 300).to_bytes(2, "big", signed=True)],
        "b",
    ),
    "reversed_channels": Case(
        "for i in 0..28 { for c in 0..6 { to[i * 6 + c] = f[i * 6 + 5 - c] as i32; } }",
        padded([WHOLE[i - i % 6 + 5 - i % 6] for i in range(168)]),
    ),
    "continuing": Case(f"{EACH} {{ if a[i] < 0 {{ continue; }} to[i] = a[i]; }}", CLIPPED),
    "breaking": Case(f"{EACH} {{ if a[i] == 80 {{ break; }} to[i] = a[i]; }}", padded(A[:FIRST_80])),
    "returning": Case(f"{EACH} {{ to[i] = 1; if a[i] == 80 {{ print(to); return; }} }}", padded([1] * (FIRST_80 + 1))),
    "cursor": Case("var k = 0; for x in a { to[k] = x; k += 1; }", A),
    "filter": Case("var k = 0; for x in a { if x > 0 { to[k] = x; k += 1; } }", padded(POSITIVE)),
    "filter_in_place": Case(
        "var k = 0; for x in a { if x > 0 { a[k] = x; k += 1; } }", POSITIVE + A[len(POSITIVE) :], "a"
    ),
    "pushes": Case("for x in a { xs.push(x); xs.push(-x); }", [each for x in A for each in (x, -x)], "xs"),
    "conditional_push_to_a_field": Case("for x in a { if x > 0 { gain.items.push(x); } }", POSITIVE, "xs"),
    "function": Case(f"{EACH} {{ to[i] = clipped(a[i]); }}", CLIPPED),
    "struct_methods": Case(
        f"{PAIRS} {EACH} {{ pairs[i].raise(0); to[i] = pairs[i].gap(); }}", [x - 7 for x in CLIPPED]
    ),
    "inherited_method": Case(f"{EACH} {{ to[i] = gain.of(a[i]); }}", [x * 3 for x in A]),
    "overridden_method": near_miss(f"{EACH} {{ to[i] = a[i] * gain.sign(); }}", [-x for x in A]),
    "user_conversion": Case(f"{EACH} {{ to[i] = Level(f[i]) as? i32 orelse 0; }}", CLIPPED),
    "wide_struct": Case(
        f"var ws: [{N}]Wide; {EACH} {{ ws[@opaque(i)].last = f[i]; }} {EACH} {{ to[i] = ws[i].last as i32; }}", WHOLE
    ),
    "channels": Case(
        "for i in 0..57 { for c in 0..3 { to[i * 3 + c] = f[i * 3 + c] as! i32 + c; } }",
        padded([WHOLE[i] + i % 3 for i in range(171)]),
    ),
    "column": Case(
        "let k = @opaque(3); for i in 0..57 { to[170 - i * k] = f[k * i + 1] as i32; }",
        padded([0 if i % 3 != 2 else WHOLE[171 - i] for i in range(171)]),
    ),
    "column_whose_index_wraps": Case(
        "let k = @opaque(8 as u8); for i in 0..21 as u8 { to[i] = f[i * k] as i32; } "
        "for i in 0..40 as u8 { to[i + 21] = f[i * (k * 16)] as i32; }",
        padded([*WHOLE[:168:8], *[WHOLE[0], WHOLE[128]] * 20]),
    ),
    "lookup": Case(f"{EACH} {{ to[i] = a[f[i] as u8]; }}", [A[x] for x in CLIPPED]),
    "scatter": Case(
        f"{EACH} {{ to[f[i] as u8] = i as i32; }}",
        [max((i for i, x in enumerate(CLIPPED) if x == k), default=0) for k in range(N)],
    ),
    "tally": Case("for x in f { to[x as u8] += 2; }", [2 * CLIPPED.count(k) for k in range(N)]),
    "extreme": Case("var low: f32 = nan; f[9] = nan; for x in f { low = min(low, x); }", min(F), "low"),
    "tested_extreme": Case("var peak: f32; f[9] = nan; for x in f { if x > peak { peak = x; } }", max(F), "peak"),
    "last_of_two_zeros": Case(
        "var low: f32 = 1; f[40] = 0; f[99] = -0.0; for x in f { if x >= 0 { if x <= low { low = x; } } }", -0.0, "low"
    ),
    "chain_of_delays": Case(
        f"var old = 0; var last = 0; {EACH} {{ to[i] = old; old = last; last = a[i]; }}", [0, 0, *A[:-2]]
    ),
    "outer_temporary": Case(f"var t = 0; {EACH} {{ t = a[i] * 2; to[i] = t; }}", A[-1] * 2, "t"),
    "reading_ahead": Case("let b = @opaque(a[1..]); for i in 0..b.len { a[i] = b[i]; }", [*A[1:], A[-1]], "a"),
    "reading_behind": near_miss(
        "let b = @opaque(a[1..]); for i in 0..b.len { b[i] += a[i]; }", list(accumulate(A)), "a"
    ),
    "pushing_to_an_alias": near_miss(
        f"xs.push(0); {EACH} {{ gain.items.push(xs[i] + a[i]); }}", [0, *accumulate(A)], "xs"
    ),
    "filter_of_wide_elements": Case("var kept: list[i64]; for x in a { if x > 0 { kept.push(x); } }", POSITIVE, "kept"),
    "tail_of_one_narrowed_element": Case(
        "var b: [36]i16; let s = @opaque(b[..]); a[32] = -7; for i in 0..33 { s[i] = (a[i] div 7) as i16; }",
        [*(int(x / 7) for x in A[:32]), -1, 0, 0, 0],
        "b",
    ),
    "terms_that_cancel_until_one_wraps": Case(
        f"{EACH} {{ to[i] = (i - (i as i8) as size) as i32; }}", [256 * (i > 127) for i in range(N)]
    ),
    "step_too_large_for_its_type": near_miss(
        "var k: u8; for i in 0..50 { to[i] = a[(k * 129 + 100) div 127 + 60]; k += 2; }",
        padded([A[(2 * i * 129 + 100) % 256 // 127 + 60] for i in range(50)]),
    ),
    "method_of_a_counted_struct": near_miss(
        f'var named = Named("x", 0); {EACH} {{ to[i] = named.get(); named.n += 2; }}', list(range(0, 2 * N, 2))
    ),
    "sum_through_an_address": near_miss(
        f"var last = 0; {EACH} {{ var p: Pair; (&p).x = last; last = p.x + a[i]; to[i] = last; }}", list(accumulate(A))
    ),
}
TRAPS = {
    "failed_cast": (f"f[150] = 1e20; {EACH} {{ to[i] = f[i] as! i32; }}", "cannot convert"),
    "short_output": (f"let b = @opaque(to[..150]); {EACH} {{ if a[i] != 999 {{ b[i] = a[i]; }} }}", "index 150 is out"),
    "joined_rows_out_of_bounds": (
        "let w = @opaque(3); for y in 0..99 { for x in 0..w { if a[y * w + x] > 0 { to[y * w + x] = 1; } } }",
        "index 173 is out",
    ),
    "column_out_of_bounds": ("let k = @opaque(5); for i in 0..99 { to[i] = f[i * k] as i32; }", "index 175 is out"),
    "tally_out_of_bounds": ("f[150] = 200; for x in f { to[x as u8] += 1; }", "index 200 is out"),
    "receiver_that_is_not_used": (
        f"{PAIRS} f[150] = 200; {EACH} {{ to[i] = pairs[f[i] as u8].seldom(f[i]); }}",
        "index 200 is out",
    ),
}


def program():
    """It runs the cases whose numbers are its arguments."""
    bodies = {name: f"{case.body} print({case.shown});" for name, case in CASES.items()}
    bodies |= {name: body for name, (body, _) in TRAPS.items()}
    functions = "\n".join(f"fn {name}({PARAMETERS}) {{ {body} }}" for name, body in bodies.items())
    choices = " ".join(f"case {number} {{ {name}({NAMES}); }}" for number, name in enumerate(bodies))
    return f"""{PRELUDE}{functions}
        fn run(number: i32, {PARAMETERS}) {{ switch number {{ {choices} else {{ }} }} }}
        for number in args() {{
            var a = A; var f = F; var to: [{N}]i32; var xs: list[i32];
            run(number as! i32, {ARGUMENTS});
        }}"""


@pytest.mark.parametrize("machine", MACHINES)
def test_each_shape_does_what_the_scalar_loop_does(machine, tmp_path):
    command = *machine.runner, chunks.build_reporting(program(), tmp_path / "shapes", machine)
    done = call(*command, *range(len(CASES)))
    assert done.returncode == 0, done.stderr
    assert dict(zip(CASES, done.stdout.splitlines(), strict=True)) == {
        name: str(case.expected) for name, case in CASES.items()
    }
    assert chunks.functions(done.stderr) == {name for name, case in CASES.items() if case.runs_chunks}
    for number, (name, (_, message)) in enumerate(TRAPS.items(), len(CASES)):
        done = call(*command, number)
        assert (done.returncode, chunks.functions(done.stderr)) == (101, {name})
        assert message in done.stderr
