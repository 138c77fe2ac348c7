"""What the page calls samplers, presets, examples and harvest rules, which the commands know by codes."""

from stockbayes.core.options import plain_name
from stockbayes.core.sampler import Sampler
from stockbayes.report.words import rule_title

_SAMPLERS = {
    "nuts": "NUTS",
    "pymc": "PyMC's NUTS",
    "rejection": "Rejection sampling",
    "exact-rejection": "Exact rejection sampling",
    "sir": "Importance resampling (SIR)",
    "adaptive-sir": "Adaptive SIR",
    "iterated-sir": "Iterated SIR",
    "mode": "Posterior mode",
    "grid": "Grid quadrature",
}
_PRESETS = {
    "always-walk": "Always a random walk in F",
    "first-release": "Defaults of the first release",
    "frisman": "Frisman's model",
    "jabba": "JABBA",
    "korzhev-2017": "Korzhev & Zabavnikov (2017)",
    "meyer-millar": "Meyer & Millar (1999)",
    "mikheev-2003": "Mikheev (2003)",
    "mikheev-2003-printed": "Mikheev (2003), as printed",
    "spict": "SPiCT",
    "uncapped-a0": "Uncapped age at size zero",
    "wgharp": "Seal working group (WGHARP)",
    "zhdanova-2018": "Zhdanova (2018), by cohort",
    "zhdanova-2020": "Zhdanova (2020), by year",
}
_EXAMPLES = {
    "age-simulated": "Simulated fish stock with ages",
    "amur-squirrel-simulated": "Simulated Amur squirrels",
    "crab-simulated": "Simulated crab stock",
    "gulf-of-maine-cod": "Gulf of Maine cod",
    "harp-seal": "White Sea harp seals",
    "harp-seal-early-counts": "White Sea harp seals, with early counts",
    "harp-seal-total-catch": "White Sea harp seals, with the catch of pups",
    "sakhalin-crab": "Sakhalin blue king crab",
    "sakhalin-crab-2002": "Sakhalin blue king crab, to 2002",
    "seals-simulated": "Simulated seal herd",
    "south-atlantic-swordfish": "South Atlantic swordfish",
    "stock-simulated": "Simulated fish stock",
    "tyuleniy-simulated": "Simulated Tyuleniy fur seals",
    "tyuleniy-simulated-exact": "Simulated Tyuleniy fur seals, with exact counts",
    "unusual-herd-simulated": "Simulated unusual fur seal herd",
}


def sampler_words(sampler: Sampler) -> str:
    return _SAMPLERS.get(sampler.name) or plain_name(sampler.name)


def preset_words(name: str) -> str:
    return _PRESETS.get(name) or plain_name(name)


def example_words(name: str) -> str:
    return _EXAMPLES.get(name) or plain_name(name)


def rule_label(name: str) -> str:
    """Any settings after a colon are left out."""
    name = name.partition(":")[0]
    title = rule_title(name) or plain_name(name)
    return title[:1].upper() + title[1:]
