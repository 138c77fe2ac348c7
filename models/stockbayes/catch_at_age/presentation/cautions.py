"""The known ways in which a catch-at-age fit's reference points mislead, each measured on the fit itself.

The limits are our own choices. A fit is cautioned if:

- Recruitment in the last ten years differs 1.5-fold from the mean in use, to which the Bmsy proxy is in proportion.
- The curve's shape leans on its prior, Fmsy leaves under 20% of the SSB per recruit, or Bmsy is 1.5 times any past SSB.
  Fmsy and Bmsy then say more about the curve than about the stock.
- The errors in survival of the last ten years lean one way, or are large, enough to change the SSB at Fmsy 1.25-fold. M
  or the catches may be wrong, and long forecasts will not settle at Bmsy.
- A quarter of the SSB at Fmsy is of old ages with under half the peak selectivity. Those fish may be dead.
- Blim is above Bmsy. It may be from an assessment on another scale.
- The model's recent catch differs 1.2-fold from the reported one. Advice is on the model's scale.

If no Fbar from 0.002 to 3 is F40%, the nearer end stands in, and that counts against the fit's support.
"""

from collections.abc import Iterator

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.per_recruit import SteadyStock
from stockbayes.catch_at_age.management.reference_points import LEAST_F, MOST_F, is_out_of_range
from stockbayes.catch_at_age.management.settings import (
    catch_years,
    has_curve,
    proxy_name,
    recent_span,
    recruitment_span,
    stated_points,
)
from stockbayes.catch_at_age.management.simulator import reported_catches
from stockbayes.catch_at_age.presentation.residuals import year_effect_chances
from stockbayes.checks.fit_checks import has_replicates, prior_influence, residual_table
from stockbayes.checks.support import misfit_cautions
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.observations import year_spans
from stockbayes.core.support import Finding
from stockbayes.core.types import Array
from stockbayes.report.numbers import number, percent

#: The last years, whose recruitment and survival are set beside what the reference points assume.
_LATELY = 10
#: The factors by which recruitment, survival and the fitted catch may differ from that without a caution.
_RECRUITMENT_GAP, _SURVIVAL_GAP, _CATCH_GAP = 1.5, 1.25, 1.2
#: An age past the peak of selectivity is hidden below this share of it. So much hidden SSB earns a caution.
_HIDDEN_BELOW, _MUCH_HIDDEN = 0.5, 0.25
#: Below this share of the unfished spawning per recruit, overfishing of recruits is usual (Mace & Sissenwine 1993).
_LOW_SPR = 0.2
#: Year effects must be this unlikely for a sound model, over all the surveys together.
_CHANCE = 0.01
#: In sds. Of a thousand lognormal values, one lies this far out in under a thousandth of the fits.
_OUTLYING = 5.0
_CURVE_PARAMETERS = ("steepness", "ssb_break")


def support_findings(model: AgeEquations, fit: FitRecord) -> list[Finding]:
    return [_reference_finding(model, fit), _year_effect_finding(fit), _outlier_finding(model, fit)]


def _year_effect_finding(fit: FitRecord) -> Finding:
    chances = year_effect_chances(fit)
    if not (surveys := [name for name, chance in chances.items() if chance < _CHANCE / len(chances)]):
        return Finding("year effects")
    reason = (
        f"The ages of {', '.join(surveys)} err together from year to year. The model takes them as independent, so "
        f"it trusts them too much. Set correlated_ages={','.join(surveys)}."
    )
    return Finding("year effects", "weak", reason)


def _outlier_finding(model: AgeEquations, fit: FitRecord) -> Finding:
    single = model.observations.loc[has_replicates(fit), ["fleet", "error"]].reset_index(drop=True)
    rows = single[~single["fleet"].isin(model.heavy_tails)].join(residual_table(fit))
    sd = np.median(fit["sigma_obs"], axis=0)[model.positions("error", rows["error"])]
    distances = np.log(rows["observed"] / rows["expected"]).abs() / sd
    if not (distances > _OUTLYING).any():
        return Finding("outliers")
    worst = rows.loc[distances.idxmax()]
    reason = (
        f"'{worst['series']}' in {worst['year']} is {distances.max():.0f} sds from the model. One such value inflates "
        f"its fleet's error, and can move the whole result. Check it, or set heavy_tails={worst['fleet']}:0.05."
    )
    return Finding("outliers", "weak", reason)


