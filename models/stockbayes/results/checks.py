"""Checks of a fit that print, draw and write themselves."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from stockbayes.checks import refits
from stockbayes.checks import suite as checks
from stockbayes.report.check_report import checks_card, checks_text, refits_card, write_checks
from stockbayes.report.text import blocks, table_text
from stockbayes.results.handle import Handle

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Refits(refits.Refits, Handle):
    def __repr__(self) -> str:
        return blocks(table_text(self.scores, digits=3), table_text(self.runs))


class Retrospective(Refits):
    def plot(self) -> "Figure":
        from stockbayes.report.check_plots import plot_retrospective

        return plot_retrospective(self)

    def _repr_html_(self) -> str:
        return refits_card(self, "retrospective")


class Hindcast(Refits):
    def plot(self) -> "Figure":
        from stockbayes.report.check_plots import plot_hindcast

        return plot_hindcast(self)

    def _repr_html_(self) -> str:
        return refits_card(self, "hindcast")


class Checks(checks.Checks, Handle):
    __doc__ = checks.Checks.__doc__

    retrospective: Retrospective | None
    hindcast: Hindcast | None

    @classmethod
    def of(cls, record: Any) -> Self:
        return replace(
            super().of(record),
            retrospective=record.retrospective and Retrospective.of(record.retrospective),
            hindcast=record.hindcast and Hindcast.of(record.hindcast),
        )

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write a table for each check and checks.html."""
        return write_checks(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        return checks_text(self)

    def _repr_html_(self) -> str:
        return checks_card(self)


retrospective = Retrospective.returned_by(refits.retrospective)
hindcast = Hindcast.returned_by(refits.hindcast)
check = Checks.returned_by(checks.check)
