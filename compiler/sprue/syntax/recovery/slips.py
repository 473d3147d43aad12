"""Habits from other languages, and the Sprue way for each.

A pattern is searched for in the broken phrase's tokens, joined by spaces, with `§` before the one that the parser
refused. `ID` is a name, a string is `""`, and a block before the error is `{ }`. What it matches is marked in the
message. Only text that does not parse comes here, so none of these words is reserved.
"""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

from sprue.syntax.lexer import Token
from sprue.syntax.recovery.layout import TokenLayout
from sprue.syntax.source import Span
from sprue.syntax.tables import tables

_CONTEXT = 40  # tokens on each side of the error


class Slip(NamedTuple):
    pattern: str
    message: str
    advice: str
    example: str  # whole statements or declarations
    phrases: tuple[str, ...] = ()  # the grammar's rules that it is looked for in, if not all
    stands_for: str | None = None  # a token to go on with, in place of the refused one

    @property
    def help(self) -> str:
        return f"{self.advice}, as in `{self.example}`" if self.example else self.advice


def _word(words: str) -> str:
    """A foreign keyword that starts a phrase, and is not used as a variable or a function."""
    return rf"^(?:{words})(?= § [\w\"{{])"


def _header(words: str) -> str:
    """The same, where a parenthesis or a sign may follow, so that the error comes only at the block."""
    return rf"{_word(words)}|^(?:{words})(?= [-(*&](?! §).* § [{{:])"


_FUNCTION = "fn twice(n: i32): i32 { return 2 * n; }"
_GENERIC = "fn first[T](items: []const T): T { return items[0]; }"
_EXTERN = 'extern "z" fn zlibVersion(): *const char;'
_SWITCH = "switch x { case 1, 2 { print(x); } else { } }"
_RANGE_LOOP = "for i in 0..n { print(i); }"
_EACH_LOOP = "for item in xs { print(item); }"
_STRUCT = "struct Point { x: f64, y: f64 }"
_METHOD = "struct Square { side: f64, fn area(self): f64 { return self.side * self.side; } }"
_CHOICE = "let y = if x > 0 { a } else { b };"
_IF = "if x > 0 { print(x); }"
_MEMBERS = ("field", "enumerator")
_C_WORD = r"(?:void|bool|boolean|char|short|int|long|unsigned|signed|float|double|auto|string|str)\b"
_C_NAME = rf"(?:{_C_WORD}|(?:size|offset|byte|bf16|u?int\d*|float\d+)\b|[A-Z]\w*|[iuf]\d+\b|\w+_t\b)"
_C_PREFIX = rf"(?:(?:§ )?(?:const|static|extern|struct|{_C_WORD}) )*"
_C_TYPE = rf"(?!.*[={{].*§){_C_PREFIX}(?:§ )?{_C_NAME}(?: < [^=;]*>)?(?: (?:§ )?\*| \[ (?:§ )?\])*"

