"""The state of the stock, in words."""

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.reference_points import proxy_sentences
from stockbayes.core.fit_record import FitRecord
from stockbayes.report.numbers import estimate, number, percent


def status_sentences(model: AgeEquations, fit: FitRecord) -> list[str]:
    sentences = [
        f"In {model.final_year} the spawning biomass (SSB) was {estimate(fit['ssb_final'], 't')}, and Fbar, at ages "
        f"{model.stock.fbar_label}, was {estimate(fit['fbar_final'])}."
    ]
    for name, size in (("Blim", model.options.blim), ("MSY Btrigger", model.options.btrigger)):
        if size is not None:
            chance = percent(float(np.mean(fit["ssb_final"] < size)))
            sentences.append(f"The probability that SSB was below {name}, {size:,.10g} t, is {chance}.")
    if "bmsy" not in fit.draws:
        return sentences
    bmsy, fmsy, msy = (number(float(np.median(fit[name]))) for name in ("bmsy", "fmsy", "msy"))
    return [
        *sentences,
        *proxy_sentences(model, fit["is_proxy"].mean()),
        f"SSB/Bmsy was {estimate(fit['b_bmsy_final'])}; the probability that SSB was below Bmsy is "
        f"{percent(float(np.mean(fit['b_bmsy_final'] < 1)))}.",
        f"Fbar/Fmsy was {estimate(fit['f_fmsy_final'])}; the probability that Fbar was above Fmsy is "
        f"{percent(float(np.mean(fit['f_fmsy_final'] > 1)))}.",
        f"Fmsy is {fmsy}, Bmsy is {bmsy} t, and the steady catch there is {msy} t a year.",
        "The reference points take the recent weights, maturity, M and selectivity to last. With other choices, "
        "official assessments often put SSB/Bmsy outside such an interval.",
    ]
