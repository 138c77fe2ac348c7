"""Bayesian assessment of harvested animal populations.

What works for any model is here. What is peculiar to one is under its family's name, as ``stockbayes.crab``.
"""

from stockbayes._compat import keep_released_paths
from stockbayes._version import __version__ as __version__
from stockbayes.exports import lazy_exports
from stockbayes.families import MODELS

keep_released_paths()

_CLASSES = [
    target.removeprefix("stockbayes.").split(":") for target in MODELS.values() if target.startswith("stockbayes.")
]

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        **{module: [name for own, name in _CLASSES if own == module] for module, _ in _CLASSES},
        "advice.catch_options": ["catch_options"],
        "checks.calibration": ["calibrate"],
        "advice.catch_search": ["catch_for_level", "steady_catch"],
        "compare.cross_validation": ["loo"],
        "advice.ensemble": ["Ensemble"],
        "checks.fit_checks": ["prior_influence", "residuals"],
        "checks.one_step": ["one_step_residuals", "one_step_tests"],
        "checks.predictive_checks": ["predictive_checks", "prior_sensitivity", "runs_test"],
        "advice.rule_advice": ["rebuilding_catch"],
        "results.closed_loop": ["Evaluation", "evaluate"],
        "core.errors": ["InputError", "SamplingError", "StockbayesError", "UntrustedFitWarning"],
        "results.advice": ["Advice", "IndexAdvice", "advise", "index_advice"],
        "results.batch": ["batch"],
        "results.checks": ["Checks", "check", "hindcast", "retrospective"],
        "results.comparison": ["Comparison", "compare_posteriors"],
        "fit": ["Fit", "load"],
        "model": ["Model"],
        "results.projection": ["Projection", "project"],
        "fitting.pymc_model": ["fit_pymc"],
        "stock_model.model": ["StockModel"],
        "report.input_report": ["write_inputs"],
        "priors.parameters": ["Parameter"],
        "core.quantities": ["Quantity"],
        "results.study": ["Study", "run_study"],
    },
    subpackages=["plots", "rules", *(module.partition(".")[0] for module, _ in _CLASSES)],
)