# The first that matches is taken, so a narrow pattern comes before a wide one.
SLIPS = (
    # Operators
    Slip(r"§ &&", "unexpected `&&`", "write `and`", "print(a > 0 and b > 0);", stands_for="and"),
    Slip(r"(?<=[=(,] )§ (?:\|\||\|)|(?<!^)§ fn(?= \()|\b(?:function|func)(?= \(.* § \{)|\blambda(?= §)",
         "Sprue has no anonymous functions", "declare a function at the top level, and use its name", _FUNCTION),
    Slip(r"§ \|\|", "unexpected `||`", "write `or`", "print(a > 0 or b > 0);", stands_for="or"),
    Slip(r"\be?print(?:ln)? § !", "Sprue has no macros",
         "`print` writes its arguments and ends the line", 'print(f"x is {x}");'),
    Slip(r"\bformat § !", "Sprue has no macros", "an f-string formats values", 'let text = f"{x:>4}";'),
    Slip(r"§ vec !", "Sprue has no macros", "write a list's items in brackets", "let ys: list[i32] = [1, 2];"),
    Slip(r"ID § !(?= [(\[{])", "Sprue has no macros", "call a function", "assert(x > 0);"),
    Slip(r"(?<![)\]] )§ !(?= [\w(!])", "unexpected `!`", "write `not`, or `~` to flip bits", "print(not (x > 0));"),
    Slip(r"\+ § \+|§ \+ \+", "Sprue has no `++`", "add 1 in a statement of its own", "i += 1;"),
    Slip(r"- - §(?= [;)\],}]|$)", "Sprue has no `--`", "subtract 1 in a statement of its own", "i -= 1;"),
    Slip(r"\* § \*=", "Sprue has no `**`", "call `pow`", "print(pow(2.0, 10.0));"),
    Slip(r"== § =(?!=)", "Sprue has no `===`", "write `==`", "print(a == b);"),
    Slip(r"!= § =(?!=)|< § >", "this is not how Sprue writes `!=`", "write `!=`", "print(a != b);"),
    Slip(r"(?<=[(,] )§ \.\.\.|(?<=: )§ \.\.\.|(?<=[(,] )ID § \.\.\.(?= \))|\.\.\. § (?:,|ID)",
         "only the parameters of an `extern fn` declaration can end in `...`",
         "any other function takes a slice", "extern fn printf(format: *const char, ...): i32;"),
    Slip(r"\.\. § =|§ \.\.\.", "a range that includes its end is written with `..=`", "leave no space in it",
         "for i in 0..=n { print(i); }"),
    Slip(r"^for .* \.\.=? .*§ (?:by|,|:|\.\.)(?= )|^for ID in \( [^()]* § \.\.=?",
         "a range takes a `step`, and no parentheses",
         "a negative one starts at the last value", "for i in 0..n step -2 { print(i); }"),
    Slip(r"§ \? \?|^let .* § else(?= \{)", "a missing value is dealt with by `orelse`",
         "give a value, or leave", 'print(maybe orelse 0); let y = maybe orelse { panic("missing"); };'),
    Slip(r"(?<=[\w)\]] )§ [?!](?= [;.)])|\. § \?", "an optional is not opened with `?`",
         "use `if let`, `orelse` or `orelse return`", "if let value = maybe { print(value); }"),
    Slip(r"(?<=[\w)\]\"'] )§ \?(?= [^;]* :| [^;=]*$|$)", "Sprue has no `? :` operator",
         "an `if` can give a value", _CHOICE),
    Slip(r"(?<!^)(?<![;}] )§ if(?= .*\belse\b)", "an `if` comes before its values", "put each in braces", _CHOICE),
    Slip(r"(?:(?<=[=(,] )|(?<=return ))(?:§ switch|match(?= § \w))",
         "Sprue has `switch`, which is a statement and has no value", "assign or return in its cases", _SWITCH),
    Slip(r"(?<=\) )§ ->(?!.*[.=] .*\{)", "unexpected `->`", "a result type follows a colon", _FUNCTION, stands_for=":"),
    Slip(r"§ ->", "unexpected `->`", "a dot looks through a pointer", "let p = &xs; print(p.len);"),
    Slip(r"§ : :|: § :", "Sprue has no `::`", "a member follows a dot", "print(i32.max);"),
    Slip(r"& mut(?= §)|§ & mut|\* mut(?= §)", "Sprue has no `mut`",
         "the address of a `var` is a `*T`, which can change it", "let p: *i32 = &i; *p = 1;"),
    Slip(r"(?<=[\w)\]\"'] )(?<!for )(?<!let )(?<!var )(?<!fn )§ (?:not )?in(?= [\w\[(\"])(?! \()",
         "`in` belongs only to `for`", "search with a loop", _EACH_LOOP),
    Slip(r"(?<=[\w)\]] )§ is(?= \w)", "Sprue has no `is`",
         "compare with `==`, or test a type with `as?`", "print(maybe == none);"),
    Slip(r"(?<=[(,] )§ &(?= self)", "a method does not take `&self`", "write `self`, or `*self` to change it", _METHOD),
    Slip(r"(?<=: )§ &", "Sprue has no reference types", "write a pointer or a slice", "let p: *const i32 = &x;"),
    # Loops and branches
    Slip(_header("elif|elsif|elseif"), "Sprue spells this `else if`",
         "write `else if`", "if x > 0 { print(1); } else if x < 0 { print(2); }"),
    Slip(_header("match|when"), "Sprue spells this `switch`", "write `switch`", _SWITCH),
    Slip(r"^(?:loop|for)(?= § \{)", "Sprue has no special word for an endless loop",
         "write `while true`", "while true { break; }"),
    Slip(r"^(?:do|repeat)(?= § \{)", "Sprue has no `do` loop",
         "test at the end of a `while true`", "while true { i += 1; if i >= n { break; } }"),
    Slip(r"^for(?= [^{]*§[^{]*;[^{]*;)|^for(?= § \( (?:ID )*ID =)", "Sprue has no three-part `for`",
         "loop over a range, or use `while`", _RANGE_LOOP),
    Slip(r"^for(?= § \(| ID § (?:of|:|,)| § (?:let|var|const))|" + _header("foreach"),
         "a `for` takes one name and `in`, with no parentheses", "name each item", _EACH_LOOP),
    Slip(r"^for(?= ID § [{<>=!])", "`for` takes no condition", "write `while`", "while i < n { i += 1; }"),
    Slip(r"(?<=\) )§ \|(?= ID \|)|\| ID \| §(?= \{)", "a value is not captured between bars",
         "name it with `for` or `if let`", _EACH_LOOP),
    Slip(r"^(?:§ (?:default|_)\b|case (?:_|default) §(?! \{))", "a `switch` has no `default`",
         "write `else`", _SWITCH, ("case",)),
    Slip(r"^case(?= [^{]*§ :| ID : [^{]*§[^{]*$)|^(?:§ (?!case|else)\S+|case)(?= .*= (?:§ )?>)|^else(?= § [:=])",
         "a case is `case`, its values and a block", "use no `:`, `=>` or `break`", _SWITCH, ("case",)),
    Slip(r"§ = >|= § >", "Sprue has no `=>`", "declare a function at the top level", _FUNCTION),
    Slip(r"^(?:try(?= § [{:])|(?:throw|raise|try)(?= § [\w\"]))", "Sprue has no exceptions",
         "return an optional, or stop with `panic`", 'if x < 0 { panic("negative"); }'),
    Slip(_word("defer|goto"), "Sprue has no `defer` or `goto`", "values are freed when their last reference goes", ""),
    # Declarations
    Slip(r'^extern (?:"" )?§ \{', "Sprue has no `extern` blocks",
         "declare each by itself, with the name of its library unless that is libc", _EXTERN),
    Slip(r'^extern (?:"" )?§ (?:var|let|const)\b|^extern (?:"" )?static (?:mut §|ID (?:: [^=]* )?§ [=;])',
         "a C variable is declared with `extern static`", "give it a type and no value", "extern static optind: i32;"),
    Slip(r'^extern (?:"" )?fn ID \(.* § \{', "an `extern fn` is defined in C, so it has no body",
         "for C to call a function, export it or pass it as a callback", f"export {_FUNCTION}"),
    Slip(r'(?<=: )extern § ""', "the type of a C function pointer names no library",
         "leave it out", "type Handler = extern fn(i32);"),
    Slip(r"^(?:let|var) mut(?= §)", "Sprue has no `mut`", "a variable that changes is a `var`", "var x = 1;"),
    Slip(r"^static mut(?= §)", "Sprue has no `mut`", "every `static` can change", "static calls: u64 = 0;"),
    Slip(r"(?<=[(,] )mut(?= § ID)", "a parameter cannot be changed", "copy it to a `var`", "var y = x;"),
    Slip(r"^ID(?: , ID)* § : =|^ID § , ID : =", "Sprue has no `:=`", "declare with `let` or `var`", "var x = 1;"),
    Slip(r"^(?:let|var|const) (?:§ [(\[{]|ID § ,)", "a declaration has one name",
         "declare each by itself", "let x = 1; let y = 2;"),
    Slip(r"^(?:pub|public|protected)(?= § \w)", "Sprue has only `private`",
         "leave it out, since any other declaration is visible", _FUNCTION),
    Slip(_word("def|func|function|fun|proc") + r"|^func(?= \( ID §)", "a function starts with `fn`",
         "give each parameter a type, and the body braces", _FUNCTION),
    Slip(_word("impl"), "Sprue has no `impl`", "methods go inside the type, after its fields", _METHOD),
    Slip(_word("trait|protocol"), "Sprue spells this `interface`",
         "list its methods", "interface Named { fn name(self): str; }"),
    Slip(r"(?<=\w )§ (?:extends|implements)|^class ID § \(", "a type's parents follow a colon",
         "name the base and the interfaces", "class Animal { } class Dog: Animal { }"),
    Slip(r"^§ # include|§ @import\b|^import(?= § [\w({*])|" + _word("use|using|from|mod|package|require"),
         "Sprue reads another file with `import` and its path",
         "the built-in functions need no import", 'import "units.sprue";'),
    Slip(r"^§ # define", "Sprue has no preprocessor", "declare a constant", "const LIMIT = 10;"),
    Slip(r"^§ # !? ?\[", "Sprue has no attributes", "leave it out; every value can be printed and compared", ""),
    Slip(r"^typedef(?= § struct)|^type ID § struct|^const ID = § struct", "a struct starts with `struct` and its name",
         "its fields follow", _STRUCT),
    Slip(_word("typedef"), "Sprue has no `typedef`", "name a type with `type`", "type Sample = i16;"),
    Slip(r"^(?:export )?(?:fn|struct|class|union) ID § <", "type parameters go in square brackets",
         "list their names", _GENERIC),
    Slip(r"^(?:export )?(?:fn|struct|class|union) ID \[ (?:ID , )*ID § (?::|ID)", "a type parameter is only a name",
         "a generic is checked for each type that it is used with", _GENERIC),
    # Types and values
    Slip(r"(?:: |as )(?:Option|Optional) § <|(?<=: )ID § \?", "an optional type starts with `?`",
         "put it before the type", "let y: ?i32 = none;"),
    Slip(r"(?<=: )(?:Vec|vector|Array|ArrayList|List|list|vec) § <|(?<== )list § \(",
         "a growing sequence is a `list[T]`", "name the type of its items", "let ys = list[i32]();"),
    Slip(r"(?<=: )ID § <", "type arguments go in square brackets",
         "write `NAME[TYPE, ...]`", "struct Box[T] { content: T } let box: Box[i32] = Box(1);"),
    Slip(r"(?<=: )(?:ID \[ §(?= [\d\]])|\[ ID (?:§ ;|\] §))",
         "the brackets of an array or a slice come before its item type",
         "write `[N]T` or `[]T`", "let ys: [3]i32 = [1, 2, 3]; let view: []const i32 = ys[..];"),
    Slip(r"(?<=: )ID § \*", "the `*` of a pointer comes before its type", "write `*T`", "let p: *i32 = &i;"),
    Slip(rf"(?:(?<![\w)\]] )|(?<=return ))\( "
         rf"(?:(?:\* )?{_C_NAME} \) §(?= [\w\"'~])|ID \* § \)|{_C_WORD} § {_C_WORD} \))",
         "a cast is not written with parentheses", "put `as` and the type after the value", "let y = x as u8;"),
    Slip(r"(?:(?<=[=(,] )|(?<=return ))ID § \{(?= (?:\. )?ID [:=,]| \})",
         "a struct is built by calling its name", "give the fields in order, or by name",
         f"{_STRUCT} let p = Point(x: 1, y: 2);"),
    Slip(r"(?<= = )§ \{", "braces do not make a value", "an array is in brackets", "let ys = [1, 2, 3];"),
    Slip(r"\b[fF] § (?:\"\"|'')|§ \$ \"\"|§ `", "a formatted string starts with `f\"`", "put each value in braces",
         'print(f"x is {x:>4}");'),
    Slip(r"(?<=[(,] )ID § =(?= [^{]*$)", "an argument is not named with `=`",
         "compare with `==`, and name only a field, with a colon", f"{_STRUCT} print(Point(y: 2, x: 1));"),
    Slip(r"(?:(?<=[=(,] )|(?<=return ))\( [^()]* § ,|(?<=\) : )§ \(", "Sprue has no tuples", "use a struct", _STRUCT),
    Slip(r"(?<![\w)\]] )§ \. \d+|\b\d+ \. §(?! \w)", "a float has a digit on each side of its point",
         "add a 0", "print(0.5, 5.0);"),
    Slip(r"(?<=\[ )(?:[^\[\]?]* )?§ :(?= [^;]*\])", "a range is written with `..`",
         "write `[a..b]`", "print(xs[1..3]);"),
    Slip(r"^print § [\w\"]", "`print` is a function", "put its arguments in parentheses", "print(x);"),
    # C's and Go's order of names and types
    Slip(r"§ ;", "fields and members are separated by commas", "write `,`", _STRUCT, _MEMBERS, stands_for=","),
    Slip(r"^ID § (?:\* )?ID|^§ (?:let|var)\b", "a field is its name, a colon and its type",
         "put commas between fields", _STRUCT, ("field",)),
    Slip(r"^ID § [({]", "an enum's members carry no values", "use a union of structs",
         "struct Circle { radius: f64 } union Shape { Circle, f64 }", ("enumerator",)),
    Slip(r"^(?:export |extern )?fn ID \( (?:[^()]* , )?ID §(?= ID| \*| \[)",
         "a parameter is its name, a colon and its type", "the result type follows a colon too", _FUNCTION),
    Slip(r"(?<=\) )§ (?:! )?ID(?= \{)", "a result type follows a colon", "put one after the parameters", _FUNCTION),
    Slip(rf"^{_C_TYPE} (?:§ )?ID(?= \((?: .*)? \)(?: §)?(?: [{{;]|$))",
         "a function starts with `fn`", "its types follow the names", _FUNCTION),
    Slip(rf"^{_C_TYPE} (?:§ )?ID(?= [=;,\[])|^ID § ID(?= =)|^(?:let|var) ID § (?:\[ \] )?{_C_NAME}(?= [=;]|$)|"
         r"^ID § :(?= [\w\[*?])(?! (?:for|while|loop)\b)",
         "a variable is declared with `let` or `var`, and its type follows its name",
         "use `var` if it changes", "let x: i32 = 1;", ("item", "statement")),
    # Blocks
    Slip(r"(?:^(?:if|while|for)\b[^?]*|\belse) § (?::(?! =)|then\b|do\b)|^(?:fn .*\)|class ID) :(?= §$)",
         "a body is a block in braces", "write no `:`, `then` or `do`", _IF),
    Slip(r"^§ ;", "unexpected `;`", "remove it; a `}` needs none after it", ""),
)  # fmt: skip


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    keywords = "|".join(filter(str.isalpha, tables().terminals))
    return re.compile(pattern.replace("ID", rf"(?:\b(?!(?:{keywords})\b)[A-Za-z_]\w*\b)"))


