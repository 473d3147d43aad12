"""Chooses where lines end, from left to right and from the outside in. A cluster that fits is not looked into.

Throughout, `stop` is the next word after which a line is sure to be able to end, and `hang` is the indent of a line
that continues the current one.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from sprue.tools.formatting.clusters import Cluster, ClusterReader, Outline
from sprue.tools.formatting.measuring import ASSIGNMENTS, Page
from sprue.tools.formatting.words import INDENT

_WIDEST_CELL = 40  # of the items that may be packed into rows
_MOST_UNPACKED_ARGUMENTS = 8


def _tail(cluster: Cluster) -> Cluster | None:
    """What the cluster ends in, if that can open out with all before it on one line."""
    while cluster.outline in (Outline.SEQUENCE, Outline.POSTFIX):
        cluster = cluster.parts[-1]
    opens_out = cluster.outline in (Outline.LIST, Outline.TABLE, Outline.BRACES, Outline.ARMS)
    return cluster if opens_out and cluster.parts else None


def _opener(tail: Cluster) -> int:
    return tail.parts[0].parts[-1].first if tail.outline is Outline.ARMS else tail.first


def break_lines(reader: ClusterReader) -> Page:
    breaker = _Breaker(reader)
    breaker.lay_members(reader.items, 0)
    breaker.page.start_line(len(reader.words.texts) - 1, 0, keeps_blank_lines=True)
    return breaker.page


class _Breaker:
    def __init__(self, reader: ClusterReader) -> None:
        self.page = Page(reader.words, reader.kept_breaks)
        self.words = reader.words
        self.texts = reader.words.texts
        self.after_comment = reader.words.after_comment
        self.kept_breaks = reader.kept_breaks

    def _fits(self, cluster: Cluster, stop: int, indent: int | None = None) -> bool:
        return self.page.fits(cluster.first, cluster.last, stop, indent)

    def _starts_here(self, first: int, last: int) -> bool:
        return self.page.fits(first, last, last)

    def _lay(self, cluster: Cluster, stop: int, hang: int) -> None:
        if cluster.outline is Outline.WORD or self._fits(cluster, stop):
            return
        match cluster.outline:
            case Outline.SEQUENCE:
                self._sequence(cluster.parts, stop, hang)
            case Outline.POSTFIX:
                self._sequence(cluster.parts, stop, hang, self._links(cluster.parts))
            case Outline.CHAIN:
                self._chain(cluster.parts, stop, hang)
            case Outline.HEADED:
                self._headed(cluster, stop)
            case Outline.ARMS:
                self._arms(cluster, stop, hang)
            case Outline.BRACES:
                self._braces(cluster, self.page.indent)
            case _:
                self._brackets(cluster, stop)

    # Statements

    def lay_members(self, members: Sequence[Cluster], indent: int) -> None:
        for member in members:
            self.page.start_line(member.first, indent, keeps_blank_lines=True)
            self._lay(member, member.last, indent + INDENT)

    def _braces(self, braces: Cluster, indent: int, opens_if_empty: bool = False) -> None:
        if braces.comma_after is not None:
            self.page.commas.add(braces.comma_after)
        self.lay_members(braces.parts, indent + INDENT)
        if braces.parts or opens_if_empty or braces.last in self.after_comment:
            self.page.start_line(braces.last, indent, keeps_blank_lines=True)

    def _headed(self, cluster: Cluster, stop: int, opens_if_empty: bool = False) -> None:
        """The body opens out first. A head that is still too long hangs further in than the body."""
        *head, body = cluster.parts
        indent = self.page.indent
        is_bare = not (body.parts or opens_if_empty or body.last in self.after_comment)
        self._sequence(head, stop if is_bare else body.first, indent + 2 * INDENT)
        self._braces(body, indent, opens_if_empty)

    def _arms(self, choice: Cluster, stop: int, hang: int) -> None:
        """Either each arm takes one line, or all open out."""
        page, (first, *others) = self.page, choice.parts
        indent = page.indent
        ladder = indent if page.line_start == choice.first else hang
        is_ladder = bool(others) and self._fits(first, first.last)
        if is_ladder and all(self._fits(arm, stop if arm is others[-1] else arm.last, ladder) for arm in others):
            for arm in others:
                page.start_line(arm.first, ladder)
            return
        for arm in choice.parts:
            if arm is not first and arm.first in self.after_comment:
                page.start_line(arm.first, indent)
            self._headed(arm, stop, opens_if_empty=bool(others))

    # Parts that follow one another

    def _links(self, parts: Sequence[Cluster]) -> set[int]:
        """The dots that follow a call and lead to another, if there are enough to give each a line."""
        dots = {
            dot.first
            for call, dot, after in zip(parts, parts[1:], parts[3:], strict=False)
            if call.outline is Outline.LIST and self.texts[dot.first] == "." and after.outline is not Outline.WORD
        }
        return dots if len(dots) > 1 else set()

    def _sequence(self, parts: Sequence[Cluster], stop: int, hang: int, links: set[int] | None = None) -> None:
        page, stops = self.page, [stop]
        for part, following in reversed(list(pairwise(parts))):
            is_stop = self.texts[part.last] == "," or self.texts[part.last] in ASSIGNMENTS
            stops.append(part.last if is_stop or (links and following.first in links) else stops[-1])
        self._lay(parts[0], stops.pop(), hang)
        for part in parts[1:]:
            stop = stops.pop()
            if part.first in self.after_comment or (links and part.first in links) or self._moves(part, stop, hang):
                page.start_line(part.first, hang)
            self._lay(part, stop, max(hang, page.indent + INDENT))

    def _moves(self, part: Cluster, stop: int, hang: int) -> bool:
        """Whether a part of a sequence is better on a new line."""
        page, before = self.page, self.texts[part.first - 1]
        if not page.may_start_line(part.first) or self._fits(part, stop):
            return False
        if before == ",":
            return True
        if before in ASSIGNMENTS and self._fits(part, stop, hang):
            if part.outline in (Outline.CHAIN, Outline.ARMS):
                return not self._starts_here(part.first, part.parts[0].last)
            tail = _tail(part)
            return not (tail and self._starts_here(part.first, _opener(tail)))
        end = page.run_end(part.first, stop)
        return not self._starts_here(part.first, end) and page.fits(part.first, end, end, hang)

    def _chain(self, parts: Sequence[Cluster], stop: int, hang: int) -> None:
        """Each `and` or `or` starts a line. Any other operator does so when the line is full."""
        page = self.page
        is_logical = self.texts[parts[1].first] in ("and", "or")
        self._lay(parts[0], parts[0].last, hang + INDENT)
        for operator, operand in zip(parts[1::2], parts[2::2], strict=True):
            first, end = operator.first, stop if operand is parts[-1] else operand.last
            if operand.first in self.after_comment:
                if first in self.after_comment or not self._starts_here(first, first):
                    page.start_line(first, hang)
                page.start_line(operand.first, hang)
            elif is_logical or first in self.after_comment or page.indent > hang:
                page.start_line(first, hang)
            elif not page.fits(first, operand.last, end):
                tail = _tail(operand)
                is_block = operand.outline is Outline.BRACES
                fits_below = page.fits(first, operand.last, end, hang)
                if tail and (is_block or not fits_below) and self._starts_here(first, _opener(tail)):
                    self._lay(tail, end, max(hang, page.indent + INDENT))
                    continue
                page.start_line(first, hang)
            if not page.fits(first, operand.last, end):
                self._lay(operand, end, hang + INDENT)

    # Brackets

    def _brackets(self, cluster: Cluster, stop: int) -> None:
        page, items = self.page, cluster.parts
        indent, inner = page.indent, page.indent + INDENT
        has_comments = not self.after_comment.isdisjoint([cluster.last, *(item.first for item in items)])
        keeps_rows = has_comments or cluster.first + 1 in self.kept_breaks
        if not items and not has_comments:
            return
        commas = [] if cluster.comma_after is None else [cluster.comma_after]
        page.commas.update(commas)
        if not keeps_rows and not self._is_row(items, inner):
            is_one_word = cluster.last == cluster.first + 2  # which is too long for any line
            tail = self._hugged(cluster)
            if is_one_word or tail:
                page.commas.difference_update(commas)
                if tail:
                    self._lay(tail, stop, inner)
                return
        for row in self._rows(cluster, inner, keeps_rows):
            page.start_line(row[0].first, inner, keeps_blank_lines=keeps_rows)
            if len(row) == 1:
                is_whole = len(items) == 1 and row[0].outline is Outline.CHAIN
                self._lay(row[0], row[0].last, inner if is_whole else inner + INDENT)
        page.start_line(cluster.last, indent, keeps_blank_lines=keeps_rows)

    def _hugged(self, cluster: Cluster) -> Cluster | None:
        """The brackets that open out in place of these: those of a last array, or of a call that stands alone."""
        tail = _tail(cluster.parts[-1])
        if not tail or cluster.outline is Outline.TABLE or not self._starts_here(cluster.first, tail.first):
            return None
        is_lone_call = tail.outline is Outline.LIST and len(cluster.parts) == 1
        return tail if tail.outline is Outline.TABLE or is_lone_call else None

    def _is_row(self, items: Sequence[Cluster], indent: int) -> bool:
        return self.page.fits(items[0].first, items[-1].last, items[-1].last, indent)

    def _rows(self, cluster: Cluster, indent: int, keeps_rows: bool) -> list[Sequence[Cluster]]:
        """The author's rows, or else one row, if they fit. Otherwise short items are packed, and others are not."""
        items, words = cluster.parts, self.words
        cuts = [at for at, item in enumerate(items) if not at or (keeps_rows and item.first in words.began_line)]
        rows = [items[start:end] for start, end in pairwise([*cuts, len(items)])]
        if all(len(row) == 1 or self._is_row(row, indent) for row in rows):
            return rows
        is_long = cluster.outline is Outline.TABLE or len(items) > _MOST_UNPACKED_ARGUMENTS
        if not (is_long and all(map(self._is_cell, items))):
            return [[item] for item in items]
        packed: list[list[Cluster]] = []
        for item in items:
            is_set_apart = keeps_rows and item.first in words.gaps and "" in words.gaps[item.first].lines
            if not packed or is_set_apart or not self._is_row([packed[-1][0], item], indent):
                packed.append([])
            packed[-1].append(item)
        return [*packed]

    def _is_cell(self, item: Cluster) -> bool:
        is_short = self.page.width(item.first, item.last) <= _WIDEST_CELL
        return is_short and " " not in self.words.joints[item.first + 1 : item.last + 1]
