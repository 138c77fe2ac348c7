"""Other programs' default priors for the state-space model, each over stockbayes's own."""

import math
from collections.abc import Mapping

from stockbayes.priors.prior import Prior, lognormal

#: Shapes whose Bmsy / K lies between about 0.1 and 0.8.
_SPICT_SHAPE = lognormal(2, 2).within(0.14, 13)


def default_priors(conventions: str, capacity: Prior, largest_catch: float) -> Mapping[str, object]:
    """``capacity`` is stockbayes's own prior of K."""
    if conventions == "first-release":
        return {"initial_depletion": lognormal(0.9, 0.25), "sigma_proc": "Gamma(4, 40)"}
    if conventions == "jabba":
        return {
            "r": lognormal(0.2, 0.5),
            "K": lognormal(8 * largest_catch or 1.0, math.sqrt(math.log(2))),
            "initial_depletion": lognormal(0.9, math.sqrt(math.log(1 + 0.25**2))),
            "sigma_proc": Prior("RootInverseGamma", (4, 0.01)),
            # JABBA's penalty above 1 leaves no probability at the cut, which keeps the prior's own draws finite.
            "sigma_obs": Prior("RootInverseGamma", (0.001, 0.001), upper=2.0),
        }
    if conventions == "spict":
        # SPiCT's are flat, or all but so, which an optimiser can bear and a sampler cannot.
        return {
            "r": lognormal(0.3, 1),
            "K": lognormal(capacity.median, 1.5),
            "shape": _SPICT_SHAPE,
            "initial_depletion": lognormal(0.8, 10).within(0.01, 2),
            "initial_f_fmsy": lognormal(1, 3),
            **dict.fromkeys(("sigma_proc", "sigma_catch"), lognormal(0.1, 1)),
            **dict.fromkeys(("sigma_obs", "sigma_f"), lognormal(0.2, 1)),
        }
    return {}
