"""The demonstration of the cohort model."""

from stockbayes.cohort.model import Cohort
from stockbayes.commands.demonstration import Demonstration


def cohort(demo: Demonstration) -> None:
    """White Sea harp seals by the working group's model: NUTS beside their own method, and catch options."""
    model = Cohort("harp-seal", config="wgharp")
    nuts = demo.fit(model)
    demo.compare(
        {"NUTS": nuts, "adaptive-sir": demo.reference(model, "adaptive-sir"), "mode": demo.reference(model, "mode")}
    )
    demo.advise(nuts)
