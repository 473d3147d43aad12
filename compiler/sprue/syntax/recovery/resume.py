"""Parses a file that has syntax errors.

Where one token plainly stands for another, or a separator is missing, that is mended and nothing is lost. Otherwise
the innermost phrase around the error becomes a `tree.Broken`. For an editor, a block outlives an error in its head.
"""

from __future__ import annotations

from sprue.syntax import tree
from sprue.syntax.automaton import VALUE_END, Automaton
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report
from sprue.syntax.lexer import END, PastLimit, Token, bounded, tokens
from sprue.syntax.recovery import heads, skipping, slips, wording
from sprue.syntax.recovery.layout import (
    UNMATCHED,
    TokenLayout,
    indent_of,
    is_supplied,
    line_of,
    starts_declaration,
    starts_line,
    starts_variable,
)
from sprue.syntax.source import Span

_PHRASES = ("item", "statement", "case", "field", "enumerator", "method")  # the grammar's rules to resume at
_MOST_ERRORS = 50
_MOST_RECOVERIES = 1_000  # with those that repeat an error, and are not reported
# Where an operand or a type could stand, these are more likely meant as themselves than as names.
_NEVER_OPERANDS = {"if", "else", "while", "for", "switch", "case", "return", "break", "continue", "fn", "let", "var"}
_NEVER_OPERANDS |= {"const", "not", "and", "or", "as", "orelse"}


def parse_with_errors(automaton: Automaton, report: Report, keeps_bodies: bool) -> None:
    """Leaves the file's tree as the automaton's one value."""
    source, found, limit = automaton.builder.source, [], None
    try:
        for token in bounded(tokens(source, automaton.builder.comments)):
            found.append(token)
    except PastLimit as error:
        limit = error  # raised only if the errors before it are few
        found.append(Token(END, "", error.span))
    recovery = _Recovery(automaton, TokenLayout(found), report, limit, keeps_bodies)
    recovery.run()
    automaton.values[-1].mended = recovery.mended
    automaton.values[-1].has_errors = True
    _note_foreign_methods(automaton.values[-1])


def _note_foreign_methods(file: tree.File) -> None:
    """A type lacks the methods that were written for it in Rust's way."""
    for broken in file.items:
        if isinstance(broken, tree.Broken) and (words := broken.span.text.partition("{")[0].split())[:1] == ["impl"]:
            for owner in file.items:
                if isinstance(owner, tree.Record | tree.Enum | tree.Distinct) and owner.name.text == words[-1]:
                    owner.broken.append(broken)


