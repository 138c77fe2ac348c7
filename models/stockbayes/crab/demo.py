"""The demonstration of the crab model."""

import numpy as np
import pandas as pd

from stockbayes.commands.demonstration import Demonstration
from stockbayes.crab.model import Crab
from stockbayes.fit import Fit
from stockbayes.report.numbers import estimate
from stockbayes.tables.examples import shipped

#: The columns of the paper's Table 4, by our names.
_TABLE_4 = {"legal_biomass": "legal_biomass (t)", "spawning_biomass": "spawning_biomass (t)", "catch": "catch (t)"}


def crab(demo: Demonstration) -> None:
    """Blue king crab off east Sakhalin from the printed observations, beside the paper's results and its sampler."""
    model = Crab("sakhalin-crab")
    fit = demo.fit(model)
    demo.table("Medians beside the paper's Table 4, in tonnes", beside_table_4(fit), "table_4.csv")
    demo.table("The paper's figures", beside_paper_figures(fit), "paper_figures.csv")
    demo.compare({"NUTS": fit, "paper's sampler": demo.reference(model, "iterated-sir")})


def beside_table_4(fit: Fit) -> pd.DataFrame:
    paper = pd.read_csv(shipped("sakhalin-crab/reconstruction.csv"), comment="#", index_col="year")
    table = pd.DataFrame(index=pd.Index(fit.coords["year"], name="year"))
    for name, column in _TABLE_4.items():
        table[name], table[f"paper_{name}"] = np.median(fit.draws[name], axis=0), paper[column]
    return fit.flagged(table)


def beside_paper_figures(fit: Fit) -> pd.DataFrame:
    """As in the paper, the forecast for 2002 has a random effort about the largest of the earlier years."""
    model, years = fit.model, fit.coords["year"]
    is_index = (model.observations["series"] == "index").to_numpy()
    misses = np.median(fit.expected[:, is_index], axis=0) - model.observations["value"][is_index]
    forecast = fit.project(peak_effort=1, effort_cv=0.1, years=1)
    legal = fit.draws["legal_biomass"]
    rows = [
        ("index RMSE, 1993-2001", "1.009", f"{np.sqrt((misses**2).mean()):.3f}"),
        ("index in 2002 (0.67 seen)", "0.89", estimate(forecast.values["recorded_index"][:, 0])),
        ("legal biomass, 1997 / 2001", "3.2", estimate(legal[:, years.index(1997)] / legal[:, years.index(2001)])),
        ("mean legal weight, g (1,620 seen)", "1,417", estimate(fit.draws["mean_legal_weight"])),
    ]
    return fit.flagged(pd.DataFrame(rows, columns=["figure", "paper", "here"]))
