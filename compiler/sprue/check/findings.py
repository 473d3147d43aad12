"""All that checking some code yields beside its typed tree.

Code that may be checked again, or that never runs, writes to findings of its own, which are kept or dropped whole.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

from sprue.check import typed
from sprue.resolve.index import Use
from sprue.resolve.symbols import Symbol
from sprue.syntax.diagnostics import Report


class Findings:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.conversions: list[typed.Conversion] = []
        self.addressed: set[typed.Variable] = set()
        self.uses: list[tuple[Use, Symbol]] = []  # those that only types can resolve, once for each instance
        self.dead_ends: list[tuple[typed.Statement, Callable[[], object]]] = []  # each, and its error if it can finish

    def attempt(self) -> Findings:
        """Empty findings that follow on from these."""
        return Findings(self.report.attempt())

    def keep(self, attempt: Findings) -> None:
        self.report.keep(attempt.report)
        self.conversions += attempt.conversions
        self.addressed |= attempt.addressed
        self.uses += attempt.uses
        self.dead_ends += attempt.dead_ends

    def unevaluated(self) -> Findings:
        """For an operand that never runs: its errors and names count, and what it would do does not."""
        findings = copy(self)
        findings.conversions, findings.addressed = [], set()
        return findings
