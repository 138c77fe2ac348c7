"""A fit in a screenful of text: what ``stockbayes fit`` prints."""

from stockbayes.core.fit_record import FitRecord
from stockbayes.report import text
from stockbayes.report.page import later_cautions
from stockbayes.report.summary import main_estimates

_MOST_QUANTITIES = 8


def brief_text(fit: FitRecord) -> str:
    """All of the full text's verdicts, status and cautions, with a few main quantities in the place of its tables."""
    estimates = [f"{words}: {value}" for words, value in main_estimates(fit)[:_MOST_QUANTITIES]]
    cautions = text.warnings_text(fit, later_cautions(fit))
    return text.blocks(text.opening_text(fit), text.paragraphs(text.marked(fit, estimates)), cautions)
