"""The three layers of a fur seal result: the papers' bounds, the robust band and the posterior."""

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.fit import Fit
from stockbayes.fur_seal.bounds import find_bounds
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.methods.result import BACHELOR, BULL, DELAYS, JUVENILE
from stockbayes.fur_seal.robust import robust_draws

SURVIVALS = (JUVENILE, BACHELOR, BULL)
#: The herds are spread evenly up to the edges of what is possible, so a 95% range would cut off herds as good as any.
_ROBUST = {"robust_lower": 0.01, "robust_median": 0.5, "robust_upper": 0.99}


def robust_band(values: Array) -> Array:
    """The lower end, the median and the upper end, along the first axis."""
    return np.quantile(values, list(_ROBUST.values()), axis=0)


def _joint_bounds(model: FurSealDesign) -> pd.DataFrame:
    """By label, for the years in which they act. They are blank where exact counts would allow no survivals."""
    rows: dict[str, Array] = {}
    try:
        table = find_bounds(model, "joint", {}).table
    except InputError:
        table = pd.DataFrame(columns=["quantity", "year", "lower", "upper"])
    for name, own in table[table["quantity"].isin(SURVIVALS)].groupby("quantity"):
        years = own["year"] if model.layout.by_cohort else own["year"] + int(DELAYS.get(str(name), 0))
        ends = own[["lower", "upper"]].to_numpy()
        rows |= {f"{name}[{year}]": each for year, each in zip(years, ends, strict=True)}
        rows[f"{name}_mean"] = ends.mean(axis=0)
    return pd.DataFrame(list(rows.values()), list(rows), ["bounds_lower", "bounds_upper"], dtype=float)


def layer_columns(model: FurSealDesign, fit: Fit) -> pd.DataFrame | None:
    """The robust band of every output, and of the share counted, beside the joint bounds of the survivals."""
    if not model.has_robust_layer:
        return None
    # A moved herd keeps its draw's pattern over the years, so its change in bull survival is no more robust.
    outputs = {"bulls_counted", *(each.name for each in model.outputs())} - {"bull_survival_change"}
    rows = {
        label: robust_band(values)
        for label, values in model.reported(robust_draws(model, fit.draws)).items()
        if label.partition("[")[0] in outputs
    }
    # Few moved herds have every bull counted, yet the posterior's, which do, are as possible as any.
    for label in (label for label in rows if label.partition("[")[0] in {"bulls", "bulls_final"}):
        rows[label][0] = min(rows[label][0], robust_band(fit[label])[0])
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(_ROBUST)).join(_joint_bounds(model))
