"""A released import path. The package itself imports these names from where they are defined."""

from stockbayes.core.definition import checked_seed
from stockbayes.model import Model

__all__ = ["Model", "checked_seed"]
