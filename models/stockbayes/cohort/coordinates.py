"""A reparameterisation that makes the cohort model's posterior easy for NUTS. It does not change the posterior.

A larger start can be offset by a higher mortality, so the plausible values lie along a narrow curve, which a normal
distribution about the mode describes badly. NUTS and ``adaptive-sir`` straighten it by measuring ``n_start`` from the
value that leads to the counts.
"""

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.cohort.equations import CohortEquations
from stockbayes.core.types import Tensor

#: The first two starts tried, in multiples of the mean count. Both should outlive the catches.
_HIGH_STARTS = (40.0, 20.0)
#: Each secant aims at this multiple of the mean count. Closing from above keeps clear of herds that die out.
_AIMS = (2.0, 1.0, 1.0)


def start_from_counts(model: CohortEquations, new: Coordinates) -> None:
    """log n_start from the value that leads to the counts: at 0 the surveyed pups match them, and at 1 a tenth more.

    After decades of heavy catches, a small change in mortality or in any year's pregnancy moves the surveyed pups far.
    Pups are nearly linear in n_start while the herd survives, so a few secants find that value.
    """
    if not len(model.counts) or model.priors["n_start"].support != (0, np.inf):
        return
    count = model.counts.mean()

    def tried(start: Tensor) -> tuple[Tensor, Tensor]:
        p = model.equation_parameters(new.graph)
        p.n_start = pt.as_tensor(start)
        return start, model.expected_count(model.history(new.graph, p)["pups"][model.survey_step], p).mean()

    before, start = tried(_HIGH_STARTS[0] * count), _HIGH_STARTS[1] * count
    for aim in _AIMS:
        latest = tried(start)
        slope = pt.maximum((latest[1] - before[1]) / (latest[0] - before[0]), 1e-3)
        before, start = latest, pt.clip(start + (aim * count - latest[1]) / slope, start / 10, start * 10)
    scale = pt.log1p(0.1 * count / slope / start)
    log_start = pt.log(start) + scale * new.new("start_coordinate")
    new.set_parameter(model.priors, "n_start", pt.exp(log_start), log_start + pt.log(scale))
