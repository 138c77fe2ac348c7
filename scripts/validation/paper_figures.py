"""Print the tables of docs/papers.md.

Usage: python scripts/validation/paper_figures.py FOLDER [harp-seal crab squirrel fur-seal]

Fits are kept in FOLDER, and reused while their data, priors, options and sampler are unchanged.

Harp seals. The working group's catches begin in 1946, and the paper's run from 1875 has K near 7 million. With pups in
the catch (the example ``harp-seal-total-catch``), too few prior draws meet the data for the samplers that use them. The
PINRO variant holds pregnancy at eq 2's last value, 0.605, which is why it hardly grows. The paper's 50,940 leaves 70%
of the stock of 2016, which is 70% of the maximum only if 2016 was the maximum.

Crab. Table 4's efforts before 1998 lie below the range of its own prior, 50,000 to 300,000 traps. The forecast has a
random effort about the largest of the earlier years. Table 7's catch curve cannot be repeated, since its size
compositions are not printed, and ``mortality_by_age`` stands in for SCAP_CCA, whose equations are not. These are the
tonnes of legal biomass, spawning biomass and catch, each by Table 4, by default, and with the preset:

    Year  Legal  Default  Preset  Spawning  Default  Preset  Catch  Default  Preset
    1993  3,052  7,600    5,700   6,932     14,000   14,000  52     960      810
    1994  4,279  7,500    5,800   10,780    16,000   17,000  36     520      670
    1995  5,668  9,500    8,000   13,900    20,000   22,000  94     830      880
    1996  6,595  11,000   9,600   14,930    21,000   24,000  166    580      920
    1997  6,620  12,000   9,800   14,360    20,000   21,000  113    600      930
    1998  5,253  11,000   8,600   13,010    17,000   17,000  429    820      1,100
    1999  4,973  8,400    6,400   10,520    14,000   13,000  1,106  1,200    950
    2000  3,322  6,300    5,300   6,910     12,000   12,000  737    550      680
    2001  (in docs/papers.md)     4,738     12,000   12,000  150    440      620

Squirrels. Yields are for the paper's estimates unless the posterior is named. ``stockbayes compare squirrel`` ranks the
reduced models by cross-validation.

At the paper's estimates and the mean crop, the population has a two-year cycle without hunting, and a steady state with
it. Neither is chaotic: their Lyapunov exponents, which are positive under chaos, are -0.65 and -4.3.

Fur seals. Each step of the printed iteration raises the midpoint a little, so it settles slowly. The regression's
recruits come from the same counts, so it is no independent check.
"""

import argparse
import math
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import stockbayes as sb
from stockbayes.crab.demo import beside_paper_figures, beside_table_4
from stockbayes.parallel.jobs import Job
from stockbayes.report.numbers import number
from stockbayes.report.text import table_text
from stockbayes.squirrel.examples import PAPER_ESTIMATES
from stockbayes.squirrel.strategy import Strategies

CRAB_TABLE_3 = {
    **{"l_inf": 20, "k": 0.18, "a0": -0.144, "sigma_0": 0.894, "a_m": 6, "alpha_r": 3.9e-4, "fecundity": 77_750},
    **{"moult_size": math.log(1200) / 0.7, "moult_slope": 0.7, "l_m": 10.5, "l_c": 11.5, "l_s": 20, "l_v": 5},
    **{"q": 3e-6, "mean_female_share": 0.5, "sigma_r": 0},
}
CRAB_EFFORTS = dict(enumerate([2e4, 1e4, 2e4, 3e4, 2e4, 1e5, 3e5, 3e5, 9e4], start=1993))
CRAB_TABLE_5 = [7.035, 0.967, 0.562, 0.417, 0.342, 0.298, 0.269, 0.249, 0.235, 0.225, 0.219]
CRAB_TABLE_5 += [0.216, 0.216, 0.219, 0.224, 0.233, 0.247, 0.266, 0.294, 0.335, 0.398]
#: Two good years in five, with the paper's range and about its mean.
CROP_CYCLE = (5, 2, 0, 1, 3)
AMUR_MEAN_CROP = 2.16


def fitted(file: Path, model: sb.Model, sampler: str = "nuts", **settings: object) -> sb.Fit:
    job = Job.of(model, sampler, settings, 1)
    fit = sb.load(file) if file.exists() else None
    if fit is None or Job.of(fit.model, fit.sampler, fit.metadata["settings"], fit.seed).fingerprint != job.fingerprint:
        fit = job.run()
        fit.save(file, overwrite=True)
    print(f"{file.stem}: {fit.verdict}", flush=True)
    return fit


