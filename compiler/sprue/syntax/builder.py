"""One method for each grammar rule, called as the parser reduces it. So building the tree needs no recursion."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sprue.syntax import literals, tree
from sprue.syntax.format_strings import Segment, scan
from sprue.syntax.lexer import Token
from sprue.syntax.source import Source, Span

Children = list[Any]


def _nodes(children: Children) -> Children:
    return [child for child in children if not isinstance(child, Token)]


class TreeBuilder:
    def __init__(self, source: Source, is_snippet: bool = False) -> None:
        self.source = source
        self.is_snippet = is_snippet  # if so, a last `if` may have values
        self.unwanted: list[tree.Give] = []  # in order, until what is around each turns out to take its value
        self.unparsed: list[tree.FormatField] = []  # each one's value is still only a span
        self.comments: list[Span] = []
        self.bad_literals: list[tuple[Span, literals.BadLiteral]] = []
        self.unplaced: list[tree.Broken] = []  # in order, until the braces around each are reduced

    def set_aside(self, broken: tree.Broken) -> None:
        """Keep it for the node that will hold it, in place of any that it contains."""
        self._broken_from(broken.span.start + 1)
        self.unplaced.append(broken)
        while self.unwanted and self.unwanted[-1].span.start >= broken.span.start:
            self.unwanted.pop()

    def _broken_from(self, offset: int) -> list[tree.Broken]:
        found = []
        while self.unplaced and self.unplaced[-1].span.start >= offset:
            found.append(self.unplaced.pop())
        return found[::-1]

    def _with_broken(self, nodes: Children, offset: int) -> Children:
        broken = self._broken_from(offset)
        return sorted(nodes + broken, key=lambda node: node.span.start) if broken else nodes

    def _span(self, first: Token | tree.Node, last: Token | tree.Node) -> Span:
        return Span(self.source, first.span.start, last.span.end)

    def _word(self, token: Token) -> tree.Word:
        return tree.Word(token.span, token.value)

    def _literal(self, token: Token, make: Callable[[Span, str], tree.Expression]) -> Any:
        span = token.span
        try:
            return make(span, token.value)
        except literals.BadLiteral as error:
            self.bad_literals.append((span, error))
            return tree.Invalid(span)

    def start(self, children: Children) -> tree.File:
        items, result = self._with_broken(children[:-1], 0), children[-1]
        last = items[-1] if items and self.is_snippet and not result else None
        if isinstance(last, tree.If) and last.otherwise and self._take_values(last):
            result = tree.BlockValue(items.pop().extent, last)
        return tree.File(self.source, items, result, self.comments)

    statements = methods = separated = parents = enum_parents = types = staticmethod(_nodes)

    def annotation(self, children: Children) -> Any:
        return children[1]

    parameters = annotation

    # Declarations

    def rules(self, children: Children) -> tree.Node:
        return tree.Rules(self._span(children[0], children[1]), self._word(children[1]))

    def import_(self, children: Children) -> tree.Node:
        alias = children[3] and self._word(children[3])
        return tree.Import(self._span(children[0], children[1]), self.string(children[1:]), alias)

    def private(self, children: Children) -> Any:
        children[1].is_private = True
        return children[1]

    def type_parameters(self, children: Children) -> list[tree.Word]:
        return [self._word(each) for each in children if each.type == "NAME"]

    def test(self, children: Children) -> tree.Node:
        return tree.Test(self._span(children[0], children[1]), self.string(children[1:]), children[2])

    def bench(self, children: Children) -> tree.Node:
        return tree.Bench(self._span(children[0], children[1]), self.string(children[1:]), children[2])

    def alias(self, children: Children) -> tree.Node:
        keyword, name, generics, _, type_, _ = children
        return tree.Alias(self._span(keyword, name), self._word(name), generics or (), type_)

    def distinct(self, children: Children) -> tree.Node:
        keyword, inline, name, before, _, base, after, _, *body = children
        span, parents, methods = self._span(keyword, name), (before or []) + (after or []), body[0] if body else []
        broken = self._broken_from(name.span.end)
        return tree.Distinct(span, self._word(name), (), base, inline is not None, parents, methods, broken)

    def function(self, children: Children) -> tree.Function:
        modifier, keyword, name, generics, parameters, result, body = children
        span, kind = self._span(modifier or keyword, name), (modifier or keyword).value
        body = None if isinstance(body, Token) else body
        return tree.Function(span, kind, self._word(name), parameters, result, body, generics or ())

    def extern_function(self, children: Children) -> tree.Node:
        extern, library, keyword, name, parameters, *rest = children
        function = self.function([extern, keyword, name, None, _nodes(parameters), *rest])
        function.library = library and self.string([library])
        function.is_variadic = isinstance(parameters[-2], Token) and parameters[-2].type == "ELLIPSIS"
        return function

    def extern_static(self, children: Children) -> tree.Node:
        extern, library, keyword, name, type_, end = children
        span, named = self._span(extern, end), library and self.string([library])
        return tree.Variable(span, keyword.value, self._word(name), type_, None, is_extern=True, library=named)

    def c_parameters(self, children: Children) -> Children:
        return children

    def method(self, children: Children) -> tree.Node:
        private, *rest = children
        method = self.function([Token("NAME", "method", rest[0].span), *rest])
        method.is_private = private is not None
        return method

    def conversion(self, children: Children) -> tree.Node:
        modifier, keyword, *rest = children
        return self.function([modifier, keyword, keyword, None, *rest])

    def parameter(self, children: Children) -> tree.Node:
        name, type_ = children
        return tree.Parameter(self._span(name, type_), self._word(name), type_)

    def receiver(self, children: Children) -> tree.Node:
        star, name = children
        return tree.Parameter(self._span(star or name, name), self._word(name), None, star is not None)

    def record(self, children: Children) -> tree.Node:
        keyword, name, generics, parents, _, fields, methods, _ = children
        span, broken = self._span(keyword, name), self._broken_from(name.span.end)
        return tree.Record(
            span, self._word(name), generics or (), keyword.value, parents or [], fields, methods, broken
        )

    def interface(self, children: Children) -> tree.Node:
        return self.record([*children[:5], [], *children[5:]])

    def extern_union(self, children: Children) -> tree.Node:
        keyword, _, name, _, fields, _ = children
        return self.record([Token("NAME", "extern union", keyword.span), name, None, None, None, fields, [], None])

    def union(self, children: Children) -> tree.Node:
        keyword, name, generics, _, members, _ = children
        return tree.Union(self._span(keyword, name), self._word(name), generics or (), members)

    def enum(self, children: Children) -> tree.Node:
        keyword, name, parents, _, members, methods, _ = children
        span, broken = self._span(keyword, name), self._broken_from(name.span.end)
        return tree.Enum(span, self._word(name), (), keyword.value, parents or [], members, methods, broken)

    def fault(self, children: Children) -> tree.Node:
        return self.enum([*children[:2], None, *children[2:4], [], children[4]])

    def bitstruct(self, children: Children) -> tree.Node:
        keyword, name, backing, _, fields, _ = children
        return tree.Bitstruct(self._span(keyword, name), self._word(name), (), backing, fields)

    def field(self, children: Children) -> tree.Node:
        private, inline, name, type_ = children
        field = tree.Field(self._span(inline or name, type_), self._word(name), type_, inline is not None)
        field.is_private = private is not None
        return field

    def bit_field(self, children: Children) -> tree.Node:
        name, type_, _, width = children
        return tree.Field(self._span(name, width), self._word(name), type_, width=width)

    def enumerator(self, children: Children) -> tree.Node:
        name, _, value = children
        return tree.Enumerator(self._span(name, value or name), self._word(name), value)

    # Types

    def _composite(self, kind: str, children: Children, const: Any = None, length: Any = None) -> tree.Node:
        return tree.CompositeType(self._span(children[0], children[-1]), kind, children[-1], const is not None, length)

    def named_type(self, children: Children) -> tree.Node:
        first, _, second, _, arguments, end = children
        name, module = second or first, second and self._word(first)
        return tree.NamedType(self._span(first, end or name), name.value, module, arguments or ())

    def function_type(self, children: Children) -> tree.Node:
        extern, keyword, _, parameters, end, result = children
        return tree.FunctionType(self._span(extern or keyword, result or end), parameters, result, extern is not None)

    def optional_type(self, children: Children) -> tree.Node:
        return self._composite("optional", children)

    def pointer_type(self, children: Children) -> tree.Node:
        return self._composite("pointer", children, const=children[1])

    def slice_type(self, children: Children) -> tree.Node:
        return self._composite("slice", children, const=children[2])

    def array_type(self, children: Children) -> tree.Node:
        return self._composite("array", children, length=children[1])

    def vector_type(self, children: Children) -> tree.Node:
        return self._composite("vector", children, length=children[2])

    def list_type(self, children: Children) -> tree.CompositeType:
        return tree.CompositeType(self._span(children[0], children[-1]), "list", children[2])

    # Statements

    def block(self, children: Children) -> tree.Block:
        return tree.Block(self._span(children[0], children[2]), self._with_broken(children[1], children[0].span.end))

    def value_block(self, children: Children) -> tree.Node:
        opener, *statements, value, end = children
        self.unwanted.append(given := tree.Give(value.span, value))
        return self.block([opener, [*statements, given], end])

    def _take_values(self, node: tree.If | tree.Block) -> bool:
        """Whether it has any. A block's value may be that of a last `if`."""
        if isinstance(node, tree.If):
            blocks = [*(arm.body for arm in node.arms), *([node.otherwise] if node.otherwise else [])]
            return sum(map(self._take_values, reversed(blocks))) > 0
        last = node.statements[-1] if node.statements else None
        if isinstance(last, tree.If) and self._take_values(last):
            node.statements[-1] = tree.Give(last.extent, tree.BlockValue(last.extent, last))
            return True
        if isinstance(last, tree.Give):
            del self.unwanted[next(at for at in reversed(range(len(self.unwanted))) if self.unwanted[at] is last)]
        return isinstance(last, tree.Give)

    def variable(self, children: Children) -> tree.Node:
        keyword, name, type_, _, value, end = children
        return tree.Variable(self._span(keyword, end), keyword.value, self._word(name), type_, value)

    static = const = variable

    def assign(self, children: Children) -> tree.Node:
        target, operator, value, _ = children
        return tree.Assign(self._span(target, value), operator.value[:-1], target, value)

    def evaluate(self, children: Children) -> tree.Node:
        return tree.Evaluate(children[0].span, children[0])

    def arm(self, children: Children) -> tree.Node:
        return tree.Arm(children[0].span, None, *children)

    def binding_arm(self, children: Children) -> tree.Node:
        keyword, name, _, value, body = children
        return tree.Arm(self._span(keyword, value), self._word(name), value, body)

    def if_(self, children: Children) -> tree.If:
        arms = _nodes(children)
        otherwise = arms.pop() if isinstance(arms[-1], tree.Block) else None
        return tree.If(self._span(children[0], children[1]), arms, otherwise)

    def while_(self, children: Children) -> tree.Node:
        return tree.While(self._span(*children), children[1])

    def for_each(self, children: Children) -> tree.Node:
        keyword, name, _, source, body = children
        return tree.For(self._span(keyword, source), self._word(name), source, None, body)

    def for_range(self, children: Children) -> tree.Node:
        keyword, name, _, start, dots, stop, _, step, body = children
        span = self._span(keyword, step or stop)
        return tree.For(span, self._word(name), start, stop, body, dots.type == "INCLUSIVE", step)

    def switch(self, children: Children) -> tree.Node:
        subject, *cases = _nodes(children)
        otherwise = cases.pop() if cases and isinstance(cases[-1], tree.Block) else None
        return tree.Switch(
            self._span(children[0], subject), subject, cases, otherwise, self._broken_from(subject.span.end)
        )

    def type_case(self, children: Children) -> tree.Node:
        _, name, type_, body = children
        return tree.TypeCase(self._span(name, type_), self._word(name), type_, body)

    def value_case(self, children: Children) -> tree.Node:
        *values, body = _nodes(children)
        return tree.ValueCase(self._span(values[0], values[-1]), values, body)

    def return_(self, children: Children) -> tree.Node:
        return tree.Return(self._span(children[0], children[2]), children[1])

    def jump(self, children: Children) -> tree.Node:
        return tree.Jump(children[0].span, children[0].value)

    # Expressions

    def binary(self, children: Children) -> tree.Node:
        left, operator, right = children
        return tree.Binary(self._span(left, right), operator.value, left, right)

    def if_value(self, children: Children) -> tree.Node:
        self._take_values(choice := self.if_(children))
        choice.extent = self._span(children[0], choice.otherwise or choice.arms[-1].body)
        return tree.BlockValue(choice.extent, choice)

    def leaving(self, children: Children) -> tree.Node:
        first = children[0]
        if isinstance(first, tree.Block):
            self._take_values(first)
            return tree.BlockValue(first.span, first)
        span = self._span(first, children[-1] or first)
        jump = tree.Return(span, children[1]) if first.type == "RETURN" else tree.Jump(span, first.value)
        return tree.BlockValue(span, tree.Block(span, [jump]))

    def unary(self, children: Children) -> tree.Node:
        return tree.Unary(self._span(*children), children[0].value, children[1])

    def cast(self, children: Children) -> tree.Node:
        operand, form, target = children
        return tree.Cast(self._span(operand, target), form.value, operand, target, None)

    def builtin_cast(self, children: Children) -> tree.Node:
        form, _, target, _, operand, *_, rounding, end = children
        return tree.Cast(self._span(form, end), form.value, operand, target, rounding)

    def type_query(self, children: Children) -> tree.Node:
        return tree.TypeQuery(self._span(children[0], children[3]), children[0].value, children[2])

    def value_query(self, children: Children) -> tree.Node:
        return tree.ValueQuery(self._span(children[0], children[3]), children[0].value, children[2])

    def call(self, children: Children) -> tree.Node:
        return tree.Call(self._span(children[0], children[3]), children[0], children[2])

    def new(self, children: Children) -> tree.Node:
        return tree.New(self._span(children[0], children[4]), children[1], children[3])

    def new_list(self, children: Children) -> tree.Node:
        return tree.NewList(self._span(children[0], children[6]), self.list_type(children[:4]), children[5])

    def named_field(self, children: Children) -> tree.Node:
        name, _, value = children
        return tree.NamedField(self._span(name, value), self._word(name), value)

    def member(self, children: Children) -> tree.Node:
        return tree.Member(self._span(children[0], children[2]), children[0], self._word(children[2]))

    def index(self, children: Children) -> tree.Node:
        return tree.Index(self._span(children[0], children[3]), children[0], children[2])

    def instantiation(self, children: Children) -> tree.Node:
        return tree.Instantiation(self._span(children[0], children[3]), children[0], children[2])

    def range(self, children: Children) -> tree.Node:
        sequence, _, start, dots, stop, end = children
        return tree.Range(self._span(sequence, end), sequence, start, stop, dots.type == "INCLUSIVE")

    def group(self, children: Children) -> Any:
        children[1].inner_spans += (children[1].span,)
        children[1].span = self._span(children[0], children[2])
        return children[1]

    def array(self, children: Children) -> tree.Node:
        return tree.ArrayLiteral(self._span(children[0], children[2]), children[1])

    def fill(self, children: Children) -> tree.Node:
        return tree.Fill(self._span(children[0], children[4]), children[1], children[3])

    def name(self, children: Children) -> tree.Node:
        token = children[0]
        return tree.Name(token.span, token.value)

    def keyword(self, children: Children) -> tree.Node:
        return tree.Keyword(children[0].span, children[0].value)

    def number(self, children: Children) -> Any:
        return self._literal(children[0], lambda span, text: tree.Number(span, *literals.number(text)))

    def string(self, children: Children) -> Any:
        return self._literal(children[0], lambda span, text: tree.String(span, literals.string(text)))

    def format_string(self, children: Children) -> tree.Node:
        span = children[0].span
        return tree.FormatString(span, self._format_parts(scan(self.source.text, span.start)[0]))

    def _format_parts(self, parts: list[Segment]) -> list[tree.Expression]:
        def at(offsets: range) -> Span:
            return Span(self.source, offsets.start, offsets.stop)

        found: list[tree.Expression] = []
        for part in parts:
            if isinstance(part, range):
                token = Token("STRING", at(part).text, at(part))
                found.append(self._literal(token, lambda span, text: tree.String(span, literals.format_text(text))))
                continue
            if part.label:
                found.append(tree.String(at(part.label), at(part.label).text.encode(errors="surrogatepass")))
            value, specification = tree.Invalid(at(part.value)), self._format_parts(part.specification)
            self.unparsed.append(tree.FormatField(at(part.whole), value, specification, bool(part.label)))
            found.append(self.unparsed[-1])
        return found

    field_value = annotation

    def character(self, children: Children) -> Any:
        return self._literal(children[0], lambda span, text: tree.Character(span, literals.character(text)))
