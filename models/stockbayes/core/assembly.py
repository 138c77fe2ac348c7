"""A released import path. The package itself imports these names from where they are defined."""

from stockbayes.handles.fit_tree import assemble

__all__ = ["assemble"]
