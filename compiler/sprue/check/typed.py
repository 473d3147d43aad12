"""The typed tree: names are resolved, constants are folded, and every conversion is a node."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple

from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan, Site, Step
from sprue.conversions.rules import RuleSet
from sprue.primitives.records import Primitive
from sprue.syntax.diagnostics import Diagnostic
from sprue.syntax.nodes import node
from sprue.syntax.source import Source, Span
from sprue.types.constants import Constant
from sprue.types.scalars import ERROR, PENDING, Type

VariableRole = Literal["let", "var", "static", "parameter", "binding"]
FunctionKind = Literal["fn", "export", "extern", "method", "implicit", "explicit", "test"]
CALL_OPERATOR = "()"  # the one method of a function value


@node
class Variable:
    name: str
    type: Type
    span: Span
    role: VariableRole
    is_global: bool = False
    is_addressed: bool = False  # whether a pointer to it, or into it, is ever taken

    @property
    def is_mutable(self) -> bool:
        return self.role in ("var", "static")


@node
class Function:
    name: str
    kind: FunctionKind
    span: Span
    parameters: list[Variable]
    parameter_types: list[Type]
    result: Type
    body: Block | None = None
    is_instance: bool = False  # of a generic, or from the library
    library: str | None = None  # the C library that an extern one names
    is_variadic: bool = False
    is_generated: bool = False  # it stands between a call and a function, and no trap names it

    @property
    def owner_prefix(self) -> str:
        """What comes before a method's name: its type, and a dot."""
        return f"{self.parameter_types[0].name.removeprefix('*')}." if self.kind == "method" else ""


@node
class ExternStatic:
    """A C variable. Each use dereferences its address, since any pointer or other declaration may lead to it."""

    name: str
    span: Span
    library: str | None


Extern = Function | ExternStatic


@node
class Expr:
    span: Span
    type: Type


class Invalid(Expr):
    """Its fault is already reported."""


def invalid(span: Span) -> Expr:
    return Invalid(span, ERROR)


_NOTHING_COMPARED: tuple[Const, ...] = ()


@node
class Const(Expr):
    value: Constant
    compared = _NOTHING_COMPARED  # the operands, if it is a folded comparison


@node
class OpenShift(Expr):
    """Integer arithmetic on `constant << count`, waiting for a context to give it a type. Never lowered."""

    default: Type
    build: Callable[[Type, Site], Expr]


@node
class OpenArray(Expr):
    """`[a, b]`, `[a; 4]` or `&[a, b]`, waiting for a context to give it a type. Never lowered."""

    items: list[Expr]
    is_addressed: bool = False
    repeats: int | None = None  # of its one item

    @property
    def length(self) -> int:
        return len(self.items) if self.repeats is None else self.repeats


class Pending(Expr):
    """Waits to hear what type its context wants, if any. It need not then give that type. Never lowered."""

    def __init__(self, span: Span, build: Callable[[Type | None], Expr]) -> None:
        self.span, self.type = span, PENDING
        self.build = cache(build)  # nested ones would take exponential time


class Choice(Pending):
    """An `if` or a block with values, each of which converts by itself to the type that the context wants."""

    options: list[Expr]  # the values, which meet if there is no context
    convert: Callable[[Type, Site], Expr]


class Zero(Expr):
    """The natural zero of its type."""


class Previous(Expr):
    """The value that the target of a compound assignment had."""


@node
class Load(Expr):
    variable: Variable


@node
class Field(Expr):
    """Of a struct, an extern union, a bitstruct or a class instance."""

    owner: Expr
    index: int


@node
class Dereference(Expr):
    pointer: Expr


@node
class Index(Expr):
    sequence: Expr
    index: Expr


@node
class Range(Expr):
    """A part of a slice, a list or a string, or a slice from a pointer."""

    sequence: Expr
    start: Expr | None
    stop: Expr | None
    known_length: int | None = None


@node
class AddressOf(Expr):
    operand: Expr
    is_lasting: bool = False  # of a temporary that must outlive its function, as the variables around it do


@node
class Aggregate(Expr):
    """A new array, vector, struct, bitstruct, list or class instance."""

    items: list[Expr]
    order: tuple[int, ...] = ()  # in which the items run, if that is not their own


@node
class Fill(Expr):
    """A new array or vector of one value. Each element gets its own copy of every list in that."""

    item: Expr


