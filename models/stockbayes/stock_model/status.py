"""A stock's status against its MSY reference points, in words."""

import numpy as np

from stockbayes.core.fit_record import FitRecord
from stockbayes.report.empirical import empirical_sentence
from stockbayes.report.numbers import estimate, percent
from stockbayes.stock_model.surveyed import SurveyedStock


def stock_sentence(model: SurveyedStock, fit: FitRecord) -> str:
    """It has no full stop, so that more may be added."""
    size = estimate(fit["stock_final"], model.inputs.units.get("catch", ""))
    return f"At the start of {model.final_year} the stock was {size}"


def msy_sentences(model: SurveyedStock, fit: FitRecord) -> list[str]:
    yearly = f"{model.inputs.units.get('catch', '')} a year".strip()
    empirical = [empirical_sentence(fit.empirical_range)] if fit.empirical_range else []
    return [
        f"B/Bmsy was {estimate(fit['b_bmsy_final'])}; the probability that the stock was below Bmsy is "
        f"{percent(float(np.mean(fit['b_bmsy_final'] < 1)))}.",
        f"F/Fmsy was {estimate(fit['f_fmsy_final'])}; the probability that the harvest rate was above Fmsy is "
        f"{percent(float(np.mean(fit['f_fmsy_final'] > 1)))}.",
        *empirical,
        f"The maximum sustainable yield is {estimate(fit['msy'], yearly)}.",
    ]
