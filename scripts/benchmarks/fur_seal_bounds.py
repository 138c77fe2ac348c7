"""Time each bounds method on the example, and measure how much the 2020 procedure misses.

With no count error, these are the bounds' mean width, and the share of years in which they hold the truth.

    Method        Juvenile     Bachelor     Bull
    yearly        0.48 (100%)  0.23 (100%)  0.04 (29%)
    yearly-exact  0.81 (100%)  0.74 (100%)  0.83 (100%)

``iterated`` takes 0.25 s, ``yearly`` 0.17 s, ``yearly-exact`` 1.4 s, and the others under 0.01 s.
"""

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
