"""The optimised IR or assembly of an input, which is not run."""

from __future__ import annotations

from sprue.backend.targets import host_target
from sprue.check import typed
from sprue.llvm import ir
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options
from sprue.tools.explain.listing import Language, Listing, keep
from sprue.tools.repl.session import Session
from sprue.types.layout import MAX_ALIGNMENT, size_of
from sprue.types.scalars import NEVER, VOID


def as_function(program: typed.Program) -> typed.Function:
    """An input's statements as a function that returns its last expression."""
    body, last, result = list(program.statements), program.result, VOID
    if last and last.type in (VOID, NEVER):
        body.append(typed.Evaluate(last.span, last))
    elif last:
        body.append(typed.Return(last.span, last))
        result = last.type
    return typed.Function("input", "fn", program.span, [], [], result, typed.Block(program.span, body))


def listing_of(session: Session, program: typed.Program, functions: list[typed.Function], language: Language) -> str:
    # Not interactive, so that nothing polls for Ctrl-C. Variables stay external, or LLVM would take them for zero.
    with lowering(program, host_target().machine, Options(links_runtime=True, vectorises=session.level >= 2)) as unit:
        visible = session.checker.variables  # these get the plain names
        statics = [each.variable for each in program.statics if each.variable not in unit.globals]
        for variable in sorted([*statics, *session.storage], key=lambda each: visible.get(each.name) is not each):
            symbol = unit.globals[variable] = unit.unique(f"sprue.global.{variable.name}")
            storage = f"external dso_local global [{size_of(variable.type)} x i8], align {MAX_ALIGNMENT}"
            unit.module.globals.append(f"{ir.address_of(symbol).text} = {storage}")
        keep(unit, functions)
    listing = Listing(unit, host_target(), session.level, language)
    return "\n\n".join("\n".join(listing.with_constants(lines)) for lines in listing.functions.values())
