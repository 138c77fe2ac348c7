"""The counts of pups and bulls as observations: their errors, and which are exact."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.fur_seal.options import FurSealOptions

#: Each series, with the name of both the option and the column that give its CV.
CV_NAMES = {"pups": "pup_cv", "bulls": "bull_cv"}
_UNCOUNTED_SCALE = 0.1
#: The token error of an exact count: a tenth of an animal in ten thousand. It lets one model serve both kinds.
EXACT_LOG_SD = 1e-5


def count_rows(rows: pd.DataFrame, options: FurSealOptions) -> pd.DataFrame:
    """One row for each count. ``log_sd`` is sqrt(log(1 + CV^2)), and zero for an exact count."""
    tables = []
    for series, name in CV_NAMES.items():
        cv = rows.reindex(columns=[name])[name].fillna(getattr(options, name)) * (options.counts == "noisy")
        table = pd.DataFrame({"series": series, "value": rows[series], "log_sd": log_sd_from_cv(cv)})
        tables.append(table.dropna().reset_index()[["series", "year", "value", "log_sd"]])
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class Counts:
    """One series over all the years, with NaN where there is no count."""

    value: Array
    log_sd: Array

    @classmethod
    def of(cls, series: str, counted: pd.DataFrame, years: Array) -> Self:
        rows = counted[counted["series"] == series].set_index("year").reindex(years)
        if rows["value"].isna().all():
            raise InputError(f"There is no count of {series} from {years[0]} to {years[-1]} to fit. Add or keep some.")
        return cls(rows["value"].to_numpy(float), rows["log_sd"].to_numpy(float))

    @property
    def exact(self) -> Array:
        return self.log_sd == 0

    @property
    def guess(self) -> Array:
        """The counts, with gaps interpolated. They centre the sampler's coordinates and are no part of the prior."""
        known = np.flatnonzero(~np.isnan(self.value))
        return np.interp(np.arange(len(self.value)), known, self.value[known])

    @property
    def scale(self) -> Array:
        """Roughly how far the log of the true number may lie from the guess."""
        return np.where(self.exact, EXACT_LOG_SD, np.fmin(self.log_sd, _UNCOUNTED_SCALE))

    def limits(self, sds: float) -> tuple[Array, Array]:
        """The true number's range within so many standard deviations; zero to infinity where there is no count."""
        factor = np.exp(sds * self.log_sd)
        return np.nan_to_num(self.value / factor), np.nan_to_num(self.value * factor, nan=np.inf)
