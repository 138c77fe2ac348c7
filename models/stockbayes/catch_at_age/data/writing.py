"""The schema's two tables as tidy files, with their units in the headers."""

import pandas as pd

from stockbayes.catch_at_age.data.records import UNITS
from stockbayes.catch_at_age.data.schema import AT_AGE, BIOLOGY, CATCH, TOTAL_CATCH
from stockbayes.tables.inputs import Inputs


def tidy_files(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """By file stem, the tables that ``read_age_data`` reads back to these inputs. None is empty."""
    observations = inputs.tables["observations"].astype({"age": "Int64"})
    catches, surveys = observations[observations["fleet"] == CATCH], observations[observations["fleet"] != CATCH]
    files = {
        CATCH: catches.loc[catches["kind"] == AT_AGE, ["year", "age", "value"]].rename(columns={"value": CATCH}),
        TOTAL_CATCH: catches.loc[catches["kind"] == TOTAL_CATCH, ["year", "value"]].rename(
            columns={"value": TOTAL_CATCH}
        ),
        "surveys": surveys[["fleet", "year", "age", "kind", "timing", "value"]].rename(columns={"value": "index"}),
        "biology": inputs.tables["biology"][["year", "age", *BIOLOGY]],
    }
    headers = {name: f"{name} ({unit})" for name, unit in UNITS.items()}
    return {stem: table.rename(columns=headers).reset_index(drop=True) for stem, table in files.items() if len(table)}
