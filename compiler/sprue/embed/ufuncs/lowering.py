"""A loop's code: the row that a program would write, which the vectoriser makes fast, inside a built-in function.

That takes the numbers of rows and of columns, then the result, the arguments and the guards, and, unless there is one
row, the bytes between the rows of each. It returns -1, or after a trap the `REPORT`.
"""

from __future__ import annotations

from copy import copy
from functools import partial
from struct import Struct

from sprue.check import typed
from sprue.conversions.modes import Mode
from sprue.embed import builtins, guarded
from sprue.embed.arrays.loops import gap_to_line
from sprue.embed.arrays.thresholds import LEAST_TO_ALIGN
from sprue.embed.instances import Build
from sprue.embed.ufuncs.specs import Feed, LoopSpec, Supply, steps_between
from sprue.flow.ops import Variant
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import entries
from sprue.lower import representation as rep
from sprue.lower.abi import float_modes, native, python
from sprue.lower.units.frame import Frame
from sprue.lower.units.unit import Unit
from sprue.primitives import registry
from sprue.types.composite import pointer_to, slice_of
from sprue.types.layout import size_of
from sprue.types.scalars import SIZE, VOID, Type

REPORT = Struct("4N")  # the trap's place, return addresses and message, and the number of elements that were begun
STATIC_PREFIX, ELEMENT = "sprue.static.", "sprue.element"

_MESSAGE, _BEGUN, _ROWS, _COLUMNS, _OPERANDS = range(16, 56, 8)  # offsets in the block, which starts with the report
_GUARDED = "sprue.rows"
_BYTES_DATA = bytes.__basicsize__ - 1


def _feeds(spec: LoopSpec) -> list[Feed]:
    return [Feed(spec.target, Supply.EACH), *spec.arguments, *(feed for feed, _ in spec.guards)]


def _row_function(function: typed.Function, spec: LoopSpec) -> typed.Function:
    """`for i in 0..out.len { *begun += 1; if guard[i] { out[i] = function(a[i], b); } }`"""
    span, feeds = function.span, _feeds(spec)
    types = [
        slice_of(feed.type, const=number > 0) if feed.supply is Supply.EACH else feed.type
        for number, feed in enumerate(feeds)
    ]
    types.append(pointer_to(SIZE))
    parameters = [typed.Variable(f"operand{number}", each, span, "parameter") for number, each in enumerate(types)]
    index = typed.Variable("index", SIZE, span, "binding")
    *loads, begun, position = (typed.Load(span, each.type, each) for each in (*parameters, index))
    out, *values = (
        typed.Index(span, feed.type, load, position) if feed.supply is Supply.EACH else load
        for feed, load in zip(feeds, loads, strict=True)
    )

    def converted(value: typed.Expr, target: Type) -> typed.Expr:
        for step in steps_between(value.type, target):
            value = typed.Convert(span, step.target, value, [step], Mode.CHECKED if step.mode.can_fail else Mode.AS)
        return value

    call = typed.Call(span, function.result, function, [*map(converted, values, function.parameter_types)])
    store: typed.Statement = typed.Assign(span, out, converted(call, spec.target))
    for value, (_, wanted) in zip(values[len(spec.arguments) :], spec.guards, strict=True):
        condition = value if wanted else typed.Unary(span, value.type, "not", value)
        store = typed.If(span, [typed.Arm(None, condition, typed.Block(span, [store]))], None)
    # A vector loop keeps this count in a register, and leaves it right for the scalar loop, where any trap happens.
    following = typed.Binary(span, SIZE, "+", typed.Previous(span, SIZE), typed.Const(span, SIZE, 1))
    count = typed.Assign(span, typed.Dereference(span, SIZE, begun), following, True)
    length = typed.Builtin(span, SIZE, registry.LENGTH, [loads[0]])
    loop = typed.ForRange(span, index, typed.Const(span, SIZE, 0), length, typed.Block(span, [count, store]))
    body = typed.Block(span, [loop])
    return typed.Function(f"{function.name}.row", "fn", span, parameters, types, VOID, body, is_generated=True)


