"""The catches of fleets that do not fish for the stock, as known removals."""

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array
from stockbayes.crab.data.columns import SEX_MASKS

#: The future's bycatch is at the mean rate of this many years, up to the last with a report.
_RECENT_YEARS = 5


class Bycatch:
    """A *stream* is one fleet's catch of one sex, or of both. The streams of a fleet share its selectivity."""

    def __init__(self, table: pd.DataFrame | None, step_years: Array, years: list[int], notes: list[str]) -> None:
        groups = [] if table is None else list(table.groupby(["fleet", "sex"]))
        self.fleets: list[str] = list(dict.fromkeys(fleet for (fleet, _), _ in groups))
        self.streams = [fleet if sex == "both" else f"{fleet}, {sex}" for (fleet, sex), _ in groups]
        self.fleet_of_stream = np.array([self.fleets.index(fleet) for (fleet, _), _ in groups], dtype=int)
        #: As (streams, sexes, 1), and as (streams, 1, 1).
        self.sexes = np.array([SEX_MASKS[sex] for (_, sex), _ in groups])
        self.by_weight = np.array([[[float(rows["unit"].iloc[0] == "t")]] for _, rows in groups])
        #: In tonnes or animals, as (steps, streams).
        self.amounts = np.zeros((len(step_years), len(groups)))
        reports = [] if table is None else [year for year in table["year"] if year in years]
        is_recent = np.isin(max(reports, default=years[-1]) - np.array(years), range(_RECENT_YEARS))
        #: Each year's weight in the recent rate.
        self.recent = is_recent / is_recent.sum()
        for at, (name, (_, rows)) in enumerate(zip(self.streams, groups, strict=True)):
            if rows["unit"].nunique() > 1:
                raise InputError(
                    f"{rows['place'].iloc[0]}: the bycatch of {name} is in weights and in animals. Use one."
                )
            reported = rows.set_index("year")["bycatch"].reindex(years)
            self.amounts[-len(years) :, at] = reported.fillna(0)
            if reported.isna().any():
                gaps = year_spans(reported.index[reported.isna()].tolist())
                notes.append(f"No bycatch of {name} is given for {gaps}: taken as none.")

    def __len__(self) -> int:
        return len(self.streams)
