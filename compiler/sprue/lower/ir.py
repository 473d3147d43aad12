"""A thin writer of LLVM IR text.

`llvmlite.ir` has no `freeze`, `poison` or string attributes, and builds an object for each instruction where this
appends a line. Types are their LLVM spelling. Every method that takes a scalar takes a vector too.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sprue.lower.machine import Machine
from sprue.types import exact
from sprue.types.scalars import BOOL, F32, F64, FloatType, IntType, Type


class Value(NamedTuple):
    type: str
    text: str

    def __str__(self) -> str:
        return f"{self.type} {self.text}"


NOTHING = Value("void", "")
NULL = Value("ptr", "null")
TRUE = Value("i1", "true")
FALSE = Value("i1", "false")
_FLOATS = {"float": F32, "double": F64}
_UNSAFE_BYTE = re.compile(rb'[^ -~]|["\\]')


def scalar_type(type_: Type) -> str:
    """The register type of a fixed-width number or `bool`. 16-bit floats are held as their bits."""
    if type_ is BOOL:
        return "i1"
    assert isinstance(type_, IntType | FloatType)
    return "float" if type_ is F32 else "double" if type_ is F64 else f"i{type_.bits}"


def lane_count(type_: str) -> int | None:
    return int(type_[1 : type_.index(" ")]) if type_[0] == "<" else None


def lane_type(type_: str) -> str:
    return type_[type_.rindex(" ") + 1 : -1] if type_[0] == "<" else type_


def shaped_like(shape: str, lane: str) -> str:
    """`lane`, or a vector of it if `shape` is a vector type."""
    return f"{shape[: shape.rindex(' ')]} {lane}>" if shape[0] == "<" else lane


def constant(type_: str, number: exact.Exact) -> Value:
    """A number of this type, in every lane. An integer wraps; a float is rounded once."""
    lane = lane_type(type_)
    if lane in _FLOATS:
        return constant_bits(type_, exact.encode(_FLOATS[lane], number))
    assert isinstance(number, int)
    return constant_bits(type_, number)


def constant_bits(type_: str, bits: int) -> Value:
    lane = lane_type(type_)
    if lane == "double":
        text = f"0x{bits:016X}"
    elif lane == "float":
        text = f"bitcast (i32 {bits} to float)"  # LLVM spells a float as a double, which loses a NaN's payload
    else:
        half = 1 << (int(lane[1:]) - 1)
        text = str((bits + half) % (2 * half) - half)
    return Value(type_, f"splat ({lane} {text})" if type_[0] == "<" else text)


def word(number: int) -> Value:
    return constant_bits("i64", number)


def zero(type_: str) -> Value:
    return Value(type_, "zeroinitializer")


def quoted(data: bytes) -> str:
    return '"' + _UNSAFE_BYTE.sub(lambda match: b"\\%02X" % match[0][0], data).decode() + '"'


def global_name(symbol: str) -> str:
    return "@" + quoted(symbol.encode(errors="surrogateescape"))


def _suffix(type_: str) -> str:
    lane = lane_type(type_)
    name = {"half": "f16", "float": "f32", "double": "f64", "ptr": "p0"}.get(lane, lane)
    return f"v{lane_count(type_)}{name}" if type_[0] == "<" else name


class Module:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.globals: list[str] = []
        self.functions: dict[str, Builder] = {}
        self.declarations: dict[str, str] = {}
        self._metadata: list[str] = []

    def declare(self, symbol: str, result: str, parameters: Sequence[str], attributes: str = "") -> None:
        """Declare a function, unless the module already does or comes to define it."""
        if symbol not in self.declarations:
            self.declarations[symbol] = f"declare {result} {global_name(symbol)}({', '.join(parameters)}) {attributes}"

    def define(
        self, symbol: str, result: str, parameters: Sequence[str], linkage: str = "internal", attributes: str = ""
    ) -> Builder:
        builder = self.functions[symbol] = Builder(self, symbol, result, parameters, linkage, attributes)
        return builder

    def loop_metadata(self, *properties: str) -> str:
        """What to append to a loop's back edge, given properties such as `!"llvm.loop.unroll.disable"`."""
        name = f"!{len(self._metadata)}"
        self._metadata.append(f"{name} = distinct !{{{', '.join([name, *(f'!{{{each}}}' for each in properties)])}}}")
        return f", !llvm.loop {name}"

    def __str__(self) -> str:
        declarations = [text for symbol, text in self.declarations.items() if symbol not in self.functions]
        return "\n".join([*self.globals, *declarations, *map(str, self.functions.values()), *self._metadata, ""])


