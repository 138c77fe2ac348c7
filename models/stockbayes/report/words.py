"""Words in place of code names, for everything that a reader sees as a heading or a label.

A quantity's words come from its declaration. Only the columns of result tables, which have none, are listed here.
"""

import re
from collections.abc import Callable, Mapping

import pandas as pd

from stockbayes.core.posterior import Posterior
from stockbayes.core.quantities import capitalised
from stockbayes.priors.parameters import Element, Priors

#: The heading of a column of code names, which a page sets in small print beside the first column.
CODE = "Code name"
_LOWER, _UPPER = "Lower 95% limit", "Upper 95% limit"
_HEADINGS = {
    # Estimates.
    "q025": _LOWER,
    "q975": _UPPER,
    "sd": "Standard deviation",
    "se": "Standard error",
    "cv": "CV",
    "mode": "Optimum",
    "mode_se": "Standard error",
    "ess_bulk": "Effective draws",
    "ess_tail": "Effective draws in the tails",
    "r_hat": "R-hat",
    "bounds_lower": "Published lower bound",
    "bounds_upper": "Published upper bound",
    "robust_lower": "Robust band, lower end",
    "robust_upper": "Robust band, upper end",
    "defined": "Share of draws that have it",
    # Advice and projections.
    "ratio": "End size / start size",
    "ratio_q025": _LOWER,
    "ratio_q975": _UPPER,
    "cumulative_risk": "Risk in any year so far",
    "extinction_risk": "Risk of dying out",
    "shortfall_risk": "Risk that the catch cannot be taken",
    "pup_catch": "Catch of pups",
    "one_plus_catch": "Catch aged 1+",
    # A rule's working.
    "stock_over_bmsy": "Stock / Bmsy",
    "stock_over_btrigger": "Stock / MSY Btrigger",
    "stock_over_unfished": "Stock / unfished stock",
    "f_over_fmsy": "F / Fmsy",
    "share_of_target_catch": "Share of the catch at the target F",
    "biomass_over_target": "Biomass / target",
    "f_at_limit": "F at the overfishing limit",
    "n_over_n_max": "Number / largest number",
    "catch_for_goal": "Catch that meets the goal",
    "n_min": "Nmin",
    "r_max": "Rmax",
    "pbr": "PBR",
    "before_limits": "Catch before the limits",
    # Checks, comparisons and rankings.
    "mohns_rho": "Mohn's rho",
    "mase": "Scaled error (MASE)",
    "p_value": "p-value",
    "within_prior": "Share within the prior's range",
    "within_posterior": "Share within the posterior's range",
    "p_bias": "p-value for bias",
    "p_autocorrelation": "p-value for autocorrelation",
    "p_normality": "p-value for normality",
    "z_median": "Gap in the median",
    "largest_z": "Largest gap",
    "ess_per_second": "Effective draws a second",
    "elpd": "Predictive score (elpd)",
    "elpd_se": "Standard error",
    "elpd_diff": "Difference from the best",
    "diff_se": "Standard error of the difference",
    "weight": "Stacking weight",
    "pareto_k": "Pareto k",
    "max_pareto_k": "Largest Pareto k",
    # Inputs.
    "one_plus": "Aged 1+",
    "error_kind": "Kind of error",
    "sd_factor": "Factor on the error",
    "catch_logse": "Log standard error of the catch",
    "size_lower": "Size from",
    "size_upper": "Size to",
}
_ENDINGS = {"cv": "CV", "se": "standard error"}
_RULES = {
    "ices": "ICES MSY rule",
    "iccat": "ICCAT rule",
    "40-10": "40-10 rule, linear in F",
    "40-10-catch": "Pacific Council's 40-10 rule, linear in the catch",
    "fmsy": "Fmsy rule",
    "crab-tier-3": "tier 3 rule for crabs",
    "crab-tier-4": "tier 4 rule for crabs",
    "wgharp": "tiered rule for seals",
    "pbr": "potential biological removal",
    "iwc": "IWC catch limit algorithm",
    "ramp": "ramp rule",
    "status-quo": "status quo rule",
    "constant": "constant catch rule",
    "no-catch": "zero catch rule",
    "intensity": "hunting intensity rule",
    "rb": "ICES index rule",
    "rfb": "ICES index and length rule",
    "chr": "ICES constant harvest rate rule",
}


def column_words(name: str) -> str:
    """The heading of a column. One that is already in words is left as it is."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    if re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)+", name):
        *first, last = name.split("_")
        name = " ".join([*first, _ENDINGS.get(last, last)])
    return capitalised(name)


def rule_title(name: str) -> str:
    """``ICES MSY rule`` for ``ices``, with or without settings; empty for a rule whose name is its only title."""
    return _RULES.get(name.partition(":")[0], "")


def rule_words(name: str) -> str:
    """``ICES MSY rule (ices)``: the name that ``--rule`` takes stays beside the words."""
    title = rule_title(name)
    return f"{title} ({name})" if title else f"rule {name}"


def option_words(name: str) -> str:
    """The label of a catch option, which may be a rule."""
    return capitalised(rule_words(name) if rule_title(name) else name)


def quantity_words(fit: Posterior, label: str) -> str:
    """``Catchability, trawl`` for ``q[trawl]``."""
    quantity = fit.quantity_of(label)
    return _element_words(quantity.description, label, quantity.name)


def prior_words(element: Element) -> str:
    return _element_words(element.parameter.description, element.label, element.parameter.name)


def _element_words(description: str, label: str, name: str) -> str:
    element = label.removeprefix(name).removeprefix("[")
    words = capitalised(description or name)
    return f"{words}, {element.removesuffix(']').replace('_', ' ')}" if element else words


def worded_rows(table: pd.DataFrame, words: Callable[[str], str] | Mapping[str, str]) -> pd.DataFrame:
    """A table with a column or index ``quantity``, with those labels in words and their code names beside them."""
    table = table.reset_index() if table.index.name else table.copy()
    labels = table["quantity"]
    table["quantity"] = [words(each) if callable(words) else words.get(each, column_words(each)) for each in labels]
    table.insert(list(table).index("quantity") + 1, CODE, labels)
    return table


def quantity_table(fit: Posterior, table: pd.DataFrame) -> pd.DataFrame:
    """``worded_rows`` for a table of a fit's quantities, such as ``fit.summary()``."""
    return worded_rows(table, lambda label: quantity_words(fit, label))


def prior_table(priors: Priors) -> pd.DataFrame:
    """Each prior under its parameter's words, with the code name by which a user sets it."""
    table = priors.table()
    words = [prior_words(each) for each in priors.elements]
    return table.assign(parameter=words, meaning=table["parameter"]).rename(columns={"meaning": CODE})
