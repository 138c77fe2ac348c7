"""Score each check of support: are the fits that fail it further from the truth than those that pass?

Usage: STOCKBAYES_DATA=FOLDER python scripts/validation/support_record.py OUT

OUT holds the default fits of status_record.py, real and simulated. The retrospectives take most of the time, so they
are short, and are kept in OUT.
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
