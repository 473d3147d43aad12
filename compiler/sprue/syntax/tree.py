"""The syntax tree: what was written, with nothing resolved.

A file with syntax errors has a tree too. Each part that could not be parsed is a `Broken`, and all else is whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from sprue.syntax.nodes import node
from sprue.syntax.source import Source, Span


@node
class Node:
    span: Span  # what a message marks: of a declaration or a compound statement, only the head
    is_private = False  # of a declaration, a field or a method; not annotated, so no constructor takes it

    @cached_property
    def extent(self) -> Span:
        """The whole text of a declaration, a statement or a case, which the parser sets. Of any other node, `span`."""
        return self.span


@node
class Word(Node):
    """A name where it is declared or selected."""

    text: str


_NO_SPANS: tuple[Span, ...] = ()


class Expression(Node):
    """Parentheses make no node. `span` includes them."""

    inner_spans = _NO_SPANS  # what each pair holds, innermost first; not annotated, so no constructor takes it

    @property
    def bare_span(self) -> Span:
        return self.inner_spans[0] if self.inner_spans else self.span

    @property
    def parentheses(self) -> tuple[Span, ...]:
        """Each pair around the expression, from `(` to `)`, innermost first."""
        return (*self.inner_spans, self.span)[1:]


class Statement(Node):
    pass


# Types


@node
class NamedType(Node):
    name: str
    module: Word | None = None
    arguments: Sequence[TypeSyntax] = ()

    @property
    def name_span(self) -> Span:
        source = self.span.source
        start = source.text.index(self.name, self.module.span.end if self.module else self.span.start)
        return Span(source, start, start + len(self.name))


@node
class CompositeType(Node):
    kind: str  # "optional", "pointer", "slice", "array", "vector" or "list"
    element: TypeSyntax
    const: bool = False
    length: Expression | None = None


@node
class FunctionType(Node):
    parameters: list[TypeSyntax]
    result: TypeSyntax | None
    is_extern: bool


TypeSyntax = NamedType | CompositeType | FunctionType

# Expressions


@node
class Invalid(Expression):
    """A literal whose fault is already reported."""


@node
class Number(Expression):
    value: int | Fraction
    is_float: bool


@node
class String(Expression):
    value: bytes


@node
class FormatField(Expression):
    """What an f-string has in braces."""

    value: Expression
    specification: list[Expression]  # as the parts of an f-string
    is_labelled: bool  # as in `{x=}`. The label is a part of its own


@node
class FormatString(Expression):
    parts: list[Expression]  # each a `String`, a `FormatField` or `Invalid`


@node
class Character(Expression):
    value: int


@node
class Keyword(Expression):
    word: str


@node
class Name(Expression):
    name: str


@node
class ArrayLiteral(Expression):
    items: list[Expression]


@node
class Fill(Expression):
    item: Expression
    length: Expression


@node
class BlockValue(Expression):
    """An `if` with values; or what follows `orelse`, where a `return` or a jump stands as a block of its own."""

    body: If | Block


@node
class Unary(Expression):
    operator: str
    operand: Expression


@node
class Binary(Expression):
    operator: str
    left: Expression
    right: Expression


@node
class Cast(Expression):
    form: str  # "as", "as!", "as?", "@wrap", "@saturate", "@round", "@exact" or "@bitcast"
    operand: Expression
    target: TypeSyntax
    rounding: Expression | None


@node
class Call(Expression):
    callee: Expression
    arguments: list[Expression]


@node
class New(Expression):
    type: NamedType
    arguments: list[Expression]


@node
class NewList(Expression):
    type: CompositeType
    arguments: list[Expression]


@node
class NamedField(Expression):
    """An argument with a name."""

    name: Word
    value: Expression


@node
class Member(Expression):
    owner: Expression
    name: Word


@node
class Index(Expression):
    sequence: Expression
    index: Expression


@node
class Instantiation(Expression):
    """Type arguments that could not be an index. Those that could are an `Index`, until names are resolved."""

    generic: Expression
    arguments: list[TypeSyntax]


@node
class Range(Expression):
    sequence: Expression
    start: Expression | None
    stop: Expression | None
    is_inclusive: bool = False


@node
class TypeQuery(Expression):
    name: str
    type: TypeSyntax


@node
class ValueQuery(Expression):
    name: str
    operand: Expression


# Statements


@node
class Broken(Statement):
    """Text that could not be parsed. Its error is already reported, so nothing that it might explain should be.

    It stands in order among a file's items or a block's statements, or in the `broken` list of a record, an enum, a
    distinct type or a switch. It may have assigned to any variable. Where only a `}` is missing, its span is empty.
    """

    names: list[Word]  # that it may have declared, as values or as types; a guess, so never a duplicate
    may_leave: bool  # it may have returned, or left a loop
    may_declare_anything: bool = False  # a broken import, a declaration with no name, or the rest of a file given up


@node
class Block(Statement):
    statements: list[Statement]


@node
class Variable(Statement):
    keyword: str  # "let", "var", "const" or "static"
    name: Word
    type: TypeSyntax | None
    value: Expression | None
    is_extern: bool = False
    library: String | Invalid | None = None


@node
class Assign(Statement):
    operator: str  # "" for plain assignment
    target: Expression
    value: Expression


@node
class Evaluate(Statement):
    expression: Expression


class Give(Evaluate):
    """The last expression of a block, with no semicolon."""


@node
class Arm(Node):
    binding: Word | None
    condition: Expression
    body: Block


@node
class If(Statement):
    arms: list[Arm]
    otherwise: Block | None


@node
class While(Statement):
    arm: Arm


@node
class For(Statement):
    name: Word
    source: Expression
    stop: Expression | None
    body: Block
    is_inclusive: bool = False
    step: Expression | None = None


@node
class TypeCase(Node):
    binding: Word
    type: TypeSyntax
    body: Block


@node
class ValueCase(Node):
    values: list[Expression]
    body: Block


@node
class Switch(Statement):
    subject: Expression
    cases: list[TypeCase | ValueCase]
    otherwise: Block | None
    broken: list[Broken]  # if there are any, cases or the `else` may be missing


@node
class Return(Statement):
    value: Expression | None


@node
class Jump(Statement):
    keyword: str


# Declarations


@node
class Rules(Node):
    name: Word


@node
class Import(Node):
    path: String | Invalid
    alias: Word | None


@node
class Bench(Node):
    name: String | Invalid
    body: Block


@node
class Test(Node):
    name: String | Invalid
    body: Block


@node
class Parameter(Node):
    name: Word
    type: TypeSyntax | None  # None for `self` and `*self`
    by_pointer: bool = False


@node
class Function(Node):
    kind: str  # "fn", "export", "extern", "method", "implicit" or "explicit"
    name: Word
    parameters: list[Parameter]
    result: TypeSyntax | None
    body: Block | None
    type_parameters: Sequence[Word] = ()
    library: String | Invalid | None = None
    is_variadic: bool = False


@node
class Field(Node):
    name: Word
    type: TypeSyntax
    inline: bool = False
    width: Expression | None = None


@node
class Enumerator(Node):
    name: Word
    value: Expression | None


@node
class TypeDeclaration(Node):
    name: Word
    type_parameters: Sequence[Word]


@node
class Alias(TypeDeclaration):
    type: TypeSyntax


@node
class Distinct(TypeDeclaration):
    base: TypeSyntax
    inline: bool
    parents: list[NamedType]
    methods: list[Function]
    broken: list[Broken]  # if there are any, methods may be missing


@node
class Record(TypeDeclaration):
    kind: str  # "struct", "class", "interface" or "extern union"
    parents: list[NamedType]
    fields: list[Field]
    methods: list[Function]
    broken: list[Broken]  # if there are any, fields and methods may be missing


@node
class Union(TypeDeclaration):
    members: list[TypeSyntax]


@node
class Enum(TypeDeclaration):
    kind: str  # "enum" or "fault"
    parents: list[TypeSyntax]  # the backing type, if one is named, and the interfaces
    members: list[Enumerator]
    methods: list[Function]
    broken: list[Broken]  # if there are any, members and methods may be missing


@node
class Bitstruct(TypeDeclaration):
    backing: TypeSyntax
    fields: list[Field]


@node
class File:
    source: Source
    items: list[Node]
    result: Expression | None  # a last expression with no semicolon
    comments: list[Span]  # in order, with their `//` or `/* */`
    has_errors: bool = False  # of syntax; there may be no `Broken`, since a missing `;` loses nothing
    mended: Sequence[Span] = ()  # each block that was kept although its head is broken, with that head
