"""A file's tokens in one row, measured as if the whole file were one line. Each is known by its index."""

from __future__ import annotations

from sprue.syntax.excerpts import columns_of
from sprue.syntax.lexer import Token
from sprue.syntax.source import Source, Span
from sprue.tools.formatting.gaps import Comment, Gap, arrange, ends_line

WIDTH = 120
INDENT = 4
OPENERS = frozenset("([{")
CLOSERS = frozenset(")]}")
END = ""  # the text of the last word


class WordRow:
    def __init__(self, source: Source, comments: list[Span]) -> None:
        self.source = source
        self.texts: list[str] = []
        self.joints: list[str] = []  # what goes before each, unless it starts a line
        self.starts: list[int] = []  # the column of each, or of the comments that lead it
        self.ends: list[int] = []
        self.gaps: dict[int, Gap] = {}  # before those that follow a comment or a blank line
        self.began_line: set[int] = set()  # in the source
        self.after_comment: set[int] = set()  # those that a comment puts on a new line
        self._comments = comments[::-1]
        self._carried: list[Comment] = []
        self._offset = 0

    def add(self, token: Token, is_spaced: bool, is_eager: bool = False, is_optional: bool = False) -> int | None:
        """An eager token goes before a comment that ends the line. An optional one is left out, if none leads it."""
        comments, newlines = self._gap_before(token.span)
        if is_eager and ends_line(comments, newlines):
            self._carried, comments, newlines = comments, [], 0
        if is_optional and not comments:
            return None
        index, text, joint, lead = len(self.texts), token.value, " " * is_spaced, 0
        if newlines or (comments and any(each.newlines for each in comments)):
            self.began_line.add(index)
        if comments or newlines > 1:
            gap = self.gaps[index] = arrange(comments, newlines, not index, text in CLOSERS or text == END)
            lead = columns_of(gap.leading) + 1 if gap.leading else 0
            if ends_line(comments, newlines):
                self.after_comment.add(index)
            if inline := " ".join(each.span.text for each in comments if each.span.text.startswith("/*")):
                before = " " * (not index or self.texts[-1] not in ("(", "["))
                joint = before + inline + " " * (text not in (")", "]", ",", ";"))
        column = (self.ends[-1] if index else 0) + columns_of(joint)
        self.texts.append(text)
        self.joints.append(joint)
        self.starts.append(column - lead)
        self.ends.append(column + columns_of(text))
        return index

    def finish(self) -> None:
        size = len(self.source.text)
        self.add(Token("", END, Span(self.source, size + 1, size + 1)), is_spaced=False)

    def _gap_before(self, token: Span) -> tuple[list[Comment], int]:
        """The comments since the last token, and the number of line ends after them."""
        text, comments, self._carried = self.source.text, self._carried, []
        least = int(bool(comments))
        while self._comments and self._comments[-1].start < token.start:
            span = self._comments.pop()
            comments.append(Comment(span, max(least, text.count("\n", self._offset, span.start))))
            self._offset, least = span.end, 0
        newlines = text.count("\n", self._offset, token.start) or least or int(token.start > len(text))
        self._offset = token.end
        return comments, newlines