def show(title: str, rows: pd.DataFrame | Mapping[str, Mapping[str, Any]]) -> None:
    table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame.from_dict(dict(rows), "index").rename_axis("row")
    print(f"\n== {title} ==\n{table_text(table, digits=3)}", flush=True)


def interval(draws: np.ndarray) -> str:
    return "{1} ({0}-{2})".format(*map(number, np.quantile(draws, [0.025, 0.5, 0.975])))


def harp_seal(folder: Path) -> None:
    study = sb.run_study("harp-seal", folder / "harp-seal")
    every_catch = sb.SSRA("harp-seal-total-catch", config="korzhev-2017", end_year=2015)
    fits = study.fits | {"SSRA, pups in the catch": fitted(folder / "harp-seal-total-catch.nc", every_catch)}
    sizes, ratios = {}, {}
    for name, fit in fits.items():
        thousands = [label for label in ("K", "stock[2016]", "one_plus[2016]", "pups[2016]") if label in fit.reported]
        sizes[name] = {label: interval(fit[label] / 1000) for label in thousands}
        sizes[name] |= {"r": interval(fit["r"]) if "r" in fit.reported else "", "warning": fit.warning}
        ratios[name] = {str(c): np.median(fit.project(catch=c).ratio()) for c in (0, 6700, 32200, 40000, 50940)}
        ratios[name] |= {"steady": sb.steady_catch(fit), "to 70%": sb.catch_for_level(fit, 0.7, 0.5)}
    show("Harp seals, in thousands", sizes)
    show("Table 2: N2026 / N2016 by catch, and the catches for its two goals", ratios)
    residuals = sb.residuals(fits["WGHARP 1998-2013"])
    show("Pup counts against the cohort model", residuals[["year", "observed", "expected", "residual"]])


def crab_of_table_3(efforts: Mapping[int, float], *printed_forms: str) -> Mapping[str, np.ndarray]:
    """The paper's class l is the size l, so its edges fall on the halves, and "12 and over" starts at 11.5."""
    model = sb.Crab(
        pd.DataFrame({"year": list(efforts), "index": 2.0}),
        CRAB_TABLE_3 | {f"effort[{year}]": effort for year, effort in efforts.items()},
        **{"legal_size": 11.5, "size_edges": np.arange(0.5, 21), "scale_by": "alpha_r", "burn_in": 2},
        printed_forms=("eq11", *printed_forms),
    )
    return {name: values[0] for name, values in model.complete(model.draw_prior(1, np.random.default_rng(1))).items()}


def crab(folder: Path) -> None:
    mortality = sb.Crab("sakhalin-crab").natural_mortality(np.arange(21.0), SimpleNamespace(**CRAB_TABLE_3))
    print(f"\nLargest difference from Table 5: {np.abs(mortality - CRAB_TABLE_5).max():.4f}")
    unfished = {}
    for name, forms in {"eq 8 as printed": ["eq8"], "reverse key": []}.items():
        stock = crab_of_table_3(dict.fromkeys(CRAB_EFFORTS, 0), *forms)
        unfished[name] = {"legal_biomass": f"{stock['b0']:.0f}", "weight": f"{stock['mean_legal_weight']:.0f}"}
    show("The unfished stock of Table 3", unfished)
    fished = crab_of_table_3(CRAB_EFFORTS, "eq8")
    for name, config in (("crab", None), ("crab-mikheev-2003", "mikheev-2003")):
        fit = fitted(folder / f"{name}.nc", sb.Crab("sakhalin-crab", config=config))
        table = beside_table_4(fit)
        show(f"{name}: Table 4, in tonnes", table)
        show(f"{name}: other figures", beside_paper_figures(fit))
        print(f"Legal biomass in 2001: {interval(fit['legal_biomass_final'])}")
        ages = sb.crab.mortality_by_age(fit).query("age in (1, 5, 10, 15)")
        show(f"{name}: Table 6", ages[["sex", "age", "median", "q025", "q975"]])
    table["paper"] = table["paper_catch"] / table["paper_legal_biomass"]
    table["from_table_3"] = fished["catch"] / fished["legal_biomass"]
    show("Catch / legal biomass", table[["paper", "from_table_3"]])


