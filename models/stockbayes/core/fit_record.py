"""The result of every sampler."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import unknown_name
from stockbayes.core.quantities import Quantity
from stockbayes.core.sampler import DRAWS_CHECKED, Samples
from stockbayes.core.storage import FURTHER_COLUMNS, METADATA, dataset_to_table, write_tree
from stockbayes.core.support import Finding, Support
from stockbayes.core.types import Array, Draws
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    from stockbayes.core.empirical import EmpiricalRange

STATISTICS = ["mean", "sd", "q025", "median", "q975"]
#: The ``sampler`` of a fit whose draws were made elsewhere.
EXTERNAL = "external"
NO_RISKS = (
    "No risk or interval is given, since this optimiser's draws could not be checked. The projection is of its optimum "
    "alone. For risks, use the sampler nuts."
)


def describe(values: Array) -> list[float]:
    """The ``STATISTICS`` of one quantity's draws."""
    return describe_each([values])[0]


def describe_each(columns: Sequence[Array]) -> list[list[float]]:
    """The same for several quantities, which is far quicker than one at a time."""
    if not columns:
        return []
    ordered = np.sort(columns)
    with np.errstate(invalid="ignore"):
        spread = np.where(np.ptp(ordered, axis=1), ordered.std(axis=1, ddof=min(ordered.shape[1] - 1, 1)), 0.0)
        quantiles = np.quantile(ordered, [0.025, 0.5, 0.975], axis=1)
        return np.column_stack([ordered.mean(axis=1), spread, *quantiles]).tolist()


def flatten(dataset: Any) -> Draws:
    """Each variable of a group or Dataset, with its chains laid end to end."""
    return {
        str(name): variable.values.reshape(variable.shape[0] * variable.shape[1], *variable.shape[2:])
        for name, variable in dataset.data_vars.items()
    }


def once_per_fit(tabulate: Callable[[Any], pd.DataFrame]) -> Callable[[Any], pd.DataFrame]:
    """For a table that rests on a fit's draws alone. Each caller gets a copy, and may change it."""

    @wraps(tabulate)
    def remembered(fit: "FitRecord") -> pd.DataFrame:
        if remembered not in fit.remembered:
            fit.remembered[remembered] = tabulate(fit)
        return fit.remembered[remembered].copy()

    return remembered


