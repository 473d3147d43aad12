"""The form itself: values, places and operations.

A place is a recipe, and its address is worked out by each operation that names it. So no operation can hold an
address while other code moves its owner. Control is structured: an `Exit` goes to the end of a `Block` around it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.check import typed
from sprue.conversions.plan import Step
from sprue.flow.memory import Aspect
from sprue.primitives.records import Primitive
from sprue.syntax.nodes import node
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Optional, Slice
from sprue.types.declared import Distinct, ExternUnion, Struct, Union, underlying
from sprue.types.scalars import CHAR, U8, Type


class Converting(NamedTuple):
    """The origin of a conversion's own work, as against what is done with its result."""

    span: Span
    node: typed.Convert


Origin = typed.Expr | typed.Statement | typed.Function | Converting
Const = typed.Const
_IN_MEMORY = (Array, Struct, Union, ExternUnion)
# No program can spell these types. Unlike other slices, their values are views, which the verifier follows.
EXCERPT, MEASURE = Slice(CHAR, const=True), Slice(U8, const=True)


def is_in_memory(type_: Type) -> bool:
    """Whether a value is handled by the address of its bytes, and so is not copied by being read."""
    if isinstance(type_, Distinct):
        return is_in_memory(type_.base)
    if isinstance(type_, Optional):
        return isinstance(underlying(type_.element), Optional) or is_in_memory(type_.element)
    return isinstance(type_, _IN_MEMORY)


# Scopes. They say where in the program an operation is, and change nothing that it does.


@node
class Inlining:
    """The body of a function, in place of a call."""

    outer: Scope | None
    function: typed.Function
    call: Span


@node
class Binding:
    """All that can see a variable. Unless that is a constant, a temporary or a local lists this, and holds it."""

    outer: Scope | None
    variable: typed.Variable
    constant: Const | None = None
    offset: int = 0  # in its local


Scope = Inlining | Binding
_OUTERMOST: Scope | None = None
_UNBOUND: tuple[Binding, ...] = ()


@node
class Temp:
    """The result of one operation, or a parameter. As a place, it is read-only."""

    type: Type
    name: str = ""
    bindings = _UNBOUND


Operand = Temp | Const

# Places


@node
class Local:
    """Storage that lasts as long as the call."""

    type: Type
    name: str = ""
    is_addressed: bool = False
    is_exposed: bool = False  # whether code that does not name it may change it
    bindings = _UNBOUND


Basis = Temp | Local | Aspect


@node
class Cursor(Local):
    """It holds a reference and no count. From each `Point`, it is good until one of its sources changes."""

    sources: Sequence[Basis] = ()


@node
class Global:
    type: Type
    variable: typed.Variable


@node
class Field:
    """The owner is a place, or an operand if it is a class instance."""

    type: Type
    owner: Place
    index: int


@node
class Element:
    """The sequence is a place if it is an array or a vector, and otherwise an operand."""

    type: Type
    sequence: Place
    index: Operand
    check: Span | None  # what a trap blames; None if the index is known to be in bounds
    measure: Temp | None = None  # of the list, which then need not be read


@node
class Pointee:
    type: Type
    pointer: Operand
    check: Span | None  # None if the pointer is trusted not to be null
    is_receiver: bool = False  # `*self`, which is good throughout its method


@node
class Anchor:
    """The `*self` of a method that may move the list which holds it: so many bytes into the list's elements."""

    type: Type
    items: Operand
    index: Operand
    offset: Operand
    check: Span  # the element may have been popped


Place = Operand | Local | Global | Field | Element | Pointee | Anchor


class Variant(NamedTuple):
    """A function as it is compiled. With an anchor, its `*self` arrives as the three operands of an `Anchor`."""

    function: typed.Function
    anchor: List | None = None
    known: tuple[tuple[int, typed.Function], ...] = ()  # the parameters that are sure to hold a certain function
    excerpts: tuple[int, ...] = ()  # the strings that arrive unmade

    @property
    def parameter_types(self) -> list[Type]:
        return [EXCERPT if at in self.excerpts else each for at, each in enumerate(self.function.parameter_types)]


