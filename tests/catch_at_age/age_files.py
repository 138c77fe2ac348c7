"""A small made-up stock, and writers of it that share no code with the reader."""

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.reader import read_age_data
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.tables.sources import as_items, as_sources

YEARS, AGES = range(2001, 2007), range(1, 5)
CATCH = pd.DataFrame(
    [
        [120.5, 810, 402, 95],
        [98, 640.25, 455, 130],
        [210, 505, 380.5, 170],
        [64, 1120, 290, 155.75],
        [150, 390, 610, 140],
        [88, 720, 215, 260],
    ],
    YEARS,
    AGES,
)
CATCH_WEIGHT = pd.DataFrame([[0.25 + step / 100, 0.75, 1.5, 2.75 - step / 10] for step in range(6)], YEARS, AGES).round(
    2
)
STOCK_WEIGHT = (CATCH_WEIGHT - 0.1).round(2)
MATURITY = pd.DataFrame([[0, 0.4, 0.9, 1]] * 6, YEARS, AGES)
M = pd.DataFrame(0.2, YEARS, AGES)
SURVEY = pd.DataFrame(
    [[31, 22.5, 8], [45, 18, 9.5], [12, 27, 6], [38, 9, 11], [20, 24, 3.5]], range(2002, 2007), range(1, 4)
)
TONNES = (CATCH * CATCH_WEIGHT).sum(axis=1)


def read(data, **options):
    return read_age_data(as_sources(as_items(data)), AgeOptions(**options))


def values(inputs, fleet="catch"):
    rows = inputs.tables["observations"].query("fleet == @fleet and kind == 'at_age'")
    return rows.pivot(index="year", columns="age", values="value")


def biology(inputs, name):
    return inputs.tables["biology"].pivot(index="year", columns="age", values=name)


def assert_table(found, expected):
    assert (list(found.index), list(found.columns)) == (list(expected.index), list(expected.columns))
    np.testing.assert_allclose(found.to_numpy(float), expected.to_numpy(float))


def assert_stock(inputs, survey="Trawl"):
    assert_table(values(inputs), CATCH)
    assert_table(values(inputs, survey), SURVEY)
    for name, table in {
        "catch_weight": CATCH_WEIGHT,
        "stock_weight": STOCK_WEIGHT,
        "maturity": MATURITY,
        "m": M,
    }.items():
        assert_table(biology(inputs, name), table)


def rows_text(rows):
    return "".join(" ".join("NA" if pd.isna(each) else f"{each:.12g}" for each in row) + "\n" for row in rows)


def lowestoft(table, code=2, layout=1, title="Simulated stock"):
    rows = {1: table, 2: table.iloc[:1], 3: table.iloc[:1, :1], 5: table.iloc[:, :1]}[layout].to_numpy()
    ranges = [[1, code], table.index[[0, -1]], table.columns[[0, -1]], [layout]]
    return f"{title}\n{rows_text(ranges)}{rows_text(rows)}"


def survey_block(name, table, effort=1, season=(0.25, 0.5)):
    heading = rows_text([table.index[[0, -1]], [1, 1, *season], table.columns[[0, -1]]])
    return f"{name}\n{heading}{rows_text([effort, *(effort * row)] for row in table.to_numpy())}"


def survey_file(*blocks):
    return f"Simulated surveys\n{100 + len(blocks)}\n{''.join(blocks)}"


def totals_file(tonnes):
    return lowestoft(pd.DataFrame(dict.fromkeys(AGES, tonnes)), 1, layout=5)


def lowestoft_texts():
    return {
        "cn": lowestoft(CATCH),
        "cw": lowestoft(CATCH_WEIGHT, 3),
        "sw": lowestoft(STOCK_WEIGHT, 4),
        "nm": lowestoft(M, 5, layout=3),
        "mo": lowestoft(MATURITY, 6, layout=2),
        "survey": survey_file(survey_block("Trawl", SURVEY, effort=4)),
    }


def lowestoft_folder(folder, **changed):
    """A file whose text is None is left out."""
    for stem, text in (lowestoft_texts() | changed).items():
        if text is not None:
            (folder / ("model.cfg" if stem == "cfg" else f"{stem}.dat")).write_text(text)
    return folder


def long(table, name):
    return table.rename_axis(index="year", columns="age").stack().rename(name).reset_index()


def tidy_tables(**changed):
    """With the ages across. A table that is None is left out."""
    tables = {
        "catch": CATCH,
        "catch_weight": CATCH_WEIGHT,
        "stock_weight": STOCK_WEIGHT,
        "maturity": MATURITY,
        "m": M,
        "survey_Trawl": SURVEY,
    }
    tables = {name: table.rename_axis("year").reset_index() for name, table in tables.items()}
    return {name: table for name, table in (tables | changed).items() if table is not None}


def csv_folder(folder, **changed):
    """A table may be given as its text."""
    for stem, table in tidy_tables(**changed).items():
        (folder / f"{stem}.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
    return folder
