"""The loop of a kernel. It is the one that a program would write, and the compiler's vectoriser makes it fast."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.check import typed
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.embed.arrays.specs import KernelSpec
from sprue.embed.arrays.thresholds import LEAST_TO_ALIGN, LINE_BYTES
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.primitives import registry
from sprue.syntax.source import Span
from sprue.types.composite import optional_of, slice_of
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, SIZE, Type


def arrays_of(spec: KernelSpec) -> dict[str, Type]:
    """The loop's parameters in order, with the types of their elements. `fill` has only one."""
    optional = (
        ("missing", BOOL, spec.has_missing),
        ("marks", BOOL, spec.has_marks),
        ("fill", spec.target, spec.has_fill),
    )
    return {"source": spec.source, "target": spec.target} | {
        name: type_ for name, type_, is_used in optional if is_used
    }


class _LoopWriter:
    """With every option, a pass is:

    var value = filler;  var is_marked = true;
    if !missing[i] {
        if let result = source[i] as? T { if result == filler { return i; } value = result; is_marked = false; }
    }
    target[i] = value;  marks[i] = is_marked;
    """

    def __init__(self, span: Span, spec: KernelSpec) -> None:
        self.span, self.spec, self.types = span, spec, arrays_of(spec)
        self.arrays = {
            name: typed.Variable(name, slice_of(type_, const=name not in ("target", "marks")), span, "parameter")
            for name, type_ in self.types.items()
        }
        self.index = typed.Variable("index", SIZE, span, "binding")
        self.result = typed.Variable("result", spec.target, span, "binding")
        self.filler = typed.Variable("filler", spec.target, span, "let")

    def load(self, variable: typed.Variable) -> typed.Expr:
        return typed.Load(self.span, variable.type, variable)

    def element(self, name: str, index: typed.Expr | None = None) -> typed.Expr:
        return typed.Index(self.span, self.types[name], self.load(self.arrays[name]), index or self.load(self.index))

    def block(self, *statements: typed.Statement) -> typed.Block:
        return typed.Block(self.span, list(statements))

    def stop(self) -> typed.Block:
        return self.block(typed.Return(self.span, self.load(self.index)))

    def when(self, condition: typed.Expr, body: typed.Block) -> typed.Statement:
        return typed.If(self.span, [typed.Arm(None, condition, body)], None)

    def convert(self, *on_success: typed.Statement) -> typed.Block:
        """The statements may use `result`."""
        span, spec = self.span, self.spec
        steps = [Step(Op.NUMERIC, spec.source, spec.target, spec.mode, rounding=spec.rounding)]
        if not spec.mode.can_fail:
            converted = typed.Convert(span, spec.target, self.element("source"), steps, spec.mode)
            return self.block(typed.Declare(span, self.result, converted), *on_success)
        converted = typed.Convert(span, optional_of(spec.target), self.element("source"), steps, Mode.OPTIONAL)
        arm = typed.Arm(self.result, converted, self.block(*on_success))
        return self.block(typed.If(span, [arm], None if spec.fills_failures else self.stop()))

    def filling_pass(self) -> typed.Block:
        span, spec, result, filler = self.span, self.spec, self.load(self.result), self.load(self.filler)
        value, is_marked = typed.Variable("value", spec.target, span, "var"), typed.Variable("mark", BOOL, span, "var")
        on_success: list[typed.Statement] = [
            typed.Assign(span, self.load(value), result),
            typed.Assign(span, self.load(is_marked), typed.Const(span, BOOL, 0)),
        ]
        if spec.clash:
            operator, other = ("==", filler) if spec.clash == "equal" else ("!=", result)
            on_success.insert(0, self.when(typed.Compare(span, BOOL, operator, result, other), self.stop()))
        attempt = self.convert(*on_success)
        if spec.has_missing:
            attempt = self.block(typed.If(span, [typed.Arm(None, self.element("missing"), self.block())], attempt))
        stores = {"target": value, "marks": is_marked}
        return self.block(
            typed.Declare(span, value, filler),
            typed.Declare(span, is_marked, typed.Const(span, BOOL, 1)),
            attempt,
            *(typed.Assign(span, self.element(name), self.load(stores[name])) for name in stores if name in self.types),
        )

    def function(self) -> typed.Function:
        span, parameters, zero = self.span, list(self.arrays.values()), typed.Const(self.span, SIZE, 0)
        if self.spec.has_fill:
            before, body = [typed.Declare(span, self.filler, self.element("fill", zero))], self.filling_pass()
        else:
            before, body = [], self.convert(typed.Assign(span, self.element("target"), self.load(self.result)))
        length = typed.Builtin(span, SIZE, registry.LENGTH, [self.load(self.arrays["source"])])
        whole = self.block(*before, typed.ForRange(span, self.index, zero, length, body), typed.Return(span, length))
        return typed.Function("cast", "fn", span, parameters, [each.type for each in parameters], SIZE, whole)


def conversion_loop(span: Span, spec: KernelSpec) -> typed.Function:
    """It takes a slice for each of `arrays_of`, and returns how many elements come before the first to stop it."""
    return _LoopWriter(span, spec).function()


def gap_to_line(builder: Builder, address: Value, size: int) -> Value:
    """How many elements of this size lie between the address and the next cache line."""
    short = builder.binary("and", builder.binary("sub", ir.word(0), builder.as_integer(address)), LINE_BYTES - 1)
    return builder.binary("udiv", short, size)


class LoopCaller(NamedTuple):
    builder: Builder
    loop: ir.Callee
    spec: KernelSpec
    data: Sequence[Value]  # the address of each of `arrays_of`

    def run(self, first: Value, end: Value, source: Value | None = None) -> Value:
        """Gives the index that it reached. `source` is where those elements of the source are, if not in place."""
        builder, slices = self.builder, []
        length = builder.binary("sub", end, first)
        for (name, type_), data in zip(arrays_of(self.spec).items(), self.data, strict=True):
            if name == "fill":
                slices.append(builder.pair(data, ir.word(1)))
            else:
                start = source if source and name == "source" else builder.offset(data, first, size_of(type_))
                slices.append(builder.pair(start, length))
        # It neither traps nor allocates, so it needs no context.
        return builder.binary("add", first, builder.call(self.loop, [ir.NULL, *slices], "noinline"))

    def gap(self, side: int, index: Value) -> Value:
        """From this element of the source (0) or the target (1) to the next cache line."""
        builder, size = self.builder, size_of(self.spec.target if side else self.spec.source)
        return gap_to_line(builder, builder.offset(self.data[side], index, size), size)

    def run_aligned(self, start: Value, stop: Value) -> Value:
        """A first short run aligns the side that has more bytes."""
        builder, spec = self.builder, self.spec
        gap = self.gap(0 if size_of(spec.source) > size_of(spec.target) and not spec.streams else 1, start)
        is_long = builder.icmp("uge", builder.binary("sub", stop, start), LEAST_TO_ALIGN)
        aligned = builder.choose(is_long, lambda: self.run(start, builder.binary("add", start, gap)), lambda: start)
        return self.run(aligned, stop)  # which stops at once if the first run did
