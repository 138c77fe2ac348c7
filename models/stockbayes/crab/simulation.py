"""Simulated data on the design of real data, and tables in the form that the reader takes."""

import numpy as np
import pandas as pd

from stockbayes.core.types import Array, Draws
from stockbayes.crab.data.columns import SIZE_ROLES
from stockbayes.crab.data.observations import VALUE_COLUMNS
from stockbayes.crab.design import CrabDesign
from stockbayes.tables.inputs import Inputs


def size_samples(model: CrabDesign, draws: Draws, rng: np.random.Generator) -> dict[str, tuple[Array, Array]]:
    """By the label of each sample of sizes: the expected shares and those of a new sample, as (draws, bins)."""
    rows, samples = model.observations[model.observations["kind"] == "sizes"], {}
    if len(rows):
        outputs = [model.pymc["size_shares"], model.evaluation.replicates[model.pymc["sizes"]]]
        shares, drawn = model.evaluation(outputs, draws, rng)
        for at, row in enumerate(rows.itertuples()):
            bins = len(model.size_bins(row))
            own = drawn[:, at, :bins]
            if model.options.errors == "normal":
                own = np.maximum(own, 0) + 1e-12
            samples[row.label] = shares[:, at, :bins], own / own.sum(axis=1, keepdims=True)
    return samples


def simulate(model: CrabDesign, rng: np.random.Generator) -> tuple[Inputs, Draws]:
    """Lower bounds on the catch stay as they are, and the stock drawn is one that meets them."""
    truth, everything = model.draw_possible(1, rng), model.replace(keep_defaults=True, exclude=())
    tables = {name: rows.copy() for name, rows in model.tables.items()}
    values, samples = everything.predict(truth, rng)[0], size_samples(everything, truth, rng)
    for row, value in zip(everything.observations.itertuples(), values, strict=True):
        if row.kind == "sizes":
            bins = model.size_bins(row).index
            tables["sizes"].loc[bins, "proportion"] = samples[row.label][1][0]
            tables["sizes"].loc[bins, "sample_size"] = float(max(round(row.sample_size), 1))
        elif row.kind != "minimum_catch":
            # Only the paper's normal errors can stray outside these limits.
            limit = 1 if row.kind.endswith("_share") else np.inf
            tables[row.table].loc[row.row, VALUE_COLUMNS[row.table]] = np.clip(value, 1e-12, limit)
    for name in {*VALUE_COLUMNS, "effort", "bycatch"} & tables.keys():
        years = tables[name]["year"]
        tables[name] = tables[name][years.isna() | years.isin(model.stock.years)].reset_index(drop=True)
    title = model.inputs.with_simulated().title
    kept = {name: rows.assign(place=title) for name, rows in tables.items() if len(rows)}
    inputs = Inputs(kept, title, model.inputs.units, simulated=True)
    # The unreported catch is measured from the reports, which are now the simulated ones.
    return inputs, model.replace(inputs, keep_defaults=True).complete(truth) if "unreported_catch" in truth else truth


def readable_tables(model: CrabDesign) -> dict[str, pd.DataFrame]:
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
