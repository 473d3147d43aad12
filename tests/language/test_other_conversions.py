"""Each cell of the table of non-numeric conversions: what it accepts, with the result, and what it refuses."""

import re

import pytest

from support.tools import errors, output

PRELUDE = """
distinct Meters = f64;
distinct inline Id = u32;
distinct Count = i32;
enum Color: u8 { Red, Green }
bitstruct Flags: u16 { ready: bool : 1, level: u8 : 3 }
extern union Bits { i: u32, f: f32 }
fault IoError { NotFound, Denied }
fault ParseError { Empty }
interface Sized { fn area(self): i32; }
interface Shape: Sized {}
interface Named { fn name(self): str; }
struct Base { id: i32 }
struct Twin { other: u32 }
struct Middle { inline base: Base }
struct Square: Shape { inline middle: Middle, fn area(self): i32 { return 4; } }
class Animal {}
class Dog: Animal, Named { fn name(self): str { return "Rex"; } }
class Car {}
union Inner { Base, bool }
union Outer { Inner, f64, bool }
const TABLE: [2]i32 = [1, -2];
const LANES: vec[2]i32 = [1, -2];
const HALF: f32 = 0.5;

var whole = 3;
var address: size = 16;
var real = 1.5;
var meters: Meters = 2.5;
var id: Id = 7;
var color = Color.Green;
var flags = Flags(true, 5);
var bits: Bits;
var numbers: [2]i32 = [1, -2];
var lanes: vec[2]i32 = [1, -2];
var slice: []i32 = &numbers;
let fixed: []const i32 = slice;
var pointer: *i32 = slice;
var pointers = [pointer];
var untyped: *void = pointer;
var square = Square(Middle(Base(9)));
var bases = [Base(-1)];
var shape: Shape = square;
var pointing: Shape = &square;
var anything: any = &square;
var dog = new Dog();
var animal: Animal = dog;
var named: Named = dog;
var oops = IoError.Denied;
var problem: anyfault = oops;
var kind = @typeid(u8);
var maybe: ?i32 = 300;
var squared: ?Square = square;
var outer: Outer = Base(1);
var text = "ab";
"""