class FitRecord(ABC):
    """What analyses and reports know of a fit: its draws, tables and verdict. Users hold a ``stockbayes.Fit``."""

    def __init__(self, idata: xr.DataTree, model: Definition | None = None) -> None:
        self.idata = idata
        self._model = model
        self.remembered: dict[object, pd.DataFrame] = {}
        self.metadata: dict[str, Any] = json.loads(idata.attrs[METADATA])
        self.sampler: str = self.metadata["sampler"]
        self.seed: int = self.metadata["seed"]
        self.details: dict[str, Any] = self.metadata["details"]
        self.cautions: list[str] = self.metadata["cautions"]
        saved = self.metadata["verdict"]
        self.verdict = Verdict(**saved | {"problems": tuple(saved["problems"]), "notes": tuple(saved["notes"])})

    @property
    def converged(self) -> bool:
        """Whether the sampler's checks passed. ``verdict`` says why or why not."""
        return self.verdict.trusted

    @cached_property
    def support_verdict(self) -> Support:
        """Every check behind ``support``. A file from before there were any is judged afresh."""
        saved = self.metadata.get("support")
        return self._judge_support() if saved is None else Support(tuple(Finding(**each) for each in saved))

    @abstractmethod
    def _judge_support(self) -> Support: ...

    def record_support(self, support: Support) -> None:
        """Make this the fit's verdict, wherever the fit is shown or saved from now on."""
        self.support_verdict = support
        self.metadata["support"] = list(map(vars, support.findings))
        self.idata.attrs = self.idata.attrs | {METADATA: json.dumps(self.metadata), "support": str(support)}

    @cached_property
    def empirical_range(self) -> "EmpiricalRange | None":
        """Where a full assessment would put the final status. None for a model with no record against any."""
        return self.model.empirical_range(self)

    @property
    def support(self) -> str:
        """``supported``, ``weak`` or ``unsupported``: whether the data bear the result out."""
        return self.support_verdict.level

    @property
    def support_reasons(self) -> list[str]:
        """Why the support is weak or absent, in sentences."""
        return self.support_verdict.reasons

    @property
    def chains(self) -> int:
        return self.idata["posterior"].sizes["chain"]

    @cached_property
    def inputs(self) -> Inputs:
        tables = {name: dataset_to_table(node) for name, node in self.idata["inputs"].children.items()}
        return Inputs.from_description(tables, self.metadata["inputs"])

    @property
    @abstractmethod
    def model(self) -> Definition:
        """The model that was fitted."""

    @cached_property
    def draws(self) -> Draws:
        """Every variable of the posterior as a NumPy array, with all the draws along the first axis."""
        return flatten(self.idata["posterior"])

    @cached_property
    def expected(self) -> Array:
        """The model's central value for each observation, as (draws, observations)."""
        saved = self.idata.children.get("expected")
        return self.model.expected(self.draws) if saved is None else flatten(saved)["y"]

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return {
            str(name): Quantity(
                str(name), v.attrs["description"], v.attrs["unit"], tuple(map(str, v.dims[2:])), bool(v.attrs["table"])
            )
            for name, v in self.idata["posterior"].data_vars.items()
        }

    @cached_property
    def coords(self) -> dict[str, list[Any]]:
        return {str(dim): labels.values.tolist() for dim, labels in self.idata["posterior"].coords.items()}

    @cached_property
    def reported(self) -> Draws:
        """The draws of each reported number, by label: ``K``, ``q[trawl]``, ``stock[2016]``."""
        return {label: column for table in ("summary", "trajectory") for _, label, _, column in self._columns(table)}

    def __getitem__(self, label: str) -> Array:
        """The draws of a reported number or of a whole variable."""
        for source in (self.reported, self.draws):
            if label in source:
                return source[label]
        raise unknown_name("quantity", label, [*self.draws, "NAME[YEAR]"])

    def quantity_of(self, label: str) -> Quantity:
        """The quantity that a label belongs to. A user's own name may hold brackets too."""
        name = label
        while name not in self.quantities and "[" in name:
            name = name.rpartition("[")[0]
        return self.quantities[name]

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """Bulk ESS, tail ESS and R-hat of every reported number that varies."""
        return dataset_to_table(self.idata["diagnostics"]).set_index("quantity")

    def summary(self) -> pd.DataFrame:
        """The table of summary.csv, indexed by quantity."""
        return self._finished(self._summary_statistics(), "summary")

    @once_per_fit
    def _summary_statistics(self) -> pd.DataFrame:
        columns = {label: column for _, label, _, column in self._columns("summary")}
        rows = dict(zip(columns, describe_each(list(columns.values())), strict=True))
        table = pd.DataFrame.from_dict(rows, orient="index", columns=STATISTICS).rename_axis("quantity")
        return table.join(self.diagnostics[["ess_bulk", "r_hat"]])

    @once_per_fit
    def _yearly_statistics(self) -> pd.DataFrame:
        columns = self._columns("trajectory")
        described = describe_each([column for *_, column in columns])
        rows = [[name, year, *own] for (name, _, year, _), own in zip(columns, described, strict=True)]
        return pd.DataFrame(rows, columns=["quantity", "year", *STATISTICS])

    def trajectory(self, quantity: str | None = None) -> pd.DataFrame:
        """The table of trajectory.csv, or the rows of one quantity."""
        table = self._finished(self._yearly_statistics(), "trajectory")
        if quantity is not None and quantity not in set(table["quantity"]):
            raise unknown_name("yearly quantity", quantity, table["quantity"].unique())
        return table if quantity is None else table[table["quantity"] == quantity].reset_index(drop=True)

    def _columns(self, table: str, draws: Draws | None = None) -> list[tuple[str, str, object, Array]]:
        return [
            (name, *column)
            for name, quantity in self.quantities.items()
            if quantity.table == table
            for column in quantity.columns((draws or self.draws)[name], self.coords)
        ]

    def _finished(self, table: pd.DataFrame, kind: str) -> pd.DataFrame:
        """Add any optimum, the family's own columns, and a last one on a fit that is not a sound posterior."""
        for group in (group for group in ("mode", "mode_se") if group in self.idata.children):
            at_mode = {label: column[0] for _, label, _, column in self._columns(kind, flatten(self.idata[group]))}
            table[group] = [at_mode.get(label, np.nan) for _, label, _, _ in self._columns(kind)]
        if FURTHER_COLUMNS in self.idata.children:
            further = dataset_to_table(self.idata[FURTHER_COLUMNS]).set_index("quantity")
            further = further.reindex([label for _, label, _, _ in self._columns(kind)])
            table = table.assign(**{str(name): column.to_numpy() for name, column in further.items()})
        return self.flagged(table)

    @property
    def warning(self) -> str:
        """A few words for any table or figure made from this fit; empty for a sound posterior of real data."""
        sound = self.verdict.trusted and self.verdict.is_posterior
        simulated = self.metadata["inputs"]["simulated"]
        flags = {
            self.verdict.label: not sound,
            "unsupported": self.support == "unsupported",
            "simulated data": simulated,
        }
        return "; ".join(word for word, applies in flags.items() if applies)

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with a last column, ``warning``, if there is one to give."""
        return table.assign(warning=self.warning) if self.warning else table

    @property
    def mode(self) -> Self | None:
        """For an optimiser's fit, the optimum as a fit of one draw, which can be projected like any other."""
        if "mode" not in self.idata.children:
            return None
        idata = xr.DataTree.from_dict({name: self.idata[name] for name in ("diagnostics", "inputs")})
        idata["posterior"], idata.attrs = self.idata["mode"], self.idata.attrs
        optimum = type(self)(idata, self.model)
        optimum.support_verdict = self.support_verdict
        return optimum

    @property
    def gives_risks(self) -> bool:
        """False for an optimiser whose draws were neither checked nor corrected."""
        is_optimiser = "mode" in self.idata.children or "estimate" in self.details
        return bool(self.details.get(DRAWS_CHECKED, not is_optimiser))

    def at_optimum(self, label: str) -> tuple[float, float] | None:
        """A reported number's value at an optimiser's optimum, and its standard error, which may be NaN."""
        groups = (flatten(self.idata[group]) for group in ("mode", "mode_se") if group in self.idata.children)
        quantity = self.quantity_of(label)
        found = [
            float(column[0])
            for values in groups
            for own, _, column in quantity.columns(values[quantity.name], self.coords)
            if own == label
        ]
        return (found[0], (*found, np.nan)[1]) if found else None

    @abstractmethod
    def project(self, *, seed: int | None = None, **scenario: object) -> Any:
        """Carry every draw forward, as a ``Projection``."""

    def save(self, path: str | Path, overwrite: bool = False) -> Path:
        """Write one netCDF file. An existing file is replaced only if asked, and only by a complete one."""
        write_tree(self.idata, Path(path), overwrite)
        return Path(path)

    @property
    def refit_sampler(self) -> str | None:
        """This fit's sampler or, if its draws were made elsewhere, None for the model's default."""
        return None if self.sampler == EXTERNAL else self.sampler

    def refit(self, model: Definition) -> Self:
        """Fit another model as this one was fitted: the same sampler, settings and seed."""
        return model.refit(self.refit_sampler, self.seed, self.metadata["settings"])

    def redraw(self, model: Definition, tuning: Any = None) -> Samples:
        """The same, for a check that needs only the draws and their verdict. ``tuning`` is an earlier one's."""
        return model.draws_alone(self.refit_sampler, self.seed, self.metadata["settings"], tuning)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.idata, self._model)


def fits_of(source: Any) -> dict[str, FitRecord]:
    """The members of an ensemble by name, or a single fit under no name."""
    if isinstance(source, FitRecord):
        return {"": source}
    return {name: fit for name, (fit, _) in zip(source.names, source.members, strict=True)}
