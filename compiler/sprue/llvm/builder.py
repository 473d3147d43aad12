"""Writes one function, block after block. Every method that takes a scalar takes a vector too."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import starmap, zip_longest

from sprue.llvm import ir
from sprue.llvm.aliasing import common_region, region_of, within
from sprue.llvm.ir import I1, I64, PTR, VOID, Callee, IRType, Value
from sprue.llvm.located import LocatedLines
from sprue.llvm.locations import Origin
from sprue.llvm.machine import Machine
from sprue.llvm.module import Module
from sprue.types import exact


class Builder:
    def __init__(
        self,
        module: Module,
        callee: Callee,
        linkage: str = "internal",
        *,
        machine: Machine | None = None,
        origin: Origin | None = None,
        result_attribute: str = "",
        parameter_attributes: Sequence[str] = (),
    ) -> None:
        """Adds the function to the module. A `machine` of its own may have more features than the module's."""
        self.module = module
        self.machine = machine or module.machine
        self.callee = callee
        self.attributes = ["nounwind", "uwtable"]
        if self.machine != module.machine:
            self.attributes.append(f'"target-cpu"="{self.machine.cpu}" "prefer-vector-width"="512"')
        result, parameters = callee.signature
        self.arguments = [Value(type_, f"%a{index}") for index, type_ in enumerate(parameters)]
        name = ir.address_of(callee.symbol).text
        spelled = starmap(Value.with_attribute, zip_longest(self.arguments, parameter_attributes))
        words = ("define", linkage, result_attribute, f"{result} {name}({', '.join(spelled)})")
        self._header = " ".join(filter(None, words))
        self._allocas: list[str] = []
        self._count = 0
        self.entry = self.block = "start"
        self.lines = ["start:"]
        self.is_open = True  # false between a terminator and the next block
        self.callees: set[str] = set()
        self._origins = [(0, origin)] if origin else []  # from which line on each applies
        self.located: LocatedLines | None = None  # if the object file is to tell of the source
        self.known_parts: dict[Value, tuple[Value, Value]] | None = None  # if kept, pairs are taken apart only once
        module.definitions[callee.symbol] = self

    def __str__(self) -> str:
        words, jump = [self._header, *self.attributes], f"  br label %{self.entry}"
        if self.located:
            words.append(self.located.attributes)
        lines = self.located.text(jump) if self.located else [jump, *self.lines]
        return "\n".join([f"{' '.join(words)} {{", "entry:", *self._allocas, *lines, "}"])

    def locate(self, origin: Origin) -> None:
        """Say where the next instructions come from."""
        self._origins.append((len(self.lines), origin))

    @contextmanager
    def aside(self, before: int | None = None) -> Iterator[None]:
        """Straight-line code that only a debugger needs, before that line or else here. `lines` does not count it."""
        start, was_open, self.is_open = len(self.lines), self.is_open, True
        yield
        added, self.lines[start:], self.is_open = self.lines[start:], [], was_open
        if self.located and (was_open or before is not None):
            self.located.add_aside(added, before)

    def runs(self) -> Iterator[tuple[Origin, list[str]]]:
        ends = [*(start for start, _ in self._origins[1:]), len(self.lines)]
        for (start, origin), end in zip(self._origins, ends, strict=False):
            yield origin, self.lines[start:end]

    def fresh(self, prefix: str = "%v") -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def do(self, instruction: str) -> None:
        if not self.is_open:
            self.start(self.label("dead"))
        self.lines.append(f"  {instruction}")

    def emit(self, type_: IRType, instruction: str) -> Value:
        name = self.fresh()
        self.do(f"{name} = {instruction}")
        return Value(type_, name)

    def _operand(self, like: Value, operand: Value | exact.Exact) -> Value:
        if not isinstance(operand, Value):
            return ir.constant(like.type, operand)
        assert operand.type is like.type, f"{operand} beside {like}"
        return operand

    # Arithmetic. A plain number as an operand takes the other operand's type.

    def binary(self, opcode: str, left: Value, right: Value | exact.Exact) -> Value:
        return self.emit(left.type, f"{opcode} {left}, {self._operand(left, right).text}")

    def icmp(self, predicate: str, left: Value, right: Value | int) -> Value:
        return self.emit(left.type.with_lane(I1), f"icmp {predicate} {left}, {self._operand(left, right).text}")

    def fcmp(self, predicate: str, left: Value, right: Value | exact.Exact) -> Value:
        return self.emit(left.type.with_lane(I1), f"fcmp {predicate} {left}, {self._operand(left, right).text}")

    def invert(self, value: Value) -> Value:
        return self.binary("xor", value, -1)

    def select(self, condition: Value, chosen: Value | exact.Exact, other: Value | exact.Exact) -> Value:
        like = chosen if isinstance(chosen, Value) else other
        assert isinstance(like, Value)
        return self.emit(like.type, f"select {condition}, {self._operand(like, chosen)}, {self._operand(like, other)}")

    def select_unpredictably(self, condition: Value, chosen: Value, other: Value | int) -> Value:
        """A `select` that LLVM will not turn into a branch."""
        value = self.select(condition, chosen, other)
        self.lines[-1] += ", !unpredictable !{}"
        return value

    def minimum(self, left: Value, right: Value | int) -> Value:
        """Of unsigned integers."""
        return self.intrinsic("umin", left.type, [left, self._operand(left, right)])

    def cast(self, opcode: str, value: Value, lane: IRType) -> Value:
        """Convert each lane to the scalar type `lane`."""
        type_ = value.type.with_lane(lane)
        return value if type_ is value.type else self.emit(type_, f"{opcode} {value} to {type_}")

    def resize(self, value: Value, bits: int, signed: bool) -> Value:
        return self.cast("trunc" if bits < value.type.bits else "sext" if signed else "zext", value, ir.integer(bits))

    def as_integer(self, value: Value) -> Value:
        """The bits of each lane."""
        return self.cast("ptrtoint" if value.type.lane is PTR else "bitcast", value, ir.integer(value.type.bits))

    def reinterpret(self, value: Value, type_: IRType) -> Value:
        return value if type_ is value.type else self.emit(type_, f"bitcast {value} to {type_}")

    def freeze(self, value: Value) -> Value:
        return self.emit(value.type, f"freeze {value}")

    def expect(self, condition: Value, usually: bool) -> Value:
        return self.intrinsic("expect", I1, [condition, ir.TRUE if usually else ir.FALSE])

    # Vectors and pairs

    def lane(self, vector: Value, index: Value | int) -> Value:
        position = ir.word(index) if isinstance(index, int) else index
        return self.emit(vector.type.lane, f"extractelement {vector}, {position}")

    def with_lane(self, vector: Value, index: int, lane: Value) -> Value:
        assert lane.type is vector.type.lane
        return self.emit(vector.type, f"insertelement {vector}, {lane}, i64 {index}")

    def splat(self, value: Value, lanes: int) -> Value:
        empty = ir.poison(ir.vector(value.type, lanes))
        first = self.with_lane(empty, 0, value)
        return self.emit(empty.type, f"shufflevector {first}, {empty}, {ir.zero(ir.vector(ir.I32, lanes))}")

    def all_lanes(self, mask: Value) -> Value:
        return self.intrinsic("vector.reduce.and", I1, [mask], [mask.type]) if mask.type.lanes else mask

    def pair(self, first: Value, second: Value) -> Value:
        empty = ir.poison(ir.pair(first.type, second.type))
        partial = self.emit(empty.type, f"insertvalue {empty}, {first}, 0")
        whole = self.emit(empty.type, f"insertvalue {partial}, {second}, 1")
        if self.known_parts is not None:
            self.known_parts[whole] = first, second
        return whole

    def part(self, pair: Value, index: int) -> Value:
        assert isinstance(pair.type, ir.Pair)
        if self.known_parts and pair in self.known_parts:
            return self.known_parts[pair][index]
        return self.emit(pair.type.parts[index], f"extractvalue {pair}, {index}")

    # Memory

    def alloca(self, size: int, alignment: int) -> Value:
        name = self.fresh("%s")
        self._allocas.append(f"  {name} = alloca [{size} x i8], align {alignment}")
        return Value(PTR, name)

    @staticmethod
    def is_alloca(address: Value) -> bool:
        return address.text.startswith("%s")

    def load(self, type_: IRType, address: Value, alignment: int = 8, is_volatile: bool = False) -> Value:
        tag = self.module.access_metadata(region_of(address))
        return self.emit(type_, f"load {'volatile ' * is_volatile}{type_}, {address}, align {alignment}{tag}")

    def store(self, value: Value, address: Value, alignment: int = 8, is_volatile: bool = False) -> None:
        tag = self.module.access_metadata(region_of(address))
        self.do(f"store {'volatile ' * is_volatile}{value}, {address}, align {alignment}{tag}")

    def offset(self, address: Value, count: Value | int, stride: int = 1) -> Value:
        """The address `count` elements of `stride` bytes further on, in the same object."""
        if count == 0:
            return address
        if isinstance(count, int):
            further = self.emit(PTR, f"getelementptr inbounds i8, {address}, i64 {count * stride}")
        else:
            further = self.emit(PTR, f"getelementptr inbounds [{stride} x i8], {address}, {count}")
        return within(region, further) if (region := region_of(address)) else further

    def displace(self, address: Value, distance: Value) -> Value:
        """The address so many bytes away, which may be outside the object."""
        return self.emit(PTR, f"getelementptr i8, {address}, {distance}")

    def copy_bytes(self, destination: Value, source: Value, size: Value | int) -> None:
        size = ir.word(size) if isinstance(size, int) else size
        self.intrinsic("memmove", VOID, [destination, source, size, ir.FALSE], [PTR, PTR, I64])
        self.lines[-1] += self.module.access_metadata(common_region(destination, source))

    def zero_bytes(self, destination: Value, size: Value | int) -> None:
        size = ir.word(size) if isinstance(size, int) else size
        self.intrinsic("memset", VOID, [destination, ir.zero(ir.I8), size, ir.FALSE], [PTR, I64])
        self.lines[-1] += self.module.access_metadata(region_of(destination))

    # Calls

    def call(self, callee: Callee, arguments: Sequence[Value], attributes: str = "") -> Value:
        assert tuple([each.type for each in arguments]) == callee.signature.parameters, f"{callee} given {arguments}"
        return self.call_as(callee, callee.signature.result.text, list(map(str, arguments)), attributes)

    def call_as(self, callee: Callee, spelled_type: str, spelled_arguments: Sequence[str], attributes: str) -> Value:
        """For a calling convention that has more to say than the signature does."""
        target, result = callee.target, callee.signature.result
        if self.module.keeps_calls and not (isinstance(target, str) and target.startswith("llvm.")):
            attributes += " nomerge"
        if isinstance(target, str):
            self.module.declare(callee)
            self.callees.add(target)
            target = ir.address_of(target)
        instruction = f"call {spelled_type} {target.text}({', '.join(spelled_arguments)}) {attributes}".rstrip()
        if result is VOID:
            self.do(instruction)
            return ir.NOTHING
        return self.emit(result, instruction)

    def intrinsic(
        self, name: str, result: IRType, arguments: Sequence[Value], overloads: Sequence[IRType] | None = None
    ) -> Value:
        """Call `llvm.NAME`, which is overloaded on its result type unless `overloads` says otherwise."""
        suffixes = [each.suffix for each in ([result] if overloads is None else overloads)]
        callee = ir.function(".".join(["llvm", name, *suffixes]), result, *[each.type for each in arguments])
        return self.call_as(callee, result.text, list(map(str, arguments)), "")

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
        arms = " ".join(f"{ir.constant(value.type, number)}, label %{label}" for number, label in cases.items())
        self.terminate(f"switch {value}, label %{default} [{arms}]")

    def ret(self, value: Value = ir.NOTHING) -> None:
        assert value.type is self.callee.signature.result, f"{self.callee} returns {value}"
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
        return self.phi(incoming) if incoming else ir.poison(value.type)

    @contextmanager
    def prologue(self) -> Iterator[None]:
        """Code that runs before all that the finished function holds so far."""
        onward, self.entry = self.entry, self.label("prologue")
        if self.located:
            self.located.begin_prologue()
        self.start(self.entry)
        yield
        self.jump(onward)

    @contextmanager
    def counting(self, stop: Value) -> Iterator[Value]:
        """A loop over the `i64` values from 0 up to `stop`."""
        counter = self.alloca(8, 8)
        self.store(ir.word(0), counter)
        head, after = self.label("count"), self.label("counted")
        self.start(head)
        index = self.load(I64, counter)
        self.continue_if(self.icmp("ult", index, stop), after)
        self.store(self.binary("add nuw", index, 1), counter)
        yield index
        self.jump(head)
        self.start(after)
