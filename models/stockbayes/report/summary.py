"""The half page that opens a report: both verdicts, the status and the advice."""

from stockbayes.core.fit_record import FitRecord
from stockbayes.report.numbers import headline
from stockbayes.report.text import marked


def status_sentences(fit: FitRecord) -> list[str]:
    """The state of the stock in the family's own words or, if it has none, its main quantities with their intervals."""
    main = (label for label in fit.summary().index if label.partition("[")[0] in fit.model.main_quantities)
    return marked(fit, fit.model.status(fit) or [f"{label} is {headline(fit, label)}." for label in main])
