"""Demonstrations of the production models."""

import pandas as pd

from stockbayes.commands.demonstration import Demonstration
from stockbayes.fit import Fit
from stockbayes.production.ssra import KORZHEV_R_CV, SSRA
from stockbayes.production.state_space import Production

_R_MEANS = (0.06, 0.09, 0.12)
#: The paper's choices of survey years, as the years to leave out.
_SURVEY_SUBSETS = {"all": (), "without 1998-2004": ("1998-2004",), "without 1962-1991": ("1962-1991",)} | {
    "1998-2013 only": ("1953-1991",)
}
#: The paper assesses 2016 and projects to 2026.
_LAST_CATCH_YEAR = 2015


def sakhalin_crab(demo: Demonstration) -> None:
    """Blue king crab by SSRA: NUTS beside the threshold sampler, and catch options."""
    _assess(demo, SSRA("sakhalin-crab"))


def production(demo: Demonstration) -> None:
    """Blue king crab with process error, beside SSRA, which has none; and catch options."""
    fit = demo.fit(Production("sakhalin-crab"))
    demo.compare({"production": fit, "SSRA": demo.run(SSRA("sakhalin-crab"), "Fitting SSRA")})
    demo.advise(fit)


def harp_seal(demo: Demonstration) -> None:
    """White Sea harp seals as Korzhev & Zabavnikov (2017) fit them, over their r_mean values and survey subsets."""
    model = SSRA("harp-seal", config="korzhev-2017", end_year=_LAST_CATCH_YEAR)
    _assess(demo, model)
    rows, by_subset = [], {}
    for subset, excluded in _SURVEY_SUBSETS.items():
        for r_mean in _R_MEANS:
            variant = model.replace(priors={"r": f"Normal({r_mean}, {KORZHEV_R_CV * r_mean})"}, exclude=excluded)
            nuts = demo.run(variant, f"Surveys {subset}, r_mean {r_mean}")
            paper = demo.run(variant, "", "rejection", draws=1000)
            rows += [{"surveys": subset, "r_mean": r_mean, **_row(fit)} for fit in (nuts, paper)]
            if r_mean == 0.09:
                by_subset[subset] = nuts
    demo.table("Medians over the paper's r_mean values and survey subsets", pd.DataFrame(rows), "sensitivity.csv")
    demo.compare(by_subset, "survey-subsets", show=False)


def _assess(demo: Demonstration, model: SSRA) -> None:
    nuts = demo.fit(model)
    demo.compare({"NUTS": nuts, "paper's sampler": demo.reference(model, "rejection")})
    demo.advise(nuts)


def _row(fit: Fit) -> dict[str, object]:
    latest = fit.trajectory("stock").iloc[-1]
    medians = fit.summary()["median"]
    stock = {f"N{latest['year']}": latest["median"], "q025": latest["q025"], "q975": latest["q975"]}
    return {"sampler": fit.sampler, "r": medians["r"], "K": medians["K"], **stock, "verdict": fit.verdict.label}
