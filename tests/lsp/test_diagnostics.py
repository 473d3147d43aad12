"""Diagnostics as one types, across files, at the right positions, and never stale."""

import os
import random
import sys

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from support.editing import WHOLE, Editor, position_in
from support.tools import SPRUE, call


def shown(file, is_wanted=lambda found: True):
    return [(each.code, file.within(each.range)) for each in file.diagnostics(is_wanted)]


def test_errors_and_warnings_follow_the_buffer(editor):
    (editor.folder / "a.sprue").write_text("this is not what the buffer holds")
    file = editor.open("a.sprue", "let n: u64 = @opaque(-1);\nlet m: i32 = @opaque(1.5);")
    warning, error = file.diagnostics()
    assert shown(file) == [("W0001", "@opaque(-1)"), ("E0201", "@opaque(1.5)")]
    assert (warning.severity, error.severity) == (lsp.DiagnosticSeverity.Warning, lsp.DiagnosticSeverity.Error)
    assert "cannot implicitly convert `f64` to `i32`\nhelp: write `@opaque(1.5) as i32`" in error.message
    assert shown(file.set("fn f() { let = 1; }\nlet b: u8 = 256;")) == [("E0002", "="), ("E0204", "256")]
    assert shown(file.set("print(1);")) == []
    file.set("print(oops);").diagnostics()
    file.close()
    assert editor.wait_for(lambda each: each.version is None) == []


def test_an_untitled_buffer_imports_from_the_workspace(editor):
    (editor.folder / "lib.sprue").write_text("const N = 1;")
    file = editor.open(None, 'import "lib.sprue"; let §x = N; print(§x, y);', uri="untitled:Untitled-1")
    assert shown(file) == [("E0101", "y")]
    assert [(each.uri, each.range.start) for each in file.ask("definition", 1)] == [(file.uri, file.marks[0])]


def test_an_importer_follows_the_buffer_and_then_the_disk(editor):
    (path := editor.folder / "lib.sprue").write_text("fn one(): i32 { return 1; }")
    main = editor.open("main.sprue", 'import "lib.sprue";\nprint(one());')
    assert shown(main) == []
    lib = editor.open("lib.sprue", "fn uno(): i32 { return 1; }")
    assert shown(main, bool) == [("E0101", "one")]
    editor.published.clear()
    lib.close()
    assert shown(main) == []
    for text in ("fn two() {}", None):  # with no word from the editor
        editor.published.clear()
        path.write_text(text) if text else path.unlink()
        expected = [("E0101", "one")] if text else [("E0001", '"lib.sprue"')]
        assert (
            shown(main, lambda found, expected=expected: [each.code for each in found] == [expected[0][0]]) == expected
        )
    assert editor.refreshes


def test_errors_inside_imports_show_at_the_import_or_at_the_use(editor):
    (editor.folder / "sub").mkdir()
    (editor.folder / "sub" / "deep.sprue").write_text("// é\nlet b: u8 = 300;\nfn half[T](x: T): T { return x div 2; }")
    (editor.folder / "sub" / "lib.sprue").write_text('import "deep.sprue";')
    (editor.folder / "old.sprue").write_bytes(b"// caf\xe9")
    main = editor.open("main.sprue", 'import "old.sprue" as old;\nimport "sub/lib.sprue";\nhalf(1.5);')
    assert shown(main) == [("E0001", '"old.sprue"'), ("E0204", '"sub/lib.sprue"'), ("E0206", "half")]
    inside = main.diagnostics()[1]
    assert inside.message.startswith("sub/deep.sprue:2:13: the constant 300 does not fit")
    place = inside.related_information[0].location
    assert (place.uri, place.range.start) == ((editor.folder / "sub" / "deep.sprue").as_uri(), lsp.Position(1, 12))


def test_notes_become_related_information(editor):
    file = editor.open("a.sprue", "fn half[T](x: T): T { return x div 2; }\nprint(§half(1.5));")
    (note,) = file.diagnostics()[0].related_information
    assert (note.location.range.start, note.message) == (file.marks[0], "in `half[f64]`, used here")


def test_a_part_of_a_program_is_checked_within_it(editor):
    (editor.folder / "main.sprue").write_text('import "parts/part.sprue";\nconst LIMIT = 3;')
    (editor.folder / "parts").mkdir()
    part = editor.open("parts/part.sprue", "fn limit(): i32 { return §LIMIT + nothing; }")
    assert shown(part) == [("E0101", "nothing")]
    assert part.ask("definition", 0)[0].uri == (editor.folder / "main.sprue").as_uri()
    (editor.folder / "main.sprue").write_text("const LIMIT = 3;")
    assert shown(part, lambda found: len(found) == 2) == [("E0101", "LIMIT"), ("E0101", "nothing")]


