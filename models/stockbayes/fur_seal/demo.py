"""The demonstration of the fur seal model."""

import numpy as np
import pandas as pd

from stockbayes.commands.demonstration import Demonstration
from stockbayes.fit import Fit
from stockbayes.fur_seal.bounds import Bounds, every_method
from stockbayes.fur_seal.bounds_report import bounds_text, regression_table, write_bounds
from stockbayes.fur_seal.examples import TYULENIY_CHANGE_YEAR
from stockbayes.fur_seal.model import FurSeal
from stockbayes.tables.examples import shipped


def fur_seal(demo: Demonstration) -> None:
    """A simulated herd: the posterior, every method's bounds, both against the truth, and a projection."""
    model = FurSeal("tyuleniy-simulated", change_year=TYULENIY_CHANGE_YEAR)
    fit = demo.fit(model)
    methods, _ = every_method(model, {})
    demo.show("The published methods", bounds_text(methods, regression_table(methods)))
    write_bounds(methods, demo.out, demo.overwrite, report=False)
    demo.table("Share of years in which each range holds the simulated truth", _coverage(fit, methods), "truth.csv")
    projection = fit.project(catch=model.herd.harvest[-1].sum(), harvest_bulls=model.herd.bull_harvest[-1])
    demo.show("Bulls under last year's harvest", projection)
    projection.write(demo.out, demo.overwrite)
    # Only in so small and loose a case do draws from the prior meet the counts.
    small = model.replace(start_year=2006, change_year=2009, pup_cv=0.3, bull_cv=0.3)
    nuts = demo.run(small, "\nThe last eight years with wide errors, by NUTS and by rejection")
    demo.compare({"NUTS": nuts, "exact rejection": demo.reference(small, "exact-rejection", draws=1000)})


def _coverage(fit: Fit, methods: list[Bounds]) -> pd.DataFrame:
    """For the methods whose survivals are those of the simulation: one for each calendar year."""
    truth = pd.read_csv(shipped("tyuleniy-simulated/truth/survival.csv"), comment="#", index_col="year")
    ranges = ["posterior, 90%", "robust band", *(each.method for each in methods if not each.by_cohort)]
    rows: dict[str, dict[str, float]] = {name: {} for name in ranges}
    for name in truth:
        rows["posterior, 90%"][name] = truth[name].between(*np.quantile(fit[name], [0.05, 0.95], axis=0)).mean()
        band = fit.trajectory(name).set_index("year")
        rows["robust band"][name] = truth[name].between(band["robust_lower"], band["robust_upper"]).mean()
        for each in methods:
            if not each.by_cohort:
                table = each.table.query("quantity == @name").set_index("year")
                rows[each.method][name] = truth[name][table.index].between(table["lower"], table["upper"]).mean()
    return fit.flagged(pd.DataFrame.from_dict(rows, orient="index").rename_axis("range"))
