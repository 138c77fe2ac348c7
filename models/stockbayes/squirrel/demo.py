"""The demonstration of the squirrel model."""

from stockbayes.commands.demonstration import Demonstration
from stockbayes.squirrel.model import Squirrel
from stockbayes.squirrel.strategy import STRATEGY_FILES, compare_strategies


def squirrel(demo: Demonstration) -> None:
    """Simulated Amur squirrels: both forms of the model beside the paper's least squares, and hunting rules."""
    model = Squirrel("amur-squirrel-simulated")
    fit = demo.fit(model, title="State-space form")
    published = model.replace(form="deterministic")
    deterministic = demo.run(published, "Fitting the deterministic form")
    deterministic.write(demo.out / "deterministic", demo.overwrite, report=False)
    squares = demo.reference(published, "least-squares", starts=30, draws=200)
    demo.compare({"state-space": fit, "deterministic": deterministic, "least squares": squares})
    strategies = compare_strategies(fit)
    page = strategies.write(demo.out, demo.overwrite) / STRATEGY_FILES[-1]
    demo.show("Hunting rules", f"{strategies}\n\nReport: {page}")