def test_one_file_by_several_names(editor):
    (editor.folder / "real 100%.sprue").write_text("")
    (editor.folder / "link.sprue").symlink_to("real 100%.sprue")
    odd = (editor.folder / "real 100%.sprue").as_uri().replace("real", "%72eal")
    lib = editor.open(None, "const §N = 1;", uri=odd)
    main = editor.open("main.sprue", 'import "link.sprue"; print(§N);')
    assert shown(main) == []
    assert [(each.uri, each.range.start) for each in main.ask("definition", 0)] == [(odd, lib.marks[0])]


def test_what_cannot_be_read_or_checked_is_an_error(editor):
    os.mkfifo(editor.folder / "pipe.sprue")
    (editor.folder / "folder.sprue").mkdir()
    (editor.folder / "loop.sprue").symlink_to("loop.sprue")
    (editor.folder / "b.sprue").write_text('import "a.sprue";')
    names = ["pipe.sprue", "folder.sprue", "loop.sprue", r"a\0b", "a.sprue", "b.sprue"]
    file = editor.open("a.sprue", "".join(f'import "§{name}";' for name in names) + "fn §f() {}")
    assert shown(file) == [("E0001", f'"{name}"') for name in names[:4]]
    assert [bool(file.ask("definition", mark)) for mark in range(6)] == [False] * 4 + [True] * 2
    assert len(file.references(6)) == 1
    for text in ("print(" + "(" * 300, "print(1 << 1000000000);", "print(" + "-" * 10_100 + "1);"):
        assert [each.code for each in file.set(f"§{text}").diagnostics()] == ["E0004"]
        file.hover(), file.completions(), file.ask("semanticTokens/full")


def test_nothing_is_run_or_loaded(editor):
    text = f'extern "missing" fn absent(); absent(); write_file("{editor.folder}/ran", "x".bytes());\n'
    file = editor.open("a.sprue", text + "for i in 0..args().len { print(i as f32); }")
    assert [each.code for each in file.diagnostics(bool)] == ["scalar-loop"]
    assert os.listdir(editor.folder) == []


def test_the_library_has_no_errors_when_it_is_opened(editor):
    (place,) = editor.open("a.sprue", "print(§fma(1.0, 2, 3));").ask("definition", 0)
    with open(place.uri.removeprefix("file://"), encoding="utf-8") as stream:
        library = editor.open(None, stream.read(), uri=place.uri)
    assert (library.within(place.range), library.diagnostics()) == ("fma", [])


def test_the_rule_set_can_change(editor):
    file = editor.open("a.sprue", "let n: i64 = @opaque(1);")
    assert shown(file) == []
    for rules, expected in (
        ("minimal", [("E0202", "@opaque(1)")]),
        ("strict", [("E0202", "@opaque(1)")]),
        ("permissive", []),
    ):
        editor.published.clear()
        editor.notify(
            lsp.WORKSPACE_DID_CHANGE_CONFIGURATION, lsp.DidChangeConfigurationParams({"sprue": {"rules": rules}})
        )
        assert shown(file) == expected
    assert "unknown rule set `strict`" in editor.client.messages.pop().message


def check_positions(editor):
    for mark, end in (("", "\n"), ("\ufeff", "\r\n"), ("", "\r")):
        text = f'{mark}let a = "é😀"; let §b = oops;{end}'
        text += f'/* \f\u2028\x85\x0b\x1c 😀 */ print("€", §b, f"😀{{§b}}", wrong);{end}'
        file = editor.open(f"a{len(editor.files)}.sprue", text)
        assert shown(file) == [("E0101", "oops"), ("E0101", "wrong")]
        assert [each.range.start for each in file.references(1)] == file.marks
        assert file.after(file.rename("cd", 2)[file.uri]) == text.replace("§b", "cd")
        assert {'"é😀" string', "let keyword", "/* \f\u2028\x85\x0b\x1c 😀 */ comment"} <= set(file.colours())
    draw, pieces = random.Random(1), ["é", "😀", "\f", "\u2028", "\r\n", "\n", "\r", "ab", ""]
    file = editor.open("typed.sprue", "\ufeff/* */ print(oops);")
    for _ in range(8):
        text, changes = file.text, []
        for _ in range(5):
            places = [at for at in range(3, text.index("*/") + 1) if text[at - 1 : at + 1] != "\r\n"]
            start, end = sorted(draw.choice(places) for _ in range(2))
            end, new = min(each for each in places if each >= min(end, start + 2)), "".join(draw.choices(pieces, k=4))
            range_ = lsp.Range(*(position_in(text, each, editor.encoding) for each in (start, end)))
            changes.append(lsp.TextDocumentContentChangePartial(range_, new))
            text = text[:start] + new + text[end:]
        assert shown(file.set(text, *changes)) == [("E0101", "oops")]


