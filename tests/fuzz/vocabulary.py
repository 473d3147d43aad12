"""What mutations insert. In a template, `$e` is an expression, `$t` a type, `$s` a statement and `$n` a name."""

from support.formats import NARROW
from support.reference import TYPES


def _entries(text):
    """Two spaces or a line end separate them."""
    return [entry.strip() for line in text.strip().splitlines() for entry in line.split("  ") if entry.strip()]


SCALARS = [*TYPES, *NARROW, "int", "uint"]
TYPE_NAMES = [*SCALARS, "str", "any", "anyfault", "typeid", "auto", "void", "byte", "float"]
OPERATORS = _entries("+  -  *  /  div  %  <<  >>  &  |  ^  ==  !=  <  <=  >  >=  and  or  orelse")
LITERALS = _entries(r"""
    0  1  2  3  -1  7  127  128  255  256  257  65536  2147483648  -2147483648  0xFFFFFFFFFFFFFFFF  (1 << 64)
    (1 << 127)  (1 << 200)  (1 << 65535)  0.0  -0.0  0.5  2.0  1e30  1e308  1e400  1e-400  0x1p-149  inf  -inf  nan
    true  false  none  null  'a'  '\0'  '\xff'  ""  "a"  "1"  "%s\0\u{e9}"  []  [1]  [1, 2]  [1.5, 2]  [[]]  [none]
    [null]  [[1], [2]]  ["a", "b"]  [none, 1]  &[1, 2]  i8.min  u64.max  f16.max  i128.min  print  print()  panic()
    (1 << @opaque(3))  args()  read_line()  @typeid(i32)  self  main
""")
TYPE_TEMPLATES = _entries("""
    ?$t  ?$t  *$t  *const $t  []$t  []const $t  [2]$t  [2]$t  [1]$t  [0]$t  [300]$t  [$e]$t  list[$t]  vec[2]$t
    vec[1]$t  vec[3]$t  vec[$e]$t  ??$t  *[2]$t  fn($t): $t  fn()  extern fn($t): $t  $n[$t]  $n[$t, $t]  $n.$n
""")
EXPRESSION_TEMPLATES = [f"($e {operator} $e)" for operator in OPERATORS] + _entries("""
    ($e as $t)  ($e as $t)  ($e as! $t)  ($e as? $t)  @wrap($t, $e)  @saturate($t, $e)  @exact($t, $e)  @bitcast($t, $e)
    @round($t, $e, "floor")  @round($t, $e, "away")  @round($t, $e, $e)  @saturate($t, $e, "ceil")
    @opaque($e)  @opaque($e)  @typename($e)  @sizeof($t)  @typeid($t)  (-$e)  (~$e)  (*$e)  (&$e)  (not $e)  [$e]
    [$e, $e]  [$e, none]  &[$e]  $e[$e]  $e[0]  $e[..]  $e[$e..]  $e[0..2]  $e[$e..$e]  $e.len  $e.to_string()  $e.$n
    $e.$n($e)  $e.$n()  $e.push($e)  $e.pop()  $n($e)  $n($e, $e)  $n()  new $n($e)  new $n()  $n.max  abs($e)
    min($e, $e)  max($e, $e)  sqrt($e)  floor($e)  round($e)  pow($e, $e)  sin($e)  from_utf8($e)  ($e == none)
    $n[$t]  $n[$t]($e)  $n[$t, $t]()  $e.$n[$t]()  new $n[$t]($e)  $e($e)  clamp($e, $e, $e)
    ($e orelse panic())  (1 << $e)  ($e orelse return)  ($e orelse return $e)  ($e orelse break)  ($e orelse continue)
    ($e orelse { $s $e })  ($e orelse { $s })  ($e orelse $n())  (if $e { $e } else { $e })
    (if @opaque(true) { $e } else { $e })  $e[$e..=$e]
    (if let x = $e { $s x } else if $e { $s } else { if $e { $e } else { $e } })  [$e; 2]  [$e; 300]  [$e; $e]
    list[$t]()  list[$t]($e)  list[$t](2, $e)  $n($n: $e)  $n($e, $n: $e)  P(y: $e, x: $e)  new $n($n: $e)
    f"{$e}"  f"a{$e:>9}{{{$e=}"  f"{$e:+#012_.3f}"  f"{$e:x}"  f"{$e:c}"  f"{$e:{$e}.{$e}}"  f"{$e:z,}"
""")
STATEMENT_TEMPLATES = [f"$e {operator}= $e;" for operator in OPERATORS[:11]] + _entries("""
    print($e);  print($e);  print($e);  print($e);  print($e, $e);  eprint($e);  $e;  $e = $e;  $n = $e;  $n = $e;
    let x = $e; print(x);  let x: $t = $e; print(x);  var x: $t = $e; x = $e; print(x);  var x: $t; print(x, x == x);
    const X = $e; print(X);  const X: $t = $e; print(X);  var x: auto = $e; print(x);  let x = []; x.push($e); print(x);
    var x: ?auto; x = $e; print(x);  if $e { $s }  if $e { $s } else { $s }  if let x = $e { print(x); $s }
    while $e { $s break; }  while let x = $e { $s continue; }  while true { $s }  for x in $e { print(x); $s }
    for x in $e..$e { print(x); $s }  switch $e { case $e { $s } else { } }
    switch $e { case x: $t { print(x); } else { } }  switch $e { case $e, $e { } }  switch $e { else { $s } }
    for x in $e..=$e { print(x); $s }  for x in $e..$e step $e { print(x); break; }  for x in 0..=2 step -1 { $s }
    assert($e);  assert($e, $e);  panic($e);  return;  return $e;  break;  continue;  { $s $s }
""")
DECLARATION_TEMPLATES = _entries("""
    static G: $t = $e; print(G);  static G = $e; print(G); G = $e;  static G: $t; print(G);  const K: $t = $e; print(K);
    type T = $t; let t: T = $e;  distinct D = $t; print($e as D);  distinct inline D = $t; let d: D = $e; print(d + d);
    fn f(x: $t): $t { return x; } print(f($e));  fn f(): $t { $s return $e; } print(f());  fn main() { $s }
    fn main(): $t { return $e; }  export fn exported(x: $t): $t { return x; }  export fn exported(x: $t) { print(x); }
    extern fn labs(x: $t): $t; print(labs($e));  struct W { a: $t, b: $t } print(W($e, $e));
    struct W { inline a: $t } let w = W($e); let y: $t = w; print(w == w);  class W { a: $t } print(new W($e));
    union W { $t, $t } let w: W = $e; print(w, w == w, w as? $t);  union W { $t } print(W($e));
    extern union W { a: $t, b: $t } var w: W; w.a = $e; print(w.b, w);  enum W: $t { A = $e, B } print(W.B, $e as? W);
    bitstruct W: $t { a: $t : $e } var w: W; w.a = $e; print(w, w.a);  bitstruct W: u32 { a: $t : 8 } print(W($e));
    struct W {} implicit fn(x: $t): W { return W(); } let w: W = $e;  bench "b" { $s }  import "$n";
    struct W {} explicit fn(x: W): $t { return $e; } print(W() as $t, W() as? $t);  rules $n;
    extern fn printf(x: $t, ...): i32; printf($e, $e, $e);  extern static optind: $t; print(optind); optind = $e;
    extern "m" fn cos(x: $t): $t; print(cos($e), cos);  extern "$n" static V: $t; print(&V);
    struct W { a: $t, b: $t } extern fn abs(w: W): W; export fn exported(w: W): W { return abs(W($e, w.b)); }
    fn f(x: $t): $t { return x; } let p: extern fn($t): $t = f; print(p($e), p == $e, @opaque(f) as *void);
    struct W {} implicit fn(x: W): $t { return $e; } print(W() + $e, W() == $e);
    fn g[T](x: T): T { $s return x; } print(g($e), g[$t]($e));  private fn g() { $s }
    fn g[T](x: []const T, y: ?T): $t { return x[0]; } g($e, $e);
    fn g[T](): T { return $e; } let x: $t = g(); print(x, g[$t]);  fn g[T](x: T) { g($e); g([x]); } g($e);
    struct W[T] { a: T, b: $t, fn m[U](self, u: U): T { return u as T; } } print(W($e, $e).m($e));
    class W[T] { a: ?W[$t], fn m(self): T { return $e; } } print(new W[$t](none).m());  test "t" { $s }
    union W[T] { T, $t } let w: W[$t] = $e; print(w);  type W[T] = list[T]; fn g[T](w: W[T]) {} g($e);
    fn g(op: fn($t): $t) { print(op($e), op); } g($e); g(abs); g($n);  import "$n" as m; print(m.$n);
""")

