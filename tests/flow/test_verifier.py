"""The verifier refuses each fault that a wrong builder or pass could bring in."""

import pytest

from sprue.flow import ops, walk
from sprue.flow.effects import Effects
from sprue.flow.verify import InvalidFlow, verify
from sprue.primitives import registry
from support.flows import flow_of

PRELUDE = """
static xs: list[i32];
static names: list[str];
static pairs: list[[2]str];
struct Node { value: i32, fn grow(*self) { nodes.push(Node(0)); } }
static nodes: list[Node];
class Link { next: ?Link }
static first: ?Link;
fn g(): i32 { xs = []; return 0; }
fn text(): str { return ""; }
fn show(s: str) { names.pop(); }
"""


def find(function, kind):
    """The first operation of a kind, and the list that holds it."""
    bodies = [function.body, *(body for each in walk.operations(function.body) for body in walk.bodies(each))]
    return next((each, body) for body in bodies for each in body if isinstance(each, kind))


def forget_the_copy(function, kind=ops.Copy):
    copy, body = find(function, kind)
    body[body.index(copy)] = ops.Read(copy.origin, copy.result, (), copy.operands[0])
    for each in walk.operations(function.body):
        if isinstance(each, ops.Release) and each.operands[0] is copy.result:
            each.operands = [ops.Const(each.origin.span, copy.result.type, b"")]


def forget_the_retain(function):
    forget_the_copy(function, ops.Retain)


def retain_for_the_copy(function):
    copy, body = find(function, ops.Copy)
    body[body.index(copy)] = ops.Retain(copy.origin, copy.result, copy.operands)


def without(kind):
    def remove(function):
        operation, body = find(function, kind)
        body.remove(operation)

    return remove


def release_twice(function):
    release, body = find(function, ops.Release)
    body.insert(body.index(release), release)


def release_early(function):
    release, body = find(function, ops.Release)
    body.insert(body.index(release) - 1, body.pop(body.index(release)))


def pass_a_plain_address(function):
    call, _ = find(function, ops.Call)
    call.callee = call.callee._replace(anchor=None)


def pass_another_type(function):
    call, _ = find(function, ops.Call)
    call.operands = [ops.Const(call.origin.span, function.parameters[0].type, 0)]


def leave_a_stranger(function):
    find(function, ops.Exit)[0].target = ops.Block(function.variant.function, None, (), [])


def cut_a_link_last(function):
    loop, _ = find(function, ops.Loop)
    link = next(each.place for each in walk.operations(loop.body) if isinstance(getattr(each, "place", 0), ops.Field))
    loop.body.append(ops.Write(loop.origin, None, [ops.Const(loop.origin.span, link.type, ())], link, True))


def forget_the_links(function):
    cursor = find(function, ops.Point)[0].place
    cursor.sources = [each for each in cursor.sources if isinstance(each, ops.Local)]


def append_early(function):
    append, body = find(function, ops.Append)
    body.insert(body.index(find(function, ops.Excerpt)[0]) + 1, append)


WALK = "var at = first; while let link = at { at = link.next; }"
FAULTS = [
    (WALK, cut_a_link_last, "begins a pass with a cursor"),
    (WALK, forget_the_links, "do not keep alive"),
    (WALK, without(ops.Point), "uses a cursor after"),
    ('var s = text(); print(s[1..] == "a"); s += "b";', append_early, "view after its source may have changed"),
    ("xs[g()] = 1;", forget_the_copy, "view after its source may have changed"),
    ("show(names[0]);", forget_the_copy, "holds a view"),
    ("pairs.push(pairs[0]);", retain_for_the_copy, "holds a view"),
    ("let s = names[0]; while n > 0 { if n > 1 { break; } names.pop(); } print(s);", forget_the_retain, "view after"),
    ("let s = names[0]; if n > 0 { names[1] = text(); } print(s);", forget_the_retain, "view after"),
    ("var own = xs; for x in own { own = xs; }", forget_the_copy, "view after its source may have changed"),
    ("nodes[0].grow();", pass_a_plain_address, "holds an address in a list"),
    ("show(text());", without(ops.Release), "leaked"),
    ("show(text());", release_twice, "after its owner is released"),
    ("show(text());", release_early, "after its owner is released"),
    ("while n > 0 { show(text()); }", without(ops.Release), "own different counts"),
    ("if n > 0 { var s = text(); }", without(ops.Drop), "own different counts"),
    ("xs[0] = n + 1;", without(ops.Arithmetic), "not defined"),
    ('show("a");', pass_another_type, "is given"),
    ("return;", leave_a_stranger, "not around it"),
]


@pytest.mark.parametrize(("statement", "spoil", "fault"), FAULTS)
def test_a_fault_is_found(statement, spoil, fault):
    function = flow_of(f"{PRELUDE} fn f(n: i32) {{ {statement} }}").function
    spoil(function)
    with pytest.raises(InvalidFlow, match=fault):
        verify(function, Effects())


def test_a_measure_is_refused_in_a_loop_that_resizes():
    function = flow_of(
        f"{PRELUDE} fn f(ys: list[i32]) {{ while ys[0] > 0 {{ ys[0] -= 1; }} }}", vectorises=True
    ).function
    (items,), (write, body) = function.parameters, find(function, ops.Write)
    body.append(ops.Builtin(write.origin, None, [items, *write.operands], registry.MEMBERS["push"]))
    with pytest.raises(InvalidFlow, match="view after"):
        verify(function, Effects())
