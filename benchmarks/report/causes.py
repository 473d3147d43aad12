"""The known causes of losses. Each is shown only with a loss that passes its test; other losses go without one."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from measuring import Goal


class Cause(NamedTuple):
    text: str
    explains: Callable[[Goal, str], bool]  # given a case that misses the goal


def _control_passes(goal: Goal, case: str) -> bool:
    return case in goal.controls and goal.allows(goal.controls[case])


def _is_bound_by_memory(goal: Goal, case: str) -> bool:
    if not goal.claim.startswith("`sprue.cast`") or goal.is_ceiling or case not in goal.controls:
        return False
    return not _control_passes(goal, case) and goal.figures[case] >= 0.8 * goal.controls[case]


# The first that explains a loss counts.
CAUSES = [
    Cause(
        "In L1 each call's set-up shows (the context for traps, the bounds and the overlap test), and so does each "
        "instruction that L2's bandwidth would hide. These loops meet their goal in L2.",
        lambda goal, case: ", L1," in case and _control_passes(goal, case),
    ),
    Cause(
        "`if let` never writes an element that the scalar loop would leave alone. On mixed data that takes a masked "
        "store. AVX2's is slow on older AMD CPUs and has no lanes under four bytes, so narrow ones go one by one.",
        lambda goal, case: "if let" in case and case.endswith("mixed)"),
    ),
    Cause(
        "A vector loop tests a whole chunk at once, and each element only from the first chunk that holds a NaN or an "
        "overflow. So mixed data costs `as?` more, most of all where `as` is one instruction.",
        lambda goal, case: goal.claim.startswith("`as?`, on mixed data"),
    ),
    Cause(
        "In `blocks`, each block of 32 pays for two sets of bounds checks, and for a maximum in which NaN loses.",
        lambda goal, case: case == "blocks",
    ),
    Cause(
        "A range of a string that is kept is a counted copy, where C points into the text.",
        lambda goal, case: case in ("word_count", "tokenizer"),
    ),
    Cause(
        "Where the data decides the indices of nested lists, each use loads the row's header and makes two checks.",
        lambda goal, case: case in ("life", "maze"),
    ),
    Cause(
        "Two lists of one type may be the same list, so a stack's length stays in memory, where C has a register.",
        lambda goal, case: case == "stack_machine",
    ),
    Cause(
        "An instance has a header of 16 bytes, and an optional reference takes 16, so a linked structure fills "
        "more of the cache.",
        lambda goal, case: case == "search_tree",
    ),
    Cause(
        "Memory limits `sprue.cast`: just reading the input and filling fresh pages misses the goal too.",
        _is_bound_by_memory,
    ),
    Cause(
        "Both sides wait for memory: `sprue.cast` takes at most 1.1 times as long as only reading the input and "
        "filling the result.",
        lambda goal, case: (
            goal.claim.startswith("`sprue.cast`") and goal.is_ceiling and goal.controls.get(case, 2) <= 1.1
        ),
    ),
    Cause(
        "Both sides wait for memory: quantisation takes at most 1.2 times as long as only reading and filling.",
        lambda goal, case: goal.claim.startswith("`sprue.quantize`") and goal.controls.get(case, 2) <= 1.2,
    ),
    Cause(
        "A vectorized function's call is in Python, and a ufunc's is in C. Without that, these meet their goal.",
        lambda goal, case: goal.claim.startswith("`sprue.vectorize`:") and _control_passes(goal, case),
    ),
    Cause(
        "A first call compiles the module and then the loop. Once the loop is cached, it meets its goal.",
        lambda goal, case: goal.claim.startswith("`sprue.vectorize`, first") and _control_passes(goal, case),
    ),
    Cause(
        "The compiler is written in Python, and each `run` pays for starting that and for its imports.",
        lambda goal, case: goal.claim.startswith("`run` of a new file"),
    ),
]
