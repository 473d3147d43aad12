"""Each use of a name points at its declaration."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest

from sprue.check import typed
from sprue.check.program import Checker, analyse
from sprue.check.walk import descendants
from sprue.primitives import registry
from sprue.resolve import library
from sprue.resolve.index import name_span
from sprue.syntax import tree
from sprue.syntax.nodes import field_names
from sprue.syntax.source import Source
from sprue.types.declared import Class
from sprue.types.scalars import BUILTIN_TYPES
from support import marked

PROGRAMS = [program for program in marked.programs() if program.compiles]


def paths(names, node, *ancestors):
    """Each node of a syntax tree, followed by those around it."""
    yield node, *ancestors
    values = [getattr(node, name) for name in field_names(type(node))]
    for value in [node.sequence, names.type_arguments[node]] if node in names.type_arguments else values:
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, tree.Node):
                yield from paths(names, child, node, *ancestors)


def all_paths(names):
    return [path for file in names.files for path in paths(names, file)]


def is_top_level_variable(item):
    return isinstance(item, tree.Variable) and item.keyword in ("let", "var")


def is_declaration(item):
    return isinstance(item, tree.TypeDeclaration | tree.Function | tree.Variable) and not is_top_level_variable(item)


def locals_around(path):
    """The names that the nodes around a use declare for it, innermost first, each with its declaration."""
    for child, node in pairwise(path):
        if isinstance(node, tree.Block):
            earlier = node.statements[: node.statements.index(child)]
            yield from ((each.name, each) for each in reversed(earlier) if isinstance(each, tree.Variable))
        elif isinstance(node, tree.File):
            is_last = isinstance(child, tree.Bench | tree.Test) or child is node.result
            runs = isinstance(child, tree.Statement) and not is_declaration(child)
            earlier = node.items if is_last else node.items[: node.items.index(child)] if runs else []
            yield from ((each.name, each) for each in reversed(earlier) if is_top_level_variable(each))
        elif child is getattr(node, "body", None):
            yield from ((each.name, each) for each in getattr(node, "parameters", ()))
            if binding := node.name if isinstance(node, tree.For) else getattr(node, "binding", None):
                yield binding, node
        yield from ((each, each) for each in getattr(node, "type_parameters", ()))


class Search:
    """Finds declarations by searching the tree outwards, with no scopes. None is built in, or is the library's."""

    def __init__(self, files):
        by_path = {Path(file.source.path).resolve(): file for file in files}
        self.imported = {
            item: by_path[(path.parent / item.path.value.decode()).resolve()]
            for path, file in by_path.items()
            for item in file.items
            if isinstance(item, tree.Import)
        }
        heads = [files[-1], *(file for item, file in self.imported.items() if item.alias)]
        self.namespaces = {file: head for head in reversed(heads) for file in self.group(head)}

    def group(self, head):
        """The file and all that it plainly imports, in the order in which they run."""
        seen = set()

        def visit(file):
            seen.add(file)
            for item in file.items:
                if item in self.imported and not item.alias and self.imported[item] not in seen:
                    yield from visit(self.imported[item])
            yield file

        return list(visit(head))

    def public(self, head):
        items = (item for file in self.group(head) for item in file.items)
        return [(item.name, item) for item in items if is_declaration(item) and not item.is_private]

    def around(self, path, name):
        file = path[-1]
        own = [(item.name, item) for item in file.items if is_declaration(item) and item.is_private]
        own += [(item.alias, item) for item in file.items if item in self.imported and item.alias]
        return [
            each for each in (*locals_around(path), *own, *self.public(self.namespaces[file])) if each[0].text == name
        ]

    def module(self, path, name):
        return next((item for _, item in self.around(path, name) if item in self.imported), None)

    def in_module(self, module, name):
        return next(word for word, _ in self.public(self.imported[module]) if word.text == name)

    def declaration(self, path):
        use, parent = path[:2]
        found = self.around(path, use.name)
        types = [word for word, node in found if isinstance(node, tree.TypeDeclaration | tree.Word)]
        nearest = found[0][0] if found else None
        if isinstance(use, tree.NamedType):
            return self.in_module(self.module(path, use.module.text), use.name) if use.module else [*types, None][0]
        if isinstance(parent, tree.Call) and parent.callee is use and found and nearest not in types:
            functions = [word for word, node in found if isinstance(node, tree.Function)]
            functions += [None] * (use.name in registry.FUNCTIONS or use.name in library.names())
            is_function = isinstance(getattr(found[0][1], "type", None), tree.FunctionType)
            return nearest if is_function or not functions else functions[0]
        if isinstance(parent, tree.Member) and use.name in BUILTIN_TYPES and parent.name.text in ("min", "max"):
            return [*types, None][0]
        return nearest


