"""All that checking some code yields beside its typed tree.

Code that may be checked again, or that never runs, writes to findings of its own, which are kept or dropped whole.
"""

from __future__ import annotations

from copy import copy

from sprue.check import typed
from sprue.resolve.index import Use
from sprue.resolve.symbols import Symbol
from sprue.syntax.diagnostics import Report
from sprue.types.scalars import Type


class Findings:
    def __init__(self, report: Report, type_numbers: dict[Type, int], earlier_numbers: dict[Type, int]) -> None:
        self.report = report
        self.conversions: list[typed.Conversion] = []
        self.addressed: set[typed.Variable] = set()
        self.uses: dict[Use, Symbol] = {}  # those that only types can resolve
        self._type_numbers = type_numbers
        self._earlier_numbers = earlier_numbers

    def type_number(self, type_: Type) -> int:
        earlier, numbers = self._earlier_numbers, self._type_numbers
        return earlier.get(type_) or numbers.setdefault(type_, len(earlier) + len(numbers) + 1)

    def attempt(self) -> Findings:
        """Empty findings that follow on from these."""
        return Findings(self.report.attempt(), {}, self._type_numbers)

    def keep(self, attempt: Findings) -> None:
        self.report.keep(attempt.report)
        self.conversions += attempt.conversions
        self.addressed |= attempt.addressed
        self.uses |= attempt.uses
        self._type_numbers |= attempt._type_numbers

    def unevaluated(self) -> Findings:
        """For an operand that never runs: its errors and names count, and what it would do does not."""
        findings = copy(self)
        findings.conversions, findings.addressed = [], set()
        return findings
