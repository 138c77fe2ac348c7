"""A released import path. The package itself imports these names from where they are defined."""

from stockbayes.handles.batch import BATCH_FILE, batch

__all__ = ["BATCH_FILE", "batch"]