# Operations. `ownership` says which results are owned, and which operands are consumed.


@node
class Operation:
    origin: Origin
    result: Temp | None
    operands: Sequence[Operand]
    scope = _OUTERMOST


@node
class Computation(Operation):
    result: Temp


@node
class Read(Computation):
    """A view of the place, if the value is counted or in memory."""

    place: Place


@node
class Address(Computation):
    """A raw pointer, which the program answers for."""

    place: Place


@node
class Take(Computation):
    """Moves a local's value out."""

    place: Local


@node
class Write(Operation):
    """Moves the operand in. Unless it `replaces` a value, which it then releases, the place holds none."""

    place: Place
    replaces: bool = False


@node
class Zero(Operation):
    """Gives the place its type's zero, or else only bytes that can be dropped."""

    place: Place
    is_natural: bool = True


@node
class Append(Operation):
    """`+=` on a string, in place if nothing else refers to it."""

    place: Place


@node
class Point(Operation):
    """Gives a cursor a value, which stays its owner's."""

    place: Cursor


@node
class Drop(Operation):
    """Releases what a local holds."""

    place: Local


class Copy(Computation):
    """A value of its own: a count, and bytes."""


class Retain(Computation):
    """A count of its own, on the same bytes."""


@node
class Release(Operation):
    is_empty: bool = False  # known to be `none`, so there is nothing to do


@node
class New(Computation):
    """An instance, or a list of `length` elements, to be written. A list's operand, if any, is a constant array."""

    length: int = 0


class Pack(Computation):
    """A vector or a bitstruct, from its parts."""


class Wrap(Computation):
    """An optional of plain data: the first operand if the second is true, and otherwise `none`."""


@node
class Arithmetic(Computation):
    operator: str
    never_wraps: bool = False


@node
class Compare(Computation):
    operator: str


@node
class Convert(Computation):
    """One step, unchecked. A number's or a parse's own check gives `fits`; any other step's is a `Test` before it."""

    step: Step
    fits: Temp | None = None
    moves: bool = False  # the result takes over the operand's count


@node
class Test(Computation):
    step: Step


class Range(Computation):
    """Of a sequence, a start and perhaps a stop, checked."""


class Excerpt(Computation):
    """The bytes of a string that is not made: of a `char`, of another string, or of a range of one, checked."""


class Measure(Computation):
    """Where a list's elements are, and how many, until it may have been resized."""


@node
class Builtin(Operation):
    primitive: Primitive


@node
class Call(Operation):
    callee: Variant
    receiver: Place | None = None  # `*self`, found after the operands have run
    into: Place | None = None  # where a result in memory is built, in place of `result`


@node
class VirtualCall(Operation):
    """On a class instance, an interface value or a function value."""

    method: str


@node
class Trap(Operation):
    """Each None among the words stands for the next operand."""

    words: Sequence[str | None]
    quotes: bool = False  # its strings


@node
class FailedCast(Operation):
    """The trap of a checked conversion of the operand."""

    target: Type


class Unreachable(Operation):
    pass


@node
class If(Operation):
    then: list[Operation]
    otherwise: list[Operation]


@node
class Block(Operation):
    body: list[Operation]
    may_split: bool = False  # it is long, and no temporary lives from one of its statements to the next


@node
class Exit(Operation):
    target: Block


@node
class Loop(Operation):
    """Every kind of loop. It repeats until an `Exit` leaves it."""

    body: list[Operation]
    may_unroll: bool = True


@node
class Piece(Operation):
    """A run of operations that is compiled as a function. Its operands are the temporaries that it uses."""

    body: list[Operation]
    locals: Sequence[Local] = ()  # those that it is handed; it finds any others in the function's shared record
    has_versions: bool = False  # one for each level of CPU


@node
class Function:
    variant: Variant
    parameters: list[Temp]
    result: Local | None
    body: list[Operation]
    shared: Sequence[Local] = ()  # those that its pieces find in one record


Access = Read | Address | Take | Write | Zero | Append | Point | Drop
Ending = Trap | FailedCast | Unreachable | Exit  # control does not go on from these
