"""The state-space model's process errors, each scaled to be standard normal before the data."""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core.types import Draws
from stockbayes.production.fishing import walk_errors

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production


def standardised_errors(model: "Production", draws: Draws) -> Draws:
    errors = {}
    if "productivity_shock" in draws:
        errors["sigma_productivity"] = draws["productivity_shock"]
    if model.walks:
        logs = np.log(draws["f_fmsy"][:, model.fishery.fished]).T
        # Not under sigma_f, since their heavy tails allow any size.
        errors["fishing"] = (walk_errors(logs, draws) / draws["sigma_f"]).T
    if (draws["sigma_proc"] > 0).all():
        scaled = draws["process_deviation"] / model.process_sd(draws["sigma_proc"][:, None])
        if model.is_correlated:
            rho = draws["rho_proc"][:, None]
            scaled[:, 1:] = (scaled[:, 1:] - rho * scaled[:, :-1]) / np.sqrt(1 - rho**2)
        errors["sigma_proc"] = scaled
    return errors
