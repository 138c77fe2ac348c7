"""The shared samplers, with their settings. Importing this loads no numerical library."""

from dataclasses import replace

from stockbayes.core.sampler import Sampler
from stockbayes.samplers.options import (
    AdaptiveSirSettings,
    GridSettings,
    ModeSettings,
    NutsSettings,
    PriorSamplingSettings,
    PymcSettings,
    QuickModelSettings,
    SlowModelSettings,
    ThresholdSettings,
)

NUTS = Sampler("nuts", "No-U-turn sampler", NutsSettings, "stockbayes.samplers.nuts:sample")
#: The same, giving up later, for models whose runs take seconds.
PATIENT_NUTS = replace(NUTS, settings=QuickModelSettings)
PYMC = Sampler(
    "pymc",
    "PyMC's own pm.sample, a cross-check that takes minutes",
    PymcSettings,
    "stockbayes.samplers.stock_pymc:sample",
    uses_engine=False,
)
REJECTION = Sampler(
    "rejection",
    "prior draws above a likelihood threshold",
    ThresholdSettings,
    "stockbayes.samplers.rejection:sample_by_threshold",
)
EXACT_REJECTION = Sampler(
    "exact-rejection",
    "prior draws accepted in proportion to their likelihood",
    PriorSamplingSettings,
    "stockbayes.samplers.rejection:sample_exactly",
)
SIR = Sampler("sir", "sampling-importance-resampling", PriorSamplingSettings, "stockbayes.samplers.sir:sample")
#: The same, giving up sooner, for models whose draws cost several microseconds each.
SHORT_SIR = replace(SIR, settings=SlowModelSettings)
ADAPTIVE_SIR = Sampler(
    "adaptive-sir",
    "importance sampling from an adapted Student t",
    AdaptiveSirSettings,
    "stockbayes.samplers.adaptive_sir:sample",
)
MODE = Sampler(
    "mode", "the posterior mode, with draws corrected by their weights", ModeSettings, "stockbayes.samplers.mode:sample"
)
GRID = Sampler("grid", "quadrature on a grid", GridSettings, "stockbayes.samplers.grid:sample")
