"""Where one input ends and the next begins."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from sprue.syntax.parser import first_error
from sprue.syntax.source import Source

_QUOTED = r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?"""
_FORMATTED = rf"""\bf"(?:[^"\\\n{{]|\\.|\{{\{{|\{{(?:[^"'}}\n]|{_QUOTED})*+\}})*+\""""
_NOT_CODE = re.compile(rf"//.*|/\*[\s\S]*?\*/|(/\*[\s\S]*)|{_FORMATTED}|{_QUOTED}")


def is_command(text: str) -> bool:
    return text.lstrip().startswith(":")


def _code(text: str) -> str:
    """Without comments, and with a stand-in for each quotation. A comment that is still open counts as a brace."""
    return _NOT_CODE.sub(lambda match: "{" if match[1] else "" if match[0][0] == "/" else "x", text).strip()


def open_braces(text: str) -> int:
    code = _code(text)
    return code.count("{") - code.count("}")


def _is_plainly_unfinished(text: str) -> bool:
    """Inside a block, a comment or a list. This spares parsing a long input again after each of its lines."""
    code = _code(text)
    opened, closed = (sum(map(code.count, brackets)) for brackets in ("([", ")]"))
    return code.count("{") > code.count("}") or (opened > closed and code.endswith(","))


def _first_error(text: str) -> int | None:
    return first_error(Source("", text))


def terminated(text: str) -> str:
    """With a last semicolon, if that is all it lacks. It goes on its own line, out of comments and of excerpts."""
    return f"{text}\n;" if _first_error(text) is not None and _first_error(f"{text}\n;") is None else text


def is_complete(text: str) -> bool:
    """Whether to stop reading: the input is whole, or has an error that no further line can mend."""
    if is_command(text):
        return True
    if _is_plainly_unfinished(text):
        return False
    error = _first_error(terminated(text))
    return error is None or bool(_code(text[error:]))


def _cannot_continue(pending: str, line: str) -> bool:
    if _is_plainly_unfinished(pending):
        return False
    return is_command(line) or (
        bool(line.strip()) and _first_error(pending + line) == len(pending + line) - len(line.lstrip())
    )


def gather(lines: Iterable[str]) -> Iterator[str]:
    """Joins lines into inputs. An unfinished one does not take a line that cannot be its continuation."""
    pending = ""
    for line in lines:
        if pending and _cannot_continue(pending, line):
            yield pending
            pending = ""
        pending += line
        if is_complete(pending):
            yield pending
            pending = ""
    if pending:
        yield pending