def _reference_finding(model: AgeEquations, fit: FitRecord) -> Finding:
    check = "reference points"
    if "fmsy" not in fit.draws:
        return Finding(check, "weak", "The reference points could not be worked out.")
    if (share := float(is_out_of_range(fit["fmsy"]).mean())) <= 0.1:
        return Finding(check)
    reason = (
        f"In {percent(share)} of the draws no Fbar from {LEAST_F:g} to {MOST_F:g} is {proxy_name(model)}, so Fmsy is "
        "only the end of that range. Check maturity, and that fbar_ages are ages which the fishery takes."
    )
    return Finding(check, "unsupported" if share > 0.5 else "weak", reason)


def fit_cautions(model: AgeEquations, fit: FitRecord) -> list[str]:
    if "bmsy" not in fit.draws:
        return misfit_cautions(fit)
    stock = SteadyStock(model, fit.draws)
    checks = (_recruitment, _curve, _survival, _dome, _stated, _catch)
    return [*misfit_cautions(fit), *(caution for check in checks for caution in check(stock, fit))]


def _is_far(ratio: float, gap: float) -> bool:
    return not 1 / gap < ratio < gap


def _lately(model: AgeEquations) -> slice:
    end = catch_years(model).stop
    return slice(max(end - _LATELY, 0), end)


def _recruitment(stock: SteadyStock, fit: FitRecord) -> Iterator[str]:
    model, lately = stock.model, _lately(stock.model)
    ratios = fit["recruits"][:, lately].mean(axis=1) / stock.mean_recruits
    if fit["is_proxy"].mean() > 0.5 and _is_far(ratio := float(np.median(ratios)), _RECRUITMENT_GAP):
        status = float(np.median(fit["b_bmsy_final"] / ratios))
        yield (
            f"Recruitment in {year_spans(model.years[lately].tolist())} was {number(ratio, 2)} times the mean of "
            f"{recruitment_span(model)}, on which Bmsy and the forecasts rest. If that level lasts, SSB/Bmsy is "
            f"{number(status, 2)} and not {number(float(np.median(fit['b_bmsy_final'])), 2)}. The intervals leave "
            "this doubt out. The option recruitment_years chooses the years."
        )


def _curve(stock: SteadyStock, fit: FitRecord) -> Iterator[str]:
    model, own = stock.model, fit["is_proxy"] == 0
    if not has_curve(model) or own.mean() < 0.1:
        return
    instead = f"{proxy_name(model)} is {number(float(np.median(fit['f_spr'])), 2)}."
    influence = prior_influence(fit)["finding"]
    for name in influence.index.intersection(list(_CURVE_PARAMETERS)):
        if influence[name] != "informed by the data":
            yield f"Fmsy and Bmsy lean on the prior of {name} ({influence[name]}). {instead}"
    spr = float(np.median((stock.spawning_per_recruit(fit["fmsy"]) / stock.spawning_per_recruit(0.0))[own]))
    if spr < _LOW_SPR:
        yield (
            f"The curve's Fmsy leaves only {spr:.0%} of the unfished spawning per recruit, which few stocks can bear. "
            f"It is no safe target. {instead}"
        )
    beyond = float(np.median((fit["bmsy"] / fit["ssb"].max(axis=1))[own]))
    if beyond > _RECRUITMENT_GAP:
        yield f"Bmsy is {number(beyond, 2)} times the largest SSB so far, so it rests on the curve beyond the data."