def best_constant_intensity(result: Strategies) -> float:
    """The multiple of A with the highest mean yield, from a parabola through the best three."""
    near = result.table[result.table["rule"] == "no closures"].nlargest(3, "mean_yield")
    curve = np.polyfit(np.log(near["intensity"]), near["mean_yield"], 2)
    return float(np.exp(-curve[1] / 2 / curve[0]))


def hunting_claims(label: str, fit: sb.Fit) -> None:
    show(f"{label}: steady optimum", sb.squirrel.yield_curve(fit, crop=AMUR_MEAN_CROP).reference_points)
    futures: dict[str, dict[str, Any]] = {
        "resampled crops": {},
        "resampled crops, b may reach zero": {"competition_floor": "zero"},
        "five-year cycle": {"crop_cycle": CROP_CYCLE},
    }
    for name, settings in futures.items():
        result = sb.squirrel.compare_strategies(fit, **settings)
        show(f"{label}: {name}", result.summary())
        steady = sb.squirrel.yield_curve(fit, crop=np.mean(CROP_CYCLE) if "crop_cycle" in settings else None)
        share = best_constant_intensity(result) / steady.reference_points.loc["intensity_msy", "median"]
        print(f"The best constant intensity is {share:.2f} of the best under a steady crop.")
    show(f"{label}: Lyapunov exponents", sb.squirrel.lyapunov(fit))


def squirrel(folder: Path) -> None:
    model = sb.Squirrel("amur-squirrel-simulated")
    paper = model.replace(form="deterministic")
    # Only the first stock is free, so this is the paper's population without any uncertainty.
    known = fitted(folder / "squirrel-known.nc", paper.replace(priors=PAPER_ESTIMATES), "least-squares", draws=10)
    hunting_claims("The paper's estimates", known)
    posterior = fitted(folder / "squirrel.nc", model)
    hunting_claims("Posterior", posterior)
    variants: dict[str, dict[str, Any]] = {
        "full": {},
        "no-crop": {"crop_terms": "none"},
        "constant-share": {"harvest_function": "constant"},
    }
    squares = {
        name: fitted(folder / f"squirrel-{name}.nc", paper.replace(**options), "least-squares", draws=10)
        for name, options in variants.items()
    }
    total = len(model.observations) * model.observations["value"].var(ddof=0)
    show("R squared", {k: {"r2": 1 - v.details["minima"][0]["sum_of_squares"] / total} for k, v in squares.items()})
    optimum = squares["full"].summary()["mode"]
    estimates = {
        name: {"paper": value, "least squares": optimum[name], "posterior": interval(posterior[name])}
        for name, value in PAPER_ESTIMATES.items()
    }
    show("Estimates from the simulated series", estimates)
    for name, fit in (("NUTS", posterior), ("least squares", squares["full"])):
        show(f"Hold-out by {name}", sb.squirrel.holdout(fit).scores)


def fur_seal(_: Path) -> None:
    model = sb.FurSeal("tyuleniy-simulated-exact")
    iterations = {}
    for method, tolerance in (("iterated", 1e-4), ("iterated", 0.01), ("collapsed", 1e-4)):
        bounds = model.bounds(method, tolerance=tolerance)
        iterations[f"{method}, tolerance {tolerance}"] = {
            "steps": f"{bounds.iterations.min()}-{bounds.iterations.max()}",
            "juvenile_survival": bounds.table.query("quantity == 'juvenile_survival'")["estimate"].mean(),
        }
    show("Iteration on the simulated herd", iterations)
    for method in ("iterated", "collapsed", "joint"):
        show(f"Eq 18 by {method}", model.bounds(method).regression()[["period", "bull_survival", "r_squared"]])

    def after_step_two(**settings: object) -> pd.DataFrame:
        return model.bounds("yearly", last_step=2, **settings).table[["lower", "upper"]]

    gaps = [(after_step_two(order="random", seed=seed) - after_step_two()).abs().max().max() for seed in range(1, 11)]
    print(f"\nLargest difference between the orders after step 2, over ten seeds: {max(gaps):.4f}")


PAPERS = {"harp-seal": harp_seal, "crab": crab, "squirrel": squirrel, "fur-seal": fur_seal}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("papers", nargs="*", choices=PAPERS)
    arguments = parser.parse_args()
    for name in arguments.papers or PAPERS:
        PAPERS[name](arguments.folder)


if __name__ == "__main__":
    main()
