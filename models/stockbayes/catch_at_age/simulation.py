"""New data on a model's own design: the same years, ages, fleets, gaps and biology."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbayes.catch_at_age.data.schema import AT_AGE, OBSERVATIONS
from stockbayes.catch_at_age.design import PROPORTIONS
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    from stockbayes.catch_at_age.model import CatchAtAge

_TRIES = 50


def simulated_inputs(model: "CatchAtAge", rng: np.random.Generator) -> tuple[Inputs, Draws]:
    """Data in which a fleet never has some age are drawn again, since that age would leave the model.

    A choice that rests on the data alone leaves the posterior unchanged.
    """
    truths = model.draw_possible(_TRIES, rng)
    for at in range(len(truths["ssb"])):
        truth = {name: values[[at]] for name, values in truths.items()}
        cells = model.cells.assign(value=_values(model, truth, rng))
        is_seen = (cells["value"] > 0).groupby([cells["fleet"], cells["age"]]).any().all()
        if is_seen and np.isfinite(cells["value"]).all():
            observations = cells.assign(age=cells["age"].where(cells["kind"] == AT_AGE), place="simulated data")
            tables = {"observations": observations[list(OBSERVATIONS)], "biology": _biology(model)}
            return model.inputs.with_simulated(**tables), truth
    raise InputError("The priors give no stock in which every age is caught. Narrow those of n_start and f_start.")


def _values(model: "CatchAtAge", truth: Draws, rng: np.random.Generator) -> Array:
    """Of each of ``model.cells``. A total is shared among its ages as the year's sample is."""
    rows, values = model.observations, model.cells["value"].to_numpy(copy=True)
    if len(samples := rows[rows["kind"] == PROPORTIONS]):
        (counts,) = model.evaluation.replicated([model.pymc["proportions"]], truth, rng)[0]
        ages = model.positions("age", model.cells["age"])
        for members, sample in zip(map(list, samples["members"]), counts, strict=True):
            values[members] = sample[ages[members]]
    for row, drawn in zip(rows.itertuples(), model.predict(truth, rng)[0], strict=True):
        members = list(row.members)
        if row.kind == AT_AGE:
            values[members] = drawn
        elif row.kind != PROPORTIONS:
            values[members] *= drawn / (values[members] @ model.cell_weights[members])
    return values


def _biology(model: "CatchAtAge") -> pd.DataFrame:
    index = pd.MultiIndex.from_product([model.years, model.ages], names=["year", "age"])
    return pd.DataFrame({name: each.ravel() for name, each in model.biology._asdict().items()}, index).reset_index()
