"""Published settings of the state-space production model."""

import math
from collections.abc import Sequence

from stockbayes.core.config import Preset
from stockbayes.core.priors import Prior, lognormal

#: The range of r for each resilience category (Froese et al. 2017), taken as a 95% interval.
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}


def r_prior(limits: Sequence[float]) -> Prior:
    """The lognormal with two standard deviations to each end of the range."""
    return lognormal(math.sqrt(limits[0] * limits[1]), math.log(limits[1] / limits[0]) / 4)


FIRST_RELEASE = Preset(
    "the first release's defaults: effort is not used, and every survey is at the start of its year",
    options={"effort": "ignore", "timing": "0"},
)
PRESETS = {
    "first-release": FIRST_RELEASE,
    "jabba": Preset(
        "JABBA's default model and priors (Winker et al. 2018); _se columns are on the log scale",
        options={
            **{"conventions": "jabba", "se_scale": "log", "catch_error": 0.1},
            **{"min_depletion": 0.02, "max_depletion": 1.3},
        },
    ),
    "meyer-millar": Preset(
        "the South Atlantic albacore model of Meyer & Millar (1999), for catches in thousands of tonnes",
        priors={
            "K": "Truncated(LogNormal(5.042905, 0.515686), 10, 1000)",
            "r": "Truncated(LogNormal(-1.38, 0.509978), 0.01, 1.2)",
            "q": "Truncated(InverseGamma(0.001, 0.001), 0.01, 2)",
            "initial_depletion": 1,
            "sigma_proc": "RootInverseGamma(3.785518, 0.010223)",
            "sigma_obs": "RootInverseGamma(1.708603, 0.008613854)",
        },
    ),
}