class Builder:
    """One function, written block after block. A parameter's type may be followed by its attributes."""

    def __init__(
        self, module: Module, symbol: str, result: str, parameters: Sequence[str], linkage: str, attributes: str
    ) -> None:
        self.module = module
        self.machine = module.machine
        self.symbol = symbol
        self.attributes = attributes
        self.arguments = [Value(_without_attributes(text), f"%a{index}") for index, text in enumerate(parameters)]
        named = ", ".join(f"{text} %a{index}" for index, text in enumerate(parameters))
        self._header = f"define {linkage} {result} {global_name(symbol)}({named})"
        self._allocas: list[str] = []
        self._count = 0
        self.entry = self.block = "start"
        self.lines = ["start:"]
        self.is_open = True  # false between a terminator and the next block
        self.callees: set[str] = set()

    def __str__(self) -> str:
        head = [f"{self._header} nounwind {self.attributes} {{", "entry:", *self._allocas, f"  br label %{self.entry}"]
        return "\n".join([*head, *self.lines, "}"])

    def fresh(self, prefix: str = "%v") -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def do(self, instruction: str) -> None:
        if not self.is_open:
            self.start(self.label("dead"))
        self.lines.append(f"  {instruction}")

    def emit(self, type_: str, instruction: str) -> Value:
        name = self.fresh()
        self.do(f"{name} = {instruction}")
        return Value(type_, name)

    def _operand(self, like: Value, operand: Value | exact.Exact) -> Value:
        return operand if isinstance(operand, Value) else constant(like.type, operand)

    # Arithmetic. A plain number as an operand takes the other operand's type.

    def binary(self, opcode: str, left: Value, right: Value | exact.Exact) -> Value:
        return self.emit(left.type, f"{opcode} {left}, {self._operand(left, right).text}")

    def icmp(self, predicate: str, left: Value, right: Value | int) -> Value:
        return self.emit(shaped_like(left.type, "i1"), f"icmp {predicate} {left}, {self._operand(left, right).text}")

    def fcmp(self, predicate: str, left: Value, right: Value | exact.Exact) -> Value:
        return self.emit(shaped_like(left.type, "i1"), f"fcmp {predicate} {left}, {self._operand(left, right).text}")

    def invert(self, value: Value) -> Value:
        return self.binary("xor", value, -1)

    def select(self, condition: Value, chosen: Value | exact.Exact, other: Value | exact.Exact) -> Value:
        like = chosen if isinstance(chosen, Value) else other
        assert isinstance(like, Value)
        return self.emit(like.type, f"select {condition}, {self._operand(like, chosen)}, {self._operand(like, other)}")

    def cast(self, opcode: str, value: Value, lane: str) -> Value:
        """Convert each lane to the scalar type `lane`."""
        type_ = shaped_like(value.type, lane)
        return value if type_ == value.type else self.emit(type_, f"{opcode} {value} to {type_}")

    def resize(self, value: Value, bits: int, signed: bool) -> Value:
        narrows = bits < int(lane_type(value.type)[1:])
        return self.cast("trunc" if narrows else "sext" if signed else "zext", value, f"i{bits}")

    def freeze(self, value: Value) -> Value:
        return self.emit(value.type, f"freeze {value}")

    # Vectors and pairs

    def splat(self, value: Value, lanes: int) -> Value:
        type_ = f"<{lanes} x {value.type}>"
        first = self.emit(type_, f"insertelement {type_} poison, {value}, i64 0")
        return self.emit(type_, f"shufflevector {first}, {type_} poison, <{lanes} x i32> zeroinitializer")

    def all_lanes(self, mask: Value) -> Value:
        return self.intrinsic("vector.reduce.and", "i1", [mask], [mask.type]) if lane_count(mask.type) else mask

    def pair(self, first: Value, second: Value) -> Value:
        type_ = f"{{{first.type}, {second.type}}}"
        partial = self.emit(type_, f"insertvalue {type_} poison, {first}, 0")
        return self.emit(type_, f"insertvalue {partial}, {second}, 1")

    def part(self, pair: Value, index: int) -> Value:
        """One half of a pair. Only the first half may itself be a pair."""
        return self.emit(pair.type[1:-1].rsplit(", ", 1)[index], f"extractvalue {pair}, {index}")

    # Memory

    def alloca(self, size: int, alignment: int) -> Value:
        name = self.fresh("%s")
        self._allocas.append(f"  {name} = alloca [{size} x i8], align {alignment}")
        return Value("ptr", name)

    def load(self, type_: str, address: Value, alignment: int = 8) -> Value:
        return self.emit(type_, f"load {type_}, {address}, align {alignment}")

    def store(self, value: Value, address: Value, alignment: int = 8) -> None:
        self.do(f"store {value}, {address}, align {alignment}")

    def offset(self, address: Value, count: Value | int, stride: int = 1) -> Value:
        """The address `count` elements of `stride` bytes further on."""
        if isinstance(count, int):
            return self.emit("ptr", f"getelementptr inbounds i8, {address}, i64 {count * stride}") if count else address
        return self.emit("ptr", f"getelementptr inbounds [{stride} x i8], {address}, {count}")

    def copy_bytes(self, destination: Value, source: Value, size: int) -> None:
        self.intrinsic("memmove", "void", [destination, source, word(size), FALSE], ["ptr", "ptr", "i64"])

    def zero_bytes(self, destination: Value, size: int) -> None:
        self.intrinsic("memset", "void", [destination, Value("i8", "0"), word(size), FALSE], ["ptr", "i64"])

    # Calls

    def call(self, callee: str | Value, result: str, arguments: Sequence[Value], attributes: str = "") -> Value:
        """Call a function by symbol, declaring it if need be, or through a pointer."""
        if isinstance(callee, str):
            self.module.declare(callee, result, [argument.type for argument in arguments], "nounwind")
            self.callees.add(callee)
        name = global_name(callee) if isinstance(callee, str) else callee.text
        instruction = f"call {result} {name}({', '.join(map(str, arguments))}) {attributes}".rstrip()
        if result == "void":
            self.do(instruction)
            return NOTHING
        return self.emit(result, instruction)

    def intrinsic(
        self, name: str, result: str, arguments: Sequence[Value], overloads: Sequence[str] | None = None
    ) -> Value:
        """Call `llvm.NAME`, which is overloaded on its result type unless `overloads` says otherwise."""
        suffixes = map(_suffix, [result] if overloads is None else overloads)
        return self.call(".".join(["llvm", name, *suffixes]), result, arguments)

    # Control flow

    def label(self, purpose: str) -> str:
        return self.fresh(f"{purpose}.")

    def start(self, label: str) -> None:
        """Begin a block. An open block falls through into it."""
        self.jump(label)
        self.lines.append(f"{label}:")
        self.block = label
        self.is_open = True

    def terminate(self, instruction: str) -> None:
        self.do(instruction)
        self.is_open = False

    def jump(self, label: str, metadata: str = "") -> None:
        if self.is_open:
            self.terminate(f"br label %{label}{metadata}")

    def branch(self, condition: Value, if_true: str, if_false: str) -> None:
        self.terminate(f"br {condition}, label %{if_true}, label %{if_false}")

    def switch(self, value: Value, default: str, cases: dict[int, str]) -> None:
        arms = " ".join(f"{constant(value.type, number)}, label %{label}" for number, label in cases.items())
        self.terminate(f"switch {value}, label %{default} [{arms}]")

    def ret(self, value: Value = NOTHING) -> None:
        self.terminate(f"ret {value}".rstrip())

    def unreachable(self) -> None:
        self.terminate("unreachable")

    def phi(self, incoming: Sequence[tuple[Value, str]]) -> Value:
        type_ = incoming[0][0].type
        return self.emit(type_, f"phi {type_} " + ", ".join(f"[{value.text}, %{block}]" for value, block in incoming))

    def continue_if(self, condition: Value, otherwise: str) -> None:
        onward = self.label("on")
        self.branch(condition, onward, otherwise)
        self.start(onward)

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        after = self.label("after")
        self.continue_if(condition, after)
        yield
        self.start(after)

    @contextmanager
    def unless(self, condition: Value) -> Iterator[None]:
        inside, after = self.label("unless"), self.label("after")
        self.branch(condition, after, inside)
        self.start(inside)
        yield
        self.start(after)

    def choose(self, condition: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]) -> Value:
        """Like `select`, but only the chosen side runs."""
        labels, after = (self.label("then"), self.label("else")), self.label("chosen")
        self.branch(condition, *labels)
        incoming = []
        for label, side in zip(labels, (if_true, if_false), strict=True):
            self.start(label)
            value = side()
            if self.is_open:
                incoming.append((value, self.block))
            self.jump(after)
        self.start(after)
        return self.phi(incoming) if incoming else Value(value.type, "poison")

    @contextmanager
    def prologue(self) -> Iterator[None]:
        """Code that runs before all that the finished function holds so far."""
        onward, self.entry = self.entry, self.label("prologue")
        self.start(self.entry)
        yield
        self.jump(onward)

    @contextmanager
    def counting(self, stop: Value) -> Iterator[Value]:
        """A loop over the `i64` values from 0 up to `stop`."""
        counter = self.alloca(8, 8)
        self.store(word(0), counter)
        head, after = self.label("count"), self.label("counted")
        self.start(head)
        index = self.load("i64", counter)
        self.continue_if(self.icmp("ult", index, stop), after)
        self.store(self.binary("add nuw", index, 1), counter)
        yield index
        self.jump(head)
        self.start(after)


def _without_attributes(parameter: str) -> str:
    closing = max(parameter.rfind(">"), parameter.rfind("}"))
    return parameter[: closing + 1] if closing > 0 else parameter.partition(" ")[0]
