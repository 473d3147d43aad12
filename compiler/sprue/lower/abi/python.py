"""What compiled code uses of CPython's C interface."""

from __future__ import annotations

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module

TO_NUMBER = ir.function("PyLong_AsSsize_t", ir.I64, ir.PTR)
FROM_NUMBER = ir.function("PyLong_FromSsize_t", ir.PTR, ir.I64)
FROM_BYTES = ir.function("PyBytes_FromStringAndSize", ir.PTR, ir.PTR, ir.I64)
RELEASE_GIL = ir.function("PyEval_SaveThread", ir.PTR)
TAKE_GIL = ir.function("PyEval_RestoreThread", ir.VOID, ir.PTR)
_BORROW_GIL = ir.function("PyGILState_Ensure", ir.I32)
_RETURN_GIL = ir.function("PyGILState_Release", ir.VOID, ir.I32)
_IS_RUNNING = ir.function("Py_IsInitialized", ir.I32)
_DROP = ir.function("Py_DecRef", ir.VOID, ir.PTR)
EXCEPTION = ir.function("PyErr_Occurred", ir.PTR)
_RUN_HANDLERS = ir.function("PyErr_CheckSignals", ir.I32)


def define_builtin(module: Module, symbol: str, count: int) -> tuple[Builder, list[Value]]:
    """A built-in function of the `METH_FASTCALL` kind, and the objects that it is given."""
    builder = Builder(module, ir.function(symbol, ir.PTR, ir.PTR, ir.PTR, ir.I64), linkage="")
    return builder, [builder.load(ir.PTR, builder.offset(builder.arguments[1], index, 8)) for index in range(count)]


def drop_reference(builder: Builder, object_: Value) -> None:
    """From any thread, and at any time. The object may be null."""
    with builder.when(builder.icmp("ne", builder.call(_IS_RUNNING, []), 0)):
        state = builder.call(_BORROW_GIL, [])
        builder.call(_DROP, [object_])
        builder.call(_RETURN_GIL, [state])


def handle_signals(builder: Builder) -> Value:
    """Run Python's handlers, and give whether one has raised an exception. That stays set for the caller."""
    state = builder.call(_BORROW_GIL, [])
    has_raised = builder.choose(
        builder.icmp("eq", builder.call(EXCEPTION, []), ir.NULL),
        lambda: builder.icmp("ne", builder.call(_RUN_HANDLERS, []), 0),
        lambda: ir.TRUE,
    )
    builder.call(_RETURN_GIL, [state])
    return has_raised
