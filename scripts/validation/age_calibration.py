"""Do the catch-at-age model's intervals hold the truth at their stated rate? Fifteen years of the simulated example.

Each run draws every parameter from its prior, so the ranks should be uniform.

docs/catch-at-age.md has the result, for 200 stocks of ``state-space``, 200 of ``separable`` and 100 of ``options``,
which has Beverton-Holt, an uncertain M, correlated ages and heavy tails. With ``--seed 2`` the ranks pass the test of
uniformity in each form.
"""

from typing import Literal

import cyclopts

import stockbayes as sb

#: The defaults' levels span many orders of magnitude. These keep the stocks to ones that a fishery could leave alive.
PRIORS = {
    "n_start": "LogNormal(median=8000, sigma=1)",
    "f_start": "LogNormal(median=0.25, sigma=1)",
    "sigma_f": "LogNormal(median=0.15, sigma=0.4)",
    "q": "LogNormal(median=0.001, sigma=1)",
}
SEPARABLE_PRIORS = {"selectivity_ratio": "LogNormal(median=0.6, sigma=0.6)", "median_recruits": PRIORS["n_start"]}
FORMS = {
    "state-space": {"priors": PRIORS},
    "separable": {"priors": PRIORS | SEPARABLE_PRIORS, "config": "separable"},
    "options": {
        "priors": PRIORS | {"r0": PRIORS["n_start"], "m_scale": "LogNormal(median=1, sigma=0.2)"},
        **{"recruitment": "beverton-holt", "f_correlation": "equal", "correlated_ages": "trawl"},
        "heavy_tails": "catch:0.1",
    },
}


def main(
    form: Literal["state-space", "separable", "options"] = "state-space",
    runs: int = 200,
    seed: int = 1,
    workers: int | None = None,
) -> None:
    model = sb.CatchAtAge("age-simulated", start_year=2006, fbar_ages="3-5", **FORMS[form])
    result = sb.calibrate(model, runs, seed=seed, workers=workers, progress=True, max_attempts=3)
    print(result, *result.failures.values(), sep="\n")
    ranks = result.ranks
    covered = ((ranks["rank"] - 0.5).abs() < 0.45).groupby([ranks["run"], ranks["quantity"]]).mean()
    by_run = covered.groupby("run").mean()
    print(f"Over all quantities: {by_run.mean():.3f}, with a standard error of {by_run.sem():.3f}")
    print("The ranks pass the test of uniformity." if result.is_uniform else "The ranks are NOT uniform.")


if __name__ == "__main__":
    cyclopts.run(main)
