"""Which nests of loops have their rows joined, and which branches get a vector loop for each side."""

import pytest

from sprue.flow import ops, walk
from sprue.flow.vectorise.shape import Shape
from support.flows import flow_of

PRELUDE = "struct Area { w: size } fn at(x: size, y: size, w: size): size { return y * w + x; }"
PARAMETERS = "a: []f32, to: []u8, area: Area, w: size, h: size, xs: list[u8]"
ROWS = "for y in 0..h {{ for x in 0..w {{ {} }} }}".format
JOINED = [
    ROWS("to[y * w + x] = a[x + w * y] as u8;"),
    ROWS("let i = y * w + x; for c in 0..3 as size { to[i * 3 + c] = a[3 * y * w + 3 * x + c] as u8; }"),
    ROWS("xs.push(a[at(x, y, w)] as u8);"),
    "for y in 2..h { let row = y * area.w; for x in 0..area.w { to[row + x] = a[row + x] as u8; } }",
    "for y in 0..h { for x in 0..24 as size { to[y * 24 + x] = a[y * 24 + x] as u8; } }",
]
APART = [
    ROWS("to[y * w + x] = a[y * h + x] as u8;"),
    ROWS("to[y * w + x] = a[x] as u8;"),
    ROWS("to[y * w + x] = a[y * w + x] as u8 + y as u8;"),
    ROWS("if a[y * w + x] < 0 { break; } to[y * w + x] = 1;"),
    ROWS("if a[y * w + x] < 0 { panic(x); } to[y * w + x] = 1;"),
    ROWS("to[(y + 1) * w + x] = to[y * w + x] + a[y * w + x] as u8;"),
    "for y in 0..h { for x in 1..w { to[y * w + x] = a[y * w + x] as u8; } }",
    "for y in 0..h { for x in 0..w { to[y * w + x] = a[y * w + x] as u8; } xs.push(0); }",
    "for y in 0..h { let first = to[0]; for x in 0..w { to[y * w + x] = a[y * w + x] as u8 + first; } }",
    "for y in 0..h { var k: u8; for x in 0..w { to[y * w + x] = a[y * w + x] as u8 + k; k += 1; } }",
    "for y in 0..h { for x in 0..y { to[y * y + x] = a[y * y + x] as u8; } }",
    "for y in 0..h { let n = xs.len; for x in 0..n { xs.push(a[y * n + x] as u8); } }",
]


def analysed(body):
    flow = flow_of(f"{PRELUDE} fn f({PARAMETERS}) {{ {body} }}", vectorises=True)
    (shape,) = [each for each in flow.loops.values() if isinstance(each, Shape)]
    return flow.function, shape


@pytest.mark.parametrize("nest", JOINED + APART)
def test_rows_are_joined_only_if_the_body_cannot_tell(nest):
    operations = walk.operations(analysed(nest)[0].body)
    counts_rows = any(isinstance(each, ops.Arithmetic) and each.operator == "div" for each in operations)
    assert counts_rows == (nest in JOINED)


@pytest.mark.parametrize(
    ("body", "paths"),
    [
        ("if a[i] > 0 { to[i] = 1; }", 1),
        ("if w > 0 { to[i] = 1; }", 2),
        ("switch w { case 0 { to[i] = 1; } case 1 { to[i] = 2; } else { to[i] = 3; } }", 3),
        ("if w > 0 { to[i] = 1; } if h > 0 { to[i] += 1; }", 4),
        ("if w > 0 { to[i] = 1; } if h > 0 { to[i] += 1; } if w > h { to[i] *= 3; }", 1),
    ],
)
def test_a_few_fixed_branches_are_decided_before_the_loop(body, paths):
    assert len(analysed(f"for i in 0..a.len {{ {body} }}")[1].paths) == paths
