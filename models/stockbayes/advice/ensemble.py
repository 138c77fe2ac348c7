"""Several fits as one weighted mixture, for projections and advice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.advice.projection import Projection
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord

_DRAWS = 8000


class Ensemble:
    """A mixture of fits, which can be projected, advised and evaluated like one.

    Each fit gives a share of the draws equal to its weight. The fits must project the same years and quantity.
    """

    def __init__(self, fits: Mapping[str, FitRecord], weights: Mapping[str, float]) -> None:
        if fits.keys() != weights.keys() or min(weights.values(), default=-1) < 0 or not sum(weights.values()) > 0:
            raise InputError("An ensemble needs one weight, zero or more, for each fit, and some above zero.")
        counts = {name: round(_DRAWS * weight / sum(weights.values())) for name, weight in weights.items()}
        self.members = [(fits[name], count) for name, count in counts.items() if count]
        leading = max(self.members, key=lambda member: member[1])[0]
        self.model, self.quantities, self.mode, self.seed = leading.model, leading.quantities, None, leading.seed
        self.names = [name for name, count in counts.items() if count]
        self.gives_risks = all(fit.gives_risks for fit, _ in self.members)
        self.warning = "; ".join(dict.fromkeys(fit.warning for fit, _ in self.members if fit.warning))

    def table(self) -> pd.DataFrame:
        """Each fit that has any weight, with its two verdicts."""
        total = sum(count for _, count in self.members)
        rows = [
            [fit.metadata["model"], count / total, fit.verdict.label, fit.support, fit.warning]
            for fit, count in self.members
        ]
        table = pd.DataFrame(
            rows, pd.Index(self.names, name="fit"), ["model", "weight", "verdict", "support", "warning"]
        )
        return table if self.warning else table.drop(columns="warning")

    def __repr__(self) -> str:
        return f"An ensemble of fits\n{self.table().round(3).to_string()}"

    def _repr_html_(self) -> str:
        return f"<p><strong>An ensemble of fits</strong></p>{self.table().round(3).to_html()}"

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(warning=self.warning) if self.warning else table

    def project(self, **scenario: Any) -> Projection:
        """Project every fit under one scenario, and mix their draws by weight."""
        parts = [fit.project(**scenario) for fit, _ in self.members]
        if len({(part.first_year, part.quantity) for part in parts}) > 1:
            raise InputError("These fits project different years or quantities, so they cannot form one ensemble.")
        rows = [
            np.arange(count) * len(part.historical_max) // count
            for part, (_, count) in zip(parts, self.members, strict=True)
        ]

        def mixed(arrays: list[Any]) -> Any:
            complete = all(each is not None for each in arrays)
            return np.concatenate([each[at] for each, at in zip(arrays, rows, strict=True)]) if complete else None

        shared = [name for name in parts[0].values if all(name in part.values for part in parts)]
        growths = [part.max_growth for part in parts if part.max_growth is not None]
        return replace(
            parts[0],
            values={name: mixed([part.values[name] for part in parts]) for name in shared},
            historical_max=mixed([part.historical_max for part in parts]),
            final=mixed([part.final for part in parts]),
            max_growth=float(np.average(growths, weights=list(map(len, rows)))) if len(growths) == len(parts) else None,
            assumptions=tuple(dict.fromkeys(sentence for part in parts for sentence in part.assumptions)),
            source=self,
        )
