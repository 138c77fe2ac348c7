"""Catch advice that prints and writes itself."""

from pathlib import Path

from stockbayes.analysis import advice
from stockbayes.core.fit_record import FitRecord
from stockbayes.handles.handle import Handle
from stockbayes.report.forecast_report import advice_text, write_advice


class Advice(advice.Advice, Handle):
    __doc__ = advice.Advice.__doc__

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write advice.csv, levels.csv and advice.html."""
        return write_advice(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        return advice_text(self) if isinstance(self.fit, FitRecord) else self.options.to_string(index=False)


advise = Advice.returned_by(advice.advise)
