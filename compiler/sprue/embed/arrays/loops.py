"""The loop of a kernel. It is the one that a program would write, and the compiler's vectoriser makes it fast."""

from __future__ import annotations

from sprue.check import typed
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.embed.arrays.specs import KernelSpec
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.primitives import registry
from sprue.syntax.source import Span
from sprue.types.composite import optional_of, slice_of
from sprue.types.layout import size_of
from sprue.types.scalars import SIZE

_LINE_BYTES = 64
_LEAST_TO_ALIGN = 1024  # elements


def conversion_loop(span: Span, spec: KernelSpec) -> typed.Function:
    """`fn(source: []const S, target: []T): size`, which returns how many elements come before the first to fail."""
    source = typed.Variable("source", slice_of(spec.source, const=True), span, "parameter")
    target = typed.Variable("target", slice_of(spec.target), span, "parameter")
    index, result = (
        typed.Variable("index", SIZE, span, "binding"),
        typed.Variable("result", spec.target, span, "binding"),
    )

    def load(variable: typed.Variable) -> typed.Expr:
        return typed.Load(span, variable.type, variable)

    def store(value: typed.Expr) -> typed.Block:
        return typed.Block(span, [typed.Assign(span, typed.Index(span, spec.target, load(target), load(index)), value)])

    element = typed.Index(span, spec.source, load(source), load(index))
    steps = [Step(Op.NUMERIC, spec.source, spec.target, spec.mode, rounding=spec.rounding)]
    body = store(typed.Convert(span, spec.target, element, steps, spec.mode))
    if spec.mode.can_fail:
        converted = typed.Convert(span, optional_of(spec.target), element, steps, Mode.OPTIONAL)
        failure = typed.Block(span, [typed.Return(span, load(index))])
        body = typed.Block(span, [typed.If(span, [typed.Arm(result, converted, store(load(result)))], failure)])
    length = typed.Builtin(span, SIZE, registry.LENGTH, [load(source)])
    statements = [typed.ForRange(span, index, typed.Const(span, SIZE, 0), length, body), typed.Return(span, length)]
    return typed.Function(
        "cast", "fn", span, [source, target], [source.type, target.type], SIZE, typed.Block(span, statements)
    )


def run_aligned(
    builder: Builder, loop: ir.Callee, spec: KernelSpec, data: list[Value], start: Value, stop: Value
) -> Value:
    """Convert from `start` to `stop`, and give -1 or the index of the first element to fail.

    Vectors that straddle cache lines are slow, so a first short run aligns the side that has more bytes.
    """
    sizes = size_of(spec.source), size_of(spec.target)

    def run(first: Value, end: Value) -> Value:
        length = builder.binary("sub", end, first)
        slices = [
            builder.pair(builder.offset(each, first, size), length) for each, size in zip(data, sizes, strict=True)
        ]
        # It neither traps nor allocates, so it needs no context.
        return builder.binary("add", first, builder.call(loop, [ir.NULL, *slices], "noinline"))

    side = 0 if sizes[0] > sizes[1] and not spec.streams else 1
    address = builder.as_integer(builder.offset(data[side], start, sizes[side]))
    gap = builder.binary(
        "udiv", builder.binary("and", builder.binary("sub", ir.word(0), address), _LINE_BYTES - 1), sizes[side]
    )
    is_long = builder.icmp("uge", builder.binary("sub", stop, start), _LEAST_TO_ALIGN)
    aligned = builder.choose(is_long, lambda: run(start, builder.binary("add", start, gap)), lambda: start)
    reached = run(aligned, stop)  # which stops at once if the first run did
    return builder.select(builder.icmp("eq", reached, stop), -1, reached)
