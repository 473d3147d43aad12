"""LLVM IR text in; optimised IR, assembly or an object file out.

llvmlite holds one lock around each call into LLVM, and no call leaves state in a target machine that the next
depends on, so any thread may compile.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Literal

from llvmlite import binding
from llvmlite.binding.newpassmanagers import NewPassManager

from sprue.backend.errors import BuildError
from sprue.backend.targets import Target


def compile_ir(ir_text: str, target: Target, level: int, emit: Literal["obj", "asm", "llvm"]) -> bytes:
    """Verify a module, optimise it at a level from 0 to 3, and emit it as position-independent code."""
    machine, header = _target_machine(target, level)
    # A context keeps every type and constant that it has seen, so each module gets its own.
    with binding.create_context() as context, _parse(header + ir_text, context) as module:
        _optimise(module, machine, level)
        if emit == "obj":
            return bytes(machine.emit_object(module))
        return str(machine.emit_assembly(module) if emit == "asm" else module).encode()


@cache
def _initialise() -> None:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    binding.initialize_native_asmparser()  # inline assembly, even an empty barrier, is parsed on its way to an object


@lru_cache(maxsize=32)
def _target_machine(target: Target, level: int) -> tuple[binding.TargetMachine, str]:
    """The code generator, and the words that begin a module for it."""
    _initialise()
    features = target.features
    if target.cpu == "x86-64-v4":  # LLVM would hold its loops to 256 bits; a named CPU keeps LLVM's choice for it
        features = ",".join(filter(None, ["-prefer-256-bit", features]))
    machine = binding.Target.from_triple(target.triple).create_target_machine(
        target.cpu, features, opt=level, reloc="pic", codemodel="default"
    )
    with machine.target_data as layout:
        # The parser needs the layout to fill in alignments. With no newline, its errors keep their line numbers.
        return machine, f'target datalayout = "{layout}" target triple = "{target.triple}" '


def _parse(ir_text: str, context: binding.ContextRef) -> binding.ModuleRef:
    module = None
    try:
        module = binding.parse_assembly(ir_text, context)
        module.verify()
    except RuntimeError as error:
        if module is not None:
            module.close()  # it must not outlive its context
        raise BuildError(f"internal compiler error: LLVM refused the generated code\n{error}") from None
    return module


def _optimise(module: binding.ModuleRef, machine: binding.TargetMachine, level: int) -> None:
    with binding.create_pipeline_tuning_options(speed_level=level) as options:
        options.loop_vectorization = options.slp_vectorization = options.loop_interleaving = level >= 2
        with binding.create_pass_builder(machine, options) as builder:
            passes = builder.getModulePassManager()
            try:
                passes.run(module, builder)
            finally:
                # `close()` resolves to the empty `_dispose` of the manager's first base class, and frees nothing.
                NewPassManager._dispose(passes)
                passes.detach()
