"""A released import path. The package itself imports these names from where they are defined."""

from stockbayes.handles.study import Study, run_study

__all__ = ["Study", "run_study"]
