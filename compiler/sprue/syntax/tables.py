"""The grammar as lark analyses it, in plain data that the cache can hold.

Importing lark and loading its own saved parser would add a fifth to every start-up, so lark runs only on a cache miss.
"""

from __future__ import annotations

import marshal
import os
import re
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from sprue import cache as disk_cache

if TYPE_CHECKING:
    from lark import Lark

# A rule's name; its length; the builder's method, or "" if its children stand for it; which children are
# repetitions, to be spread; and where absent optional parts get a None.
Rule = tuple[str, int, str, tuple[int, ...], tuple[int, ...]]


class Tables(NamedTuple):
    token_pattern: str  # with a named group for each kind of token; "MARK" is all punctuation
    terminals: dict[str, str]  # by the text of each keyword and punctuation mark
    ignored: tuple[str, ...]
    states: list[dict[str, int]]  # the next state, or the complement of the index of the rule to reduce by
    rules: list[Rule]
    start: int
    end: int


class _KeepStrayTokens:
    always_accept = ("FOREIGN", "STRAY")  # lark would drop them, since no rule takes them


def new_parser(**options: Any) -> Lark:
    from lark import Lark

    with open(os.path.join(os.path.dirname(__file__), "grammar.lark"), encoding="utf-8") as stream:
        return Lark(stream.read(), parser="lalr", lexer="basic", keep_all_tokens=True, **options)


def _token_pattern(parser: Lark, marks: list[str]) -> str:
    patterns = [
        (each.priority, each.name, each.pattern.value) for each in parser.terminals if each.pattern.type == "re"
    ]
    patterns.append((0, "MARK", "|".join(map(re.escape, sorted(marks, key=len, reverse=True)))))
    return "|".join(f"(?P<{name}>{pattern})" for _, name, pattern in sorted(patterns, key=lambda each: -each[0]))


def _rule(rule: Any) -> Rule:
    name, parts = str(rule.origin.name), [str(symbol.name) for symbol in rule.expansion]
    is_passed_on = name.startswith("_") or (rule.options.expand1 and not rule.alias)
    method = "" if is_passed_on else str(rule.alias or rule.options.template_source or name)
    repetitions = tuple(index for index, part in enumerate(parts) if part.startswith("_") and not part.isupper())
    absent = tuple(index for index, is_absent in enumerate(rule.options.empty_indices) if is_absent)
    return name, len(parts), method, repetitions, absent


def _parse_table(parser: Lark) -> Any:
    """Lark shows its table only a state at a time. This reaches inside, so pyproject.toml pins its minor version."""
    return parser.parse_interactive("").parser_state.parse_conf.parse_table


def _analyse() -> bytes:
    parser = new_parser(postlex=_KeepStrayTokens())
    table = _parse_table(parser)
    indices = {rule: index for index, rule in enumerate(parser.rules)}
    states = [
        {str(symbol): to if isinstance(to, int) else ~indices[to] for symbol, (_, to) in table.states[state].items()}
        for state in range(len(table.states))
    ]
    terminals = {each.pattern.value: str(each.name) for each in parser.terminals if each.pattern.type == "str"}
    pattern = _token_pattern(parser, [text for text in terminals if not text.isalpha()])
    ignored, rules = tuple(map(str, parser.ignore_tokens)), [_rule(rule) for rule in parser.rules]
    return marshal.dumps(
        (pattern, terminals, ignored, states, rules, table.start_states["start"], table.end_states["start"])
    )


@cache
def tables() -> Tables:
    return Tables(*marshal.loads(disk_cache.remembered(("parser",), _analyse)))
