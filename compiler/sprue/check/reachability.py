"""Whether control can reach the end of a statement. That depends on what it calls, so it is asked last."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.walk import descendants
from sprue.types.scalars import ERROR, NEVER

_FINAL_IN_C = ("exit", "_exit", "_Exit", "quick_exit", "abort")
_MOST_DEPTH = 500  # of blocks, through the calls that are followed. Any further call is taken to return


class Reachability:
    """Remembers its answers for one program, whose bodies must all be checked."""

    def __init__(self) -> None:
        self._returns: dict[typed.Function, bool] = {}
        self._depth = 0

    def can_finish(self, statement: typed.Statement) -> bool:
        match statement:
            case typed.Return() | typed.Jump() | typed.Unreachable():
                return False
            case typed.Evaluate(expression=typed.BlockValue(body=body)):
                return self.can_finish(body)
            case typed.Evaluate(expression=typed.Call(function=function)):
                return self._may_return(function)
            case typed.Evaluate(expression=expression):
                # An invalid statement may have been meant to leave, and has its own error.
                return expression.type not in (NEVER, ERROR)
            case typed.Block():
                self._depth += 1
                finishes = all(map(self.can_finish, reversed(statement.statements)))
                self._depth -= 1
                return finishes
            case typed.If(arms=arms, otherwise=typed.Block() as otherwise):
                return any(map(self.can_finish, (otherwise, *(arm.body for arm in arms))))
            case typed.While():
                return not statement.is_endless
        return True

    def _may_return(self, function: typed.Function) -> bool:
        if function.body is None:
            return not (function.kind == "extern" and function.name in _FINAL_IN_C)
        if function not in self._returns and self._depth < _MOST_DEPTH:
            self._returns[function] = True  # if it calls itself
            if not any(isinstance(each, typed.Return) for each in descendants(function.body)):
                self._returns[function] = self.can_finish(function.body)
        return self._returns.get(function, True)
