"""Bayesian assessment of harvested animal populations.

What works for any model is here. What is peculiar to one is under its family's name, as ``stockbayes.crab``.
"""

from stockbayes._version import __version__ as __version__
from stockbayes.exports import lazy_exports
from stockbayes.families import MODELS

_CLASSES = [target.removeprefix("stockbayes.").split(":") for target in MODELS.values()]

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        **{module: [name] for module, name in _CLASSES},
        "analysis.advice": ["Advice", "advise", "catch_options"],
        "analysis.batch": ["batch"],
        "analysis.calibration": ["calibrate"],
        "analysis.catch_search": ["catch_for_level", "steady_catch"],
        "analysis.checks": ["Checks", "check"],
        "analysis.comparison": ["Comparison", "compare_posteriors"],
        "analysis.cross_validation": ["loo"],
        "analysis.ensemble": ["Ensemble"],
        "analysis.fit_checks": ["prior_influence", "residuals"],
        "analysis.predictive_checks": ["predictive_checks", "prior_sensitivity", "runs_test"],
        "analysis.projection": ["Projection", "project"],
        "analysis.refits": ["hindcast", "retrospective"],
        "analysis.study": ["Study", "run_study"],
        "core.errors": ["InputError", "SamplingError", "StockbayesError", "UntrustedFitWarning"],
        "handles.fit": ["Fit", "load"],
        "handles.model": ["Model"],
    },
    subpackages=["plots", *(module.partition(".")[0] for module, _ in _CLASSES)],
)
