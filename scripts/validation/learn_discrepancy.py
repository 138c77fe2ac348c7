"""Learn how far the production model's final status lies from a full assessment's, and score that on regions left out.

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/learn_discrepancy.py OUT [--write]

OUT holds the fits of `status_record.py OUT real default jabba`, and perhaps of the simulated stocks. With --write, the
numbers learned from all the real stocks replace those that the package ships.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from status_record import RATIOS, brier_score, fits_beside_truth
from stockbayes.production import discrepancy
from stockbayes.production.discrepancy import Discrepancy, log_sd

SETTINGS = {"default": "the default settings", "jabba": "the preset jabba"}
#: Some hundred stocks cannot measure the weight of the tails, so it is set.
DEGREES_OF_FREEDOM = 8
#: No range is narrower than that of the stock with this share of the posteriors narrower than its own.
NARROWEST_SHARE = 0.1


def cases(fits: pd.DataFrame, ratio: str) -> pd.DataFrame:
    """The posterior's ``median`` and ``log_sd`` beside the ``assessed`` ratio, for the stocks that have one."""
    fits = fits[(fits[ratio] > 0) & (fits[f"{ratio}_final_q025"] > 0)]
    spread = log_sd(fits[f"{ratio}_final_q025"], fits[f"{ratio}_final_q975"])
    return pd.DataFrame({"median": fits[f"{ratio}_final"], "log_sd": spread, "assessed": fits[ratio]})


def predicted(learned: Discrepancy, rows: pd.DataFrame) -> Any:
    """The distribution of each assessment's log ratio."""
    return stats.t(learned.degrees_of_freedom, np.log(rows["median"]), learned.scale(rows["log_sd"]))


def learn(rows: pd.DataFrame) -> Discrepancy:
    """By maximum likelihood."""
    least_sd = round(float(rows["log_sd"].quantile(NARROWEST_SHARE)), 3)

    def loss(values: np.ndarray) -> float:
        return (
            -predicted(Discrepancy(*values, least_sd, DEGREES_OF_FREEDOM), rows).logpdf(np.log(rows["assessed"])).sum()
        )

    floor, growth = np.abs(optimize.minimize(loss, [0.3, 1.0], method="Nelder-Mead").x).round(3).tolist()
    return Discrepancy(floor, growth, least_sd, DEGREES_OF_FREEDOM)


def outcomes(learned: Discrepancy, rows: pd.DataFrame) -> pd.DataFrame:
    """``share`` is the part of a stock's empirical range that lies below its assessment."""
    ranges = predicted(learned, rows)
    low, high = ranges.interval(0.95)
    share = ranges.cdf(np.log(rows["assessed"]))
    return rows.assign(share=share, width=np.exp(high - low), p_above_one=ranges.sf(0))


def with_regions_left_out(rows: pd.DataFrame, regions: pd.Series) -> pd.DataFrame:
    return pd.concat(outcomes(learn(rows.drop(own.index)), own) for _, own in rows.groupby(regions[rows.index]))


def scores(found: pd.DataFrame) -> dict[str, float]:
    return {
        "stocks": len(found),
        "inside 95%": found["share"].between(0.025, 0.975).mean(),
        "inside 80%": found["share"].between(0.1, 0.9).mean(),
        "width": found["width"].median(),
        "Brier score": brier_score(found["p_above_one"], found["assessed"] > 1),
    }


def numbers_to_ship(fits: pd.DataFrame, settings: str) -> dict[str, Any]:
    learned = {ratio: learn(cases(fits, ratio)) for ratio in RATIOS}
    shares = pd.DataFrame({ratio: outcomes(learned[ratio], cases(fits, ratio))["share"] for ratio in RATIOS}).dropna()
    correlation = float(np.corrcoef(stats.norm.ppf(shares).T)[0, 1])
    described = {"correlation": round(correlation, 2), "stocks": len(fits), "settings": settings}
    return {ratio: asdict(each) for ratio, each in learned.items()} | described


def main(out: Path, is_written: bool) -> None:
    numbers, record = {}, {}
    for variant, settings in SETTINGS.items():
        fits = fits_beside_truth(out, "real", variant).query("status != 'failed'")
        numbers[variant] = numbers_to_ship(fits, settings)
        for ratio in RATIOS:
            found = with_regions_left_out(cases(fits, ratio), fits["region"])
            record[variant, ratio, "all regions"] = scores(found)
            groups = [found.groupby(fits[column]) for column in ("region", "support")]
            record |= {(variant, ratio, name): scores(own) for each in groups for name, own in each if len(own) > 8}
    if (out / "simulated").exists():
        for ratio in RATIOS:
            rows = cases(fits_beside_truth(out, "simulated"), ratio)
            record["default", ratio, "simulated"] = scores(outcomes(Discrepancy(**numbers["default"][ratio]), rows))
    text = json.dumps(numbers, indent=2)
    print(text, pd.DataFrame(record).T.round(4).to_string(), sep="\n")
    if is_written:
        Path(discrepancy.__file__).with_suffix(".json").write_text(f"{text}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--write" in sys.argv[2:])
