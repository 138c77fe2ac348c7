"""The engine: a quick way to run a PyTensor graph, and NUTS on it, with nothing compiled for the model.

It is private, and optional. These names are all that the package may use of it, and only while
``core.resources.engine_is_on``. A caller checks its results against PyTensor's, and goes on with PyTensor after any
error.

``walk.py`` goes through a model's graph once, with the shapes that its data give it. It writes out each loop
(``scan``), has PyTensor work out whatever is constant, and records the rest as operations on single numbers. An
operation that two parts of the graph share is recorded once. One small interpreter runs any such record forwards for
values, and backwards for the gradient. LLVM verifies and makes that interpreter in a fraction of a second, and no code
is kept on disk.

A processor can do the same arithmetic on four numbers at once, each in its own lane. So the interpreter works on four
points for about the cost of one. ``lane_maths.py`` gives it exponentials and logarithms that do the same. A lane's
result never depends on the others.

The engine does not take matrix factorisations, an index or a loop's length that depends on a parameter, the rarer
special functions, or more than three million operations. Leave those to PyTensor, so that it stays small.
``tests/ordinary_models.py`` has nearly a hundred small models, whose densities and gradients the tests hold to PyMC's.

Its NUTS follows Stan's and nutpie's algorithm: multinomial sampling, the three checks for a U-turn, and a divergence at
an energy error of 1,000. Four chains share one core, so further cores help only with more chains. A density that
PyTensor computes has no lanes, and goes to nutpie through its public interface.
"""

from stockbayes._engine.convergence import mixing
from stockbayes._engine.lane_chains import run_chains
from stockbayes._engine.recording import RecordedDensity, Recorder

__all__ = ["RecordedDensity", "Recorder", "mixing", "run_chains"]
