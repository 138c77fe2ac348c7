"""The caution for a fit that converged and does not follow its data."""

from scipy.special import bdtrc

from stockbayes.analysis.fit_checks import residuals
from stockbayes.core.fit_record import FitRecord

#: So many misses must be this unlikely for a sound model. It is strict, since a fit may have dozens of series.
_CHANCE = 0.001


def misfit_cautions(fit: FitRecord) -> list[str]:
    """For each series with far more than one observation in twenty outside the model's 95% predictive range."""
    if not fit.converged or fit.model.observations["value"].isna().all():
        return []
    table = residuals(fit)
    missed = ~table["observed"].between(table["predicted_q025"], table["predicted_q975"])
    counts = missed.groupby(table["series"], sort=False).agg(["sum", "size"])
    return [
        f"The model does not follow '{series}': {misses} of its {size} values lie outside the range that should hold "
        "95% of them. The intervals and risks are then too sure."
        for series, misses, size in counts.itertuples()
        if bdtrc(misses - 1, size, 0.05) < _CHANCE
    ]
