"""What stands between two tokens: comments and blank lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.syntax.excerpts import columns_of
from sprue.syntax.source import Span


class Comment(NamedTuple):
    span: Span
    newlines: int  # before it


class Gap(NamedTuple):
    """Where its comments go, if a line ends here."""

    trailing: str = ""  # after the token before
    continued: Sequence[str] = ()  # straight under that
    lines: Sequence[str] = ()  # on lines of their own; "" is a blank one
    leading: str = ""  # before the token after


def comment_text(span: Span) -> str:
    return span.text.rstrip(" \t\f")


def ends_line(comments: Sequence[Comment], newlines: int) -> bool:
    """Whether the comments keep the tokens around them on two lines. `newlines` counts those after the last."""
    return bool(comments) and (
        newlines > 0 or any(each.newlines for each in comments[1:]) or any("\n" in each.span.text for each in comments)
    )


def _column(span: Span) -> int:
    text = span.source.text
    return columns_of(text[text.rfind("\n", 0, span.start) + 1 : span.start].expandtabs(4))


def _continues(comment: Comment, above: Comment) -> bool:
    are_line_comments = comment.span.text.startswith("//") and above.span.text.startswith("//")
    return are_line_comments and comment.newlines == 1 and _column(comment.span) == _column(above.span)


def _joined(comments: Sequence[Comment]) -> str:
    return " ".join(comment_text(each.span) for each in comments)


def arrange(comments: Sequence[Comment], newlines: int, is_first: bool, is_before_closer: bool) -> Gap:
    if is_before_closer and comments and not ends_line(comments, newlines):
        return Gap(trailing=_joined(comments))
    rows: list[list[Comment]] = []
    for comment in comments:
        if comment.newlines or not rows:
            rows.append([])
        rows[-1].append(comment)
    leading = ""
    if rows and not is_before_closer and not ends_line(rows[-1], newlines):
        leading, newlines = _joined(rows[-1]), rows.pop()[0].newlines
    attached = int(bool(rows) and not is_first and not rows[0][0].newlines)
    while 0 < attached < len(rows) and _continues(rows[attached][0], rows[attached - 1][0]):
        attached += 1
    lines = [line for row in rows[attached:] for line in [""] * (row[0].newlines > 1) + [_joined(row)]]
    trailing, *continued = [_joined(row) for row in rows[:attached]] or [""]
    return Gap(trailing, continued, lines + [""] * (newlines > 1), leading)
