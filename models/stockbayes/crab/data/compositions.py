"""Check size compositions, and sort their rows into samples whose proportions add up to one."""

from itertools import pairwise

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError

_TOLERANCE = 0.03
_DEFAULT_SAMPLE_SIZE = 100.0
#: Samples whose largest sizes differ by this factor are not in the same unit.
_UNIT_JUMP = 5


def normalised_samples(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Add ``sample``: "both" where the sexes of a year form one composition, and the sex where each has its own."""
    rows = rows.sort_values(["fleet", "year", "sex", "size_lower"], ascending=[True, True, False, True], kind="stable")
    _check_one_unit(rows)
    samples, unsized = [], False
    for _, fleet_rows in rows.groupby("fleet", sort=False):
        for _, year_rows in fleet_rows.groupby("year"):
            if year_rows["proportion"].isna().all():
                continue
            for _, bins in year_rows.groupby("sex"):
                _check_bins(bins)
            for sample in _samples(year_rows):
                size = _sample_size(sample)
                unsized |= np.isnan(size)
                sample = _with_empty_bins(sample, fleet_rows)
                samples.append(
                    sample.assign(
                        proportion=sample["proportion"] / sample["proportion"].sum(),
                        sample_size=_DEFAULT_SAMPLE_SIZE if np.isnan(size) else size,
                        sample=sample["sex"].iloc[0] if sample["sex"].nunique() == 1 else "both",
                    )
                )
    if not samples:
        raise InputError(f"{rows['place'].iloc[0]}: every size composition is empty. Fill them in, or drop the table.")
    if unsized:
        notes.append(f"Size compositions with no 'sample_size' are taken to be of {_DEFAULT_SAMPLE_SIZE:.0f} animals.")
    return pd.concat(samples, ignore_index=True).drop(columns="counted")


def _check_one_unit(rows: pd.DataFrame) -> None:
    tops = rows.loc[rows.groupby(["fleet", "year"])["size_lower"].idxmax()].sort_values("size_lower")
    small, large = tops.iloc[0], tops.iloc[-1]
    if large["size_lower"] > _UNIT_JUMP * small["size_lower"] > 0:
        raise InputError(
            f"Millimetres seem to be mixed with centimetres: the top bin starts at {large['size_lower']:g} in "
            f"{large['place']}, and at {small['size_lower']:g} in {small['place']}. Convert one of them."
        )


def _check_bins(bins: pd.DataFrame) -> None:
    previous = None
    for row in bins.itertuples():
        if row.size_upper <= row.size_lower:
            raise InputError(f"{row.place}: 'size_upper' must be above 'size_lower'. Give the edges of the bin.")
        if np.isnan(row.proportion):
            raise InputError(
                f"{row.place}: the bin has no value, so its sample cannot be normalised. Write 0 if empty."
            )
        if previous is not None and not previous.size_upper <= row.size_lower + 1e-9:
            end = "open above" if np.isnan(previous.size_upper) else f"to {previous.size_upper:g}"
            raise InputError(
                f"{row.place}: the bin from {row.size_lower:g} overlaps the bin from {previous.size_lower:g} {end} in "
                f"{previous.place}. Correct the edges, or tell samples apart with a sex or fleet column."
            )
        previous = row
    gaps = bins["size_lower"].to_numpy()[1:] - bins["size_upper"].to_numpy()[:-1]
    if len(gaps) > 3 and (gaps > 1e-9).all() and gaps.max() <= (bins["size_upper"] - bins["size_lower"]).min():
        first, second = bins.iloc[0], bins.iloc[1]
        raise InputError(
            f"{first['place']}: the bins do not touch: one ends at {first['size_upper']:g} and the next starts at "
            f"{second['size_lower']:g}. Write each 'size_upper' as the next 'size_lower'."
        )


def _is_whole(total: float) -> bool:
    return min(abs(total - 1), abs(total / 100 - 1)) <= _TOLERANCE


def _samples(rows: pd.DataFrame) -> list[pd.DataFrame]:
    by_sex = [bins for _, bins in rows.groupby("sex", sort=False)]
    first = rows.iloc[0]
    if len(by_sex) > 1 and (rows["sex"] == "both").any():
        raise InputError(f"{first['place']}: {first['year']} has sizes by sex and for both sexes. Keep one of them.")
    total = rows["proportion"].sum()
    if rows["counted"].all() and total > 0:
        own_sizes = rows["sample_size"].nunique() > 1
        return [bins for bins in by_sex if bins["proportion"].sum() > 0] if own_sizes else [rows]
    if _is_whole(total):
        return [rows]
    if all(_is_whole(bins["proportion"].sum()) for bins in by_sex):
        return by_sex
    raise InputError(
        f"{first['place']}: the size composition of {first['year']} cannot be normalised: it adds up to {total:.4g}. "
        "Proportions must add up to 1 or 100, for each sex or for both together. Call the column 'count' if it holds "
        "numbers of animals, and remove a year with no sample."
    )


def _sample_size(sample: pd.DataFrame) -> float:
    """A sample_size is that of the whole sample, unless the sexes give different ones, which are then added."""
    by_sex = sample.dropna(subset="sample_size").groupby("sex")["sample_size"]
    if (by_sex.nunique() > 1).any():
        raise InputError(f"{sample['place'].iloc[0]}: 'sample_size' differs between the bins of one sample. Give one.")
    if len(sizes := by_sex.first()):
        return float(sizes.iloc[0] if sizes.nunique() == 1 else sizes.sum())
    return float(sample["proportion"].sum()) if sample["counted"].all() else np.nan


def _with_empty_bins(sample: pd.DataFrame, fleet_rows: pd.DataFrame) -> pd.DataFrame:
    """People leave out empty bins. Put back those that the fleet has in other years, and any gaps between bins."""
    filled = []
    for sex, bins in sample.groupby("sex", sort=False):
        spans = list(zip(bins["size_lower"], bins["size_upper"].fillna(np.inf), strict=True))
        known = fleet_rows.loc[fleet_rows["sex"] == sex, ["size_lower", "size_upper"]].fillna(np.inf).drop_duplicates()
        for low, high in sorted(known.itertuples(index=False)):
            if all(high <= start + 1e-9 or low >= end - 1e-9 for start, end in spans):
                spans.append((low, high))
        ordered = sorted(spans)
        spans += [(end, start) for (_, end), (start, _) in pairwise(ordered) if start > end + 1e-9]
        empty = [
            bins.iloc[:1].assign(size_lower=low, size_upper=high if high < np.inf else np.nan, proportion=0.0)
            for low, high in spans[len(bins) :]
        ]
        filled.append(pd.concat([bins, *empty]).sort_values("size_lower"))
    return pd.concat(filled)
