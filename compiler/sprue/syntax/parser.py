"""Tokens to a syntax tree, by the grammar's LALR tables. After a syntax error it resumes at the next statement."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sprue import limits
from sprue.syntax import tree
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.lexer import END, Token, tokens
from sprue.syntax.source import Source, Span
from sprue.syntax.tables import Rule, tables

_BRACKETS = {"LPAR": 1, "LSQB": 1, "LBRACE": 1, "RPAR": -1, "RSQB": -1, "RBRACE": -1}
_RUN_ENDERS = {"SEMICOLON", "COMMA", "LBRACE", "RBRACE"}
_RESUME_POINTS = ("item", "statement", "method", "case")
_MOST_ERRORS = 50


def parse(source: Source, report: Report) -> tree.File:
    """The file's tree, even if it has syntax errors."""
    if file := _Parser(source, report).run():
        return file
    return tree.File(source, [tree.Broken(Span(source, 0, len(source.text)), [], True, True)], None, True)


def _brace_depth(value: object) -> int:
    return {"LBRACE": 1, "RBRACE": -1}.get(value.type, 0) if isinstance(value, Token) else 0


class _Parser:
    def __init__(self, source: Source, report: Report) -> None:
        self.source = source
        self.report = report
        self.builder = TreeBuilder(source, report)
        self.tables = tables()
        self.states = [self.tables.start]
        self.values: list[Any] = []
        self.tokens = self._bounded_tokens()
        self.previous_end = 0
        self.error_count = 0

    def _bounded_tokens(self) -> Iterator[Token]:
        """The tokens, refusing nesting and endless expressions before any time is spent on them."""
        depth = run = 0
        for token in tokens(self.source):
            depth = max(0, depth + _BRACKETS.get(token.type, 0))
            run = 0 if token.type in _RUN_ENDERS else run + 1
            if depth > limits.NESTING:
                raise self._past_limit(token, f"brackets nest more deeply than the limit of {limits.NESTING}")
            if run > limits.EXPRESSION_TOKENS:
                raise self._past_limit(
                    token, f"an expression is longer than the limit of {limits.EXPRESSION_TOKENS} tokens"
                )
            yield token

    def _past_limit(self, token: Token, message: str) -> CompileError:
        self.report.add(Code.LIMIT, token.span, message)
        return CompileError(self.report.in_order())

    def run(self) -> tree.File | None:
        token: Token | None = next(self.tokens)
        while token is not None and self.error_count < _MOST_ERRORS:
            if not self._feed(token):
                token = self._recover(token)
            elif token.type == END:
                file: tree.File = self.values[-1]
                return None if self.error_count else file
            else:
                self.previous_end = token.span.end
                token = next(self.tokens)
        return None

    def _feed(self, token: Token) -> bool:
        """Reduce until the token is shifted, or the file is accepted. False if it cannot come here."""
        table, rules, states, kind = self.tables.states, self.tables.rules, self.states, token.type
        while (action := table[states[-1]].get(kind)) is not None:
            if action >= 0:
                states.append(action)
                self.values.append(token)
                return True
            name, length, method, _, _ = rule = rules[~action]
            if length == 1 and not method and name[0] != "_":  # most reductions only rename an operand
                states[-1] = table[states[-2]][name]
                continue
            self._reduce(rule)
            if states[-1] == self.tables.end:
                return True
        return False

    def _reduce(self, rule: Rule) -> None:
        name, length, method, repetitions, absent = rule
        first = len(self.values) - length
        children = self.values[first:]
        del self.values[first:], self.states[first + 1 :]
        if name[0] == "_" and repetitions:
            children[0] += children[1:]  # in place, or a long list would take quadratic time
            children = children[0]
        elif absent or repetitions:
            parts = [child if index in repetitions else [child] for index, child in enumerate(children)]
            for index in absent:
                parts.insert(index, [None])
            children = [child for part in parts for child in part]
        self.values.append(getattr(self.builder, method)(children) if method else children)
        self.states.append(self.tables.states[self.states[-1]][name])

    def _accepted(self) -> set[str]:
        """The terminals that could come next, found by following the table's reductions."""
        table = self.tables.states
        accepted = set()
        for terminal in filter(str.isupper, table[self.states[-1]]):
            states = list(self.states)
            while (action := table[states[-1]].get(terminal)) is not None:
                if action >= 0 or self.tables.rules[~action][0] == "start":
                    accepted.add(terminal)
                    break
                name, length, *_ = self.tables.rules[~action]
                del states[len(states) - length :]
                states.append(table[states[-1]][name])
        return accepted

    def _recover(self, token: Token) -> Token | None:
        """Report the error, and return the token to go on with."""
        from sprue.syntax.errors import describe

        self.error_count += 1
        accepted = self._accepted()
        starts_line = "\n" in self.source.text[self.previous_end : token.span.start]
        ends_statement = starts_line or token.type in ("RBRACE", END)
        if "SEMICOLON" in accepted and ends_statement and token.type not in ("STRAY", "FOREIGN"):
            gap = Span(self.source, self.previous_end, self.previous_end)
            self.report.add(Code.SYNTAX, gap, "expected `;` at the end of the statement")
            self._feed(Token("SEMICOLON", ";", gap))
            return token
        pending = [value for value in self.values if isinstance(value, Token)]
        unclosed = next((value.span for value in reversed(pending) if _BRACKETS.get(value.type) == 1), None)
        self.report.add(Code.SYNTAX, token.span, *describe(token, accepted, unclosed))
        return self._skip_statement(token)

    def _skip_statement(self, token: Token) -> Token | None:
        depth = 0
        while not any(name in self.tables.states[self.states[-1]] for name in _RESUME_POINTS):
            self.states.pop()
            depth += _brace_depth(self.values.pop())
        is_inside_braces = any(map(_brace_depth, self.values))
        while token.type != END:
            if token.type == "RBRACE" and depth == 0 and is_inside_braces and "RBRACE" in self._accepted():
                return token
            skipped, token = token, next(self.tokens)
            depth += _brace_depth(skipped)
            is_open_string = skipped.type == "STRAY" and skipped.value[0] in "\"'"
            if depth <= 0 and (is_open_string or skipped.type in ("SEMICOLON", "RBRACE")):
                self.previous_end = skipped.span.end
                if token.type not in ("ELSE", "SEMICOLON", "RPAR", END):
                    return token
        return None
