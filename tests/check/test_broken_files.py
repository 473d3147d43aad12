"""The rest of a file with a syntax error is checked, and nothing follows from the error itself."""

import random
import re

import pytest

from sprue.check.program import analyse
from sprue.syntax import tree
from sprue.syntax.diagnostics import Report
from sprue.syntax.nodes import field_names
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from support import marked
from support.tools import diagnostics

INDEPENDENT = 'fn independent() { let wrong: i32 = "text"; }'
OF_SYNTAX = ("E0002", "E0003")
PROGRAMS = [each for each in marked.programs() if each.compiles and not re.search(r"^(import|rules) ", each.text, re.M)]
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|@?\w+(?:\.\d\w*)?|\S""")
_JUNK = ["$", "+ *", ") (", "= =", ", ,", "]", "(", "else", "?", ": :"]


def simple_statements(node):
    if isinstance(node, tree.Variable | tree.Assign | tree.Evaluate | tree.Return | tree.Jump):
        yield node
    for name in field_names(type(node)):
        value = getattr(node, name)
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, tree.Node):
                yield from simple_statements(child)


def damaged(text, statement, chance):
    """With one token of the statement dropped, or junk beside it. A declared name stays, or its uses would be wrong."""
    start = statement.name.span.end if isinstance(statement, tree.Variable) else statement.span.start
    token = chance.choice(list(_TOKEN.finditer(text, start, statement.extent.end)))
    if chance.random() < 0.5:
        return text[: token.start()] + " " + text[token.end() :]
    return f"{text[: token.start()]} {chance.choice(_JUNK)} {text[token.start() :]}"


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_a_broken_statement_causes_no_other_error_and_hides_none(program):
    chance = random.Random(program.name)
    statements = list(simple_statements(parse(Source("test.sprue", program.text), Report())))
    warned = {(each.line, each.code) for each in diagnostics(program.text)}
    tried = 0
    while tried < 4:
        statement = chance.choice(statements)
        text = f"{damaged(program.text, statement, chance)}\n{INDEPENDENT}"
        found = diagnostics(text)
        if any(each.code == "E0002" for each in found):
            tried += 1
            others = [each for each in found if each.code not in OF_SYNTAX and (each.line, each.code) not in warned]
            line = statement.span.source.position(statement.span.start)[0]
            assert [each.line for each in others] == [text.count("\n") + 1], (text.split("\n")[line - 1], found)


@pytest.mark.parametrize(
    "text",
    [
        "let x = 1 +;\nprint(x + 1);",
        'let x = 1;\n{\n    let x = "a" +;\n    print(x.len);\n}',
        "{ let x = 1;\nprint(x);",
        "Bytes = [4]u8;\nfn f(a: Bytes) { }",
        "const N = 1 +;\nfn f(a: [N]u8): u8 { return a[0]; }",
        "fn g(a i32): i32 { return a; }\nfn f(): i32 { return g(1); }",
        "fn max(a i32) { }\nmax(1);",
        "struct { x: i32 }\nprint(1);",
        "type T = ;\nfn f(a: T): T { return a + 1; }",
        "fn f(): i32 {\n    return 1 +;\n}",
        "fn f(): i32 {\n    retrun 1;\n}",
        "fn f(): i32 {\n    1\n}",
        "fn f(c: bool): i32 {\n    if c { return 1; } else return 2;\n}",
        "fn f() {\n    let xs = [];\n    xs.push(1 +);\n}",
        "let xs = [];\nxs.push(1.5 +);\nxs.push(1);\nlet ys: list[f64] = xs;",
        "fn g(xs list[f64]) { }\nlet xs = [];\ng(xs);\nxs.push(1);\nlet ys: list[f64] = xs;",
        "fn g(xs list[i32]) { }\nfn f() { let xs = []; g(xs); }",
        "struct P { x: i32, y i32 }\nlet p = P(1, 2);\nprint(p.y, @bitcast(u64, p));",
        "struct P { x i32 }\nstruct Q { inline p: P }\nfn f(q: *Q) { print(q.x); }",
        "class A { x i32 }\nclass B: A { y: bool }\nprint(new B(1, true).x);",
        "interface I { fn f(self); }\nstruct S: I {\n    fn f(self { }\n}\nS().f();",
        "interface I { fn f(self; }\ninterface J: I { }\nfn g(j: J) { j.f(); }",
        "interface I fn f(self); }\nstruct S: I { fn f(self) { } }\nlet i: I = S();",
        "enum E { A = , B }\nswitch E.A { case E.A { } case E.B { } }",
        "enum E { A, B }\nswitch E.A {\n    case E.A { }\n    case E. { }\n}",
        "union U { i32 str }\nlet u: U = 1;\nswitch u { case i32 { } case str { } }",
        "struct M { x: f64 }\nimplicit fn (x f64): M { return M(x); }\nlet m: M = 2.0;",
        "import units;\nlet m: Meters = convert(1);",
        "var x = 1;\nwhile x < {\n    break;\n}",
        "fn f(a: i32): i32 {\n    if a > 0 {\n        return 1;\n    return a;\n}",
        "fn f(a: i32): i32 {\n    if a > 0 return 1;\n    }\n    return a;\n}",
    ],
)
def test_no_cascade(text):
    found = diagnostics(f"{INDEPENDENT}\n{text}")
    assert {each.code for each in found if each.line > 1} == {"E0002"}, found
    assert [each.code for each in found if each.line == 1] == ["E0201"]


def test_a_broken_declaration_of_a_variable_excuses_no_missing_return():
    assert [each.code for each in diagnostics("fn f(): i32 {\n    let x = 1 +;\n}")] == ["E0304", "E0002"]


def test_a_broken_rules_line_refuses_nothing():
    assert [each.code for each in diagnostics("rules = permissive;\nlet x: f64 = @opaque(1);", "minimal")] == ["E0002"]


def test_an_unreadable_import_may_have_declared_anything(tmp_path):
    text = f'import "gone.sprue";\nclass B: A {{ }}\nlet m: Meters = abs(new B(1).x, UNIT);\n{INDEPENDENT}'
    found = analyse(Source("main.sprue", text, str(tmp_path / "main.sprue"))).diagnostics
    assert [(each.line, each.code) for each in found] == [(1, "E0001"), (4, "E0201")]


def test_a_broken_import_still_declares_the_rest(tmp_path):
    (tmp_path / "units.sprue").write_text("fn whole(a: i32) { }\nfn broken(a i32) { }")
    text = 'import "units.sprue";\nbroken(1);\nwhole("text");\nabsent();'
    found = analyse(Source("main.sprue", text, str(tmp_path / "main.sprue"))).diagnostics
    assert sorted((each.code, each.line) for each in found) == [("E0002", 2), ("E0101", 4), ("E0201", 3)]
