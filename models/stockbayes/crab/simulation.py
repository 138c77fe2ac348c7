"""Simulated data on the design of real data, and tables in the form that the reader takes."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.core.types import Draws
from stockbayes.crab.data.columns import SIZE_ROLES
from stockbayes.crab.data.observations import VALUE_COLUMNS
from stockbayes.crab.likelihood import Composition, Measurement, make_terms
from stockbayes.crab.population.dynamics import History
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    from stockbayes.crab.model import Crab


def simulate(model: "Crab", rng: np.random.Generator) -> tuple[Inputs, Draws]:
    """Lower bounds on the catch stay as they are, and the stock drawn is one that meets them."""
    truth = model.draw_possible(1, rng)
    history = History(model.rates(truth))
    tables = {name: rows.copy() for name, rows in model.tables.items()}
    for term in make_terms(model.design, model.tables, model.stock, model.coords):
        table, row = tables[term.row.table], term.row
        if isinstance(term, Composition):
            table.loc[term.bins.index, "proportion"] = term.replicate_shares(history, 1, rng)[0]
            table.loc[term.bins.index, "sample_size"] = float(max(round(row.sample_size), 1))
        elif isinstance(term, Measurement):
            # Only the paper's normal errors can stray outside these limits.
            value = np.clip(term.replicate(history, 1, rng)[0], 1e-12, 1 if term.is_share else np.inf)
            table.loc[row.row, VALUE_COLUMNS[row.table]] = value
    for name in {*VALUE_COLUMNS, "effort"} & tables.keys():
        years = tables[name]["year"]
        tables[name] = tables[name][years.isna() | years.isin(model.stock.years)].reset_index(drop=True)
    title = model.inputs.with_simulated().title
    kept = {name: rows.assign(place=title) for name, rows in tables.items() if len(rows)}
    inputs = Inputs(kept, title, model.inputs.units, simulated=True)
    # The unreported catch is measured from the reports, which are now the simulated ones.
    return inputs, model.replace(inputs, keep_defaults=True).complete(truth) if "unreported_catch" in truth else truth


def readable_tables(model: "Crab") -> dict[str, pd.DataFrame]:
    units = dict.fromkeys(SIZE_ROLES, model.stock.size_unit) | dict.fromkeys(("weight", "legal_weight"), "g")
    units |= {"effort": unit} if (unit := model.inputs.units.get("effort")) else {}
    files = {}
    for name, rows in (
        {"rules": pd.DataFrame({"legal_size": [model.stock.legal_size]})} | dict(model.inputs.tables)
    ).items():
        table = rows.drop(columns=["place", "sample"], errors="ignore")
        if name == "legal_weight" and table["year"].isna().any():
            files["mean_legal_weight"] = table[table["year"].isna()].drop(columns="year")
            table = table.dropna(subset="year")
        if name == "rules":
            table = table.assign(sex="male")  # The reader needs two columns to find a header.
        if len(table):
            files[name] = table.astype({"year": int}) if "year" in table else table
    return {
        name: table.rename(columns={key: f"{key} ({unit})" for key, unit in units.items()})
        for name, table in files.items()
    }
