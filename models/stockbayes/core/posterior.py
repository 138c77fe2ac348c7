"""Named draws and their tables, which a fit and an ensemble of fits both have."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import unknown_name
from stockbayes.core.quantities import Quantity, quantity_name
from stockbayes.core.support import Support
from stockbayes.core.types import Array, Draws

STATISTICS = ["mean", "sd", "q025", "median", "q975"]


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


def once_per_fit(tabulate: Callable[[Any], pd.DataFrame]) -> Callable[[Any], pd.DataFrame]:
    """For a table that rests on a fit's draws alone. Each caller gets a copy, and may change it."""

    @wraps(tabulate)
    def remembered(fit: "Posterior") -> pd.DataFrame:
        if remembered not in fit.remembered:
            fit.remembered[remembered] = tabulate(fit)
        return fit.remembered[remembered].copy()

    return remembered


class Posterior(ABC):
    #: The draws as ArviZ takes them.
    idata: Any
    verdict: Verdict

    def __init__(self) -> None:
        self.remembered: dict[object, Any] = {}

    @property
    @abstractmethod
    def model(self) -> Definition: ...

    @property
    @abstractmethod
    def draws(self) -> Draws: ...

    @property
    @abstractmethod
    def quantities(self) -> dict[str, Quantity]: ...

    @property
    @abstractmethod
    def coords(self) -> dict[str, list[Any]]: ...

    @property
    @abstractmethod
    def diagnostics(self) -> pd.DataFrame: ...

    @property
    @abstractmethod
    def support_verdict(self) -> Support: ...

    @property
    @abstractmethod
    def gives_risks(self) -> bool: ...

    @property
    @abstractmethod
    def warning(self) -> str: ...

    @property
    def converged(self) -> bool:
        """Whether the sampler's checks passed. ``verdict`` says why or why not."""
        return self.verdict.trusted

    @property
    def support(self) -> str:
        """``supported``, ``weak`` or ``unsupported``: whether the data bear the result out."""
        return self.support_verdict.level

    @property
    def support_reasons(self) -> list[str]:
        """Why the support is weak or absent, in sentences."""
        return self.support_verdict.reasons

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
        """The quantity that a label belongs to."""
        return self.quantities[quantity_name(label, self.quantities)]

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
            for column in self.columns_of(quantity, (draws or self.draws)[name])
        ]

    def columns_of(self, quantity: Quantity, values: Array) -> Iterator[tuple[str, object, Array]]:
        """The label, coordinate and draws of each reported number."""
        return quantity.columns(values, self.coords)

    @property
    def joint_cautions(self) -> list[str]:
        """What must be said of how several fits were mixed. Each fit's own cautions are apart from these."""
        return []

    def take_up_advice(self, advice: Any, folder: Path) -> None:  # noqa: B027
        """Called when advice from these draws has been written into a folder."""

    def _finished(self, table: pd.DataFrame, kind: str) -> pd.DataFrame:
        return self.flagged(table)

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with a last column, ``warning``, if there is one to give."""
        return table.assign(warning=self.warning) if self.warning else table
