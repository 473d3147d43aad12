"""Files as people save them, and the syntax errors in them."""

import codecs
import json

import pytest

from sprue.syntax.tables import new_parser
from support.forking import forked_sprue
from support.tools import errors

TEXT = '// café\nprint("é😀");\n\tlet s = "😀"; let n: u8 = 256;'
SAVED = {
    "plain": TEXT.encode() + b"\n",
    "no final newline": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 LE": codecs.BOM_UTF16_LE + TEXT.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16 BE": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
}


def reported(path):
    done = forked_sprue("check", "--format", "json", path)
    assert done.returncode == 1
    return json.loads(done.stdout)


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_each_way_of_saving_gives_the_same_result(tmp_path, data):
    path = tmp_path / "mon café.sprue"
    path.write_bytes(data)
    assert [(each["file"], each["line"], each["column"]) for each in reported(path)] == [(str(path), 3, 27)]
    path.write_bytes(data.replace(b"6", b"5"))
    assert forked_sprue("run", path).stdout == "é😀\n"


@pytest.mark.parametrize(
    ("data", "place", "cause"),
    [
        ('\r\nprint("café");'.encode("cp1252"), (2, 11), "code page"),
        ("print(1);".encode("utf-16-le"), (1, 1), "UTF-16"),
        ("print(1);".encode("utf-32"), (1, 1), "UTF-32"),
        ("print(1);".encode("utf-16")[:-1], (1, 9), "UTF-16"),
        (b"\x7fELF\2\1\1\0\0\0\xff", (1, 1), "binary"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", (1, 1), "binary"),
        ("print(\u201chi\u201d);".encode(), (1, 7), "quotation mark"),
        ("let\u00a0x = 1;".encode(), (1, 4), "non-breaking space"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(tmp_path, data, place, cause):
    (tmp_path / "bad.sprue").write_bytes(data)
    (error,) = reported(tmp_path / "bad.sprue")
    assert (error["line"], error["column"]) == place
    assert cause in error["message"]


def test_a_folder_or_a_missing_file(tmp_path):
    assert "folder" in reported(tmp_path)[0]["message"]
    assert "No such file" in reported(tmp_path / "missing.sprue")[0]["message"]


def test_import_errors_name_the_files(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "a.sprue").write_text('import "b.sprue";\nfn shared() {}')
    (tmp_path / "main.sprue").write_text('import "sub/a.sprue";\nstruct shared {}')
    _, missing = reported(tmp_path / "main.sprue")
    assert "sub/b.sprue" in missing["message"]
    assert "sub/a.sprue" in missing["message"]
    (tmp_path / "sub" / "b.sprue").write_text("")
    (clash,) = reported(tmp_path / "main.sprue")
    assert "a.sprue:2:4" in clash["message"]
    assert "main.sprue:2:8" in clash["message"]


def test_each_file_keeps_its_own_rule_set(tmp_path):
    widening = "let wide: i64 = @opaque(1);"
    (tmp_path / "strict.sprue").write_text(f"rules minimal;\n{widening}")
    (tmp_path / "main.sprue").write_text(f'import "strict.sprue";\n{widening}')
    assert [each["file"] for each in reported(tmp_path / "main.sprue")] == [str(tmp_path / "strict.sprue")]


def test_source_text_cannot_drive_the_terminal():
    assert "\x1b" not in forked_sprue("check", "-", input='let x: i32 = "\x1b[2J";').stderr


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("let x = 1", 10, "expected `;`"),
        ("1 + 2", 6, "expected `;`"),
        ("let x = (1 + ;", 14, "expected an expression"),
        ("let x: = 1;", 8, "expected a type"),
        ("let list = 1;", 5, "expected a name"),
        ("print(1 2);", 9, "expected `)`, `,` or an operator"),
        ("x asi8;", 3, "found `asi8`"),
        ("fn f() {", 9, "found the end of the file"),
        ('print("a);', 7, 'closing `"`'),
        ("/* open", 1, "`*/`"),
        ("if true && false {}", 9, "`&&`"),
        ("if true { } $\nprint(1);", 13, "`$`"),
        ("@cast(u8, 1);", 1, "`@cast`"),
    ],
)
def test_a_syntax_error_says_what_was_expected(text, column, words):
    (error,) = errors(text)
    assert (error.code, error.column) == ("E0002", column)
    assert words in error.message


def test_parsing_resumes_after_an_error():
    lines = [
        "let a = 1",
        "fn f() -> i32 { return 1; }",
        "fn g() {",
        "  let b = * ;",
        "  let c = b;",
        "}",
        "struct S { x }",
        "let d = a;",
    ]
    assert [error.line for error in errors("\n".join(lines))] == [1, 2, 4, 7]


def test_the_grammar_has_only_the_conflicts_that_it_explains(caplog):
    import lark

    caplog.set_level("DEBUG", lark.logger.name)
    assert new_parser(debug=True).parse("let x = 1;").data == "start"
    reductions = {line.partition("* ")[2] for line in caplog.text.splitlines() if " * <" in line}
    function_types = {f"<type : {head}FN LPAR separated{{parameter_type}} RPAR>" for head in ("", "EXTERN ")}
    after_return = {
        "<comparison : fallback>",
        "<expression : conjunction>",
        "<expression : expression OR conjunction>",
        "<leaving : RETURN expression>",
    }
    assert reductions == function_types | after_return
