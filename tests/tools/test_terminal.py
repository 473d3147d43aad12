"""The REPL, Ctrl-C and shell completion, in a pseudo-terminal."""

import os
import re
import signal
import stat
import sys
from contextlib import contextmanager

import pexpect
import pytest

from support.tools import SPRUE, needs, sprue

COLOUR = re.compile(r"\x1b\[(?:[0-9]+;)*(?:3[0-8]|9[0-7])[;m]")


@contextmanager
def terminal(command, folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    own = {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "HOME": str(folder), "XDG_STATE_HOME": str(folder / "state")}
    child = pexpect.spawn(
        command[0],
        list(command[1:]),
        env=inherited | own | variables,
        cwd=folder,
        encoding="utf-8",
        timeout=60,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    )
    try:
        yield child
    finally:
        child.close(force=True)


@contextmanager
def repl(folder, **variables):
    with terminal([*SPRUE, "repl"], folder, **variables) as child:
        child.expect_exact("sprue>")
        yield child
        # A dumb terminal shows its prompt before it is ready for keys, and would swallow an early Ctrl-D.
        child.send(":quit\r" if variables.get("TERM") == "dumb" else "\x04")
        child.expect(pexpect.EOF)
        child.close()
        assert child.exitstatus == 0


def answer(child, keys, expected):
    """Type, wait for the text and then for the next prompt, and return all that was shown."""
    child.send(keys)
    child.expect_exact(expected)
    shown = child.before + child.after
    child.expect_exact("sprue>")
    return shown + child.before


def test_multi_line_input_completion_and_errors(tmp_path):
    with repl(tmp_path) as child:
        answer(child, "fn multiply(n: i32): i32 {\rreturn n * 111;\r} multiply(2)\r", "222\r\n")
        child.send("multi\t")
        child.expect_exact("ply")
        answer(child, "(3)\r", "333\r\n")
        answer(child, "print(\r\r\r", "is never closed")
        answer(child, "multiply(4)\x1b\r+ 1\r", "445\r\n")


def test_ctrl_c_stops_a_loop_or_a_wait_and_keeps_the_state(tmp_path):
    with repl(tmp_path) as child:
        for endless in ("while true {}", "let line = read_line();", "while let line = read_line() {}"):
            child.send(f"var n = 41; print(n * 100); {endless} n = 0;\r")
            child.expect_exact("4100\r\n")
            answer(child, "\x03", "panic: interrupted")
            answer(child, "n * 3\r", "123\r\n")
        answer(child, "abandoned\x03", "\r\n")
        answer(child, "n * 4\r", "164\r\n")


def test_history_is_private_and_outlives_the_session(tmp_path):
    for keys in ("111 * 5\r", "\x1b[A"):
        with repl(tmp_path) as child:
            if not keys.endswith("\r"):
                child.send(keys)
                child.expect_exact("111")
                keys = "\r"
            answer(child, keys, "555\r\n")
    history = tmp_path / "state" / "sprue" / "history"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (history, history.parent)] == [0o600, 0o700]


def test_it_works_where_history_cannot_be_written(tmp_path):
    (tmp_path / "state").write_text("a file, under which not even root can make a folder")
    with repl(tmp_path) as child:
        assert "rror" not in answer(child, "111 * 5\r", "555\r\n")
        answer(child, "\x1b[A\r", "555\r\n")


@pytest.mark.parametrize(
    ("variables", "is_coloured"), [({}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)]
)
def test_colour(tmp_path, variables, is_coloured):
    with repl(tmp_path, **variables) as child:
        assert bool(COLOUR.search(answer(child, "let x = 111; x * 5\r", "555\r\n"))) == is_coloured
        assert bool(COLOUR.search(answer(child, "nope\r", "unknown name"))) == is_coloured


def test_ctrl_c_stops_sprue_run(tmp_path):
    (tmp_path / "spin.sprue").write_text('print("started"); while true {}')
    with terminal([*SPRUE, "run", "spin.sprue"], tmp_path) as child:
        child.expect_exact("started")
        child.sendintr()
        child.expect(pexpect.EOF)
        child.close()
        assert (child.signalstatus, child.before.strip("^C\r\n")) == (signal.SIGINT, "")


SHELLS = {
    "bash": (["bash", "--norc", "--noprofile"], 'eval "$(_SPRUE_COMPLETE=bash_source sprue)"'),
    "zsh": (["zsh", "-f"], 'autoload -U compinit; compinit -u -D; eval "$(_SPRUE_COMPLETE=zsh_source sprue)"'),
    "fish": (["fish", "--no-config"], "_SPRUE_COMPLETE=fish_source sprue | source"),
}
COMPLETIONS = {
    "expl": "explain",
    "table --rules lo": "lossless",
    "run --ru": "--rules",
    "run --rules mi": "minimal",
    "run only": "only-file.sprue",
    "run only-file.sprue only": "only-file.sprue",
    "fm": "fmt",
    "fmt --di": "--diff",
    "fmt only": "only-file.sprue",
    "check only": "only-file.sprue",
    "explain only": "only-file.sprue",
    "explain offs": "offset",
    "explain i32 bf": "bf16",
}


@pytest.mark.parametrize("shell", [pytest.param(name, marks=needs(name)) for name in SHELLS])
def test_shell_completion(shell, tmp_path):
    (tmp_path / "only-file.sprue").touch()
    # A `sprue` that completes as the real one does, and otherwise shows its last argument.
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "sprue").write_text(
        f'#!/bin/sh\n[ -n "$_SPRUE_COMPLETE" ] && exec "{sys.executable}" -P -m sprue\n'
        'for last; do :; done; echo "<<$last>>"\n'
    )
    (tmp_path / "bin" / "sprue").chmod(0o755)
    command, setup = SHELLS[shell]
    with terminal(command, tmp_path, PATH=f"{tmp_path / 'bin'}:{os.environ['PATH']}", TERM="dumb") as child:
        child.sendline(f"{setup}; sprue ready")
        child.expect_exact("<<ready>>")
        for typed, completed in COMPLETIONS.items():
            child.sendline(f"sprue {typed}\t")
            child.expect(r"<<(\S*)>>")
            assert child.match[1] == completed, typed


@pytest.mark.parametrize("command", ["run", "eval", "check", "build", "explain", "table", "repl"])
def test_help_has_an_example(command):
    assert re.search(rf"Examples?:\n +sprue {command}\b", sprue(command, "--help").stdout)
