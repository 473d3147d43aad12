"""Which counts a function does without, and which it must keep."""

import pytest

from sprue.check.program import check
from sprue.flow import ops, walk
from sprue.flow.building.draft import Settings
from sprue.flow.pipeline import Pipeline
from sprue.syntax.source import Source

PRELUDE = """
interface Shape { fn area(self): i32; fn reset(self); }
class Node: Shape {
    next: ?Node, name: str, hits: i32,
    fn area(self): i32 { return self.hits; }
    fn reset(self) { shapes = []; }
}
class Leaf: Node { fn reset(self) { } }
struct Pair { name: str, count: i32 }
union Value { str, Pair }
static names: list[str];
static pairs: list[Pair];
static rows: list[list[i32]];
static shapes: list[Shape];
static grid: [64]u8;
fn first(cells: [64]u8): u8 { return cells[0]; }
fn wipe(cells: [64]u8): u8 { grid[0] = 0; return cells[0]; }
extern fn getpid(): i32;
fn look(s: str) { }
fn text(): str { return ""; }
fn ping(n: i32) { if n > 0 { pong(n - 1); } }
fn pong(n: i32) { ping(n); names.pop(); }
fn poke(p: *str) { *p = ""; }
"""


def operations_of(body, knows_all=True):
    program = check(Source("test.sprue", f"{PRELUDE} fn f(node: Node, value: Value, p: *str) {{ {body} }}"))
    pipeline = Pipeline(Settings())
    if knows_all:
        pipeline.effects.know_all(program.functions)
    return list(walk.operations(pipeline.flow_of(ops.Variant(program.functions[-1]), False).function.body))


def counts_in(body, knows_all=True):
    return sum(isinstance(each, ops.Copy | ops.Retain) for each in operations_of(body, knows_all))


@pytest.mark.parametrize(
    "body",
    [
        "look(names[0]);",
        "first(grid);",
        "let s = names[0]; names.push(text()); look(s);",
        "let s = node.name; node.hits += 1; node.next = none; look(s);",
        "if let next = node.next { look(next.name); } else { node.next = none; }",
        "for row in rows { row[0] = 1; row.push(2); }",
        "let pair = pairs[0]; look(pair.name);",
        "switch value { case s: str { look(s); } case pair: Pair { look(pair.name); } }",
        "for shape in shapes { shape.area(); }",
        "let s = *p; look(s);",
        "let s = text(); names.push(s);",
        "var s = text(); s += text(); node.name = s;",
        "let s = text(); pairs.push(Pair(s, 1));",
        "if let s = names.pop() { node.name = s; }",
    ],
)
def test_no_count_is_taken(body):
    assert counts_in(body) == 0


@pytest.mark.parametrize(
    "body",
    [
        "let s = names[0]; names[1] = text(); look(s);",
        "let s = names[0]; ping(1); look(s);",
        "let s = names[0]; poke(p); look(s);",
        "let s = names[0]; getpid(); look(s);",
        "let s = names[0]; print(node); look(s);",
        "wipe(grid);",
        "let s = *p; node.name = text(); look(s);",
        "let pair = pairs[0]; pairs[0].count = 1; look(pair.name);",
        "let s = text(); let bytes = s.bytes(); node.name = s; node.name = text(); print(bytes);",
        "let s = text(); while node.hits > 0 { names.push(s); }",
    ],
)
def test_a_count_is_kept(body):
    assert counts_in(body) == 1


def test_an_instance_is_allocated_after_what_it_holds():
    operations = operations_of("let made = new Node(none, text(), 1);")
    assert [type(each) for each in operations[:5]] == [ops.Call, ops.New, ops.Write, ops.Write, ops.Write]


def test_a_virtual_call_does_what_any_method_of_its_name_does():
    assert counts_in("shapes[0].reset();") == 1
    assert counts_in("shapes[0].area();") == 0
    assert counts_in("shapes[0].area();", knows_all=False) == 1


def test_a_method_that_no_subclass_overrides_is_called_directly():
    def virtual(knows_all):
        body = "node.area(); node.reset(); (node as! Leaf).reset(); (node as! Leaf).area();"
        return [each.method for each in operations_of(body, knows_all) if isinstance(each, ops.VirtualCall)]

    assert virtual(knows_all=True) == ["reset"]
    assert virtual(knows_all=False) == ["area", "reset", "reset", "area"]
