"""Statistical catch-at-age assessment: a state-space model like SAM's, and the textbook separable model."""

from stockbayes.exports import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "management.operating_model": ["production_data"],
        "presentation.equilibrium": ["yield_curve"],
        "presentation.plots": ["plot_catch", "plot_kobe", "plot_selectivity", "plot_stock_recruit"],
        "presentation.residuals": ["age_residuals"],
        "presentation.residual_plots": ["plot_residual_bubbles", "plot_residual_means"],
    },
)