def _run_rows(row: typed.Function, spec: LoopSpec, frame: Frame, block: Value) -> None:
    """Vectors that straddle cache lines are slow, so a long row is two runs, and the first aligns its widest array."""
    builder, feeds = frame.builder, _feeds(spec)
    sizes = [size_of(feed.type) * (feed.supply is Supply.EACH) for feed in feeds]
    widest = 0 if spec.streams else sizes.index(max(sizes))
    rows, columns = (builder.load(ir.I64, builder.offset(block, each)) for each in (_ROWS, _COLUMNS))
    is_long = builder.icmp("uge", columns, LEAST_TO_ALIGN)
    with builder.counting(rows) as number:
        starts = []
        for place in (builder.offset(block, _OPERANDS + 16 * each) for each in range(len(feeds))):
            distance = builder.binary("mul", number, builder.load(ir.I64, builder.offset(place, 8)))
            starts.append(builder.displace(builder.load(ir.PTR, place), distance))
        gap = builder.select(is_long, gap_to_line(builder, starts[widest], sizes[widest]), 0)
        with builder.counting(runs := builder.select(builder.icmp("ne", gap, 0), ir.word(2), 1)) as part:
            is_last = builder.icmp("eq", builder.binary("add", part, 1), runs)
            first = builder.select(is_last, gap, 0)
            length = builder.select(is_last, builder.binary("sub", columns, gap), gap)
            arguments = [
                builder.pair(builder.offset(start, first, size), length)
                if size
                else rep.load(builder, start, each.type)
                for start, size, each in zip(starts, sizes, feeds, strict=True)
            ]
            frame.call(frame.unit.function(row), *arguments, builder.offset(block, _BEGUN))


def _define_builtin(unit: Unit, spec: LoopSpec, data_offset: int) -> None:
    feeds = _feeds(spec)
    builder, (rows, columns, *objects) = python.define_builtin(unit.module, builtins.SYMBOL, 2 + len(feeds))
    block = builder.alloca(_OPERANDS + 16 * len(feeds), 16)
    builder.zero_bytes(block, _OPERANDS + 16 * len(feeds))
    builder.store(rows := builder.call(python.TO_NUMBER, [rows]), builder.offset(block, _ROWS))
    builder.store(builder.call(python.TO_NUMBER, [columns]), builder.offset(block, _COLUMNS))
    for number, (feed, held) in enumerate(zip(feeds, objects, strict=True)):
        is_bytes, place = feed.supply is Supply.BYTES, builder.offset(block, _OPERANDS + 16 * number)
        data = builder.offset(held, _BYTES_DATA if is_bytes else data_offset)
        builder.store(data if is_bytes else builder.load(ir.PTR, data), place)
        with builder.when(builder.icmp("ne", rows, 1)):
            stride = builder.load(ir.PTR, builder.offset(builder.arguments[1], 2 + len(feeds) + number, 8))
            builder.store(builder.call(python.TO_NUMBER, [stride]), builder.offset(place, 8))
    callers_modes = float_modes.exchange(builder, float_modes.DEFAULT)
    message = builder.call(ir.function(_GUARDED, ir.PTR, ir.PTR), [block], "noinline")
    float_modes.exchange(builder, callers_modes)
    with builder.when(builder.icmp("ne", builder.call(python.EXCEPTION, []), ir.NULL)):  # from a signal's handler
        builder.ret(ir.NULL)
    with builder.when(builder.icmp("ne", message, ir.NULL)):
        builder.store(message, builder.offset(block, _MESSAGE))
        builder.ret(builder.call(python.FROM_BYTES, [block, ir.word(REPORT.size)]))
    builder.ret(builder.call(python.FROM_NUMBER, [ir.word(-1)]))


def lower_loop(built: Build, spec: LoopSpec, data_offset: int, is_inlined: bool = True) -> Unit:
    """The loader supplies the module's statics, each by its number; and its own function, unless that is inlined."""
    program, function = copy(built.program), built.signatures[spec.name].function
    program.statics = []
    with guarded.lowering_here(program, streams=spec.streams) as unit:
        for number, static in enumerate(built.program.statics):
            symbol = unit.globals[static.variable] = f"{STATIC_PREFIX}{number}"
            storage = f"[{size_of(static.variable.type)} x i8]"
            unit.module.globals.append(f"{ir.address_of(symbol).text} = external global {storage}")
        if not is_inlined:
            function = copy(function)
            function.body = None
            signature = native.signature(function.result, function.parameter_types)
            unit.callees[Variant(function), False] = ir.Callee(ELEMENT, signature)
        entries.add_guarded(unit, _GUARDED, partial(_run_rows, _row_function(function, spec), spec), function.span)
        _define_builtin(unit, spec, data_offset)
    return unit
