"""Harvest rules: from what is known of a population to its catch."""

from stockbayes.exports import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "catalogue": ["listed", "named"],
        "index": ["CHR", "RB", "RFB"],
        "iwc": ["IWC"],
        "known": ["Knowledge", "Known"],
        "ramp": ["Ramp"],
        "rule": ["Constant", "Decision", "Function", "Rule", "StatusQuo"],
        "seals": ["PBR", "WGHARP"],
    },
)