@cache
def analysed(program):
    return analyse(Source(program.name, program.text, program.path))


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_every_name_points_at_its_declaration(program):
    names = analysed(program).names
    search, unmet = Search(names.files), dict(names.uses)

    def assert_means(use, name, word):
        symbol = unmet.pop(use)
        span = None if symbol.span and symbol.span.source.is_library else symbol.span
        assert (symbol.name, span) == (name, word and word.span), str(use.span)

    for path in all_paths(names):
        node = path[0]
        if isinstance(node, tree.Name | tree.NamedType):
            assert_means(node, node.name, search.declaration(path))
        if isinstance(node, tree.NamedType) and node.module:
            assert_means(node.module, node.module.text, search.module(path, node.module.text).alias)
        elif isinstance(node, tree.Member | tree.NamedField):
            owner = search.around(path, node.owner.name) if isinstance(getattr(node, "owner", None), tree.Name) else []
            if owner and owner[0][1] in search.imported:
                assert_means(node.name, node.name.text, search.in_module(owner[0][1], node.name.text))
            elif node.name in unmet or not is_in_generic(path):  # which is checked only if it is used
                assert unmet.pop(node.name).name == node.name.text, str(node.span)
    assert not unmet


def is_in_generic(path):
    return any(getattr(node, "type_parameters", None) for node in path)


def test_members_agree_with_the_typed_tree():
    compared = {"field": 0, "method": 0}
    for program, names, *_ in map(analysed, PROGRAMS):
        owners = {member: symbol.name for symbol in names.definitions.values() for member in symbol.members.values()}
        meant = {}
        for node, parent, *outer in (path for path in all_paths(names) if len(path) > 1):
            if isinstance(node, tree.Member) and not is_in_generic(outer):
                is_called = isinstance(parent, tree.Call) and parent.callee is node
                meant[(parent if is_called else node).span] = names.uses[node.name]
        bodies = [*program.statements, *(function.body for function in program.functions if function.body)]
        for node in (node for body in bodies for node in descendants(body)):
            symbol = meant.get(node.span)
            if symbol is None or (symbol.span and symbol.span.source.is_library):
                continue
            if isinstance(node, typed.Field) and node.owner.span is not node.span:
                owner = node.owner.type
                holders = (
                    [each for each in owner.lineage() if node.index < len(each.fields)]
                    if isinstance(owner, Class)
                    else [owner]
                )
                generic = holders[-1].name.partition("[")[0]
                assert (owners[symbol], symbol.name) == (generic, owner.fields[node.index].name)
            elif isinstance(node, typed.VirtualCall) and node.method != typed.CALL_OPERATOR:
                assert symbol.declaration.span is node.arguments[0].type.methods[node.method].span
            elif isinstance(node, typed.Call) and node.function.kind == "method":
                assert symbol.declaration.span is node.function.span
            else:
                continue
            compared[symbol.kind] += 1
    assert min(compared.values()) > 15


def symbol_at(names, source, offset):
    spans = ((name_span(node), symbol) for node, symbol in [*names.definitions.items(), *names.uses.items()])
    return next(symbol for span, symbol in spans if span.source is source and span.start <= offset < span.end)


def uses_of(names, symbol):
    return sorted(name_span(node).start for node, meant in names.uses.items() if meant is symbol)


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
        span = symbol_at(analysis.names, source, offset).span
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
    assert uses_of(names, block.parent.symbols["a"]) == [28, 43]
    assert uses_of(names, block.symbols["b"].replaces) == [39]
    assert [list(scope.symbols) for scope in block.outwards()[:4]] == [["b"], ["a"], [], ["f"]]


def test_a_session_keeps_nothing_of_a_source_with_errors():
    checker = Checker(is_interactive=True)
    first, second, third = (Source("input", text) for text in ("let a = 1;", "let a = 2; fn f() {} nope();", "a; f();"))
    checker.add(first)
    assert checker.analyse(second).has_errors
    analysis = checker.analyse(third)
    assert symbol_at(analysis.names, third, 0).span.source is first
    assert [each.message for each in analysis.diagnostics if each.severity == "error"] == ["unknown name `f`"]
