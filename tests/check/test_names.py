"""Each use of a name points at its declaration."""

import re
from itertools import pairwise

import pytest

from sprue.check import typed
from sprue.check.program import Checker, analyse
from sprue.check.walk import descendants
from sprue.primitives import registry
from sprue.syntax import tree
from sprue.syntax.nodes import field_names
from sprue.syntax.source import Source
from sprue.types.declared import Class
from sprue.types.scalars import BUILTIN_TYPES
from support import marked

# The search that these are held against knows no type parameters, modules or library.
PLAIN_FOLDERS = ("origins/", "references/", "safety/", "scalars/", "values/", "rules/")
PROGRAMS = [program for program in marked.programs() if program.compiles and program.name.startswith(PLAIN_FOLDERS)]


def paths(node, *ancestors):
    """Each node of a syntax tree, followed by those around it."""
    yield node, *ancestors
    for name in field_names(type(node)):
        value = getattr(node, name)
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, tree.Node):
                yield from paths(child, node, *ancestors)


def is_top_level_variable(item):
    return isinstance(item, tree.Variable) and item.keyword in ("let", "var")


def locals_around(path):
    """The names that the nodes around a use declare for it, innermost first."""
    for child, node in pairwise(path):
        if isinstance(node, tree.Block):
            earlier = node.statements[: node.statements.index(child)]
            yield from (each.name for each in reversed(earlier) if isinstance(each, tree.Variable))
        elif isinstance(node, tree.File):
            is_last = isinstance(child, tree.Bench) or child is node.result
            runs = isinstance(child, tree.Statement) and (
                is_top_level_variable(child) or not isinstance(child, tree.Variable)
            )
            earlier = node.items if is_last else node.items[: node.items.index(child)] if runs else []
            yield from (each.name for each in reversed(earlier) if is_top_level_variable(each))
        elif child is getattr(node, "body", None):
            yield from (each.name for each in getattr(node, "parameters", ()))
            if binding := node.name if isinstance(node, tree.For) else getattr(node, "binding", None):
                yield binding


def expected_declaration(path, declarations):
    """By searching the tree outwards, with no scopes. None is a built-in."""
    use, parent = path[:2]
    declaration = declarations.get(use.name)
    declared = declaration and declaration.name
    if isinstance(use, tree.NamedType):
        return declared if isinstance(declaration, tree.TypeDeclaration) else None
    if isinstance(parent, tree.Call) and parent.callee is use:
        is_hidden = use.name in registry.FUNCTIONS and isinstance(declaration, tree.Variable)
        return None if is_hidden else declared
    if isinstance(parent, tree.Member) and use.name in BUILTIN_TYPES and parent.name.text in ("min", "max"):
        return None
    return next((word for word in locals_around(path) if word.text == use.name), declared)


def analysed(program):
    return analyse(Source(program.name, program.text, program.path))


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_every_name_points_at_its_declaration(program):
    names = analysed(program).names
    declarations = {}
    for item in (item for file in names.files for item in file.items):
        if isinstance(item, tree.TypeDeclaration | tree.Function | tree.Variable) and not is_top_level_variable(item):
            declarations.setdefault(item.name.text, item)
    expected_uses = set()
    for path in (path for file in names.files for path in paths(file)):
        node = path[0]
        if isinstance(node, tree.Name | tree.NamedType):
            word = expected_declaration(path, declarations)
            assert (names.uses[node].name, names.uses[node].span) == (node.name, word and word.span), str(node.span)
            expected_uses.add(node)
        elif isinstance(node, tree.Member):
            assert names.uses[node.name].name == node.name.text, str(node.span)
            expected_uses.add(node.name)
    assert expected_uses == set(names.uses)


def test_members_agree_with_the_typed_tree():
    compared = {"field": 0, "method": 0}
    for program, names, _ in map(analysed, PROGRAMS):
        owners = {member: symbol.name for symbol in names.definitions.values() for member in symbol.members.values()}
        meant = {}
        for node, parent, *_ in (path for file in names.files for path in paths(file) if len(path) > 1):
            if isinstance(node, tree.Member):
                is_called = isinstance(parent, tree.Call) and parent.callee is node
                meant[(parent if is_called else node).span] = names.uses[node.name]
        bodies = [*program.statements, *(function.body for function in program.functions if function.body)]
        for node in (node for body in bodies for node in descendants(body)):
            symbol = meant.get(node.span)
            if symbol is None:
                continue
            if isinstance(node, typed.Field) and node.owner.span is not node.span:
                owner = node.owner.type
                holders = (
                    [each for each in owner.lineage() if node.index < len(each.fields)]
                    if isinstance(owner, Class)
                    else [owner]
                )
                assert (owners[symbol], symbol.name) == (holders[-1].name, owner.fields[node.index].name)
            elif isinstance(node, typed.VirtualCall):
                assert symbol.declaration.span is node.arguments[0].type.methods[node.method].span
            elif isinstance(node, typed.Call) and node.function.kind == "method":
                assert symbol.declaration.span is node.function.span
            else:
                continue
            compared[symbol.kind] += 1
    assert min(compared.values()) > 15


