"""Do the crab model's intervals hold the truth at their stated rate? Simulated stocks with full size compositions.

Each run draws every parameter from its prior, so the ranks should be uniform.

There are 40 stocks of 12 years. For the legal biomass alone, 88% of the 90% credible intervals hold the truth (standard
error 4%). The chains are too short to count as converged.
"""

import cyclopts

import stockbayes as sb

#: Short chains: a rank needs far fewer draws than a converged fit does.
SHORT_RUN = {"chains": 2, "draws": 150, "tune": 60, "max_depth": 7, "target_accept": 0.85, "max_attempts": 1}
#: Keeps the simulated fisheries to ones that leave a stock to sample.
PRIORS = {"q": "LogNormal(median=2e-6, sigma=0.5)", "effort": "LogNormal(median=150000, sigma=0.7)"}


def main(runs: int = 40, seed: int = 1) -> None:
    result = sb.calibrate(sb.Crab("crab-simulated", PRIORS, burn_in=5), runs, seed=seed, progress=True, **SHORT_RUN)
    print(result, *result.failures.values(), sep="\n")
    ranks = result.ranks
    covered = ((ranks["rank"] - 0.5).abs() < 0.45).groupby([ranks["run"], ranks["quantity"]]).mean()
    by_run = covered.groupby("run").mean()
    print(f"Over all quantities: {by_run.mean():.3f}, with a standard error of {by_run.sem():.3f}")


if __name__ == "__main__":
    cyclopts.run(main)
