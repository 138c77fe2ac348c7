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
        "advice.catch_options": ["Advice", "advise", "catch_options"],
        "advice.catch_search": ["catch_for_level", "steady_catch"],
        "advice.mse.evaluation": ["Evaluation", "evaluate"],
        "advice.projection": ["Projection", "project"],
        "advice.rule_advice": ["IndexAdvice", "index_advice", "rebuilding_catch"],
        "checks.calibration": ["calibrate"],
        "checks.fit_checks": ["prior_influence", "residuals"],
        "checks.joint_residuals": ["joint_residuals"],
        "checks.one_step": ["one_step_residuals", "one_step_tests"],
        "checks.predictive_checks": ["predictive_checks", "prior_sensitivity", "runs_test"],
        "checks.profile": ["Profile", "profile"],
        "checks.refits": ["hindcast", "retrospective"],
        "checks.suite": ["Checks", "check"],
        "compare.batch": ["batch"],
        "compare.bridge": ["Bridge", "bridge"],
        "compare.cross_validation": ["loo"],
        "compare.ensemble": ["Ensemble"],
        "compare.posteriors": ["Comparison", "compare_posteriors"],
        "compare.saved_study": ["load"],
        "compare.study": ["Study", "run_study"],
        "core.errors": [
            *("AmbiguousInputError", "InputError", "MissingPriorError", "SamplingError", "StockbayesError"),
            *("UnknownColumnError", "UntrustedFitWarning"),
        ],
        "core.quantities": ["Quantity"],
        "fit": ["Fit"],
        "fitting.pymc_model": ["fit_pymc"],
        "model": ["Model"],
        "priors.parameters": ["Parameter"],
        "report.input_report": ["write_inputs"],
        "stock_model.model": ["StockModel"],
    },
    subpackages=["plots", "rules", *(module.partition(".")[0] for module, _ in _CLASSES)],
)
