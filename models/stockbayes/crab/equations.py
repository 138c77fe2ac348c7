"""The crab model, SCAP_SSM of Mikheev (2003): its equations, and the PyMC model that joins them.

A year runs from one hatching to the next (eqs 1 and 3):

    N(t+1) = W (I + lambda P phi') exp(-Z (1 - Delta_e)) G exp(-(M_e + Z) Delta_e) N(t)

From the right: animals live through the larval period, moult and grow, are fished and die, and lay the eggs whose
larvae join them. The rates in those matrices are below. ``population/season.py`` applies them, in that order.
"""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.population.rates import Values

if TYPE_CHECKING:
    import pymc as pm

#: Old-age mortality levels off at the mortality at maturity over this number.
_SENESCENCE_FLOOR, _FLOOR_SOFTNESS = 0.15, 0.03


class CrabEquations(CrabDesign):
    """Each equation takes NumPy draws or PyTensor variables, and must work element by element.

    ``p`` has the parameters by name, shaped to broadcast against (draws, sexes, sizes or ages). Sizes are in the data's
    unit, ages in years from 0, and rates per year.
    """

    equations = (
        "size_at_age",
        "size_sd",
        "fecundity",
        "fishery_selectivity",
        "natural_mortality",
        "recruitment",
        "size_after_moult",
        "moult_sd",
        "moult_probability",
        "weight",
        "survey_selectivity",
        "expected_index",
    )

    # The process.

    def size_at_age(self, age: Array, p: Values) -> Tensor:
        """Eq 5: L_a, the mean of the size-age key P (eq 4). Larvae have the sizes of age 0."""
        return p.l_inf * (1 - np.exp(-p.k * (age - p.a0)))

    def size_sd(self, age: Array | float, p: Values) -> Tensor:
        """Eq 6: sigma_a, the spread of that key."""
        return p.sigma_0 * np.sqrt(1 + (1 - np.exp(-2 * p.k * age)) / (2 * p.k))

    def fecundity(self, size: Array, p: Values) -> Tensor:
        """Eq 7: phi, the eggs of a mature female."""
        return p.fecundity

    def fishery_selectivity(self, size: Array, p: Values) -> Tensor:
        """Eq 9: s_l, before animals under l_c are put back. It is a step at l_v if l_s is below that."""
        return maths.clip((size - p.l_v) / maths.maximum(p.l_s - p.l_v, 0.01 * p.l_v), 0.0, 1.0)

    def natural_mortality(self, age: Array, p: Values) -> Tensor:
        """Eq 10: M_a, Chen & Watanabe's U-shaped curve. A size class has its mean over ages (eqs 8 and 12).

        The second branch has exp(-K (a_m - a0)), which reproduces Table 5. Its denominator would pass through zero in
        old age, so it is held smoothly above a floor.
        """
        remaining = np.exp(-p.k * (maths.minimum(age, p.a_m) - p.a0))
        beyond = p.k * maths.maximum(age - p.a_m, 0.0)
        ageing = (1 - remaining * (1 - beyond + beyond * beyond / 2)) / (1 - remaining)
        floored = _SENESCENCE_FLOOR + _FLOOR_SOFTNESS * maths.softplus((ageing - _SENESCENCE_FLOOR) / _FLOOR_SOFTNESS)
        return p.k / ((1 - remaining) * floored)

    def recruitment(self, spawn: Tensor, p: Values) -> Tensor:
        """Eq 11: the larvae that survive crowding (Ricker), from the eggs. Both are shares of the unfished stock's.

        ``compensation`` is M_e Delta_e in that stock. Only the curve's shape counts: it is divided by its value at 1.
        """
        return spawn * np.exp(p.compensation * (1 - spawn))

    def size_after_moult(self, size: Array, p: Values) -> Tensor:
        """Eq 15: L'_l, the mean of the growth matrix g (eq 14), by Ford and Walford's line."""
        return p.l_inf * (1 - np.exp(-p.k)) + size * np.exp(-p.k)

    def moult_sd(self, size: Array, p: Values) -> Tensor:
        """Eq 16: sigma'_l, the spread of that matrix, derived from eq 6."""
        return self.size_sd(1.0, p)

    def moult_probability(self, size: Array, log_alpha: Tensor, beta: Tensor, p: Values) -> Tensor:
        """Eq 17: m_l = 1 - 1 / (1 + alpha exp(-beta l)), where alpha and beta have the year's process error."""
        return maths.logistic(log_alpha - beta * size)

    def weight(self, millimetres: Array, p: Values) -> Tensor:
        """Eq 30: W_l, in grams."""
        return p.weight_a * np.exp(p.weight_b * np.log(millimetres))

    # The observations.

    def survey_selectivity(self, size: Array, p: Values) -> Tensor:
        """Eq 21: s_l, with beta_2 the slope and beta_1 = exp(slope x size). The middle axis has the surveys."""
        return maths.logistic(p.survey_slope * (size - p.survey_size))

    def expected_index(self, abundance: Tensor, q: Tensor, fleet: str, year: Array, p: Values) -> Tensor:
        """Eq 2: a fleet's index in a calendar year, before its error.

        ``abundance`` is what its gear sees, in the index's unit: the fishery's landings per unit of effort (eq 19), or
        the animals that a survey selects (eq 20). ``q`` is ``cpue_scale`` or ``q_survey``, times any block's factor.
        """
        return q * abundance

    def steady_spawn(self, loss: Tensor, p: Values) -> Tensor:
        """The root of recruitment(spawn) = loss x spawn. It is a short cut, unused once that equation is replaced."""
        return maths.maximum(1 - np.log(loss) / p.compensation, 0.0)

    def build(self) -> "pm.Model":
        """What it calls takes many draws along a first axis. Here that axis is one long, or holds years."""
        import pymc as pm

        from stockbayes.core.graphs import new_model, wall
        from stockbayes.core.initial_point import start_where_possible
        from stockbayes.crab import history, observation
        from stockbayes.crab.population.dynamics import population_of
        from stockbayes.priors.graph import add_parameter

        with new_model(self) as graph:
            for name in self.priors.parameters:
                add_parameter(self.priors, name)
            for each in self.deviations:  # The process error of eqs 1 and 17.
                pm.Normal(each.name, dims=each.dims)

            rates = history.rates_of(self, graph)
            pm.Deterministic("fishery_selectivity", rates.contact[0, 0], dims="size")  # Eq 9.
            if self.coords["survey"]:  # Eq 21.
                pm.Deterministic("survey_selectivity", rates.survey_selectivity[0], dims=("survey", "sex", "size"))
            rates = history.rates_of(self, graph)  # Eqs 4-17 and 30, with those two by name.
            effort = graph["effort"] * rates.block_factor("catchability", self.stock.data_steps)
            f = pm.Deterministic("fishing_mortality", effort * rates.f_per_effort[0, 0, 0], dims="year")  # Eq 8.

            population = population_of(rates)  # The unfished equilibrium, from which the years start.
            seasons = history.add_years(self, population, f)  # Eqs 1, 3, 13 and 27.
            history.add_outputs(self, graph, population, seasons)  # Eqs 22-31.
            pm.Deterministic("viability", wall((graph["legal_biomass"] > 0).all()))
            observation.observe(self, graph, seasons)  # Eqs 2, 18-20 and 32.
        start_where_possible(graph, self.priors)
        return graph
