"""Named settings of the production models, and the default priors of the programs that they follow."""

import math
from collections.abc import Mapping

from stockbayes.core.config import Preset
from stockbayes.priors.prior import Prior, lognormal

#: Shapes whose Bmsy / K lies between about 0.1 and 0.8.
_SPICT_SHAPE = lognormal(2, 2).within(0.14, 13)

FIRST_RELEASE = Preset(
    "the first release's defaults: effort and discards are not used, and every survey is at the start of its year",
    options={"effort": "ignore", "timing": "0", "discards": "ignore"},
)
LANDINGS_ONLY = Preset("an earlier default: discards are not added to the landings", options={"discards": "ignore"})
PRESETS = {
    "landings-only": LANDINGS_ONLY,
    "first-release": Preset(
        "the first release's defaults: known catches, independent noise, a nearly unfished start, no effort, and "
        "surveys at the start of the year",
        options={**FIRST_RELEASE.options, "conventions": "first-release"},
    ),
    "always-walk": Preset("an earlier default: a protected stock has the walk of F too", options={"fishing": "walk"}),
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
        options={"conventions": "first-release"},
    ),
    "spict": Preset(
        "SPiCT's model (Pedersen & Berg 2017): F is a random walk, catches have errors, and priors are vague",
        options={"conventions": "spict", "curve": "pella-tomlinson", "steps": 4},
    ),
}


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