def _survival(stock: SteadyStock, fit: FitRecord) -> Iterator[str]:
    """Each effect is put as the spawning per recruit at Fmsy with these errors, over that with none."""
    model = stock.model
    if not model.options.survival_error:
        return
    f = stock.f_at_age(fit["fmsy"])

    def effect(log_errors: Array) -> float:
        # The error in arriving at an age offsets the mortality of the age before, and a plus group takes its own again.
        z = np.maximum(f + stock.m - np.column_stack([log_errors, log_errors[:, -1]]), 0.01)
        spawning = model.spawning_biomass(model.numbers_per_recruit(z), f, stock.m, stock.biology, stock.p)
        return float(np.median(spawning / stock.spawning_per_recruit(fit["fmsy"])))

    places = np.arange(len(model.years))[_lately(model)][:-1]
    z = [fit["f"][:, at] + model.natural_mortality(model.biology.m[at], stock.p) for at in places]
    expected = np.stack(
        [model.survivors(fit["numbers"][:, at], own) for at, own in zip(places, z, strict=True)], axis=1
    )
    errors = np.log(fit["numbers"][:, places + 1, 1:] / expected).mean(axis=1)
    # One decade's errors add up to something by chance, so they must also be clearly on one side.
    is_clear = abs(errors.mean()) > 2 * np.median(model.process_sd(stock.p)[:, 1:]) / np.sqrt(expected[0].size)
    if is_clear and _is_far(lean := effect(errors), _SURVIVAL_GAP):
        yield (
            f"Since {model.years[places[0]]}, {'fewer' if lean < 1 else 'more'} fish have survived than the catches "
            f"and M explain. If that lasts, the SSB at Fmsy is {number(lean, 2)} times Bmsy. Reference points and "
            "forecasts assume that it does not. M or the catches may be wrong."
        )
    sd = model.process_sd(stock.p)[:, 1:]
    if (gain := effect(sd**2 / 2)) > _SURVIVAL_GAP:
        yield (
            f"The process error in survival is large, with a log sd of {np.median(sd):.2f}. Reference points leave it "
            f"out. Long forecasts keep it, and their mean SSB at Fmsy is {number(gain, 2)} times Bmsy, so they flatter "
            "a rule."
        )


def _dome(stock: SteadyStock, fit: FitRecord) -> Iterator[str]:
    model, selectivity = stock.model, np.median(stock.selectivity, axis=0)
    is_hidden = (model.ages > model.ages[selectivity.argmax()]) & (selectivity < _HIDDEN_BELOW * selectivity.max())
    f = stock.f_at_age(fit["fmsy"])
    hidden = model.spawning_biomass(
        model.numbers_per_recruit(f + stock.m) * is_hidden, f, stock.m, stock.biology, stock.p
    )
    if (share := float(np.median(hidden / stock.spawning_per_recruit(fit["fmsy"])))) > _MUCH_HIDDEN:
        ages = year_spans(model.ages[is_hidden].tolist())
        yield (
            f"Selectivity is domed: at Fmsy, {share:.0%} of SSB is of age {ages}, "
            "which the fishery seldom catches. If those fish are dead and not hidden, SSB and Fmsy are too high. To "
            "test it, let the older ages share one F, with f_ages."
        )


def _catch(stock: SteadyStock, fit: FitRecord) -> Iterator[str]:
    model = stock.model
    ratios = np.median(fit["catch"][:, model.recent], axis=0) / reported_catches(model).iloc[model.recent]
    if ratios.notna().any() and _is_far(ratio := float(ratios.median()), _CATCH_GAP):
        yield (
            f"In {recent_span(model)} the model's catch is typically {number(ratio, 2)} times the reported one. Advice "
            "is on the model's scale, so compare it with the model's past catch."
        )


def _stated(stock: SteadyStock, fit: FitRecord) -> Iterator[str]:
    stated, bmsy = stated_points(stock.model.options), float(np.median(fit["bmsy"]))
    if stated and stated.blim > bmsy:
        yield (
            f"Blim, {stated.blim:,.0f} t, is above this fit's Bmsy, {number(bmsy)} t, so fishing at Fmsy would take "
            "the stock below it. Check that it is in tonnes, and from an assessment on the same scale as this one."
        )
