"""The demonstration of the catch-at-age model."""

from stockbayes.advice.mse.evaluation import evaluate
from stockbayes.catch_at_age.model import CatchAtAge
from stockbayes.catch_at_age.presentation.equilibrium import yield_curve
from stockbayes.commands.demonstration import Demonstration


def catch_at_age(demo: Demonstration) -> None:
    """A simulated fish stock assessed at age: reference points, advice, and two rules tested against it."""
    fit = demo.fit(CatchAtAge("age-simulated"))
    curve = yield_curve(fit)
    demo.show("Reference points", curve)
    curve.write(demo.out, demo.overwrite)
    demo.advise(fit)
    evaluation = evaluate(fit, ["ices", "rfb"], years=15, replicates=50, workers=0, progress=False)
    demo.show("Rules in closed loop", evaluation)
    evaluation.write(demo.out / "evaluation", demo.overwrite)