def _spelling(token: Token) -> str:
    if token.type in ("STRING", "FORMAT_STRING"):
        return '""'
    if token.type == "CHARACTER":
        return "''"
    return token.value[:40] if token.value.isascii() and " " not in token.value else "$"


def _tokens_around(layout: TokenLayout, start: int, error: int) -> list[Token | str]:
    before: list[Token | str] = []
    while start < error:
        before.append(layout.tokens[start])
        closer = layout.closers.get(start, error)
        start = closer if layout.tokens[start].type == "LBRACE" and closer < error else start + 1
    if len(before) > _CONTEXT:
        before = ["$", *before[-_CONTEXT:]]
    return [*before, "§", *(token for token in layout.rest_of_line(error)[:_CONTEXT] if token.value)]


def recognise(layout: TokenLayout, start: int, error: int, phrase: str) -> tuple[Slip, Span] | None:
    """The habit that explains an error in a phrase, and the place to mark."""
    parts = _tokens_around(layout, start, error)
    text = " ".join(part if isinstance(part, str) else _spelling(part) for part in parts)
    for slip in SLIPS:
        if (not slip.phrases or phrase in slip.phrases) and (match := _compiled(slip.pattern).search(text)):
            matched = parts[text.count(" ", 0, match.start()) : text.count(" ", 0, match.end()) + 1]
            spans = [part.span for part in matched if isinstance(part, Token)] or [layout.tokens[error].span]
            return slip, Span(spans[0].source, spans[0].start, spans[-1].end)
    return None
