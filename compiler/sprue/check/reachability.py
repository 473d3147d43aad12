"""Whether control can reach the end of a statement."""

from __future__ import annotations

from sprue.check import typed
from sprue.types.scalars import ERROR, NEVER


def _children(statement: typed.Statement) -> list[typed.Statement]:
    if isinstance(statement, typed.If):
        return [*(arm.body for arm in statement.arms), *([statement.otherwise] if statement.otherwise else [])]
    return statement.statements if isinstance(statement, typed.Block) else []


def _breaks_out(statement: typed.Statement) -> bool:
    if isinstance(statement, typed.Jump):
        return statement.keyword == "break"
    return any(map(_breaks_out, _children(statement)))


def can_finish(statement: typed.Statement) -> bool:
    match statement:
        case typed.Return() | typed.Jump():
            return False
        case typed.Evaluate(expression=expression):
            # An invalid statement may have been meant to leave, and has its own error.
            return expression.type not in (NEVER, ERROR)
        case typed.Block():
            return all(map(can_finish, statement.statements))
        case typed.If():
            return statement.otherwise is None or any(map(can_finish, _children(statement)))
        case typed.While(arm=typed.Arm(binding=None, condition=typed.Const(value=1), body=body)):
            return _breaks_out(body)
    return True
