"""Surplus production models."""

from stockbayes.exports import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__, {"plots": ["kobe_probabilities", "risk_table", "plot_catch", "plot_kobe", "plot_production"]}
)
