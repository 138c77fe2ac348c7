"""The sets of reparameterisations that NUTS tries on the state-space model, in order.

When any error is small, or the stock is heavily fished, only a very thin set of paths fits the data. So NUTS measures
each year's stock from the value that a normal approximation expects, which is made about the path of its pilot runs. If
that is not enough, it tries in turn:

1. an approximation that follows the parameters more closely;
2. with known catches, shorter steps where a catch takes nearly all of the stock, or the stock crashes from far above K;
3. the yearly stocks themselves.

A protected stock with known catches keeps to one approximation, which has no cliff where a catch would take the whole
stock. It usually needs a few tries, with ever shorter steps.
"""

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
