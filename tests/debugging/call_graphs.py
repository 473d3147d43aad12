"""Random programs whose every chain of calls is known from how they were written.

`enter(path)` takes a digit from the path in each function. It chooses a call, or, if it is 0, that function's trap.
"""

import random

BASE = 8
_MARK = "§"

# A statement, and the declaration that it needs with the name of the function there. `§` is where each call starts.
_CALLS = [
    ("total += §{callee}(rest);", None, ""),
    ("return §{callee}(rest);", None, ""),
    ("for i in 0..path {{ total += §{callee}(rest + i); }}", None, ""),
    ("while total < path {{ total += §{callee}(rest) + 1; }}", None, ""),
    (
        "return §S{n}(rest).go();",
        "S{n}.go",
        "struct S{n} {{ p: i64, fn go(self): i64 {{ return §{callee}(self.p); }} }}",
    ),
    (
        "let all: list[Step] = [new C{n}(rest)]; total += §all[path div 0x7000_0000_0000].go();",
        "C{n}.go",
        "class C{n}: Step {{ p: i64, fn go(self): i64 {{ return §{callee}(self.p); }} }}",
    ),
    ("total += §g{n}(rest, 1.5);", "g{n}", "fn g{n}[T](p: i64, x: T): i64 {{ return §{callee}(p) + x as i64; }}"),
    ("return §v{n}(rest);", None, "static v{n}: fn(i64): i64 = {callee};"),
    (
        "var pair = [rest, rest]; §qsort(&pair, 2, 8, q{n} as Order);",
        "q{n}",
        "fn q{n}(a: *const i64, b: *const i64): i32 {{ return §{callee}(*a) as i32; }}",
    ),
    (
        "let pair: list[i64] = [rest, rest]; §pair.sort_by(o{n});",
        "o{n}",
        "fn o{n}(a: i64, b: i64): i32 {{ return §{callee}(a) as i32; }}",
    ),
    (
        "let made: M{n} = §rest; total += made.p;",
        "conversion to M{n}",
        "struct M{n} {{ p: i64 }} implicit fn(p: i64): M{n} {{ return M{n}(§{callee}(p)); }}",
    ),
    (
        "total += §[T{n}(rest)].to_string().len as i64;",
        "T{n}.to_string",
        "struct T{n} {{ p: i64, fn to_string(self): str {{ return §{callee}(self.p).to_string(); }} }}",
    ),
]
_TRAPS = [
    "return §values[path + 4];",
    "return §(path - 300) as! u8;",
    '§panic("stop", path);',
    "return §(path + 1) div (path - path);",
    "return §load_le[i64](&bytes, path as size + 1);",
]
_PRELUDE = """interface Step { fn go(self): i64; }
type Order = extern fn(*const void, *const void): i32;
extern fn qsort(base: *void, count: size, width: size, compare: Order);
static values: [4]i64 = [1, 2, 3, 4];
static bytes: [8]u8 = [0; 8];"""


class CallGraph:
    def __init__(self, seed, size=12):
        self._chance = chance = random.Random(seed)
        self._lines = _PRELUDE.splitlines()
        self._traps, self._calls = {}, {}
        kinds = [*_CALLS, *chance.choices(_CALLS, k=3 * size)]
        for number in range(size):
            self._write(number, [kinds.pop(0) for _ in range(min(number, 3))] if number > 1 else [])
        self._entry = size - 1, self._add(f"export fn enter(path: i64): i64 {{ return §f{size - 1}(path); }}", "enter")
        self.text = "\n".join([*self._lines, ""])

    def _add(self, line, function=None):
        self._lines.append(line.replace(_MARK, ""))
        return [(function, len(self._lines), line.index(_MARK) + 1)] if function else []

    def _write(self, number, kinds):
        name, chance, statements = f"f{number}", self._chance, []
        # The first is written twice, since LLVM likes to merge such calls.
        callees = [number - 1, *(chance.randrange(number) for _ in kinds[1:])] if kinds else []
        sites = list(zip(callees, kinds, strict=True))
        for digit, (callee, (statement, between, declaration)) in enumerate([*sites, *sites[:1]], 1):
            names = {"callee": f"f{callee}", "n": f"{number}_{digit}"}
            inner = self._add(declaration.format(**names), between and between.format(**names))
            statements.append((digit, callee, statement.format(**names), inner))
        self._add(f"fn {name}(path: i64): i64 {{")
        self._add(f"    let digit = path % {BASE}; let rest = path div {BASE}; var total: i64 = 0;")
        self._traps[number] = self._add(f"    if digit == 0 {{ {_TRAPS[number % len(_TRAPS)]} }}", name)
        self._calls[number] = [
            (digit, callee, inner + self._add(f"    if digit == {digit} {{ {statement} }}", name))
            for digit, callee, statement, inner in statements
        ]
        self._add("    return total;")
        self._add("}")

    def cases(self):
        """A path through each call, and its chain of functions, lines and columns, with the innermost first."""
        number, chain = self._entry
        pending, seen = [(number, 0, 1, chain)], {number}
        for number, path, weight, chain in pending:
            for digit, callee, frames in self._calls[number]:
                yield path + digit * weight, self._traps[callee] + frames + chain
                if callee not in seen:
                    seen.add(callee)
                    pending.append((callee, path + digit * weight, weight * BASE, frames + chain))
