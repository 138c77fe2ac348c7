"""What is known of a stock before any parameter has a value: its years, size classes, groups and biology tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.crab.data.blocks import block_of_step, read_blocks
from stockbayes.crab.data.bycatch import Bycatch
from stockbayes.crab.data.columns import BIOLOGY, FISHERY, SEXES
from stockbayes.crab.data.grid import SizeGrid
from stockbayes.crab.data.observations import for_sexes, sexes_modelled
from stockbayes.crab.options import CrabOptions
from stockbayes.tables.inputs import Inputs

#: The paper's stock has a legal size of 13 cm and twenty classes of 1 cm. Defaults are these, scaled.
PAPER_LEGAL_SIZE, _PAPER_CLASSES = 13.0, 20
_MAX_CLASSES = 80
#: No crab's legal size is this many centimetres, and few are as few millimetres.
_LARGEST_CENTIMETRES = 30
#: The top of the paper's range for a_k.
LONGEST_LIFE = 25


class Stock:
    """``tables`` holds the user's biology as (steps, sexes, classes); growth as (steps, sexes, new, old)."""

    def __init__(self, inputs: Inputs, options: CrabOptions, years: list[int], notes: list[str]) -> None:
        self.options, self.years = options, years
        self.burn_in = 0 if options.start == "free" else options.burn_in
        self.steps = self.burn_in + len(years)
        self.step_years = np.arange(years[0] - self.burn_in, years[-1] + 1)
        self.data_steps = np.arange(self.burn_in, self.steps)
        self.ages = np.arange(float(max(options.ages, LONGEST_LIFE * (options.lifespan == "estimated"))))
        self.fished_all_year = "eq3" in options.printed_forms
        self.crowded_by_class = options.recruitment == "larval" and "eq11" in options.printed_forms
        self.legal_size = _legal_size(inputs, options)
        self.size_unit = _size_unit(inputs, options, self.legal_size, notes)
        self.millimetres_per_unit = 10.0 if self.size_unit == "cm" else 1.0
        #: One centimetre of the paper's crab, in the sizes of this one.
        self.size_scale = self.legal_size / PAPER_LEGAL_SIZE
        self.grid = grid = _grid(inputs.tables, options, self.size_scale)
        _check_sizes(inputs.tables, self.legal_size, grid)
        self.legal = grid.share_above(np.array(self.legal_size))
        self.legal_class_width = float(grid.width[np.argmax(self.legal > 0)])
        self.recruit_classes = min(options.recruit_classes or max(grid.size // 3, 1), grid.size)
        self.sexes = sexes_modelled(inputs.tables, options)
        self.groups = 2 if self.sexes == "separate" else 1
        self.group_names = list(SEXES) if self.groups == 2 else [self.sexes]
        #: The tables of observations, without any that these sexes cannot use.
        self.observed = for_sexes(inputs.tables, self.sexes, notes)
        self.bycatch = Bycatch(self.observed.get("bycatch"), self.step_years, years, notes)
        self.blocks = {
            name: read_blocks(options, f"{name}_blocks", self.step_years, years[0])
            for name in ("mortality", "selectivity", "catchability")
        }
        self.tables = {
            name: self._by_step(rows, name)
            for name in BIOLOGY
            if "biology" in inputs.tables and len(rows := inputs.tables["biology"].dropna(subset=name))
        }
        if "growth" in inputs.tables:
            self.tables["growth"] = self._by_step(inputs.tables["growth"], "growth")

    def block_of_step(self, kind: str, fleet: str = FISHERY) -> Array:
        return block_of_step(self.blocks[kind], fleet, self.steps)

    def _by_step(self, rows: pd.DataFrame, name: str) -> Array:
        """Years before or after the table's periods take the nearest one."""
        by_sex: list[Array] = []
        for sex in SEXES:
            own = rows[rows["sex"].isin([sex, "both"])]
            if own.empty and sex == "female" and self.groups == 1:
                by_sex.append(by_sex[0])
                continue
            if own.empty:
                raise InputError(f"{rows['place'].iloc[0]}: {name} is not given for {sex}s. Add it, or drop the sex.")
            first, last = own["year_first"].fillna(-np.inf).to_numpy(), own["year_last"].fillna(np.inf).to_numpy()
            arrays, made = [], {}
            for year in np.clip(self.step_years, first.min(), last.max()):
                applies = (first <= year) & (year <= last)
                if not applies.any():
                    raise InputError(f"{own['place'].iloc[0]}: {name} of {sex}s is not given for {year:.0f}. Add it.")
                if (key := applies.tobytes()) not in made:
                    made[key] = self._growth(own[applies]) if name == "growth" else self._by_class(own[applies], name)
                arrays.append(made[key])
            if len(made) > 1 and name in {"weight", "maturity"}:
                raise InputError(f"{own['place'].iloc[0]}: {name} cannot change by year. Give one set of values.")
            by_sex.append(np.array(arrays))
        return np.stack(by_sex, axis=1)

    def _by_class(self, rows: pd.DataFrame, name: str) -> Array:
        """Classes above a table's last size keep its last value, as for a sex that never grows so large."""
        lower, upper = rows["size_lower"].fillna(0).to_numpy(), rows["size_upper"].fillna(np.inf).to_numpy()
        shares = self.grid.overlap(lower, np.where(upper == upper.max(), np.inf, upper))
        if (wrong := np.abs(shares.sum(axis=0) - 1) > 1e-6).any():
            at = int(wrong.argmax())
            span = f"{self.grid.lower[at]:g}-{self.grid.upper[at]:g}"
            if shares[:, at].sum() > 1:
                raise InputError(f"{rows['place'].iloc[0]}: {name} is given twice for sizes {span}. Keep one row.")
            raise InputError(
                f"{rows['place'].iloc[0]}: {name} is not given for sizes {span}. Add them; or, if the table leaves "
                "out the smallest animals, set recruitment=direct."
            )
        return rows[name].to_numpy() @ shares

    def _growth(self, rows: pd.DataFrame) -> Array:
        grid = self.grid
        classes = []
        for column in ("to_size", "from_size"):
            matches = np.isclose(rows[column].to_numpy()[:, None], grid.lower)
            if not matches.any(axis=1).all():
                row = rows[~matches.any(axis=1)].iloc[0]
                raise InputError(
                    f"{row['place']}: {column} {row[column]:g} is not the lower edge of a size class. The classes "
                    f"start at {', '.join(f'{edge:g}' for edge in grid.lower)}; correct it, or set size_edges."
                )
            classes.append(matches.argmax(axis=1))
        matrix = np.zeros((grid.size, grid.size))
        np.add.at(matrix, tuple(classes), rows["probability"].to_numpy())
        totals = matrix.sum(axis=0)
        for at in range(classes[1].max() + 1):
            if abs(totals[at] - 1) > 0.02:
                raise InputError(
                    f"{rows['place'].iloc[0]}: the probabilities of growth from size {grid.lower[at]:g} add up to "
                    f"{totals[at]:.3g}, not 1. Correct them; or, if the table leaves out the smallest animals, set "
                    "recruitment=direct."
                )
        matrix += np.diag(totals == 0)
        return matrix / matrix.sum(axis=0)


def _legal_size(inputs: Inputs, options: CrabOptions) -> float:
    given = float(inputs.tables["rules"]["legal_size"].iloc[0]) if "rules" in inputs.tables else None
    if options.legal_size and given and options.legal_size != given:
        raise InputError(f"The option legal_size is {options.legal_size:g}, but the data give {given:g}. Keep one.")
    if (size := options.legal_size or given) is None:
        raise InputError("The legal size is not known. Set the option legal_size, or add a 'legal_size' column.")
    return size


def _size_unit(inputs: Inputs, options: CrabOptions, legal_size: float, notes: list[str]) -> str:
    declared = inputs.units.get("size")
    if declared and options.size_unit and declared != options.size_unit:
        raise InputError(
            f"The data's sizes are in {declared}, but the option size_unit, or the preset, is in {options.size_unit}. "
            "Millimetres and centimetres cannot be mixed: convert the data, or the priors."
        )
    likely = "cm" if legal_size < _LARGEST_CENTIMETRES else "mm"
    if not (unit := declared or options.size_unit):
        notes.append(f"No header gives the unit of size, so it is taken to be {likely}. If it is not, set size_unit.")
    elif unit == "cm" != likely:
        raise InputError(f"The legal size is {legal_size:g} cm, which looks like millimetres. Correct it, or the unit.")
    return unit or likely


def _grid(tables: Mapping[str, pd.DataFrame], options: CrabOptions, scale: float) -> SizeGrid:
    sizes = tables.get("sizes")
    open_bin = sizes is not None and bool(sizes["size_upper"].isna().any())
    if options.size_edges:
        edges = np.array(options.size_edges)
        if len(edges) < 4 or (np.diff(edges) <= 0).any():
            raise InputError("size_edges must be four or more sizes, each larger than the one before.")
    elif sizes is not None or "growth" in tables:
        given = tables["growth"][["from_size", "to_size"]] if "growth" in tables else tables["sizes"]
        values = given.filter(like="size").drop(columns="sample_size", errors="ignore").to_numpy(float)
        edges = np.unique(values[np.isfinite(values)].round(9))
        if len(edges) < 3:
            raise InputError("The size data have too few bins to make size classes from. Set size_edges.")
        if "growth" in tables or (sizes is not None and open_bin and edges[-1] == sizes["size_lower"].max()):
            edges = np.append(edges, 2 * edges[-1] - edges[-2])
        if options.recruitment == "larval" and edges[0] > 0:
            count = max(round(edges[0] / scale), 1)
            edges = np.concatenate([np.linspace(0, edges[0], count + 1)[:-1], edges])
    else:
        edges = scale * np.arange(0 if options.recruitment == "larval" else 6, _PAPER_CLASSES + 1)
    if options.recruitment == "larval" and edges[0] > scale:
        raise InputError("Larvae need size classes from zero. Start size_edges at 0, or set recruitment=direct.")
    return SizeGrid(edges, open_bin if options.plus_group is None else options.plus_group, scale)


def _check_sizes(tables: Mapping[str, pd.DataFrame], legal_size: float, grid: SizeGrid) -> None:
    mixed = "Check that millimetres are not mixed with centimetres"
    if not max(grid.edges[0], grid.edges[-1] / 5) < legal_size <= grid.edges[-2]:
        raise InputError(
            f"The legal size, {legal_size:g}, does not fit size classes from {grid.edges[0]:g} to {grid.edges[-1]:g}. "
            f"{mixed}, or set size_edges."
        )
    if grid.size > _MAX_CLASSES:
        raise InputError(f"There would be {grid.size} size classes, and the limit is {_MAX_CLASSES}. Set size_edges.")
    for row in tables["mean_sizes"].itertuples() if "mean_sizes" in tables else ():
        if not max(grid.edges[0], legal_size / 5) < row.mean_size < grid.edges[-1]:
            raise InputError(
                f"{row.place}: a mean size of {row.mean_size:g} does not fit a legal size of {legal_size:g} and "
                f"classes up to {grid.edges[-1]:g}. {mixed}, or set size_edges."
            )
    for row in tables["sizes"].itertuples() if "sizes" in tables else ():
        top = row.size_lower if np.isnan(row.size_upper) else row.size_upper
        if row.size_lower < grid.edges[0] - 1e-9 or top > grid.edges[-1] + 1e-9 or row.size_lower >= grid.edges[-1]:
            raise InputError(
                f"{row.place}: the bin from {row.size_lower:g} lies outside the size classes, {grid.edges[0]:g} to "
                f"{grid.edges[-1]:g}. {mixed}, or widen size_edges."
            )