def assert_marks(text):
    """`name@1` declares, `name#1` means that declaration, and `name#0` is built in."""
    plain, marks = "", []
    for before, name, sign, number in re.findall(r"([\s\S]*?)(?:(\w+)([@#])(\d+)|\Z)", text):
        marks += [(len(plain + before), sign, number)] * bool(name)
        plain += before + name
    source = Source("test.sprue", plain)
    analysis = analyse(source)
    places = {"0": None} | {number: offset for offset, sign, number in marks if sign == "@"}
    for offset, _, number in marks:
        span = analysis.names.symbol_at(source, offset).span
        assert (span and span.start) == places[number], source.position(offset)
    return analysis


def test_hiding():
    assert not assert_marks("""
        const n@1 = 2;
        fn abs@2(n@3: [n#1]u8): u8 { let n@4 = n#3[0]; { let n@5 = n#4; print#0(n#5); } return n#4; }
        let size@6: size#0 = 1;
        let max@7 = max#0(size#6, size#0.max#0);
        let abs@8 = abs#2([1, 2]);
        for n@9 in 0..n#1 { const n@10 = 3; var a: [n#10]u8; }
        if let n@11 = max#7 as? u8 { print(n#11); } else { print(n#1, abs#8, inf#0); }
        switch &size#6 as any { case n@12: *const size#0 { print(n#12); } else { print(n#1); } }
    """).has_errors


def test_members():
    assert not assert_marks("""
        interface Named { fn name@1(self): str; }
        interface Pet: Named { fn age@2(self): i32; }
        class Animal { legs@3: i32 fn name@4(self): str { return "a"; } fn age@5(self): i32 { return self.legs#3; } }
        class Dog: Animal, Pet { tail@6: bool fn name@7(self@8): str { return self#8.tail#6.to_string#0(); } }
        struct Inner { x@9: i32, len@10: i32 fn twice@11(self): i32 { return 2; } }
        struct Outer { inline inner@12: Inner, x@13: f64 }
        enum Color@14 { Red@15 }
        fault Oops { Lost@16 }
        bitstruct Bits: u8 { low@17: u8 : 4 }
        const FIXED = Outer(Inner(1, 2), 3.0);
        let dog = new Dog(4, true);
        let pet: Pet = dog;
        let pointer = &FIXED;
        print(dog.name#7(), dog.age#5(), dog.legs#3, (dog as Animal).name#4(), pet.name#1(), pet.age#2());
        print(FIXED.x#13, FIXED.inner#12.x#9, pointer.len#10, pointer.twice#11(), [1].len#0);
        print(Color#14.Red#15, Oops.Lost#16, Bits(1).low#17, @typename(dog.tail#6));
        let later = [];
        print(later[0].x#9);
        later.push#0(Inner(1, 2));
    """).has_errors


def test_type_parameters_and_function_values():
    assert not assert_marks("""
        struct T@1 {}
        struct Box@2[T@3] { item@4: T#3, fn cast@5[U@6](self): U#6 { return self.item#4 as U#6; } }
        fn first@7[T@8](box: Box#2[T#8], max@9: fn(T#8): T#8): T#8 { return max#9(box.item#4); }
        let size = first#7[size#0](Box#2(1), abs#0);
        print(Box#2[u8#0](1).cast#5[f32#0](), T#1());
    """).has_errors


def test_methods_of_enums_and_distinct_types():
    assert not assert_marks("""
        enum Color { Red fn bright@1(self): bool { return true; } fn to_string@2(self): str { return "red"; } }
        distinct inline Paint = Color { fn dry@3(self) { print(self.bright#1(), self.to_string#0()); } }
        (Color.Red as Paint).dry#3();
        print(Color.Red.to_string#2());
    """).has_errors


def test_names_are_known_despite_errors():
    analysis = assert_marks("""
        struct Point@1 { x@2: i32 fn shift@3(self, by: i32) {} }
        fn twice@4(p@5: Point#1, q: Missing): str { p#5.shift#3(); return p#5.x#2 + unknown; }
        let wrong@6: Point#1 = twice#4(1);
        print(wrong#6.x#2, wrong#6.y);
    """)
    assert {each.code for each in analysis.diagnostics} == {"E0101", "E0201", "E0301", "E0302"}


def test_names_are_known_when_a_limit_ends_the_check():
    analysis = assert_marks(f"fn f(a@1: i32) {{ print(a#1); let b: {'?' * 300}i32 = none; print(a#1); }}")
    assert [each.code for each in analysis.diagnostics] == ["E0004"]


def test_references_and_scopes():
    source = Source("test.sprue", "fn f(a: i32): i32 { let b = a; let b = b + a; return b; }")
    names = analyse(source).names
    (function,) = names.files[0].items
    block = names.scopes[function.body]
    assert [span.start for span in names.references(block.parent.symbols["a"])] == [28, 43]
    assert [span.start for span in names.references(block.symbols["b"].replaces)] == [39]
    assert [list(scope.symbols) for scope in block.outwards()[:4]] == [["b"], ["a"], [], ["f"]]


def test_a_session_keeps_nothing_of_a_source_with_errors():
    checker = Checker(is_interactive=True)
    first, second, third = (Source("input", text) for text in ("let a = 1;", "let a = 2; fn f() {} nope();", "a; f();"))
    checker.add(first)
    assert checker.analyse(second).has_errors
    analysis = checker.analyse(third)
    assert analysis.names.symbol_at(third, 0).span.source is first
    assert [each.message for each in analysis.diagnostics if each.severity == "error"] == ["unknown name `f`"]
