"""How a trap finds and prints its callers. The JIT's host knows the calls; a build with `-g` has a table of them."""

from __future__ import annotations

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.units import library
from sprue.lower.units.frame import Frame
from sprue.lower.units.unit import Unit

TABLE_SECTION, CODE_SYMBOL = ".data.sprue.calls", "sprue.code"
_PRINTER = "sprue.callers_printer"  # a word that the loader supplies
_TABLE = "sprue.call_table"


def _call(frame: Frame, name: str, *arguments: Value) -> Value:
    return frame.builder.call(frame.unit.function(library.find(f"callers.{name}")), [frame.context, *arguments])


def _external(builder: Builder, symbol: str) -> Value:
    builder.module.declarations.setdefault(symbol, f"{ir.address_of(symbol).text} = external global ptr")
    return ir.address_of(symbol)


def emit_capture(frame: Frame) -> Value:
    """Only the JIT's traps are ever caught."""
    return _call(frame, "return_addresses") if frame.unit.options.links_runtime else ir.NULL


def emit_printing(frame: Frame) -> Value:
    builder, options = frame.builder, frame.unit.options
    if options.links_runtime:
        _call(frame, "print_by_host", builder.load(ir.PTR, _external(builder, _PRINTER)))
    elif options.has_call_table:
        # The optimiser must not see the table, which is empty so far.
        record = _external(builder, _TABLE)
        words = [builder.load(ir.PTR, builder.offset(record, each), is_volatile=True) for each in (0, 8)]
        _call(frame, "print_from_table", *words)
    return ir.NOTHING


def define_anchor(unit: Unit) -> None:
    """A function from which addresses count."""
    code = Builder(unit.module, ir.function(CODE_SYMBOL, ir.VOID), "" if unit.options.links_runtime else "internal")
    code.attributes.append('section ".text"')
    code.ret()


def define_table(unit: Unit) -> None:
    """An empty one, alone in its section."""
    linkage = "hidden" if unit.options.apart else "internal"
    unit.module.globals.append(f'@sprue.calls = internal global i32 0, section "{TABLE_SECTION}", align 4')
    unit.module.declarations[_TABLE] = f"@{_TABLE} = {linkage} global [2 x ptr] [ptr @{CODE_SYMBOL}, ptr @sprue.calls]"
    unit.module.keep([_TABLE])