class _Recovery:
    def __init__(
        self, automaton: Automaton, layout: TokenLayout, report: Report, limit: PastLimit | None, keeps_bodies: bool
    ) -> None:
        self.automaton = automaton
        self.layout = layout
        self.tokens = layout.tokens
        self.report = report
        self.limit = limit
        self.keeps_bodies = keeps_bodies
        self.mended: list[Span] = []
        self.index = 0
        self.starts: list[int] = []  # the index of the first token of each of the automaton's values
        self.last_error = -1  # the index of its token
        self.last_unexplained = -1  # the same, of an error whose cause, and so whose extent, is not known
        self.recoveries = 0
        self.said: set[object] = set()  # one key for each error reported
        self.keywords_used_as_names: set[str] = set()

    def run(self) -> None:
        while self.index < len(self.tokens):
            token = self.tokens[self.index]
            if len(self.said) >= _MOST_ERRORS or self.recoveries >= _MOST_RECOVERIES:
                self._give_up()
                return
            if self.limit and self.layout.written_from(self.index).type == END:
                raise self.limit
            if token.value in self.keywords_used_as_names and self._is_name_again(token):
                token.type = "NAME"
            if self._declares_in_place_of_type() or not self._feed(token):
                self.recoveries += 1
                self._recover(token)
                continue
            if is_supplied(token):
                self._note_unclosed_brace(token)
            self.index += 1

    def _declares_in_place_of_type(self) -> bool:
        """An unfinished line must not take the `fn` of the next for that of a function type."""
        is_declaration = starts_declaration(self.tokens, self.index) and starts_line(self.tokens, self.index)
        return is_declaration and self.automaton.accepts("VEC")

    def _feed(self, token: Token) -> bool:
        is_shifted = self.automaton.feed(token)
        self._track_starts(len(self.automaton.values) - is_shifted)
        return is_shifted

    def _track_starts(self, kept: int) -> None:
        """A reduction leaves its value where the first of its parts was, so only new values need a start."""
        del self.starts[kept:]
        self.starts += [self.index] * (len(self.automaton.values) - len(self.starts))

    def _say(self, complaint: wording.Complaint, within: object = None) -> None:
        """Report an error, unless the same was said on that line, or `within` the same thing."""
        span = complaint.span
        key = (complaint.message, span.source.position(span.start)[0] if within is None else within)
        if key not in self.said and not self._is_in_mended(self.tokens[self.index]):
            self.said.add(key)
            self.report.add(Code.SYNTAX, span, complaint.message, complaint.help)
        self.last_error = self.index

    def _is_in_mended(self, token: Token) -> bool:
        return bool(self.mended) and token.span.end <= self.mended[-1].end

    def _open_brackets(self) -> list[Token]:
        opened = []
        for value in self.automaton.values:
            if isinstance(value, Token) and value.type in ("LPAR", "LSQB", "LBRACE"):
                opened.append(value)
            elif isinstance(value, Token) and value.type in ("RPAR", "RSQB", "RBRACE", VALUE_END):
                opened.pop()
        return opened

    def _gap(self) -> Span:
        end = self.tokens[self.index - 1].span.end
        return Span(self.automaton.builder.source, end, end)

    def _note_unclosed_brace(self, supplied: Token) -> None:
        self.automaton.builder.unplaced.append(tree.Broken(supplied.span, [], may_leave=True))
        previous = self.tokens[self.index - 1]
        if self.last_error == self.index or is_supplied(previous) or previous.type in ("STRAY", "FOREIGN"):
            return
        opener = self.tokens[next(start for start, end in self.layout.closers.items() if end == self.index)]
        if not self._is_on_line_of_last_error(opener):
            self._say(wording.unclosed_brace(opener, self.layout.written_from(self.index)))

    def _recover(self, token: Token) -> None:
        automaton = self.automaton
        self._finish_last_phrase()
        depth, phrase = next(
            (depth, phrase)
            for depth in range(len(automaton.values), -1, -1)
            for phrase in _PHRASES
            if phrase in automaton.next_symbols(depth)
        )
        start = self.starts[depth] if depth < len(self.starts) else self.index
        opened = self._open_brackets()
        # One habit shows in every member of a list, so it is named once.
        owner = None if phrase in ("item", "statement") else [each for each in opened if each.type == "LBRACE"][-1]
        if function := self._function_ending_in_value(start):
            value = Span(token.span.source, self.tokens[start].span.start, self._gap().end)
            self._say(wording.value_without_return(value), within=function)
        elif separator := self._missing_separator(start, phrase):
            self._say(wording.missing_separator(self._gap(), separator), within=owner)
            self._feed(Token(separator, "", self._gap()))
            return
        elif self._follows_from_last_error(start):
            self.last_error = self.last_unexplained = self.index
        elif found := slips.recognise(self.layout, start, self.index, phrase):
            slip, span = found
            self._say(wording.Complaint(span, slip.message, slip.help), within=owner)
            if slip.stands_for and automaton.accepts(kind := automaton.tables.terminals[slip.stands_for]):
                self.tokens[self.index] = Token(kind, slip.stands_for, token.span)
                return
        elif self._is_meant_as_name(token):
            self._say(wording.keyword_as_name(token, automaton.accepted()))
            self.keywords_used_as_names.add(token.value)
            token.type = "NAME"
            return
        else:
            unclosed = opened[-1] if opened else None
            self.last_unexplained = self.index
            has_block = any(each.type == "LBRACE" for each in self.layout.rest_of_line(self.index))
            written = self.layout.written_from(self.index)
            self._say(wording.unexpected(written, automaton.accepted(), unclosed, has_block), within=written)
        if not (self.keeps_bodies and self._mend_head(depth)):
            self._skip_phrase(depth, start)

    def _finish_last_phrase(self) -> None:
        """The automaton reduces a phrase only on seeing a token that may follow it, and this one may not."""
        is_between_phrases = any(phrase in self.automaton.next_symbols(-1) for phrase in _PHRASES)
        if not is_between_phrases and self.tokens[self.index - 1].type in ("SEMICOLON", "RBRACE"):
            for kind in ("LET", "FN", "CASE", "OR", "RBRACE"):
                if self.automaton.accepts(kind):
                    self.automaton.reduce_before(kind)
                    self._track_starts(len(self.automaton.values))
                    return

    def _function_ending_in_value(self, start: int) -> Token | None:
        """The `fn` of a function with a result, if the phrase is an expression that looks meant as that result."""
        automaton, values, first = self.automaton, self.automaton.values, self.tokens[start]
        if self.tokens[self.index].value != "}" or first.type in ("LET", "VAR", "CONST"):
            return None
        if not (automaton.accepts("SEMICOLON", "RBRACE") and automaton.accepts("EQUAL")):
            return None
        marks = [(at, value) for at, value in enumerate(values) if isinstance(value, Token)]
        keyword_at, keyword = next(((at, mark) for at, mark in marks if mark.type == "FN"), (len(values), None))
        braces = [at for at, mark in marks if mark.type == "LBRACE" and at > keyword_at]
        if not braces or not isinstance(values[braces[0] - 1], tree.TypeSyntax):
            return None
        if len(braces) == 1:
            return None if first.value in ("print", "eprint", "assert", "panic") else keyword
        is_last = self.tokens[self.index + 1].type in ("RBRACE", "ELSE", "CASE")
        is_call = self.tokens[self.index - 1].type == "RPAR" and self.tokens[start + 1].type in ("LPAR", "DOT")
        has_others = (wording.VALUE_WITHOUT_RETURN, keyword) in self.said
        return keyword if is_last and (has_others or not is_call) else None

    def _missing_separator(self, start: int, phrase: str) -> str | None:
        """The kind of token that would end the phrase, if the next one plainly begins here."""
        token, is_on_new_line = self.tokens[self.index], starts_line(self.tokens, self.index)
        if phrase in ("field", "enumerator"):
            return "COMMA" if is_on_new_line and self.automaton.accepts("COMMA", token.type) else None
        if token.type == "LBRACE" or not self.automaton.accepts("SEMICOLON", token.type):
            return None
        if self.automaton.accepts("RSQB"):
            return None  # the `;` of a fill
        if self.automaton.accepts("LBRACE") and token.type not in ("RBRACE", "FN"):
            return None  # a body without its brace
        if self.index == start + 1 and self.tokens[start].type == "NAME" and token.type not in ("RBRACE", END):
            return None  # a foreign keyword, such as `pub`
        if is_on_new_line and indent_of(token) > indent_of(self.tokens[start]) and starts_line(self.tokens, start):
            is_on_new_line = self.automaton.accepts("SEMICOLON", *self._kinds_ahead(self.index))
        is_plain = token.type in ("RBRACE", END, "RETURN") or starts_variable(self.tokens, self.index)
        return "SEMICOLON" if is_on_new_line or is_plain or starts_declaration(self.tokens, self.index) else None

    def _kinds_ahead(self, index: int) -> list[str]:
        """Of the next few tokens, up to the first that ends something."""
        kinds = []
        for token in self.tokens[index : index + 3]:
            kinds.append(token.type)
            if token.type in ("SEMICOLON", "COMMA", "LBRACE", "RBRACE"):
                break
        return kinds

    def _is_name_again(self, keyword: Token) -> bool:
        following = self.tokens[self.index + 1].type
        if keyword.type == "LIST" and self.automaton.accepts("NUMBER"):
            return True  # `list[0]` starts as `list[i32]()` does
        return self.automaton.accepts("NAME") and not self.automaton.accepts(keyword.type, following)

    def _is_meant_as_name(self, token: Token) -> bool:
        if not token.value.isalpha() or token.type == "NAME":
            return False
        if token.value in _NEVER_OPERANDS and (self.automaton.accepts("NUMBER") or self.automaton.accepts("VEC")):
            return False
        return self.automaton.accepts("NAME", *self._kinds_ahead(self.index + 1))

    def _is_on_line_of_last_error(self, token: Token) -> bool:
        return self.last_error >= 0 and line_of(self.tokens[self.last_error]) == line_of(token)

    def _follows_from_last_error(self, start: int) -> bool:
        """Whether the phrase is only the remains of the last broken one, which a stray `;` or `}` cut short."""
        token = self.tokens[self.index]
        if not self._is_on_line_of_last_error(token):
            return False
        if token.type == UNMATCHED:
            return True
        if self.last_unexplained != self.last_error or starts_line(self.tokens, start):
            return False
        if start == self.last_error:
            return True
        is_whole = starts_variable(self.tokens, start) or starts_declaration(self.tokens, start)
        return start == self.last_error + 1 and not is_whole and (token.type != "SEMICOLON" or self.index == start)

    def _head_keyword(self, lowest: int) -> int | None:
        """The depth of the keyword of the innermost head that is being parsed."""
        values = self.automaton.values
        for depth in range(len(values) - 1, lowest - 1, -1):
            token, index = values[depth], self.starts[depth]
            if token is self.tokens[index]:
                is_named = index + 1 < self.index and self.tokens[index + 1].type == "NAME"
                if token.type in heads.CONTROLLING or (token.type in heads.DECLARING and is_named):
                    return depth
        return None

    def _mend_head(self, phrase_depth: int) -> bool:
        """Go on at the block, if the error is in its head. Only the head is then a `Broken`."""
        automaton, depth = self.automaton, self._head_keyword(phrase_depth)
        if depth is None or (body := heads.body_of(self.layout, keyword := self.starts[depth]) or 0) < self.index:
            return False

        def fits(head: list[Token], following: str) -> bool:
            return automaton.accepts(*(each.type for each in head), following, depth=depth + 1)

        if not (head := heads.mended(self.layout, keyword, body, fits)):
            return False
        first, last = self.tokens[keyword], self.tokens[self.layout.closers[body]]
        is_type = first.type in heads.DECLARING and first.type != "FN"  # which holds what is broken after its name
        span = Span(first.span.source, self.tokens[keyword + 2 * is_type].span.start, self.tokens[body - 1].span.end)
        automaton.pop_to(depth + 1)
        del self.starts[depth + 1 :]
        automaton.builder.set_aside(tree.Broken(span, [], may_leave=True))
        for token in head:
            self._feed(token)
        if not self._is_in_mended(last):
            self.mended.append(Span(span.source, first.span.start, last.span.end))
        self.index = body
        return True

    def _skip_phrase(self, depth: int, start: int) -> None:
        self.automaton.pop_to(depth)
        del self.starts[depth:]
        self.index = skipping.phrase_end(self.layout, start, self.index, self.automaton)
        self.automaton.builder.set_aside(skipping.broken_phrase(self.layout, start, self.index))
        if self.tokens[self.index - 1].value.startswith("/*"):
            self._give_up()

    def _give_up(self) -> None:
        """Make one `Broken` of the rest of the file, from the start of the item that is being parsed."""
        automaton, end = self.automaton, self.tokens[-1]
        self._finish_last_phrase()
        depth = max(depth for depth in range(len(automaton.states)) if "item" in automaton.next_symbols(depth))
        start = self.tokens[self.starts[depth] if depth < len(self.starts) else self.index].span.start
        automaton.pop_to(depth)
        span = Span(end.span.source, min(start, end.span.end), end.span.end)
        automaton.builder.set_aside(tree.Broken(span, [], may_leave=True, may_declare_anything=True))
        automaton.feed(end)
        self.index = len(self.tokens)
