"""Named settings of the production models."""

from stockbayes.core.config import Preset

FIRST_RELEASE = Preset(
    "the first release's defaults: effort is not used, and every survey is at the start of its year",
    options={"effort": "ignore", "timing": "0"},
)
PRESETS = {
    "first-release": Preset(
        "the first release's defaults: known catches, independent noise, a nearly unfished start, no effort, and "
        "surveys at the start of the year",
        options={**FIRST_RELEASE.options, "conventions": "first-release"},
    ),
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