_NAMED = "interface I { fn f(self): i32; }"
_BASE = 'class B { n: i32, fn g(self): str { return "b"; } }'
_POINT = "struct P { x: i32, y: f32 }"
# A value of each kind of type: its declarations, its type and an expression.
SPECIMENS = [
    *(((), name, f"(1 as! {name})") for name in SCALARS),
    ((), "str", '"12"'),
    ((), "?i32", "(1 as? i32)"),
    ((), "?str", '"a"'),
    ((), "?int", "none"),
    ((), "??u8", "1"),
    ((), "?vec[2]u8", "[1, 2]"),
    ((), "[2]i32", "[1, 2]"),
    ((), "[2]u32", "[1, 2]"),
    ((), "[2]char", "['a', 'b']"),
    ((), "[2]str", '["a", "b"]'),
    ((), "[2]bool", "[true, false]"),
    ((), "[2][2]f16", "[[1, 2], [3, 4]]"),
    *(((), f"vec[2]{name}", "[1, 2]") for name in ("i32", "u32", "u8", "i128", "f16", "bf16", "f32", "f64")),
    ((), "vec[2]bool", "[true, false]"),
    ((), "vec[3]bool", "[true, false, true]"),
    ((), "vec[3]f16", "[1, 2, 3]"),
    ((), "vec[1]u128", "[1]"),
    ((), "vec[2]*i32", "[null, null]"),
    ((), "[]const i32", "[1, 2]"),
    ((), "[]const u8", '"ab"'),
    ((), "list[i32]", "[1, 2]"),
    ((), "list[str]", '["a"]'),
    ((), "*void", "null"),
    ((), "*const char", '"a"'),
    ((), "typeid", "@typeid(u8)"),
    (("static N: i32 = 1;",), "*i32", "&N"),
    (("static N: i32 = 1;",), "any", "&N"),
    (("static A: [2]i32 = [1, 2];",), "[]i32", "A[..]"),
    (("static A: [2]i32 = [1, 2];",), "*[2]i32", "&A"),
    ((_POINT,), "P", "P(1, 2)"),
    ((_POINT, "struct Q { inline p: P, s: str }"), "Q", 'Q(P(1, 2), "q")'),
    (("fn inc(x: i32): i32 { return x + 1; }",), "fn(i32): i32", "inc"),
    (("fn inc(x: i32): i32 { return x + 1; }",), "extern fn(i32): i32", "inc"),
    (("struct G[T] { v: T }",), "G[str]", 'G("a")'),
    (("struct Nil {}",), "Nil", "Nil()"),
    (("struct L { inline n: i32 }",), "L", "L(1)"),
    (("distinct M = f32;",), "M", "(1 as M)"),
    (("distinct inline Id = u8;",), "Id", "(1 as Id)"),
    (("distinct V = vec[2]i32;",), "V", "([1, 2] as V)"),
    (("distinct Big = int;",), "Big", "(1 as Big)"),
    (("distinct Text = str;",), "Text", '("a" as Text)'),
    (("distinct O = ?i32;",), "O", "none"),
    (("distinct Id2 = i8;",), "vec[2]Id2", "[1, 2]"),
    (("enum E: u8 { A, B = 5 }",), "E", "E.B"),
    (("bitstruct F: u16 { a: bool : 1, b: i8 : 3 }",), "F", "((3 as u16) as F)"),
    (("fault Bad { A, B }",), "Bad", "Bad.A"),
    (("fault Bad { A, B }",), "anyfault", "Bad.B"),
    (("union U { i32, str }",), "U", "U(1)"),
    (("union U { i32, str }", "union R { U, f64, list[R] }"), "R", "R(1.5)"),
    (("extern union X { i: u32, f: f32 }", "static Z: X;"), "X", "Z"),
    ((_BASE,), "B", "new B(1)"),
    ((_NAMED, _BASE, "class C: B, I { fn f(self): i32 { return 1; } }"), "C", "new C(1)"),
    ((_NAMED, "struct S: I { fn f(self): i32 { return 1; } }"), "I", "S()"),
    ((_NAMED, "struct S: I { fn f(self): i32 { return 1; } }"), "S", "S()"),
    (("struct H { v: f64 }", "implicit fn(x: f64): H { return H(x); }"), "H", "H(1)"),
    (("struct J { v: i8 }", "explicit fn(x: J): ?i32 { return x.v; }"), "J", "J(1)"),
]
ODD_BYTES = [
    *(bytes([byte]) for byte in b"\0\t\n\r\f\x1b\x7f\x80\xff\"'\\{}[]();@#._0xep"),
    *(text.encode() for text in ("\ufeff", "\u00a0", "\u201c", "\u00e9", "\u2028", "\U0001f600", "/*", "*/", "//")),
    *(b"\\u{d800}", b"\\u{110000}", b"\\xff", b"\\x", b"e99999999999", b"9" * 5000, b"\xff\xfe", b"\xed\xa0\x80"),
]
