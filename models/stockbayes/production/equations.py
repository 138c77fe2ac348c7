"""The surplus production models: first their equations, then the PyMC models that join them.

Equation numbers are those of Korzhev & Zabavnikov (2017). The population N is written as the depletion P = N / K, and
the catch C as the removal C / K. A subclass may replace any equation: see docs/own-models.md. Each works element by
element, on PyTensor variables or NumPy arrays, and ``values`` has the parameters by name.

For the process, ``values`` has ``r``, ``K``, ``shape`` and any single number that a subclass adds. For a survey it has
every parameter, and ``values["q"]`` is that survey's own. ``survey.series`` and ``survey.year`` say which surveys are
meant.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor, Values
from stockbayes.production import catch_error, fishing, limits, productivity, seasons, status_priors
from stockbayes.stock_model.catchability import Survey
from stockbayes.stock_model.equilibrium import msy_outputs
from stockbayes.stock_model.observation import observe_surveys, stock_at

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.production.ssra import SSRA
    from stockbayes.production.state_space import Production
    from stockbayes.production.surplus import SurplusModel

#: Fox's model is a limit. This far from it, results differ by a millionth and rounding does no harm.
_FOX_OFFSET = 1e-6


class SSRAEquations:
    """N(t+1) = N(t) + r N(t) (1 - N(t) / K) - C(t), from N(1) = K (eqs 3 and 4), seen with lognormal errors."""

    def surplus(self, depletion: Tensor, values: Values) -> Tensor:
        """A year's growth as a share of K, for r per year: Schaefer's curve."""
        return values["r"] * depletion * (1 - depletion)

    def step(self, depletion: Tensor, removal: Tensor, values: Values) -> Tensor:
        """Next year's depletion, before any process error (eq 3)."""
        return depletion + self.surplus(depletion, values) - removal

    def expected_abundance(self, stock: Tensor, survey: Survey, values: Values) -> Tensor:
        """A count of the whole population. Its log error z is normal (eqs 5 and 6)."""
        return stock

    def expected_index(self, stock: Tensor, survey: Survey, values: Values) -> Tensor:
        """An index sees a multiple q of the population, with the same kind of error."""
        return values["q"] * stock

    def curve_peak(self, values: Values) -> tuple[Tensor, Tensor]:
        """Bmsy / K and Fmsy in closed form. It is a short cut, used only while no process equation is replaced."""
        return 0.5, values["r"] / 2


class ProductionEquations(SSRAEquations):
    """log P(t+1) ~ Normal(log step(P(t)), sigma_proc), on a curve of any shape (Meyer & Millar 1999)."""

    def growth(self, depletion: Tensor, r: Tensor, shape: Tensor) -> Tensor:
        """r P (1 - P^(m-1)) / (m - 1), Pella and Tomlinson's curve: Schaefer's at shape m = 2, and Fox's at m = 1."""
        power = _off_fox(shape) - 1
        return r * depletion * (1 - depletion**power) / power

    def surplus(self, depletion: Tensor, values: Values) -> Tensor:
        """``growth`` at this year's r."""
        return self.growth(depletion, values["r"], values["shape"])

    def curve_peak(self, values: Values) -> tuple[Tensor, Tensor]:
        return bmsy_share(values["shape"]), values["r"] / values["shape"]


def bmsy_share(shape: Tensor) -> Tensor:
    """Bmsy / K = m^(-1 / (m - 1))."""
    shape = _off_fox(shape)
    return shape ** (-1 / (shape - 1))


def _off_fox(shape: Tensor) -> Tensor:
    return shape + _FOX_OFFSET * (abs(shape - 1) < _FOX_OFFSET / 2)


def ssra_model(model: "SSRA") -> "pm.Model":
    """The paper's model, which has no process error."""
    import pymc as pm

    from stockbayes.core.graphs import new_model, prepend, through_years, wall
    from stockbayes.core.initial_point import start_where_possible
    from stockbayes.priors.graph import add_parameter

    with new_model(model) as graph:
        values = {name: add_parameter(model.priors, name) for name in model.priors.parameters}
        catch = pm.Data("catch", model.catch)

        def year(depletion: Tensor, taken: Tensor) -> dict[str, Tensor]:
            return {"depletion": maths.maximum(model.step(depletion, taken / values["K"], values), 0)}  # Eq 3.

        start = values["initial_depletion"]  # Eq 4 has it at 1.
        later = through_years(year, {"depletion": start}, taken=catch)["depletion"]
        # That the catches were taken shows that the stock outlived them.
        pm.Potential("survival", wall(later.min() > 0))
        stock = _add_status(model, prepend(start, later), values, catch)
        observe_surveys(model, stock_at(stock, model.survey_step, model.survey_time))  # Eqs 5 and 6.
    start_where_possible(graph, model.priors, raising=("K", "initial_depletion", "r"))
    return graph


