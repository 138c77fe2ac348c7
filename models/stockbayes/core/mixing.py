"""A released import path. The package itself imports these names from where they are defined."""

from stockbayes.core.diagnostics import mixing

__all__ = ["mixing"]
