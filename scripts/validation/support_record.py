"""Score each check of support: are the fits that fail it further from the truth than those that pass?

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/support_record.py OUT

OUT holds the default fits of status_record.py, real and simulated. The retrospectives take most of the time, so they
are short, and are kept in OUT.

The error is the root mean square of the log error in B/Bmsy, for the fits that fail and for the others. "Chance" is how
often as many stocks, picked at random, err as much, so a useful check has a small one. The retrospectives have three
peels. There are 112 real stocks and 80 simulated ones.

    Check                     Real: fail  Errors      Chance  Simulated: fail  Errors      Chance  Counts as
    Interval width            58          0.81; 0.54  0.02    61               0.88; 0.66  0.14    Weak
    Over 30-fold              1           2.10; 0.67  0.02    0                                    Unsupported
    Conflict                  13          0.74; 0.69  0.34    0                                    Weak
    Over tenfold              1           1.59; 0.68  0.05    0                                    Unsupported
    Retrospective             4           0.71; 0.70  0.35    4                0.41; 0.85  0.88    Weak
    One-step-ahead residuals  28          0.61; 0.72  0.75    4                1.45; 0.78  0.04    Weak
    Silenced series           17          0.82; 0.67  0.18    0                                    Remark
    Runs                      12          0.83; 0.68  0.20    0                                    Remark
    Set by priors             12          0.66; 0.70  0.50    42               0.88; 0.77  0.27    Remark
    Scale                     5           0.32; 0.71  0.91    18               0.70; 0.86  0.77    Remark

No stock fails any other check, and none has a firm prior. Conflict counts since both series cannot follow the stock;
the retrospective since each year's advice is revised the same way; and the one-step-ahead residuals on the simulated
evidence alone.

There is no check on catches that have fallen while the stock is put above Bmsy. A collapse in recruitment looks like
that, but so does a protected stock. The nine real stocks of that kind erred less than the others, by 0.55 against 0.71.

The limit of 4.5-fold is the real stocks' median width, and was chosen with their errors in view. With any limit from
3.5 to 6, the narrower fits err 0.6 to 0.75 as much as the wider.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import stockbayes as sb
from status_record import RATIOS, fits_beside_truth
from stockbayes.checks.support import judge_support
from stockbayes.core.support import Support

PEELS, SHORT_RUN = 3, {"draws": 250, "max_attempts": 1}
LEVELS = "supported", "weak", "unsupported"
OF_CHECK = "one-step-ahead residuals", "retrospective"


def levels_by_check(verdict: Support) -> dict[str, str]:
    """The gravest finding of each. A remark is scored as if it were weak, to see whether it should be."""
    return {
        each.check: "weak" if each.reason and each.support == "supported" else each.support
        for each in reversed(verdict.findings)
    }


def later_findings(fit: sb.Fit, file: Path) -> dict[str, str]:
    """What ``sb.check`` adds to the verdict."""
    if not file.exists():
        fit.metadata["settings"] |= SHORT_RUN
        retrospective = sb.retrospective(fit, PEELS, progress=False)
        not_scored = dict.fromkeys(("hindcast", "predictive", "runs", "sensitivity"))
        checks = sb.Checks(fit, retrospective, **not_scored, skipped={}, one_step=sb.one_step_tests(fit))
        file.write_text(json.dumps(levels_by_check(checks.support_verdict)))
    return {check: level for check, level in json.loads(file.read_text()).items() if check in OF_CHECK}


def levels_of(folder: Path) -> dict[str, str]:
    """The verdict of today's code, and each check's finding."""
    fit = sb.load(folder)
    verdict = judge_support(fit)
    return {"verdict": verdict.level, **levels_by_check(verdict), **later_findings(fit, folder / "checked.json")}


def root_mean_square(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))


def scored(fits: pd.DataFrame, is_marked: pd.Series) -> dict[str, float]:
    """``chance`` is how often as many stocks, picked at random, err as much in B/Bmsy."""
    found = {"stocks": int(is_marked.sum())}
    for name in RATIOS:
        errors = np.log(fits[f"{name}_final"] / fits[name].where(fits[name] > 0))
        found[f"{name} error"] = root_mean_square(errors[is_marked])
        found[f"{name} others"] = root_mean_square(errors[~is_marked])
    squares = np.log(fits["b_bmsy_final"] / fits["b_bmsy"]).to_numpy() ** 2
    shuffled = np.random.default_rng(1).permuted(np.tile(squares, (10_000, 1)), axis=1)
    is_inside = fits["b_bmsy"].between(fits["b_bmsy_final_q025"], fits["b_bmsy_final_q975"])
    return found | {
        "chance": np.mean(shuffled[:, : is_marked.sum()].sum(axis=1) >= squares[is_marked].sum()),
        "inside": is_inside[is_marked].mean(),
        "collapse missed": (is_marked & (fits["b_bmsy"] < 0.5) & (fits["p_above_bmsy"] > 0.8)).sum(),
    }


def main(out: Path) -> None:
    for which in ("real", "simulated"):
        fits = fits_beside_truth(out, which)
        folders = [out / which / "default" / folder for folder in fits["folder"]]
        levels = pd.DataFrame(Parallel(-1)(map(delayed(levels_of), folders)), index=fits.index)
        marked = {("verdict", "supported"): levels["verdict"] == "supported"}
        for check in levels:
            marked[check, "weak or worse"] = levels[check].isin(LEVELS[1:])
            marked[check, "unsupported"] = levels[check] == "unsupported"
        # How much the result owes to the limit on the width, which was chosen with the real stocks in view.
        widths = fits["b_bmsy_final_q975"] / fits["b_bmsy_final_q025"]
        marked |= {("B/Bmsy interval", f"within {limit}-fold"): widths <= limit for limit in (3.5, 4, 4.5, 5, 6)}
        table = pd.DataFrame({key: scored(fits, each) for key, each in marked.items() if each.any()}).T
        passed = [check for check in levels if not marked[check, "weak or worse"].any()]
        print(f"{which}\n{table.round(2).to_string()}\nNo stock fails: {', '.join(passed)}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
