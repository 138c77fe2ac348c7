"""The second verdict on a fit: whether the data support its result."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import pandas as pd

type Level = Literal["supported", "weak", "unsupported"]
_ORDER: tuple[Level, ...] = ("supported", "weak", "unsupported")
_OPENINGS = {
    "supported": "Supported: no check counts against this result, though that does not prove it right.",
    "weak": "Weak support.",
    "unsupported": "UNSUPPORTED: do not take a status or a catch from this fit.",
}


@dataclass(frozen=True)
class Finding:
    """What one check found. A reason beside the level ``supported`` is a remark, which does not count."""

    check: str
    support: Level = "supported"
    reason: str = ""


@dataclass(frozen=True)
class Support:
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, findings: Iterable[Finding]) -> Self:
        """The gravest come first."""
        return cls(tuple(sorted(findings, key=lambda each: -_ORDER.index(each.support))))

    def updated(self, findings: Iterable[Finding]) -> Self:
        """With these findings in the place of any earlier ones of the same checks."""
        findings = list(findings)
        repeated = {each.check for each in findings}
        return self.of([*(each for each in self.findings if each.check not in repeated), *findings])

    @property
    def level(self) -> Level:
        return max((each.support for each in self.findings), key=_ORDER.index, default="supported")

    @property
    def reasons(self) -> list[str]:
        return [each.reason for each in self.findings if each.reason and each.support != "supported"]

    @property
    def remarks(self) -> list[str]:
        return [each.reason for each in self.findings if each.reason and each.support == "supported"]

    def demoted(self, checks: Collection[str]) -> Self:
        """With the weak findings of these checks made remarks."""
        return self.of(
            replace(each, support="supported") if each.check in checks and each.support == "weak" else each
            for each in self.findings
        )

    def table(self) -> pd.DataFrame:
        """The table of support.csv. Its first row is the verdict."""
        rows = [Finding("overall", self.level, _OPENINGS[self.level]), *self.findings]
        return pd.DataFrame(map(vars, rows))

    def __str__(self) -> str:
        remarks = ["Seen, but not counted:", *self.remarks] if self.remarks else []
        return " ".join([_OPENINGS[self.level], *self.reasons, *remarks])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