# A value, a type, and what `it`, the converted value, must print or satisfy. Or the code of its refusal.
IMPLICIT = {
    "constant": [
        ("2", "Meters", "2.0"),
        ("HALF", "Meters", "0.5"),
        ("real", "Meters", "E0201"),
        ("1.5", "Count", "E0204"),
    ],
    "distinct": [("id", "u32", "7"), ("meters", "f64", "E0201"), ("id", "u64", "E0201")],
    "splat": [
        ("whole", "vec[2]i64", "[3, 3]"),
        ("true", "vec[2]bool", "[true, true]"),
        ("pointer", "vec[2]*void", "it[1] == untyped"),
        ("real", "vec[2]i32", "E0201"),
    ],
    "integer": [("address", "*i32", "E0201"), ("1", "Color", "E0201"), ("11 as u16", "Flags", "E0201")],
    "enum": [("color", "u8", "E0201")],
    "pointer": [
        ("pointer", "*const i32", "*it == 1"),
        ("pointer", "*void", "it == untyped"),
        ("pointer", "any", "*(it as! *i32) == 1"),
        ("&square", "Sized", "it.area() == 4"),
        ("&square", "*Base", "it.id == 9"),
        ("&numbers", "[]i32", "[1, -2]"),
        ("&lanes", "[]const i32", "[1, -2]"),
        ("pointer", "*u32", "E0201"),
        ("&fixed[0]", "*i32", "E0201"),
        ("&fixed[0]", "*void", "E0201"),
        ("&TABLE", "[]i32", "E0201"),
        ("&square", "Named", "E0201"),
        ("&bases[0]", "*Middle", "E0201"),
    ],
    "void pointer": [("untyped", "*i32", "*it == 1"), ("untyped", "size", "E0201"), ("untyped", "[]i32", "E0201")],
    "slice": [
        ("slice", "[]const i32", "[1, -2]"),
        ("slice", "*i32", "*it == 1"),
        ("slice", "*void", "it == untyped"),
        ("slice[1..2]", "[1]u32", "[4294967294]"),
        ("numbers[..]", "vec[2]i32", "[1, -2]"),
        ("slice", "[2]i32", "E0201"),
        ("slice[0..1]", "[2]i32", "E0201"),
        ("slice", "[]u32", "E0201"),
        ("fixed", "[]i32", "E0201"),
        ("fixed", "*i32", "E0201"),
    ],
    "string constant": [
        ('"ab"', "[]const u8", "[97, 98]"),
        ('"ab"', "[]const char", "[a, b]"),
        ('"ab"', "*const i8", "it[0..3] == [97, 98, 0]"),
        ('"ab"', "[]u8", "E0201"),
        ('"ab"', "*const u16", "E0201"),
        ("text", "[]const u8", "E0201"),
        ('"ab"', "[2]char", "[a, b]"),
        ('"é"', "[2]u8", "[195, 169]"),
        ('"é"', "?[2]i8", "[-61, -87]"),
        ('""', "[0]u8", "[]"),
        ('"ab"', "[3]char", "E0201"),
        ('"é"', "[1]char", "E0201"),
        ('"ab"', "[2]u16", "E0201"),
        ('"ab"', "vec[2]u8", "E0201"),
        ("text", "[2]char", "E0201"),
    ],
    "array": [
        ("TABLE", "[]const i32", "[1, -2]"),
        ("numbers", "[2]u32", "[1, 4294967294]"),
        ("numbers", "vec[2]i32", "[1, -2]"),
        ("pointers", "[1]*void", "it[0] == untyped"),
        ("numbers", "[]const i32", "E0201"),
        ("TABLE", "[]i32", "E0201"),
        ("numbers", "[2]i64", "E0201"),
        ("numbers", "[3]i32", "E0201"),
        ("numbers", "[2]Count", "E0201"),
    ],
    "vector": [
        ("LANES", "[]const i32", "[1, -2]"),
        ("lanes", "vec[2]f64", "[1.0, -2.0]"),
        ("lanes", "[2]u32", "[1, 4294967294]"),
        ("lanes", "[]const i32", "E0201"),
        ("lanes", "vec[2]i8", "E0201"),
        ("lanes", "vec[2]u32", "E0201"),
        ("lanes", "[2]i64", "E0201"),
    ],
    "bitstruct": [("flags", "u16", "E0201"), ("flags", "bool", "E0201")],
    "struct": [
        ("square", "Base", "Base(9)"),
        ("square", "Sized", "it.area() == 4"),
        ("bases[0]", "Middle", "E0201"),
        ("square", "Named", "E0201"),
        ("square", "any", "(it as! Square) == square"),
    ],
    "extern union": [("bits", "Bits", "it.i == 0"), ("bits", "u32", "E0201"), ("1.0", "Bits", "E0201")],
    "any": [("anything", "*void", "it == &square"), ("anything", "*Square", "E0201"), ("anything", "Shape", "E0201")],
    "interface": [
        ("pointing", "*void", "it == &square"),
        ("shape", "any", "(it as! Sized).area() == 4"),
        ("shape", "Sized", "it.area() == 4"),
        ("shape", "Named", "E0201"),
        ("shape", "Square", "E0201"),
    ],
    "class": [
        ("dog", "Animal", "Dog()"),
        ("dog", "Named", 'it.name() == "Rex"'),
        ("dog", "any", "(it as! Dog) == dog"),
        ("animal", "Dog", "E0201"),
        ("animal", "Named", "E0201"),
    ],
    "fault": [("oops", "anyfault", "IoError.Denied"), ("oops", "ParseError", "E0201"), ("oops", "size", "E0201")],
    "anyfault": [("problem", "IoError", "E0201")],
    "typeid": [("kind", "size", "E0201")],
    "optional": [
        ("whole", "?f64", "3.0"),
        ("maybe", "?i64", "300"),
        ("square", "?Shape", "(it as! Shape).area() == 4"),
        ("squared", "?Sized", "(it as! Sized).area() == 4"),
        ("maybe", "i32", "E0201"),
        ("maybe", "?i8", "E0201"),
        ("real", "?i32", "E0201"),
    ],
    "member": [
        ("bases[0]", "Outer", "Outer(Inner(Base(-1)))"),
        ("2", "Outer", "Outer(2.0)"),
        ("true", "Outer", "E0205"),
        ("whole", "Outer", "E0201"),
        ("outer", "Inner", "E0201"),
    ],
}
# A value, the cast, and the same.
EXPLICIT = {
    "constant": [("300", "as Id", "300"), ("true", "as Color", "E0203")],
    "distinct": [
        ("meters", "as f64", "2.5"),
        ("real", "as Meters", "1.5"),
        ("meters", "as Count", "2"),
        ("meters * -1", "as? Id", "none"),
        ("meters", "as *i32", "E0203"),
    ],
    "splat": [
        ("real", "as vec[2]u8", "[1, 1]"),
        ("pointer", "as vec[2]bool", "[true, true]"),
        ("color", "as vec[2]Meters", "E0203"),
    ],
    "integer": [
        ("address", "as *i32", "0x10"),
        ("whole as i16", "as Flags", "Flags(true, 1)"),
        ("1", "as Color", "Color.Green"),
        ("whole", "as? Color", "none"),
        ("whole - 3", "as! Color", "Color.Red"),
        ("whole", "as *i32", "E0203"),
        ("whole", "as Flags", "E0203"),
        ("whole", "as Color", "E0203"),
        ("2", "as Color", "E0307"),
    ],
    "enum": [
        ("color", "as i128", "1"),
        ("color", "as uint", "1"),
        ("color", "as f32", "E0203"),
        ("color", "as bool", "E0203"),
    ],
    "pointer": [
        ("pointer", "as *u32", "*it == 1"),
        ("&fixed[0]", "as *i32", "*it == 1"),
        ("pointer", "as offset", "it as *i32 == pointer"),
        ("pointer", "as bool", "true"),
        ("&square", "as? Named", "none"),
        ("pointer", "as u32", "E0203"),
        ("pointer", "as f64", "E0203"),
        ("&square", "as Named", "E0203"),
    ],
    "void pointer": [("untyped", "as u64", "it != 0"), ("untyped", "as bool", "true"), ("untyped", "as i16", "E0203")],
    "slice": [
        ("fixed", "as []Count", "[1, -2]"),
        ("slice", "as *u32", "*it == 1"),
        ("slice[0..2]", "as [2]Count", "[1, -2]"),
        ("slice", "as []f32", "E0203"),
        ("slice", "as *u8", "E0203"),
        ("slice", "as [2]i32", "E0203"),
    ],
    "string constant": [('"ab"', "as []const i8", "[97, 98]"), ('"ab"', "as []const u32", "E0203")],
    "array": [
        ("TABLE", "as []const Count", "[1, -2]"),
        ("numbers", "as vec[2]Count", "[1, -2]"),
        ("bases", "as [1]Twin", "[Twin(4294967295)]"),
        ("numbers", "as []const u32", "E0203"),
        ("numbers", "as [2]f32", "E0203"),
        ("bases", "as [1]Middle", "E0203"),
    ],
    "vector": [
        ("lanes", "as vec[2]u8", "[1, 254]"),
        ("lanes", "as? vec[2]u8", "none"),
        ("LANES", "as []const u32", "[1, 4294967294]"),
        ("lanes", "as [2]Count", "[1, -2]"),
        ("lanes", "as vec[4]i16", "E0203"),
        ("lanes", "as [2]f32", "E0203"),
    ],
    "bitstruct": [
        ("flags", "as u16", "11"),
        ("flags", "as [2]char", "it as Flags == flags"),
        ("flags", "as bool", "true"),
        ("flags", "as u32", "E0203"),
        ("flags", "as [4]char", "E0203"),
    ],
    "struct": [
        ("square", "as Middle", "Middle(Base(9))"),
        ("bases[0]", "as Twin", "E0203"),
        ("bases[0]", "as i32", "E0203"),
    ],
    "extern union": [("bits", "as Bits", "it.i == 0"), ("bits", "as u32", "E0203"), ("whole", "as Bits", "E0203")],
    "any": [
        ("anything", "as *Square", "it.id == 9"),
        ("anything", "as? *i32", "none"),
        ("anything", "as! Sized", "it.area() == 4"),
        ("anything", "as bool", "true"),
        ("anything", "as Sized", "E0203"),
        ("anything", "as? i32", "none"),
        ("anything", "as i32", "E0203"),
    ],
    "interface": [
        ("shape", "as? Named", "none"),
        ("named", "as! Dog", "Dog()"),
        ("pointing", "as! *Square", "it == &square"),
        ("shape", "as? Square", "Square(Middle(Base(9)))"),
        ("shape", "as bool", "true"),
        ("shape", "as Square", "E0203"),
        ("shape", "as? Base", "E0203"),
    ],
    "class": [
        ("animal", "as! Dog", "Dog()"),
        ("animal", "as? Named", "Dog()"),
        ("animal", "as Dog", "E0203"),
        ("animal", "as? Car", "E0203"),
        ("animal", "as *void", "E0203"),
    ],
    "fault": [
        ("oops", "as size", "it != IoError.NotFound as size"),
        ("oops", "as *void", "it != null"),
        ("oops", "as bool", "true"),
        ("oops", "as u8", "E0203"),
        ("address", "as IoError", "E0203"),
    ],
    "anyfault": [
        ("problem", "as i64", "it == oops as i64"),
        ("problem", "as *u8", "it != null"),
        ("problem", "as bool", "true"),
        ("problem", "as! IoError", "IoError.Denied"),
        ("problem", "as? ParseError", "none"),
        ("problem", "as IoError", "E0203"),
    ],
    "typeid": [
        ("kind", "as size", "it != @typeid(i8) as size"),
        ("kind", "as *void", "it != null"),
        ("kind", "as bool", "true"),
        ("kind", "as i32", "E0203"),
        ("address", "as typeid", "E0203"),
    ],
    "optional": [
        ("maybe", "as! i32", "300"),
        ("maybe", "as ?u8", "44"),
        ("maybe", "as i32", "E0203"),
        ("whole", "as ?u8", "E0203"),
    ],
    "member": [
        ("outer", "as! Base", "Base(1)"),
        ("outer", "as? f64", "none"),
        ("outer", "as Base", "E0203"),
        ("outer", "as? i32", "E0203"),
    ],
}
CASES = [
    *(
        (row, f"let it: {type_} = {value};", result)
        for row, cases in IMPLICIT.items()
        for value, type_, result in cases
    ),
    *((row, f"let it = ({value}) {cast};", result) for row, cases in EXPLICIT.items() for value, cast, result in cases),
]

