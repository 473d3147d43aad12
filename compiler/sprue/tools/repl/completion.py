"""What may come next at the prompt: commands, names in scope, and members."""

from __future__ import annotations

import re
from collections.abc import Iterable

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from sprue.check.values.members import members_of_type, members_of_value
from sprue.primitives import registry
from sprue.resolve import library
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.highlight import AT_BUILTINS, KEYWORDS
from sprue.tools.repl.commands import COMMANDS
from sprue.tools.repl.session import Session
from sprue.types.scalars import BUILTIN_TYPES

# Read backwards from the cursor: a word, then perhaps a dot and the path of names and indices that it follows.
_WORD_AND_OWNER = re.compile(r"(\w*@?)(?:\.(?!\.)((?:\w|\.(?!\.)|\][^][]*\[)+))?")


class SessionCompleter(Completer):
    def __init__(self, session: Session) -> None:
        self.session = session

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        before = document.text_before_cursor
        match = _WORD_AND_OWNER.match(before[::-1])
        assert match
        word, owner = match[1][::-1], (match[2] or "")[::-1]
        if re.fullmatch(r"\s*:\w*", before):
            names: Iterable[str] = COMMANDS
        else:
            names = self._members(owner) if owner else self._names()
        return [Completion(name, -len(word)) for name in sorted(set(names)) if name.startswith(word)]

    def _names(self) -> list[str]:
        top_level = self.session.checker.top_level
        declared = [*top_level.variables, *top_level.private, *top_level.shared.symbols, *library.names()]
        return [*declared, *KEYWORDS, *BUILTIN_TYPES, *registry.FUNCTIONS, *AT_BUILTINS]

    def _members(self, owner: str) -> list[str]:
        try:
            program, checker = self.session.check(owner)
        except CompileError:
            return self._members_of_type(owner)
        return list(members_of_value(checker.namespace, program.result.type, None)) if program.result else []

    def _members_of_type(self, name: str) -> list[str]:
        if (module := self.session.checker.top_level.private.get(name)) and module.scope:
            return list(module.scope.symbols)
        type_ = self.session.checker.type_named(name)
        return list(members_of_type(self.session.checker.namespace, type_)) if type_ else []
