"""What becomes of a male-only stock whose surveys are at odds with its size compositions? It runs for a few minutes.

The simulated stock has two surveys. In its last nine years natural mortality triples, which the fitted model is not
told. The sizes then speak for a stock that has hardly changed, and the surveys for one that has fallen.

With ``--stocks 2``, the default gives the surveys extra errors of 0.10-0.12. If mortality does not change, its last
legal biomass is 1.1-1.2 times the truth. With no limit on that error and no drift in mortality (the preset
``first-release``), the errors are 0.68-0.81, the biomass is 8.2-10.3 times the truth, and the fit is marked
unsupported.
"""

import cyclopts
import numpy as np
import pandas as pd

import stockbayes as sb
from stockbayes.crab.priors import centre
from stockbayes.tables.inputs import Inputs

YEARS, EDGES = np.arange(1995, 2020), np.arange(90, 170, 10)
OPTIONS = {"legal_size": 120, "recruitment": "direct", "mortality": "constant", "burn_in": 3, "sexes": "male"}
#: What the fit estimates. All else is known.
ESTIMATED = {"b0", "q_survey", "sigma_obs", "theta", "sigma_r", "sigma_m"}
FACTOR = 3.0


def design() -> list[pd.DataFrame]:
    surveys = {"trawl": (YEARS, 0.25), "pot": (YEARS[::2], 0.1)}
    rows = [(year, fleet, cv) for fleet, (years, cv) in surveys.items() for year in years]
    index = pd.DataFrame(rows, columns=["year", "fleet", "cv"]).assign(sex="male", biomass=5000.0)
    bins = pd.DataFrame({"size_lower (mm)": EDGES[:-1], "size_upper (mm)": EDGES[1:], "count": 60})
    return [index, index[["year", "fleet", "sex"]].merge(bins, how="cross"), pd.DataFrame({"year": YEARS, "effort": 1})]


def simulated(seed: int, factor: float = FACTOR) -> tuple[Inputs, dict[str, object], float]:
    """The data, the known parameters, and the true legal biomass in the last year."""
    plain = sb.Crab(
        design(),
        {"q": 0.1, "m": 0.18, "b0": 4000, "sigma_r": 0.3, "sigma_obs": 0, "theta": 20, "sigma_m": 0},
        **OPTIONS,
    )
    truth: dict[str, object] = {each.label: centre(each.prior) for each in plain.priors.elements}
    dying = plain.replace(priors=truth | {"m_factor": factor}, mortality_blocks="2011-2019")
    inputs, draws = dying.simulate(np.random.default_rng(seed))
    known = {label: value for label, value in truth.items() if label.partition("[")[0] not in ESTIMATED}
    known["q_survey[trawl]"] = f"LogNormal(median={truth['q_survey[trawl]']}, sigma=0.15)"
    return inputs, known, float(draws["legal_biomass_final"][0])


def main(stocks: int = 3, seed: int = 1) -> None:
    rows = []
    for stock in range(stocks):
        for factor, config in ((FACTOR, "first-release"), (FACTOR, None), (1.0, None)):
            inputs, known, true = simulated(seed + stock, factor)
            fit = sb.Crab(inputs, known, config=config, **OPTIONS).refit(None, seed, {"draws": 500})
            final = fit["legal_biomass_final"]
            extra = dict(zip(("extra pot", "extra trawl"), np.median(fit["sigma_obs"], axis=0), strict=True))
            row = {"mortality": factor, "preset": config or "default", "converged": fit.converged, **extra}
            rows.append(
                row
                | {
                    "estimate / truth": np.median(final) / true,
                    "inside": 0.025 < np.mean(final < true) < 0.975,
                    "support": fit.support,
                }
            )
            print(*fit.support_reasons, sep="\n", flush=True)
    print(pd.DataFrame(rows).sort_values(["mortality", "preset"]).round(2).to_string(index=False))


if __name__ == "__main__":
    cyclopts.run(main)
