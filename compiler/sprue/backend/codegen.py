"""LLVM IR text in; optimised IR, assembly or an object file out.

llvmlite holds one lock around each call into LLVM, and no call leaves state in a target machine that the next
depends on, so any thread may compile.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Literal

from llvmlite import binding
from llvmlite.binding.newpassmanagers import NewPassManager

from sprue.backend.elf import undefined_symbols
from sprue.backend.errors import BuildError
from sprue.backend.targets import Target

HELPER_NAME = re.compile(rb"__(?:[a-z]+[234]|fix[a-z]+|float[a-z]+)\b")  # as libgcc forms them

_HELPER_LEVEL = 2
_Emit = Literal["obj", "asm", "llvm"]


def compile_ir(ir_text: str, target: Target, level: int, emit: _Emit) -> bytes:
    """Verify a module, optimise it at a level from 0 to 3, and emit it as position-independent code.

    Machine code that turns out to call a helper that libc lacks is made again, with a copy of its own.
    """
    code = _compile(ir_text, target, level, emit)
    if emit == "llvm" or not (mentioned := HELPER_NAME.findall(code)):
        return code
    from sprue.backend import helpers

    needed = helpers.known(name.decode() for name in mentioned)
    return _compile(ir_text, target, level, emit, needed) if needed else code


def outside_calls(ir_text: str, target: Target, level: int) -> set[str]:
    """All that the module's machine code refers to and does not define, helpers included."""
    return undefined_symbols(_compile(ir_text, target, level, "obj"))


def _compile(ir_text: str, target: Target, level: int, emit: _Emit, helper_names: Sequence[str] = ()) -> bytes:
    machine, header = _target_machine(target, level)
    # A context keeps every type and constant that it has seen, so each module gets its own.
    with binding.create_context() as context, _parse(header + ir_text, context) as module:
        _optimise(module, machine, level)
        if helper_names:
            _add_helpers(module, helper_names, target, context)
        if emit == "obj":
            return bytes(machine.emit_object(module))
        return str(machine.emit_assembly(module) if emit == "asm" else module).encode()


def _add_helpers(module: binding.ModuleRef, names: Sequence[str], target: Target, context: binding.ContextRef) -> None:
    """After optimisation, which would discard them, since nothing calls them yet."""
    from sprue.backend import helpers

    defined = {function.name for function in module.functions if not function.is_declaration}
    missing = [name for name in names if name not in defined]
    machine, header = _target_machine(target, _HELPER_LEVEL)
    with _parse(header + helpers.define(missing, target.architecture), context) as addition:
        _optimise(addition, machine, _HELPER_LEVEL)
        module.link_in(addition, preserve=True)
    for name in missing:
        module.get_function(name).linkage = "internal"


@cache
def _initialise() -> None:
    # Or the parser would verify each module that has locations, and abort on a bad one.
    binding.set_option("sprue", "-disable-auto-upgrade-debug-info")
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
