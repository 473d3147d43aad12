"""The thread's floating-point modes: rounding, flushing of subnormals, and which exceptions trap.

They travel as one word, in which the default modes are 0.
"""

from __future__ import annotations

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value

DEFAULT = ir.word(0)
_SSE_FLAGS = 0x3F  # the rest of MXCSR is modes
_X87_SHIFT = 32
_X86_DEFAULT = 0x037F << _X87_SHIFT | 0x1F80  # libc takes the rounding mode from the x87's control word


def exchange(builder: Builder, wanted: Value) -> Value:
    """Set the modes, and give those that were. Writing is slow, so it is skipped when they are the same."""
    if builder.machine.architecture == "x86_64":
        return _exchange_on_x86(builder, wanted)
    previous = builder.intrinsic("aarch64.get.fpcr", ir.I64, [], [])
    with builder.when(builder.icmp("ne", previous, wanted)):
        builder.intrinsic("aarch64.set.fpcr", ir.VOID, [wanted], [])
    return previous


def _exchange_on_x86(builder: Builder, wanted: Value) -> Value:
    sse, x87 = builder.alloca(4, 4), builder.alloca(2, 2)
    builder.intrinsic("x86.sse.stmxcsr", ir.VOID, [sse], [])
    builder.do(f'call void asm sideeffect "fnstcw $0", "=*m"(ptr elementtype(i16) {x87.text})')
    status = builder.resize(builder.load(ir.I32, sse, 4), 64, signed=False)
    control = builder.binary("shl", builder.resize(builder.load(ir.I16, x87, 2), 64, signed=False), _X87_SHIFT)
    modes = builder.binary("or", control, builder.binary("and", status, ~_SSE_FLAGS))
    previous = builder.binary("xor", modes, _X86_DEFAULT)
    with builder.when(builder.icmp("ne", previous, wanted)):
        both = builder.binary("xor", wanted, _X86_DEFAULT)
        with_flags = builder.binary("or", both, builder.binary("and", status, _SSE_FLAGS))
        builder.store(builder.resize(with_flags, 32, signed=False), sse, 4)
        builder.store(builder.resize(builder.binary("lshr", both, _X87_SHIFT), 16, signed=False), x87, 2)
        builder.intrinsic("x86.sse.ldmxcsr", ir.VOID, [sse], [])
        # The x87 would trap on an old flag as soon as its exception was unmasked.
        builder.do(f'call void asm sideeffect "fnclex; fldcw $0", "*m,~{{fpsr}}"(ptr elementtype(i16) {x87.text})')
    return previous
