"""The caution for a fit that converged and does not follow its data."""

from stockbayes.checks.fit_checks import residual_table
from stockbayes.checks.support import missed_series
from stockbayes.core.fit_record import FitRecord

#: So many misses must be this unlikely for a sound model. It is strict, since a fit may have dozens of series.
_CHANCE = 0.001


def misfit_cautions(fit: FitRecord) -> list[str]:
    """For each series with far more than one observation in twenty outside the model's 95% predictive range."""
    if not fit.converged or residual_table(fit).empty:
        return []
    return [
        f"The model does not follow '{series}': {misses} of its {size} values lie outside the range that should hold "
        "95% of them. The intervals and risks are then too sure."
        for series, misses, size in missed_series(residual_table(fit), _CHANCE).itertuples()
    ]
