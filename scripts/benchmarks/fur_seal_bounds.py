"""Time each bounds method on the example, and measure how much the 2020 procedure misses."""

import time

import pandas as pd

import stockbayes as sb
from stockbayes.fur_seal.bounds import METHODS
from stockbayes.tables.examples import shipped


def main() -> None:
    model = sb.FurSeal("tyuleniy-simulated-exact")
    truth = pd.read_csv(shipped("tyuleniy-simulated/truth/survival.csv"), comment="#")
    truth = truth.melt("year", var_name="quantity", value_name="truth")
    for method in METHODS:
        start = time.process_time()
        bounds = model.bounds(method)
        print(f"{method}: {time.process_time() - start:.3f} CPU seconds.", *bounds.notes[1:])
        if not bounds.by_cohort:
            rows = bounds.table.merge(truth).eval("width = upper - lower").eval("holds = lower <= truth <= upper")
            print(rows.groupby("quantity")[["truth", "width", "holds"]].mean().round(2))


if __name__ == "__main__":
    main()
