"""The engine: a quick way to run a PyTensor graph, and NUTS on it, with nothing compiled for the model.

It is private, and optional. These names are all that the package may use of it, and only while
``core.resources.engine_is_on``. A caller checks its results against PyTensor's, and goes on with PyTensor after any
error.
"""

from stockbayes._engine.convergence import mixing
from stockbayes._engine.lane_chains import run_chains
from stockbayes._engine.recording import RecordedDensity, Recorder

__all__ = ["RecordedDensity", "Recorder", "mixing", "run_chains"]
