"""The sets of changes of variable that NUTS tries on the state-space model, in order."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.backend.coordinates import Changes
from stockbayes.production import coordinates
from stockbayes.production.banded_guide import banded_states, smoothed_catches
from stockbayes.production.protection import end_of_unsurveyed_hunt
from stockbayes.production.state_coordinates import cushioned_states, guided_states

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production


def with_process_error(model: "Production") -> Iterator[Changes]:
    shared = _shared(model, "K")
    if not model.walks and not model.is_plain and end_of_unsurveyed_hunt(model.inputs, model.options) is not None:
        # Over decades with no survey the others only do worse, so every attempt goes to shorter steps in these.
        yield {**shared, "eased banded states": partial(banded_states, model, 0, eased=True)}
        return
    if not model.is_plain:
        yield {**shared, "banded states": partial(banded_states, model, 0)}
        yield {**shared, "refined banded states": partial(banded_states, model, 1)}
    if not model.walks:
        slowed = {"K slowed when small": partial(coordinates.capacity_slowed_when_small, model)}
        yield {**shared, "guided states": partial(guided_states, model, np.zeros(len(model.is_noisy)))}
        yield {**slowed, **shared, "cushioned states": partial(cushioned_states, model)}
    yield {**shared, "centred states": partial(guided_states, model, model.is_noisy)}


def without_process_error(model: "Production") -> Iterator[Changes]:
    shared = _shared(model, "stock")
    # The wall is only certain for a concave curve.
    if model.can_die_out and not model.options.low_stock:
        yield {"K above the extinction wall": partial(coordinates.capacity_above_wall, model), **shared}
    else:
        yield {"K about the extinction wall": partial(coordinates.capacity_about_wall, model), **shared}
    yield shared


def _shared(model: "Production", q_follows: str) -> Changes:
    shared = {"q from the residuals": partial(coordinates.catchability_from_residuals, model, q_follows)}
    if model.walks and model.has_catch_error:
        shared["smoothed catches"] = partial(smoothed_catches, model)
    return shared
