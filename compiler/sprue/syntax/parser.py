"""Text to syntax tree. After a syntax error the parser resumes at the next statement."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, UnexpectedToken
from lark.lexer import PatternStr

from sprue import cache as disk_cache
from sprue import limits
from sprue.syntax import tree
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.diagnostics import Code, CompileError, Report
from sprue.syntax.source import Source, Span

_BRACKETS = {"LPAR": 1, "LSQB": 1, "LBRACE": 1, "RPAR": -1, "RSQB": -1, "RBRACE": -1}
_RUN_ENDERS = {"SEMICOLON", "COMMA", "LBRACE", "RBRACE"}
_RESUME_POINTS = ("item", "statement", "method", "case")
_MOST_ERRORS = 50
_builder = TreeBuilder()


def new_parser(**options: Any) -> Lark:
    with open(os.path.join(os.path.dirname(__file__), "grammar.lark"), encoding="utf-8") as stream:
        return Lark(stream.read(), parser="lalr", lexer="basic", keep_all_tokens=True, **options)


def _tables() -> bytes:
    stream = io.BytesIO()
    # `postlex` keeps the terminals that no rule takes.
    new_parser(postlex=_KeepStrayTokens()).save(stream, exclude_options=("postlex",))
    return stream.getvalue()


class _KeepStrayTokens:
    always_accept = ("FOREIGN", "STRAY")


@cache
def _parser() -> Lark:
    # This is `Lark.load`, which takes no transformer. Lark's own cache is neither atomic nor checksummed.
    tables = io.BytesIO(disk_cache.remembered(("parser",), _tables))
    return Lark.__new__(Lark)._load(tables, transformer=_builder)


@cache
def spellings() -> dict[str, str]:
    """The text of each keyword and punctuation mark, by terminal name."""
    return {each.name: each.pattern.value for each in _parser().terminals if isinstance(each.pattern, PatternStr)}


def keywords() -> list[str]:
    return sorted(text for text in spellings().values() if text.isalpha())


def tokens(text: str) -> Iterator[Token]:
    interactive: Any = _parser().parse_interactive(text)
    stream: Iterator[Token] = interactive.lexer_thread.lex(interactive.parser_state)
    return stream


def parse(source: Source, report: Report) -> tree.File | None:
    """The file's tree, or None if it has a syntax error."""
    with limits.deep_recursion():  # also guards the shared builder
        _builder.source, _builder.report = source, report
        try:
            return _Parse(source, report).run()
        finally:
            del _builder.source, _builder.report


class _Parse:
    def __init__(self, source: Source, report: Report) -> None:
        self.source = source
        self.report = report
        self.interactive = _parser().parse_interactive("")
        self.state = self.interactive.parser_state
        self.tokens = self._bounded_tokens()
        self.previous_end = 0
        self.error_count = 0

    def _bounded_tokens(self) -> Iterator[Token]:
        """The tokens, refusing nesting and endless expressions before any time is spent on them."""
        depth = run = 0
        for token in tokens(self.source.text):
            depth = max(0, depth + _BRACKETS.get(token.type, 0))
            run = 0 if token.type in _RUN_ENDERS else run + 1
            if depth > limits.NESTING:
                raise self._past_limit(token, f"brackets nest more deeply than the limit of {limits.NESTING}")
            if run > limits.EXPRESSION_TOKENS:
                raise self._past_limit(
                    token, f"an expression is longer than the limit of {limits.EXPRESSION_TOKENS} tokens"
                )
            yield token
        end = len(self.source.text.rstrip())
        yield Token("$END", "", end, end_pos=end)

    def _past_limit(self, token: Token, message: str) -> CompileError:
        self.report.add(Code.LIMIT, self._span(token), message)
        return CompileError(self.report.in_order())

    def _span(self, token: Token) -> Span:
        return Span(self.source, token.start_pos or 0, token.end_pos or 0)

    def run(self) -> tree.File | None:
        feed = self.state.feed_token
        token: Token | None = next(self.tokens)
        while token is not None and self.error_count < _MOST_ERRORS:
            try:
                if token.type == "$END":
                    file: tree.File = feed(token, True)
                    return None if self.error_count else file
                feed(token)
                self.previous_end = token.end_pos or 0
                token = next(self.tokens)
            except UnexpectedToken:
                token = self._recover(token)
        return None

    def _accepted(self) -> set[str]:
        """The terminals that could come next, found by following the table's reductions."""
        table = self.state.parse_conf.states
        accepted = set()
        for terminal in filter(str.isupper, table[self.state.position]):
            stack = list(self.state.state_stack)
            while terminal in table[stack[-1]]:
                _, rule = table[stack[-1]][terminal]
                if not hasattr(rule, "expansion") or rule.origin.name == "start":
                    accepted.add(terminal)
                    break
                del stack[len(stack) - len(rule.expansion) :]
                stack.append(table[stack[-1]][rule.origin.name][1])
        return accepted

    def _recover(self, token: Token) -> Token | None:
        """Report the error, and return the token to go on with."""
        from sprue.syntax.errors import describe

        self.error_count += 1
        accepted = self._accepted()
        starts_line = "\n" in self.source.text[self.previous_end : token.start_pos]
        ends_statement = starts_line or token.type in ("RBRACE", "$END")
        if "SEMICOLON" in accepted and ends_statement and token.type not in ("STRAY", "FOREIGN"):
            end = self.previous_end
            self.report.add(Code.SYNTAX, Span(self.source, end, end), "expected `;` at the end of the statement")
            self.state.feed_token(Token("SEMICOLON", ";", end, end_pos=end))
            return token
        pending = [value for value in self.state.value_stack if isinstance(value, Token)]
        unclosed = next((self._span(value) for value in reversed(pending) if _BRACKETS.get(value.type) == 1), None)
        self.report.add(Code.SYNTAX, self._span(token), *describe(token, accepted, spellings(), unclosed))
        return self._skip_statement(token)

    def _skip_statement(self, token: Token) -> Token | None:
        table = self.state.parse_conf.states
        depth = 0
        while not any(name in table[self.state.position] for name in _RESUME_POINTS):
            self.state.state_stack.pop()
            value = self.state.value_stack.pop()
            depth += isinstance(value, Token) and value.type == "LBRACE"
        is_inside_braces = any(isinstance(value, Token) and value.type == "LBRACE" for value in self.state.value_stack)
        while token.type != "$END":
            if token.type == "RBRACE" and depth == 0 and is_inside_braces and "RBRACE" in self._accepted():
                return token
            skipped, token = token, next(self.tokens)
            depth += {"LBRACE": 1, "RBRACE": -1}.get(skipped.type, 0)
            is_open_string = skipped.type == "STRAY" and skipped.value[0] in "\"'"
            if depth <= 0 and (is_open_string or skipped.type in ("SEMICOLON", "RBRACE")):
                self.previous_end = skipped.end_pos or 0
                if token.type not in ("ELSE", "SEMICOLON", "RPAR", "$END"):
                    return token
        return None
