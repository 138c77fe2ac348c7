"""``stockbayes catch-curve``."""

from typing import Annotated

from cyclopts import Parameter

from stockbayes.commands import arguments as shared


def catch_curve(
    *data: shared.DataArguments,
    l_inf: Annotated[float, Parameter(help="Asymptotic size, in the data's unit.")],
    k: Annotated[float, Parameter(help="Growth coefficient, per year.")],
    sex: Annotated[str, Parameter(help="male, female or both, as in the data.")] = "male",
    fleet: Annotated[str | None, Parameter(help="The fleet whose sizes to use; the first.")] = None,
    first_size: Annotated[float | None, Parameter(help="First size on the line; the class after the peak.")] = None,
    config: shared.ConfigName = None,
    settings: shared.SetArguments = None,
) -> None:
    """Total mortality from crab size compositions, by a length-converted catch curve."""
    from stockbayes.crab.model import Crab
    from stockbayes.report.text import table_text

    model = Crab(list(data), config=config, **shared.assignments(settings, "--set"))
    print(table_text(model.catch_curve(l_inf, k, sex=sex, fleet=fleet, first_size=first_size), digits=3))
