"""The Pygments lexer, which is registered as `sprue`."""

# mypy: allow-untyped-calls

from __future__ import annotations

from pygments.lexer import RegexLexer, bygroups, include, this, using, words
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

# Listed here so that highlighting needs no parser. A test compares each list with the compiler's.
CONTROL = ("if", "else", "while", "for", "in", "switch", "case", "break", "continue", "return", "new")
DECLARATIONS = ("let", "var", "const", "static", "fn", "extern", "export", "implicit", "explicit", "inline", "bench")
TYPE_DECLARATIONS = ("type", "distinct", "struct", "class", "interface", "union", "enum", "fault", "bitstruct")
DIRECTIVES = ("rules", "import")
WORD_OPERATORS = ("and", "or", "not", "div", "orelse", "as")
CONSTANTS = ("true", "false", "none", "null")
TYPE_KEYWORDS = ("vec", "list")
KEYWORDS = CONTROL + DECLARATIONS + TYPE_DECLARATIONS + DIRECTIVES + WORD_OPERATORS + CONSTANTS + TYPE_KEYWORDS
TYPES = (
    *(f"{sign}{bits}" for sign in "iu" for bits in (8, 16, 32, 64, 128)),
    *("bool", "char", "size", "offset", "int", "uint", "f16", "bf16", "f32", "f64", "str", "any", "anyfault", "typeid"),
    *("int8", "int16", "int32", "int64", "byte", "uint16", "uint32", "uint64", "float", "float32", "float64"),
    *("i4", "u4", "i2", "u2", "f8e5m2", "f8e4m3fn", "f8e5m2fnuz", "f8e4m3fnuz", "f8e8m0fnu"),
    *("f6e3m2fn", "f6e2m3fn", "f4e2m1fn"),
    *("void", "auto"),
)
AT_BUILTINS = ("@wrap", "@saturate", "@round", "@exact", "@bitcast", "@sizeof", "@typeid", "@typename", "@opaque")

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_END = r"\b"


class SprueLexer(RegexLexer):
    name = "Sprue"
    aliases = ("sprue",)
    filenames = ("*.sprue",)
    mimetypes = ("text/x-sprue",)

    tokens = {  # noqa: RUF012
        "root": [
            (r"\s+", Whitespace),
            (r"\A#!.*", Comment.Hashbang),
            (r"//.*", Comment.Single),
            (r"/\*[\s\S]*?(?:\*/|\Z)", Comment.Multiline),
            (r'"', String.Double, "string"),
            (r'f"', String.Double, "format"),
            (r"'(?:[^'\\\n]|\\.)*'", String.Char),
            (r"as[!?]", Operator.Word),
            (r'private(?=\s+[A-Za-z_])(?!\s+(?:and|or|div|orelse|as|in|step)\b)|test(?=\s*")', Keyword.Declaration),
            (rf"(fn)(\s+)({_NAME})", bygroups(Keyword.Declaration, Whitespace, Name.Function)),
            (
                rf"({'|'.join(TYPE_DECLARATIONS)})(\s+)(?!inline\b)({_NAME})",
                bygroups(Keyword.Declaration, Whitespace, Name.Class),
            ),
            (words(CONTROL, suffix=_END), Keyword),
            (words(DECLARATIONS + TYPE_DECLARATIONS, suffix=_END), Keyword.Declaration),
            (words(DIRECTIVES, suffix=_END), Keyword.Namespace),
            (words(WORD_OPERATORS, suffix=_END), Operator.Word),
            (words((*CONSTANTS, "inf", "nan"), suffix=_END), Keyword.Constant),
            (words(TYPE_KEYWORDS + TYPES, suffix=_END), Keyword.Type),
            (words(AT_BUILTINS, suffix=_END), Name.Builtin),
            (r"self\b", Name.Builtin.Pseudo),
            (_NAME, Name),
            (r"0[xX][0-9a-fA-F_]+(?:\.[0-9a-fA-F_]*)?[pP][-+]?[0-9_]+", Number.Float),
            (r"0[xX][0-9a-fA-F_]+", Number.Hex),
            (r"0[bB][01_]+", Number.Bin),
            (r"0[oO][0-7_]+", Number.Oct),
            (r"[0-9][0-9_]*(?:\.[0-9][0-9_]*(?:[eE][-+]?[0-9_]+)?|[eE][-+]?[0-9_]+)", Number.Float),
            (r"[0-9][0-9_]*", Number.Integer),
            (r"(\.\.=?)([^{};\n\"']*?[\w)\]]\s+)(step\b)", bygroups(Operator, using(this), Keyword)),
            (r"\.\.[.=]?|<<=?|>>=?|[-+*/%&|^<>=]=?|!=|[~?]", Operator),
            (rf"(\.)({_NAME})", bygroups(Punctuation, Name)),  # a member may share a type's name
            (r"[()\[\]{},;:.]", Punctuation),
        ],
        "string": [
            (r"""\\(?:[ntr0\\"']|x[0-9a-fA-F]{2}|u\{[0-9a-fA-F]{1,6}\})""", String.Escape),
            (r"\\.", Error),
            (r'[^"\\\n]+', String.Double),
            (r'"', String.Double, "#pop"),
            (r"\n", Whitespace, "#pop"),
        ],
        "format": [
            (r"\{\{|\}\}", String.Escape),
            (r"\{", String.Interpol, "field"),
            (r'[^"\\\n{]+', String.Double),
            include("string"),
        ],
        "field": [(r"\}", String.Interpol, "#pop"), (r":", String.Interpol, "specification"), include("nested")],
        "specification": [
            (r"\{", String.Interpol, "field"),
            (r"\}", String.Interpol, "#pop:2"),
            (r"(?:\\u\{\w*\}|[^{}\n])+", String.Interpol),
        ],
        "brackets": [(r"[)\]}]", Punctuation, "#pop"), include("nested")],
        "nested": [(r"[(\[{]", Punctuation, "brackets"), (r"(?=\n)", Whitespace, "#pop"), include("root")],
    }