def production_model(model: "Production") -> "pm.Model":
    """The state-space model. Each option after Winker et al. (2018) or Pedersen & Berg (2017) has a file of its own."""
    import pymc as pm

    from stockbayes.core.graphs import markov_chain, new_model, prepend, recursion
    from stockbayes.core.initial_point import start_where_possible
    from stockbayes.priors.graph import add_parameter

    with new_model(model) as graph:
        for name in ("r", "K", "shape", "initial_depletion", "sigma_proc", *model.own_parameters):
            add_parameter(model.priors, name)
        rho = add_parameter(model.priors, "rho_proc") if model.is_correlated else None
        catch = catch_error.add_catch(model, graph)
        productivity.add_productivity(model, graph)

        mean, yearly = next_log_depletion(model), yearly_values(model, graph)
        start, sd = np.log(graph["initial_depletion"]), model.process_sd(graph["sigma_proc"])
        if model.is_deterministic:
            deviation = pm.math.zeros(len(model.is_noisy))
            states = pm.Deterministic("log_depletion", recursion(mean, start, deviation, *yearly), dims="year")
        else:
            transform = status_priors.states_transform(model)
            states = markov_chain("log_depletion", mean, start, sd, *yearly, dims="year", rho=rho, transform=transform)
            deviation = states - prepend(start, mean(states[:-1], *yearly))
        deviation = pm.Deterministic("process_deviation", deviation, dims="year")

        depletion = np.exp(states)
        *starts, _ = seasons.year_path(model, depletion[:-1], yearly[0], _named(model, yearly))
        within = graph["K"] * maths.stack(seasons.with_process_error(starts, deviation[1:]), axis=1)
        stock = _add_status(model, depletion, model.process_values(graph), catch, fished=within.mean(axis=1))
        productivity.add_present_reference_points(model, graph)
        fishing.observe_catches(model, graph)

        every_step = maths.concatenate([within.ravel(), stock[-1:]])
        seen = stock_at(every_step, model.survey_step, model.survey_time, len(model.season))
        if (efforts := np.flatnonzero(model.is_effort)).size:
            seen = seen[efforts].set(within.mean(axis=1)[model.survey_step[efforts]])
        observe_surveys(model, seen)
        limits.add_soft_bounds(model, graph)
        limits.add_survival(model, graph)
        status_priors.add_status_priors(model, graph)
    if model.is_deterministic:
        start_where_possible(graph, model.priors, raising=("K", "initial_depletion", "r"))
    else:
        start_where_possible(graph, model.priors, raising=("K",), states=status_priors.typical_states(model))
    return graph


def next_depletion(model: "Production", depletion: Tensor, *yearly: Tensor) -> Tensor:
    """Next year's depletion before any limit or process error, from this year's and its ``yearly_values``."""
    return seasons.year_path(model, depletion, yearly[0], _named(model, yearly))[-1]


def next_log_depletion(model: "Production") -> Callable[..., Tensor]:
    """The function that gives the mean of next year's log depletion, from this year's and its ``yearly_values``."""

    def mean(log_depletion: Tensor, *yearly: Tensor) -> Tensor:
        depletion = np.exp(log_depletion)
        return limits.log_above_zero(model, depletion, next_depletion(model, depletion, *yearly))

    return mean


def yearly_values(model: "Production", values: Values) -> list[Tensor]:
    """The removal, the ``process_values``, and any seasons' shares of the catch: each a number, or one a year."""
    own = model.process_values(values)
    if model.changes_in.varies:
        own["r"] = own["r"] * values["productivity"][..., :-1]
    shares = model.fishery.seasons.T if len(model.season) > 1 else ()
    return [values["catch"][..., : len(model.catch)] / values["K"], *own.values(), *shares]


def _named(model: "Production", yearly: "list[Tensor] | tuple[Tensor, ...]") -> Values:
    names = model.process_names
    return dict(zip(names, yearly[1:], strict=False)) | {"season": yearly[1 + len(names) :] or model.season}


def _add_status(
    model: "SurplusModel", depletion: Tensor, values: Values, catch: Tensor, fished: Tensor = None
) -> Tensor:
    """Add the reference points and each year's status, and return the stock.

    F is the catch over the stock ``fished``, which is by default the opening one.
    """
    import pymc as pm

    depletion = pm.Deterministic("depletion", depletion, dims="year")
    stock = pm.Deterministic("stock", values["K"] * depletion, dims="year")
    pm.Deterministic("depletion_final", depletion[-2])
    pm.Deterministic("stock_final", stock[-2])
    bmsy, fmsy = (pm.Deterministic(*each) for each in zip(("bmsy", "fmsy"), model.msy_points(values), strict=True))
    rate = catch / (stock[:-1] if fished is None else fished)
    for name, value in msy_outputs(stock, rate, bmsy, fmsy).items():
        pm.Deterministic(name, value, dims="year" if value.ndim else None)
    return stock