def test_positions_in_utf_16(editor):
    check_positions(editor)


@pytest.mark.parametrize(
    ("encoding", "options", "settings"),
    [("utf-8", ["--rules", "simple", "--loss-hints"], None), ("utf-32", [], {"rules": "simple", "lossHints": True})],
)
def test_other_encodings_and_settings_with_an_old_editor(tmp_path, encoding, options, settings):
    editor = Editor(tmp_path, *options, client="neovim@v0.6.1", encoding=encoding, settings=settings)
    try:
        assert editor.capabilities.position_encoding == encoding
        check_positions(editor)
        file = editor.open("a.sprue", "let n = 1; let a: f32 = §n; let b: f64 = n; let c: i64 = n + n;")
        assert shown(file) == [("E0202", "n + n"), ("lossy-conversion", "n")]
        assert file.diagnostics()[1].message.endswith("`i32` to `f32` can lose precision: 16777217 becomes 16777216.0")
        assert list(file.fixes()) == ["Write the cast of `n` to `f32`"]
        if settings:  # this editor cannot be told to ask again
            file.set("var sum = 0.0; for i in 0..args().len { sum += i as f64; }")
            assert [each.label.partition(":")[0] for each in file.hints()] == ["not vectorised"]
    finally:
        editor.stop()


def long_text(last):
    return "".join(f"fn f{n}(x: i32): f64 {{ return x * 1.5 + {n}; }}\n" for n in range(1_500)) + f"print({last});"


def test_a_burst_of_edits_is_answered_once(editor):
    file = editor.open("a.sprue", "")
    file.diagnostics()
    editor.published.clear()
    changes = [file.change(long_text(f"name{number}")) for number in range(12)]

    def send(protocol):
        answers = []
        for change in changes:
            protocol.notify(lsp.TEXT_DOCUMENT_DID_CHANGE, change)
            answers.append(protocol.send_request(lsp.TEXT_DOCUMENT_INLAY_HINT, lsp.InlayHintParams(file.id, WHOLE)))
        return answers

    answers = editor.together(send)
    assert len(answers[-1].result(60)) == 1_500
    assert {each.exception().code for each in answers[:-1]} == {lsp.LSPErrorCodes.ContentModified}
    assert [(each.version, each.diagnostics[0].message) for each in editor.published] == [
        (file.version, "unknown name `name11`")
    ]


def test_a_request_is_answered_for_the_text_of_its_time_unless_it_is_cancelled(editor):
    file = editor.open("a.sprue", "let §a = 1;\n" + long_text(1))
    hover = lsp.HoverParams(file.id, file.marks[0])

    def send(protocol):
        answers = [protocol.send_request(lsp.TEXT_DOCUMENT_HOVER, hover, msg_id=name) for name in ("kept", "dropped")]
        protocol.notify(lsp.CANCEL_REQUEST, lsp.CancelParams("dropped"))
        protocol.notify(lsp.TEXT_DOCUMENT_DID_CHANGE, file.change("let §a = true;"))
        return answers

    kept, dropped = editor.together(send)
    assert "let a: i32" in kept.result(60).contents.value
    assert dropped.exception(60).code == lsp.LSPErrorCodes.RequestCancelled
    assert "let a: bool" in file.hover()


def test_work_in_progress_is_abandoned():
    script = """
from sprue.check.program import analyse
from sprue.syntax.source import Source
from sprue.tools.lsp.abandoning import Abandoned, unless
asked, ended = [], []
try:
    unless(lambda: asked.append(1) or len(asked) > 3, lambda: ended.append(analyse(Source("", "print(1);" * 500_000))))
except Abandoned:
    print(ended, unless(bool, lambda: analyse(Source("", "print(clamp(1, 2, 3));"))).diagnostics)
"""
    assert call(sys.executable, "-c", script).stdout == "[] []\n"


def test_a_malformed_request_gets_an_answer(editor):
    file = editor.open("a.sprue", "let §a = 1;")
    hover = lsp.HoverParams(file.id, lsp.Position(0, 0))
    object.__setattr__(hover.position, "line", -1)
    with pytest.raises(JsonRpcException, match="malformed"):
        editor.request(lsp.TEXT_DOCUMENT_HOVER, hover)
    assert "let a: i32" in file.hover()


def test_without_pygls_the_error_names_the_command():
    script = "import sys; sys.modules['pygls'] = None; sys.argv[1:] = ['lsp']; from sprue.cli import main; main()"
    done = call(*SPRUE[:2], "-c", script)
    assert (done.returncode, done.stdout) == (1, "")
    assert "sprue[lsp]" in done.stderr and f"{sys.executable} -m pip install" in done.stderr
