"""The seasons that a squirrel model covers, and what is known of each before any fitting."""

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array
from stockbayes.squirrel.options import SquirrelOptions

SERIES = ("harvest", "abundance")
_FEWEST_SEASONS = 5
NO_CROP_TERMS = "This fit has no crop terms, so a crop cannot be set or close a season. Refit with them."


class Seasons:
    """Every year from the first harvest or count to the last row that holds anything."""

    def __init__(self, table: pd.DataFrame, options: SquirrelOptions, notes: list[str]) -> None:
        self.table = table = _window(table.set_index("year"), options, notes)
        self.years: Array = table.index.to_numpy()
        recorded = bool((table[["harvest", "effort"]] > 0).any(axis=None))
        self.hunted = recorded if options.hunted is None else options.hunted
        if not self.hunted and (table["harvest"] > 0).any():
            raise InputError("hunted is false, and the data hold harvests. Remove the option, or the harvests.")
        closed = (table["harvest"] == 0) | (table["effort"] == 0)
        self.is_open: Array = (self.hunted & ~closed).to_numpy(dtype=np.int64)
        if not self.hunted:
            notes.append(
                "No harvest is recorded, so the population is taken as unhunted. If it is not, set hunted=true."
            )
        elif closed.any():
            notes.append(f"Closed seasons, since the harvest or effort is zero: {self._spans(closed)}.")
        if self.hunted and (unknown := table["harvest"].isna() & ~closed).any():
            notes.append(f"Open seasons with no recorded harvest, which is estimated: {self._spans(unknown)}.")
        self._set_effort(options, notes)
        self._set_crop(options, notes)

    def _spans(self, chosen: pd.Series | Array) -> str:
        return year_spans(self.years[np.asarray(chosen)].tolist())

    def _set_effort(self, options: SquirrelOptions, notes: list[str]) -> None:
        effort = self.table["effort"]
        has_effort = self.hunted and bool((effort > 0).any())
        self.uses_effort = has_effort and options.use_effort and options.harvest_function in {None, "saturating"}
        self.harvest_function = options.harvest_function or ("saturating" if self.uses_effort else "power")
        self.typical_effort = float(effort[effort > 0].median()) if self.uses_effort else 1.0
        #: What multiplies eq 8's effort in each season: the recorded effort or one, and zero if it is closed.
        self.hunting: Array = self.is_open.astype(float)
        if self.uses_effort:
            if (unknown := effort.isna() & (self.is_open > 0)).any():
                raise InputError(
                    f"There is no effort for {self._spans(unknown)}. Every open season needs one: give an estimate, "
                    "write 0 for a closed season, or set use_effort=false."
                )
            self.hunting *= effort.fillna(0).to_numpy()
            notes.append("The harvest follows the recorded effort, by the saturating function.")
        elif has_effort:
            notes.append("The effort column is not used, except that a zero closes the season.")

    def _set_crop(self, options: SquirrelOptions, notes: list[str]) -> None:
        crop = self.table["crop"].to_numpy()
        self.crop_terms = options.crop_terms
        if self.crop_terms == "auto":
            self.crop_terms = "none" if np.isnan(crop).all() else "both"
        self.uses_crop = self.crop_terms != "none"
        self.recorded_crops: Array = crop[~np.isnan(crop)] if self.uses_crop else np.zeros(1)
        self.crop: Array = np.nan_to_num(crop) if self.uses_crop else np.zeros(len(crop))
        is_missing = np.isnan(crop) & self.uses_crop
        self.missing_crop: Array = np.flatnonzero(is_missing)
        self.is_pair_recorded: Array = ~(is_missing[:-1] | is_missing[1:])
        #: The recorded scores of consecutive years, as (2, pairs). b must be non-negative for each.
        self.crop_pairs: Array = np.array([self.crop[:-1], self.crop[1:]])[:, self.is_pair_recorded]
        if self.uses_crop and (self.crop_pairs.shape[1] < 2 or not np.ptp(self.crop_pairs, axis=1).all()):
            raise InputError(
                "The crop's effect cannot be estimated without a 'crop' column whose scores vary over consecutive "
                "years. Add the scores, or set crop_terms=none."
            )
        if is_missing.any():
            notes.append(f"Missing crop scores, estimated within the recorded range: {self._spans(is_missing)}.")

    def check_crops(self, scores: tuple[float, ...]) -> None:
        """Refuse stated crop scores that the fit can say nothing about."""
        if not scores:
            return
        if not self.uses_crop:
            raise InputError(NO_CROP_TERMS)
        highest = self.recorded_crops.max()
        if max(scores) > 2 * highest:
            raise InputError(
                f"A crop of {max(scores):g} is far above the recorded ones, at most {highest:g}. Correct it."
            )

    def crop_prior(self) -> tuple[float, float, float, float]:
        """A missing score is low + width x Beta(alpha, beta), with the recorded mean and spread, but never U-shaped."""
        low, width = float(self.recorded_crops.min()), float(np.ptp(self.recorded_crops))
        scaled = (self.recorded_crops - low) / width
        mean = float(scaled.mean())
        total = max(mean * (1 - mean) / float(scaled.var()) - 1, 1 / max(mean, 1 - mean))
        return low, width, mean * total, (1 - mean) * total

    def observations(self) -> pd.DataFrame:
        values = self.table[list(SERIES)].reset_index().melt("year", var_name="series")
        return values.loc[values["value"] > 0, ["series", "year", "value"]].reset_index(drop=True)


def _window(table: pd.DataFrame, options: SquirrelOptions, notes: list[str]) -> pd.DataFrame:
    chosen = table.loc[options.start_year : options.end_year].dropna(how="all")
    observed = chosen.index[(chosen[list(SERIES)] > 0).any(axis=1)]
    if len(observed) < _FEWEST_SEASONS:
        remedy = "Add seasons." if len(chosen) == len(table) else "Add seasons, or widen start_year and end_year."
        raise InputError(
            f"At least {_FEWEST_SEASONS} seasons with a harvest above zero or a count are needed, and there are "
            f"{len(observed)}. {remedy}"
        )
    if observed[0] > chosen.index[0]:
        early = year_spans(chosen.index[chosen.index < observed[0]].tolist())
        notes.append(f"Left out, being before the first harvest or count: {early}.")
    return chosen.reindex(pd.RangeIndex(observed[0], chosen.index[-1] + 1, name="year"))
