"""A released import path. The package itself imports these names from where they are defined."""

from stockbayes.core.fit_record import STATISTICS, describe, flatten
from stockbayes.fit import Fit, load

__all__ = ["STATISTICS", "Fit", "describe", "flatten", "load"]