REFUSED = {statement: result for _, statement, result in CASES if re.fullmatch(r"E\d{4}", result)}


@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_accepted(level):
    accepted = [
        (statement, result, re.search(r"\bit\b", result)) for _, statement, result in CASES if statement not in REFUSED
    ]
    lines = [f"{{ {statement} print({result if is_claim else 'it'}); }}" for statement, result, is_claim in accepted]
    printed = output(PRELUDE + "\n".join(lines), level).splitlines()
    assert dict(zip(lines, printed, strict=True)) == {
        line: "true" if is_claim else result for line, (_, result, is_claim) in zip(lines, accepted, strict=True)
    }


@pytest.mark.parametrize("statement", REFUSED)
def test_refused(statement):
    (error,) = errors(PRELUDE + statement)
    assert error.line == PRELUDE.count("\n") + 1
    assert error.code == REFUSED[statement]


@pytest.mark.parametrize(("rules", "is_allowed"), [("simple", True), ("lossless", False), ("minimal", False)])
def test_elements_that_differ_in_sign_are_compatible_under_two_rule_sets(rules, is_allowed):
    assert bool(errors("var a: [2]i32; let b: [2]u32 = a;", rules)) != is_allowed


@pytest.mark.parametrize(
    ("statement", "is_allowed"),
    [
        ("f(1.0);", False),
        ("v = 1.0;", False),
        ("v = v * x;", False),
        ("v = v * 2;", True),
        ("f(x as vec[2]f64);", True),
    ],
)
def test_a_scalar_fills_a_vector_only_in_an_initialiser(statement, is_allowed):
    assert bool(errors(f"fn f(v: vec[2]f64) {{}} let x = 1.0; var v: vec[2]f64 = x; {statement}")) != is_allowed


def test_the_search_for_a_union_path_does_not_follow_every_path():
    levels = [
        f"union L{n} {{ U{n - 1}, i8 }} union R{n} {{ U{n - 1}, u8 }} union U{n} {{ L{n}, R{n} }}" for n in range(1, 81)
    ]
    unions = "union U0 { f32, str }\n" + "\n".join(levels) + "\nunion Top { U80, f64 }\n"
    (error,) = errors(unions + 'let top: Top = "twice";')
    assert error.code == "E0205"
    assert (
        output(unions + "let top: Top = @opaque(1.5); print(top, top as? f32, top == top);", "-O0")
        == "Top(1.5) none true\n"
    )


@pytest.mark.parametrize("declared", ["", "implicit fn(n: i8): Far { return 0 as i32 as Far; }"])
def test_a_cast_through_many_distinct_types_is_refused_without_trying_every_route(declared):
    chain = "distinct D0 = [2]u8;" + "".join(f"distinct D{n + 1} = D{n};" for n in range(60))
    (error,) = errors(f"{chain} distinct Far = i32; {declared} var d: D60; let far = d as Far;")
    assert error.code == "E0203"