@node
class BlockValue(Expr):
    """Statements that run inside an expression. Unless its type is `void`, each path ends in a `Give`, or leaves."""

    body: Block | If


@node
class Unary(Expr):
    operator: str
    operand: Expr


@node
class Binary(Expr):
    """Arithmetic. Both operands have the result's type, but an unbounded integer is shifted by an `i64`."""

    operator: str
    left: Expr
    right: Expr
    is_simple: bool = False


@node
class Compare(Expr):
    """The operands have one type; or one shape of optionals and vectors, around fixed-width integers that differ."""

    operator: str
    left: Expr
    right: Expr


@node
class Logical(Expr):
    """`and` or `or`; or `orelse`, whose right side has the left side's type or that of its content."""

    operator: str
    left: Expr
    right: Expr


@node
class Convert(Expr):
    """If the mode yields an optional, `type` is the optional of the last step's target."""

    operand: Expr
    steps: Sequence[Step]
    mode: Mode


@node
class Call(Expr):
    function: Function
    arguments: list[Expr]


@node
class VirtualCall(Expr):
    """The first argument is a class instance, an interface value or a function value."""

    method: str
    arguments: list[Expr]


@node
class Builtin(Expr):
    primitive: Primitive
    arguments: list[Expr]


@node
class Statement:
    span: Span


@node
class Block(Statement):
    statements: list[Statement]


@node
class Declare(Statement):
    variable: Variable
    value: Expr


@node
class Assign(Statement):
    """A compound one's value is a `Binary`, perhaps converted, whose left side is `Previous`, perhaps converted."""

    target: Expr
    value: Expr
    is_compound: bool = False


@node
class Evaluate(Statement):
    expression: Expr


class Arm(NamedTuple):
    """With a binding, the condition is an optional, and the arm is taken if it has content."""

    binding: Variable | None
    condition: Expr
    body: Block


@node
class If(Statement):
    arms: list[Arm]
    otherwise: Block | None


@node
class While(Statement):
    """A `break` or a `continue` in the condition belongs to this loop."""

    arm: Arm
    is_endless: bool = False


@node
class ForRange(Statement):
    variable: Variable
    start: Expr
    stop: Expr
    body: Block
    step: Expr | None = None  # a constant of any size but zero, or any fixed-width integer
    is_inclusive: bool = False  # if so, it has a step


@node
class ForEach(Statement):
    variable: Variable
    sequence: Expr
    body: Block


@node
class Return(Statement):
    value: Expr | None


@node
class Jump(Statement):
    keyword: str


@node
class Give(Statement):
    """The value of the innermost `BlockValue`."""

    value: Expr


class Unreachable(Statement):
    """It follows statements that are proved never to finish."""


class Conversion(NamedTuple):
    """A conversion in the source. `result` is a `Convert` unless it was folded or changes nothing."""

    span: Span
    source: Type
    target: Type
    mode: Mode
    plan: Plan
    result: Expr
    constant: Constant | None  # the operand's value, if it has one


class Bench(NamedTuple):
    name: str
    span: Span
    body: Block


class Program:
    def __init__(self, span: Span, type_numbers: dict[Type, int], fault_names: dict[int, str]) -> None:
        self.span = span
        self.type_numbers = type_numbers  # the value of each `typeid`
        self.fault_names = fault_names
        self.sources: list[Source] = []
        self.rules: dict[Source, RuleSet] = {}
        self.functions: list[Function] = []
        self.statics: list[Declare] = []
        self.statements: list[Statement] = []
        self.result: Expr | None = None  # a snippet's last expression
        self.main: Function | None = None
        self.benches: list[Bench] = []
        self.tests: list[Function] = []  # of the first file, each with the name that it was given
        self.conversions: list[Conversion] = []
        self.warnings: list[Diagnostic] = []

    @property
    def own_functions(self) -> list[Function]:
        """Those with a body, but for the library's."""
        return [each for each in self.functions if each.body and not each.span.source.is_library]

    @property
    def exports(self) -> list[Function]:
        return [function for function in self.functions if function.kind == "export"]


def named_function(value: object) -> Function | None:
    """The function that a constant stands for."""
    return value.value if isinstance(value, Const) and isinstance(value.value, Function) else None


def type_number(numbers: dict[Type, int], type_: Type) -> int:
    return numbers.setdefault(type_, len(numbers) + 1)
