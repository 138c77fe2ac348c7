"""A production fit in words."""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.checks.fit_checks import added_data, prior_influence
from stockbayes.checks.support import misfit_cautions
from stockbayes.core.support import Finding, Level
from stockbayes.fit import Fit
from stockbayes.production.discrepancy import missing_range_sentences
from stockbayes.production.reference_points import peak_fault
from stockbayes.report.numbers import estimate, percent
from stockbayes.stock_model.status import msy_sentences, stock_sentence

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production
    from stockbayes.production.surplus import SurplusModel

_IMPLAUSIBLE_SIGMA = 1.0
_FEWEST_SURVEYS = 5
_INDEX_ASSUMPTION = (
    "This assumes that each index follows the stock. A catch rate that creeps up as a fleet improves hides a decline, "
    "and the checks may not see it."
)
_CHANGED_INDEX_ASSUMPTION = (
    "This rests on how each index is taken to follow the stock, which an index alone can seldom test."
)


def status_sentences(model: "SurplusModel", fit: Fit) -> list[str]:
    year, depletion = model.final_year, percent(float(np.median(fit["depletion_final"])))
    sentences = [f"{stock_sentence(model, fit)}, {depletion} of its carrying capacity.", *msy_sentences(model, fit)]
    if "productivity" in fit.draws:
        present = estimate(fit[f"productivity[{year}]"], "times")
        sentences.append(
            f"Those are long-term reference points. Productivity in {year} was {present} the long-term level, which "
            f"makes MSY {estimate(fit['msy_present'])} and F/Fmsy {estimate(fit['f_fmsy_present'])}."
        )
    surveys = model.inputs.tables["surveys"]
    if set(surveys["kind"][surveys["series"].isin(model.observations["series"])]) == {"index"}:
        changes = model.index_options.notes(model.priors)
        is_changed = changes or "expected_index" in model.replaced_equations
        sentences += [_CHANGED_INDEX_ASSUMPTION if is_changed else _INDEX_ASSUMPTION, *changes]
    return sentences


def production_status(model: "Production", fit: Fit) -> list[str]:
    return [*status_sentences(model, fit), *missing_range_sentences(model)]


def support_findings(model: "SurplusModel", fit: Fit) -> list[Finding]:
    found = {name: Finding(name) for name in ("surveys", "scale", "curve")}

    def fail(check: str, level: Level, reason: str) -> None:
        found[check] = Finding(check, level, reason)

    if (count := len(model.observations) + sum(each.size for each in added_data(fit).values())) < _FEWEST_SURVEYS:
        few = f"There are only {count} survey values, so priors" if count else "There is no survey, so priors alone"
        fail("surveys", "weak" if count else "unsupported", f"{few} set the status.")
    if _has_no_upper_limit(fit):
        fail("scale", "weak", "Only the prior of K limits how large the stock may be.")
    if not 0.1 < (peak := np.median(fit["bmsy"] / fit["K"])) < 0.9:
        fail("curve", "unsupported", f"Production peaks at {peak:.0%} of K, which is not plausible.")
    if fault := peak_fault(model, fit.draws):
        fail("curve", "unsupported", fault)
    return list(found.values())


def _has_no_upper_limit(fit: Fit) -> bool:
    return bool(prior_influence(fit)["upper_end_from_prior"].get("K", False))


def fit_cautions(model: "SurplusModel", fit: Fit) -> list[str]:
    cautions = misfit_cautions(fit)
    if _has_no_upper_limit(fit):
        cautions.append(
            "The data set no upper limit on K. How large the stock, its MSY and any safe catch might be rests on "
            "K's prior."
        )
    if "sigma_obs" in fit.draws and np.median(fit["sigma_obs"], axis=0).max() > _IMPLAUSIBLE_SIGMA:
        cautions.append(
            "The model misses a survey series by a factor of three or more in a typical year. Check its units, and "
            "that it measures the stock that the catch comes from."
        )
    if np.mean(fit["r"] > 2) > 0.025:
        cautions.append(
            "The posterior reaches r above 2, where a yearly model cycles by itself. Consider a lower prior."
        )
    return cautions
