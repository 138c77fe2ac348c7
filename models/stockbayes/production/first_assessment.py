"""The default demonstration: a simulated stock, so that the assessment can be set beside the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbayes.advice.catch_options import advise
from stockbayes.advice.report import advice_blocks
from stockbayes.commands.demonstration import Demonstration
from stockbayes.compare.posteriors import compare_posteriors
from stockbayes.core.types import Draws
from stockbayes.fit import Fit
from stockbayes.production.ssra import SSRA
from stockbayes.report import text
from stockbayes.report.numbers import number
from stockbayes.report.page import Banner

_TRUTH = {"r": 0.35, "K": 10_000}
_SURVEY_ERROR = {"sigma_obs": 0.2}
#: The stock is the same at every run. The command's seed is the samplers'.
_DATA_SEED = 1
_SHOWN = {
    "b_bmsy_final": "Stock / Bmsy in {year}",
    "f_fmsy_final": "Harvest rate / Fmsy in {year}",
    "stock_final": "Stock in {year} (t)",
    "msy": "MSY (t a year)",
    "r": "Growth rate r (per year)",
    "K": "Carrying capacity K (t)",
}


def demonstrate(demo: Demonstration) -> None:
    """A simulated fish stock by SSRA: NUTS beside SIR, the status beside the truth, and the advice."""
    model, truth = _simulated_stock()
    opening = (
        f"Simulated data: {len(model.catch)} years of catches of a fish, and {len(model.observations)} surveys. The "
        "model is Schaefer's surplus production, which also made the data. A real stock follows no model so well."
    )
    print(text.paragraphs([opening]), flush=True)
    nuts, sir = demo.run(model), demo.run(model, sampler="sir")
    verdicts = [f"NUTS. {nuts.verdict}", f"SIR. {sir.verdict}", str(nuts.support_verdict)]
    demo.show("Can it be trusted?", text.paragraphs(verdicts))

    fits = {"NUTS": nuts, "SIR": sir}
    comparison = compare_posteriors(fits)
    table = text.table_text(_beside_the_truth(fits, truth))
    agreement = text.paragraphs(comparison.verdicts.values())
    demo.show("Status, as medians with 95% credible intervals", f"{table}\n{agreement}")

    advice = advise(nuts)
    sentences = [each.text if isinstance(each, Banner) else str(each) for each in advice_blocks(advice)]
    demo.show("Advice", text.paragraphs(sentences))
    demo.write(nuts)
    advice.write(demo.out, demo.overwrite)
    comparison.write(demo.out / "comparison", demo.overwrite)


def _simulated_stock() -> tuple[SSRA, Draws]:
    """The catches of the example ``stock-simulated``, with a survey of the stock in every third year."""
    example = SSRA("stock-simulated")
    design = pd.DataFrame({"year": example.coords["year"][:-1], "catch (t)": example.catch})
    design.loc[::3, "abundance (t)"] = 1
    inputs, truth = SSRA(design, priors=_TRUTH | _SURVEY_ERROR).simulate(np.random.default_rng(_DATA_SEED))
    return SSRA(replace(inputs, title="a fish stock (simulated data)"), priors=_SURVEY_ERROR), truth


def _beside_the_truth(fits: dict[str, Fit], truth: Draws) -> pd.DataFrame:
    rows = []
    for name, words in _SHOWN.items():
        row = {"": words.format(year=fits["NUTS"].model.final_year), "Truth": number(truth[name].item())}
        for sampler, fit in fits.items():
            low, median, high = map(number, np.quantile(fit[name], [0.025, 0.5, 0.975]))
            row[sampler] = f"{median} ({low} to {high})"
        rows.append(row)
    return pd.DataFrame(rows)
