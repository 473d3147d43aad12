"""What scalar loops and recursion do without: counts, reloads, bounds checks and calls."""

import itertools
import re

import pytest

import sprue
from sprue.flow.text import flow_text
from support.flows import flow_of

PRELUDE = """
class Node { key: i64, name: str, next: ?Node, other: ?Node, children: list[Node] }
class Grid { rows: list[list[i64]], spare: list[i64], text: str }
fn cut(node: Node) { node.next = none; }
fn grow(grid: Grid) { for _ in 0..2 { grid.spare.push(1); } }
fn look(grid: Grid) { for _ in 0..2 { print(1); } }
"""


def text_of(body):
    source = f"{PRELUDE} fn f(root: Node, grid: Grid, n: i32) {{ var node = root; var total: i64 = 1; {body} }}"
    return flow_text(flow_of(source, vectorises=True).function)


def loops_of(body):
    """The text of each outermost loop."""
    return [found[0] for found in re.finditer(r"^( +)loop\n(?:\1 .*\n)+", text_of(body) + "\n", re.MULTILINE)]


@pytest.mark.parametrize(
    "body",
    [
        "while let next = node.next { node = next; }",
        "var at = root.next; while let link = at { if link.key == 1 { return; } link.key += 1; at = link.next; }",
        "var last = root; while let next = node.next { if next.key > 0 { break; } last = node; node = next; }",
        "while node.children.len > 0 { node = node.children[0]; }",
        'while node.next != none { node.name += "."; node.other = none; node = node.next as! Node; }',
    ],
)
def test_a_walk_counts_nothing(body):
    (loop,) = loops_of(body)
    assert "point $" in loop
    assert not re.search("retain|release", loop)


def test_only_the_branch_that_changes_a_link_counts():
    (loop,) = loops_of("while n > 0 { if let next = node.next { node = next; } else { node.next = root; } }")
    quick, slow = re.split(r"^ +else\n", loop, flags=re.MULTILINE)
    assert "point $node" in quick
    assert "retain" not in quick
    assert "replace $node" in slow


@pytest.mark.parametrize(
    "body",
    [
        "while let next = node.next { cut(node); node = next; }",
        "while let next = node.next { if n > 0 { cut(node); } node = next; }",
        "let address = &node; while let next = node.next { node = next; }",
    ],
)
def test_a_walk_whose_links_may_go_counts(body):
    assert "point" not in text_of(body)


def test_what_a_loop_cannot_change_is_read_before_it():
    (loop,) = loops_of("for i in 0..n { look(grid); total += grid.spare[i] + grid.text[i]; }")
    assert "read %grid" not in loop
    assert loop.count(" by %") == 2


def test_a_list_that_may_grow_is_measured_in_each_pass():
    (loop,) = loops_of("for i in 0..n { grow(grid); total += grid.spare[i]; }")
    assert "read %grid" not in loop
    assert " by %" not in loop


def test_a_search_starts_with_scalar_passes():
    start, rest = loops_of("var at: size = 0; while at < grid.text.len and grid.text[at] != ' ' { at += 1; }")
    assert "$passes" in start
    assert "$passes" not in rest


def test_a_small_function_takes_the_place_of_its_own_calls_once():
    source = "fn f(n: i32): i64 { if n < 2 { return n; } return f(n - 1) + f(n - 2); }"
    assert flow_text(flow_of(source, vectorises=True).function).count("call f") == 4


def wrapped(number, bits):
    return (number + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


INDICES = {
    "i + k": lambda i, k: wrapped(i + k, 8),
    "k - i": lambda i, k: wrapped(k - i, 8),
    "(i + k) as i64 + 126": lambda i, k: wrapped(i + k, 8) + 126,
    "(i - k) as u8": lambda i, k: (i - k) % 256,
    "(i * 3) & k": lambda i, k: wrapped(i * 3, 8) & k,
    "(i + 1) % k": lambda i, k: None if k == 0 else abs(j := wrapped(i + 1, 8)) % abs(k) * (-1 if j < 0 else 1),
}
STEP = "total = total * 3 + grid.rows[n][INDEX]; grid.rows[0][0] += 1;"
HEADS = {
    f"for i in first..last {{ {STEP} }}": lambda first, last: range(first, last),
    f"var i = first; while i <= last {{ {STEP} i += 1; }}": lambda first, last: (
        range(first, last + 1) if last < 127 else (wrapped(each, 8) for each in itertools.count(first))
    ),
}
CASES = [(head, index) for head in HEADS for index in INDICES]


@pytest.mark.parametrize(("head", "index"), CASES)
def test_bounds_are_checked_ahead(head, index):
    bounds = "let first = n as i8; let last = root.key as i8; let k = node.key as i8;"
    quick, as_written = loops_of(bounds + head.replace("INDEX", index))
    assert quick.count("[") == quick.count("unchecked]") == 3
    assert "unchecked" not in as_written


def test_loops_checked_ahead_trap_and_store_as_written():
    functions = [
        f"export fn f{number}(first: i8, last: i8, k: i8, n: i32): i64 {{ let grid = shared as! Grid; "
        f"var total: i64 = 0; {head.replace('INDEX', index)} return total; }}"
        for number, (head, index) in enumerate(CASES)
    ]
    module = sprue.compile(f"""{PRELUDE} static shared: ?Grid; {" ".join(functions)}
        export fn reset(length: i64) {{
            let row: list[i64] = [];
            for i in 0..length {{ row.push(i); }}
            shared = new Grid([[0], row], [], "");
        }}
        export fn passes(): i64 {{ return (shared as! Grid).rows[0][0]; }}""")
    ranges = [(0, 5), (0, 6), (1, 1), (-3, 2), (4, 2), (120, 127), (-128, 126)]
    inputs = list(itertools.product(ranges, (-128, -1, 0, 1, 5, 6, 127), (1, 2), (6, 250)))
    for (number, (head, index)), ((first, last), k, row, length) in itertools.product(enumerate(CASES), inputs):
        counters = list(itertools.islice(HEADS[head](first, last), 300))
        found = [INDICES[index](i, k) for i in counters]
        read = list(itertools.takewhile(lambda at: row == 1 and at is not None and 0 <= at < length, found))  # noqa: B023
        if len(read) == 300:  # it never ends
            continue
        module.reset(length)
        if len(read) < len(counters):
            with pytest.raises(sprue.Trap):
                module[f"f{number}"](first, last, k, row)
        else:
            total = sum(at * 3**power for power, at in enumerate(reversed(read)))
            assert module[f"f{number}"](first, last, k, row) == wrapped(total, 64)
        assert module.passes() == len(read)
