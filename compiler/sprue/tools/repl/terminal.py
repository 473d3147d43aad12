"""The prompt: line editing, highlighting, and Enter that waits for the end of an input."""

from __future__ import annotations

from collections.abc import Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.filters import is_searching
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.key_binding.bindings.completion import generate_completions
from prompt_toolkit.lexers import PygmentsLexer
from prompt_toolkit.output import ColorDepth
from prompt_toolkit.styles import Style

from sprue import __version__
from sprue.syntax.highlight import SprueLexer
from sprue.tools.repl.completion import SessionCompleter
from sprue.tools.repl.history import open_history
from sprue.tools.repl.inputs import is_complete, open_braces
from sprue.tools.repl.session import Session

_PROMPT, _CONTINUATION, _INDENT = "sprue> ", "  ...> ", "    "
# The terminal's own palette reads well on its own background, light or dark.
_STYLE = {
    "prompt": "bold",
    "pygments.keyword": "ansimagenta",
    "pygments.operator.word": "ansimagenta",
    "pygments.keyword.type": "ansicyan",
    "pygments.name.class": "ansicyan",
    "pygments.name.builtin": "ansiblue",
    "pygments.name.function": "bold",
    "pygments.keyword.constant": "ansiyellow",
    "pygments.literal.number": "ansiyellow",
    "pygments.literal.string": "ansigreen",
    "pygments.comment": "ansibrightblack",
}


def _new_line(event: KeyPressEvent) -> None:
    buffer = event.current_buffer
    buffer.insert_text("\n" + _INDENT * open_braces(buffer.document.text_before_cursor))


def _enter(event: KeyPressEvent) -> None:
    buffer = event.current_buffer
    lines = buffer.document.lines
    is_given_up = len(lines) > 2 and not (lines[-1] + lines[-2]).strip()
    if is_given_up or is_complete(buffer.text):
        buffer.validate_and_handle()
    else:
        _new_line(event)


def _close_brace(event: KeyPressEvent) -> None:
    buffer = event.current_buffer
    before = buffer.document.current_line_before_cursor
    if before.isspace():
        buffer.delete_before_cursor(min(len(before), len(_INDENT)))
    buffer.insert_text("}")


def _tab(event: KeyPressEvent) -> None:
    buffer = event.current_buffer
    if buffer.document.cursor_position_row and not buffer.document.current_line_before_cursor.strip():
        buffer.insert_text(_INDENT)
    else:
        generate_completions(event)


def _key_bindings() -> KeyBindings:
    bindings = KeyBindings()
    for keys, handler in (
        (("enter",), _enter),
        (("escape", "enter"), _new_line),
        (("}",), _close_brace),
        (("tab",), _tab),
    ):
        bindings.add(*keys, filter=~is_searching)(handler)
    return bindings


def typed_inputs(session: Session, colour: bool) -> Iterator[str]:
    prompt: PromptSession[str] = PromptSession(
        _PROMPT,
        multiline=True,
        prompt_continuation=_CONTINUATION,
        history=open_history(),
        completer=SessionCompleter(session),
        complete_while_typing=False,
        key_bindings=_key_bindings(),
        lexer=PygmentsLexer(SprueLexer) if colour else None,
        style=Style.from_dict(_STYLE) if colour else None,
        include_default_pygments_style=False,
        color_depth=None if colour else ColorDepth.MONOCHROME,
        reserve_space_for_menu=4,
        enable_suspend=True,
    )
    print(f"Sprue {__version__}, rules {session.checker.rules.name}. `:help` lists the commands; Ctrl-D leaves.")
    while True:
        try:
            yield prompt.prompt()
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
