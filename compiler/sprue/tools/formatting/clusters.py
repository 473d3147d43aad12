"""Groups words into clusters, of the few outlines that lines are broken by, and decides where spaces go."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from sprue.syntax.concrete import ConcreteFile, Production
from sprue.syntax.lexer import Token, tokens
from sprue.syntax.source import Source
from sprue.tools.formatting.words import CLOSERS, OPENERS, WordRow

_Node = Production | Token


class Outline(Enum):
    WORD = auto()
    SEQUENCE = auto()
    POSTFIX = auto()  # an operand, and then its members, calls and indices
    CHAIN = auto()  # operands, with operators of one precedence between them
    HEADED = auto()  # a sequence that ends in braces
    ARMS = auto()  # of an `if`, each of which is headed
    # The parts of these are what the brackets hold, each with its comma.
    BRACES = auto()
    LIST = auto()  # arguments or parameters
    TABLE = auto()  # an array's elements
    ENCLOSED = auto()  # any other brackets


class Cluster:
    """The words from `first` to `last`."""

    __slots__ = ("comma_after", "first", "last", "outline", "parts")

    def __init__(self, outline: Outline, first: int, last: int, parts: Sequence[Cluster] = ()) -> None:
        self.outline = outline
        self.first = first
        self.last = last
        self.parts = parts
        self.comma_after: int | None = None  # the word that gains a comma, if these brackets are opened out


_LEVELS = ("or", "and", "== != < <= > >=", "orelse", "|", "^", "&", "<< >>", "+ -", "* / div %", "as as! as?")
_PRECEDENCE = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}
_POSTFIX = frozenset(("call", "member", "index", "range", "instantiation"))
# The parts of these count as parts of the rule around them.
_MERGED = frozenset(("annotation", "parents", "enum_parents", "arm", "binding_arm", "block", "value_block"))
_PREFIXES = frozenset(("unary", "optional_type", "pointer_type", "receiver"))
_TYPE_PREFIXES = frozenset(("slice_type", "array_type", "vector_type"))
_START_WITH_BRACKET = frozenset(("group", "array", "fill", "slice_type", "array_type"))
_LISTS = frozenset(("call", "new", "new_list", "parameters", "c_parameters", "function_type", "builtin_cast"))
_HOLD_STATEMENTS = frozenset(("block", "value_block", "switch"))
_NO_SPACE_BEFORE = frozenset((",", ";", ":", ")", "]", ".", "..", "..="))
_NO_SPACE_AFTER = frozenset(("(", "[", ".", "..", "..="))


def _text(node: _Node) -> str:
    return node.value if isinstance(node, Token) else ""


def _rule(node: _Node) -> str:
    return node.rule if isinstance(node, Production) else ""


def _precedence(node: _Node) -> int | None:
    if isinstance(node, Production) and node.rule in ("binary", "cast"):
        return _PRECEDENCE[_text(node.parts[1])]
    return None


def _cluster(outline: Outline, parts: list[Cluster]) -> Cluster:
    return Cluster(outline, parts[0].first, parts[-1].last, parts)


def _items(nodes: Sequence[_Node]) -> list[list[_Node]]:
    """Cut after each comma."""
    items: list[list[_Node]] = []
    for node in nodes:
        if not items or _text(items[-1][-1]) == ",":
            items.append([])
        items[-1].append(node)
    return items


def _members(nodes: Sequence[_Node]) -> list[list[_Node]]:
    """Each node is one, with its comma or with the `else` before it."""
    members: list[list[_Node]] = []
    for node in nodes:
        if not members or not (_text(node) == "," or _text(members[-1][-1]) == "else"):
            members.append([])
        members[-1].append(node)
    return members


def _as_type(index: _Node) -> _Node:
    """The index in `f[[3]*T]` parses as a product, but can only be meant as a type."""
    match index:
        case Production(rule="binary", parts=[Production(rule="array", parts=length), Token(value="*") as star, to]):
            return Production("array_type", [*length, Production("pointer_type", [star, to])])
    return index


class ClusterReader:
    def __init__(self, source: Source, file: ConcreteFile) -> None:
        self.words = WordRow(source, file.comments)
        self.kept_breaks: set[int] = set()  # the words that start a line even if there is room, but for comments
        self._is_after_prefix = True
        self._open_indices = 0
        self.items = [self._read(item) for item in file.items]
        self.words.finish()

    def _read(self, node: _Node) -> Cluster:
        if isinstance(node, Token):
            return self._word(node, "")
        if node.rule in ("binary", "cast"):
            return self._chain(node)
        if node.rule in _POSTFIX:
            return self._postfix(node)
        if node.rule in ("if_", "if_value"):
            return self._arms(node)
        return self._joined(self._spread(node.rule, node.parts, []))

    def _joined(self, parts: list[Cluster]) -> Cluster:
        if len(parts) == 1:
            return parts[0]
        return _cluster(Outline.HEADED if parts[-1].outline is Outline.BRACES else Outline.SEQUENCE, parts)

    def _spread(self, rule: str, nodes: Sequence[_Node], parts: list[Cluster]) -> list[Cluster]:
        """Add a cluster to `parts` for each node, but only one for a pair of brackets with all that they hold."""
        at = 0
        while at < len(nodes):
            node = nodes[at]
            if isinstance(node, Production):
                if node.rule in _MERGED or rule == "private":
                    self._spread(node.rule, node.parts, parts)
                else:
                    parts.append(self._read(node))
            elif node.value in OPENERS:
                start, at = at, next(end for end in range(at, len(nodes)) if _text(nodes[end]) in CLOSERS)
                if node.value == "{":
                    parts.append(self._braces(rule, nodes[start : at + 1], is_body=bool(parts)))
                else:
                    parts.append(self._brackets(rule, nodes[start : at + 1]))
            else:
                parts.append(self._word(node, rule))
            at += 1
        return parts

    def _word(self, token: _Node, rule: str, is_body: bool = False) -> Cluster:
        assert isinstance(token, Token)
        text = token.value
        index = self.words.add(token, self._is_spaced(token, rule), is_eager=is_body or text in (",", ";"))
        assert index is not None
        self._is_after_prefix = (
            text in _NO_SPACE_AFTER
            or (rule in _PREFIXES and text in ("-", "~", "*", "&", "?"))
            or (rule in _TYPE_PREFIXES and text == "]")
        )
        return Cluster(Outline.WORD, index, index)

    def _is_spaced(self, token: Token, rule: str) -> bool:
        text, before = token.value, self.words.texts
        if self._is_after_prefix:
            return text in ("-", "&") and before[-1:] == [text]
        if text == "." and before[-1].startswith(("0x", "0X")):  # `0xF.pow` would be one number
            member = next(tokens(self.words.source, start=token.span.end)).value
            return next(tokens(Source("", f"{before[-1]}.{member}"))).value != before[-1]
        if text in ("(", "["):
            return rule in _START_WITH_BRACKET
        return text not in _NO_SPACE_BEFORE or (text == ":" and rule == "bit_field")

    def _chain(self, chain: Production) -> Cluster:
        level = _precedence(chain)
        backward: list[_Node] = []
        node: _Node = chain
        while isinstance(node, Production) and _precedence(node) == level:
            node, *rest = node.parts
            backward += reversed(rest)
        nodes = [node, *reversed(backward)]
        while isinstance(last := nodes[-1], Production) and _precedence(last) == level:  # `orelse` nests to the right
            nodes[-1:] = last.parts
        return _cluster(Outline.CHAIN, [self._read(each) for each in nodes])

    def _postfix(self, node: _Node) -> Cluster:
        suffixes = []
        while isinstance(node, Production) and node.rule in _POSTFIX:
            suffixes.append(node)
            node = node.parts[0]
        parts = [self._read(node)]
        for suffix in reversed(suffixes):
            self._spread(suffix.rule, suffix.parts[1:], parts)
        return _cluster(Outline.POSTFIX, parts)

    def _arms(self, choice: Production) -> Cluster:
        cuts = [0, *(at for at, node in enumerate(choice.parts) if _text(node) == "else"), len(choice.parts)]
        arms = [self._joined(self._spread(choice.rule, choice.parts[start:end], [])) for start, end in pairwise(cuts)]
        self.kept_breaks.update(arm.first for arm in arms[1:] if arm.first in self.words.began_line)
        return _cluster(Outline.ARMS, arms)

    def _contents(self, rule: str, items: list[list[_Node]], may_end_in_comma: bool) -> list[Cluster]:
        """A last comma is dropped, where it is free to come back."""
        comma = items[-1].pop() if may_end_in_comma and items and _text(items[-1][-1]) == "," else None
        parts = [self._joined(self._spread(rule, item, [])) for item in items]
        if isinstance(comma, Token):
            index = self.words.add(comma, is_spaced=False, is_eager=True, is_optional=True)
            if index is not None:
                parts[-1] = _cluster(Outline.SEQUENCE, [parts[-1], Cluster(Outline.WORD, index, index)])
        return parts

    def _brackets(self, rule: str, nodes: Sequence[_Node]) -> Cluster:
        opener, *inside, closer = nodes
        is_list = rule in _LISTS and _text(opener) == "("
        outline = Outline.TABLE if rule == "array" else Outline.LIST if is_list else Outline.ENCLOSED
        # An index may be read again as a type, which a comma would change.
        takes_comma = outline is not Outline.ENCLOSED and rule != "builtin_cast" and not self._open_indices
        first = self._word(opener, rule).first
        self._open_indices += rule == "index"
        parts = self._contents(rule, [[_as_type(inside[0])]] if rule == "index" else _items(inside), takes_comma)
        self._open_indices -= rule == "index"
        cluster = Cluster(outline, first, self._word(closer, rule).first, parts)
        if parts and takes_comma and self.words.texts[parts[-1].last] not in (",", "..."):
            cluster.comma_after = parts[-1].last
        if parts and outline is not Outline.ENCLOSED and self._was_opened_out(cluster):
            self.kept_breaks.add(first + 1)
        return cluster

    def _was_opened_out(self, cluster: Cluster) -> bool:
        """Whether its brackets were on lines apart from what they hold, or it is a table with even rows."""
        began_line = self.words.began_line
        if cluster.first + 1 in began_line and cluster.last in began_line:
            return True
        if cluster.outline is not Outline.TABLE:
            return False
        cuts = [at for at, part in enumerate(cluster.parts) if not at or part.first in began_line]
        return len(cuts) > 1 and len({end - start for start, end in pairwise([*cuts, len(cluster.parts)])}) == 1

    def _braces(self, rule: str, nodes: Sequence[_Node], is_body: bool) -> Cluster:
        opener, *inside, closer = nodes
        members = _members(inside)
        fields = 0 if rule in _HOLD_STATEMENTS else sum(_rule(member[0]) != "method" for member in members)
        first = self._word(opener, rule, is_body).first
        parts = self._contents(rule, members, may_end_in_comma=True)
        cluster = Cluster(Outline.BRACES, first, self._word(closer, rule).first, parts)
        if fields:
            last = parts[fields - 1].last
            around = self.words.texts[last : last + 2]
            # After an enum's comma, `private` is a member, and does not hide the method that follows.
            if around[0] != "," and not (rule == "enum" and fields < len(parts) and "private" in around):
                cluster.comma_after = last
        is_crowded = len(parts) - fields - (rule == "value_block") > 1
        if parts and (
            is_crowded or not self.words.began_line.isdisjoint([cluster.last, *(each.first for each in parts)])
        ):
            self.kept_breaks.add(first + 1)
        return cluster
