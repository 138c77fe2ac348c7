"""Survival of male northern fur seals, from counts of pups and bulls and the harvest by age."""

from stockbayes.exports import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {"status": ["change_probabilities", "cohort_forecasts"], "plots": ["plot_ages", "plot_bounds", "plot_ridge"]},
)
