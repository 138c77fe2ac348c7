"""The length-converted catch curve behind Table 7 of Mikheev (2003)."""

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.crab.design import CrabDesign

_FEWEST_POINTS = 3


def z_over_k(
    lower: Array, upper: Array, counts: Array, l_inf: float, first_size: float | None = None
) -> dict[str, float]:
    """Regress the log of numbers per unit of age on K times age, -log(1 - size / l_inf); the slope is -Z/K.

    The points are the classes from ``first_size``, or from the one after the peak, up to 95% of ``l_inf``.
    """
    from scipy import stats

    usable = (upper <= 0.95 * l_inf) & (counts > 0)
    start, end = (-np.log1p(-edge[usable] / l_inf) for edge in (lower, upper))
    height = np.log(counts[usable] / (end - start))
    chosen = lower[usable] >= first_size if first_size else np.arange(len(height)) > np.argmax([*height, -np.inf])
    if chosen.sum() < _FEWEST_POINTS:
        raise InputError(
            f"A catch curve needs {_FEWEST_POINTS} size classes on its falling side and below l_inf, and there are "
            f"{chosen.sum()}. Check l_inf, or lower first_size."
        )
    line = stats.linregress((start + end)[chosen] / 2, height[chosen])
    return {
        "z_over_k": -line.slope,
        "se": line.stderr,
        "points": int(chosen.sum()),
        "r": abs(line.rvalue),
        "t": -line.slope / line.stderr if line.stderr else np.inf,
        "p": line.pvalue,
    }


def total_mortality(
    model: CrabDesign, l_inf: float, k: float, sex: str, fleet: str | None, first_size: float | None
) -> pd.DataFrame:
    if not (l_inf > 0 and k > 0):
        raise InputError("l_inf and k must be above zero.")
    if "sizes" not in model.inputs.tables:
        raise InputError("A catch curve needs size compositions, and these data have none.")
    sizes = model.inputs.tables["sizes"]
    fleet = fleet or sizes["fleet"].iloc[0]
    rows = sizes[(sizes["fleet"] == fleet) & (sizes["sex"] == sex) & sizes["year"].isin(model.stock.years)]
    if rows.empty:
        known = "; ".join(f"fleet {a}, sex {b}" for a, b in sizes[["fleet", "sex"]].drop_duplicates().to_numpy())
        raise InputError(f"There are no sizes for fleet {fleet} and sex {sex}. Choose from: {known}.")
    counts = (rows["proportion"] * rows["sample_size"]).groupby([rows["size_lower"], rows["size_upper"]]).sum()
    lower, upper = (counts.index.get_level_values(level).to_numpy() for level in (0, 1))
    if (lower[1:] < upper[:-1] - 1e-9).any():
        raise InputError("The bins change between years. Choose years with the same bins by start_year and end_year.")
    line = z_over_k(lower, upper, counts.to_numpy(), l_inf, first_size)
    years = f"{rows['year'].min()}-{rows['year'].max()}"
    return pd.DataFrame([{"years": years, "fleet": fleet, "sex": sex, "z": k * line["z_over_k"], **line}])
