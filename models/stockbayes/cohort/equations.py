"""The model of the Working Group on Harp and Hooded Seals. Equation numbers are those of Korzhev & Zabavnikov (2017).

A year brings birth, then the hunt, then natural mortality. N(a) is the number of seals of age a at pupping, of both
sexes, X their sum, F the pregnancy rate, rho(a) the share mature, and C0 and C1 the catches of pups and of older seals:

    B(y)       = F(y) / 2 * sum_a rho(a, y) N(a, y)
    N(1, y+1)  = exp(-m0) (B(y) - C0(y))
    N(a, y+1)  = exp(-m) (1 - C1(y) / X(y)) N(a-1, y), and a plus group also keeps its own survivors
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from stockbayes.cohort.options import CohortOptions
from stockbayes.core import maths
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.types import Array, Tensor
from stockbayes.model import Model

if TYPE_CHECKING:
    import pymc as pm

#: The working group's penalty is 0.004 for each squared seal below 10,000; this is that, for any ``min_stock``.
_PENALTY_AT_ZERO = 4e5


class CohortEquations(Model):
    """Equations that take ``p``, the parameters, serve PyTensor and NumPy. Ages run along the first axis."""

    name = "cohort"
    title = "Cohort model for seals"
    purpose = "Harp, hooded and similar seals, whose pups are counted and whose pups and older animals are hunted."
    data_needs = (
        "Four tables: the yearly catch of pups and of older seals, pup counts, pregnancy rates, and the share mature "
        "at each age. The counts' CVs and the rates' standard errors are optional. The seal working group's own files "
        "are read too."
    )
    equations = (
        "ogive",
        "pregnancy_trend",
        "births",
        "pup_mortality",
        "mortality",
        "starting_numbers",
        "expected_count",
    )
    options: CohortOptions
    #: From the year before the first catch to the year after the last. Neither of those two has a catch.
    years: Array
    #: By year: the catches of pups and of older seals, the pregnancy rate, and the share mature at each age.
    catches: Array
    pregnancy: Array
    maturity: Array
    #: By pup count: its value, its year's place in ``years``, and its own CV, which is NaN where sigma_obs stands in.
    counts: Array
    survey_step: Array
    own_cv: Array

    def ogive(self, age: Array, k: float, age_at_half: float) -> Array:
        """Eq 1: the share mature, for ``maturity="logistic"``. It is 1 / (1 + exp(-k (age - age_at_half)))."""
        return 0.5 + 0.5 * np.tanh(k * (age - age_at_half) / 2)

    def pregnancy_trend(self, years: Array) -> Array:
        """Eq 2: F, for ``pregnancy="trend"``. The paper defines it for 1980-2015; later years keep the last value."""
        return np.where(years < 1980, 0.851, 14.777 - 0.007033333 * np.minimum(years, 2015))

    def births(self, numbers: Tensor, pregnancy: Tensor, maturity: Tensor, p: SimpleNamespace) -> Tensor:
        """B: the pups of the mature females, who are half of the mature seals."""
        return pregnancy / 2 * (maturity * numbers).sum(axis=0)

    def pup_mortality(self, one_plus: Tensor, p: SimpleNamespace) -> Tensor:
        """Natural mortality in the first year, per year. ``one_plus`` is X before the hunt."""
        return p.m0

    def mortality(self, age: Array, one_plus: Tensor, p: SimpleNamespace) -> Tensor:
        """Natural mortality of older seals, per year: one rate for all, or one for each age."""
        return p.m

    def starting_numbers(self, age: Array, p: SimpleNamespace) -> Tensor:
        """``n_start`` seals, with the ages of a population that stays the same size."""
        m = self.mortality(age, p.n_start, p) * np.ones(len(age))
        shares = np.exp(m - m.cumsum())
        if self.options.plus_group:
            shares = maths.concatenate([shares[:-1], shares[-1:] / (1 - np.exp(-m[-1]))])
        return p.n_start * shares / shares.sum()

    def expected_count(self, pups: Tensor, p: SimpleNamespace) -> Tensor:
        """A pup count before observation error."""
        return pups

    # The year that they make.

    def one_year(
        self,
        numbers: Tensor,
        pregnancy: Tensor,
        maturity: Tensor,
        catch: Tensor,
        p: SimpleNamespace,
        is_first: Tensor = False,
    ) -> dict[str, Tensor]:
        """This year's ``pups`` and ``one_plus``, and next year's ``numbers``. ``catch`` is C0 and C1.

        In the first year, births just replace the seals aged one.
        """
        age = np.arange(1.0, self.options.ages + 1)
        total = numbers.sum(axis=0) + 1e-100
        m0, m = self.pup_mortality(total, p), self.mortality(age if numbers.ndim == 1 else age[:, None], total, p)

        older_left = soft_floor(total - catch[1])
        one_plus = catch[1] + older_left
        born = self.births(numbers, pregnancy, maturity, p) * (one_plus / total)
        pups_left = soft_floor(maths.where(is_first, numbers[0] * np.exp(m0), born) - catch[0])

        lived = numbers * (np.exp(-m) * older_left / total)
        oldest = lived[-2] + lived[-1] if self.options.plus_group else lived[-2]
        following = maths.concatenate([(np.exp(-m0) * pups_left)[None], lived[:-2], oldest[None]])
        return {"numbers": following, "pups": catch[0] + pups_left, "one_plus": one_plus}

    def equation_parameters(self, values: Tensor) -> SimpleNamespace:
        """``p``, from the PyMC model or from draws, which then run along the last axis."""
        return SimpleNamespace(**{name: values[name].T for name in self.priors.parameters if name in values})

    def history(self, graph: "pm.Model", p: SimpleNamespace) -> dict[str, Tensor]:
        """Each year's numbers at age, pups and number aged 1+."""
        from stockbayes.core.graphs import prepend, through_years

        first = self.starting_numbers(np.arange(1.0, self.options.ages + 1), p)
        years = through_years(
            lambda **year: self.one_year(**year, p=p),
            {"numbers": first},
            pregnancy=graph["pregnancy"],
            maturity=graph["maturity"],
            catch=graph["catches"],
            is_first=self.years == self.years[0],
        )
        return years | {"numbers": prepend(first, years["numbers"][:-1])}

    def add_pregnancy(self, graph: "pm.Model") -> None:
        """The variable ``pregnancy``. The working group and the paper take it as known."""
        import pymc as pm

        pm.Data("pregnancy", self.pregnancy, dims="year")

    def build(self) -> "pm.Model":
        """The equations joined, with the working group's penalty on a herd that runs low."""
        import pymc as pm

        from stockbayes.core.graphs import new_model
        from stockbayes.core.initial_point import start_where_possible
        from stockbayes.priors.graph import add_parameter

        with new_model(self) as graph:
            for name in self.priors.parameters:
                add_parameter(self.priors, name)
            pm.Data("catches", self.catches.astype(float))
            pm.Data("maturity", self.maturity, dims=("year", "age"))
            self.add_pregnancy(graph)
            p = self.equation_parameters(graph)

            years = self.history(graph, p)
            numbers = pm.Deterministic("numbers", years["numbers"], dims=("year", "age"))
            pm.Deterministic("numbers_at_age", numbers[-1], dims="age")
            pups, one_plus = (pm.Deterministic(name, years[name], dims="year") for name in ("pups", "one_plus"))
            total = pm.Deterministic("total", pups + one_plus, dims="year")
            for yearly in (pups, one_plus, total):
                pm.Deterministic(f"{yearly.name}_final", yearly[-2])
            pm.Deterministic("depletion_final", total[-2] / pm.Deterministic("n_max", total[1:-1].max()))
            too_few = maths.maximum(1 - one_plus[:-2] / self.options.min_stock, 0)
            pm.Potential("running_low", -_PENALTY_AT_ZERO * (too_few**2).sum())

            expected = pm.Deterministic(
                "y_expected", self.expected_count(pups[self.survey_step], p), dims="observation"
            )
            counts = pm.Data("counts", self.counts.astype(float), dims="observation")
            own_cv = np.nan_to_num(self.own_cv)
            estimated_cv = graph["sigma_obs"] * np.isnan(self.own_cv) if "sigma_obs" in graph else 0.0
            if self.options.errors == "normal":
                sd = count_sd(counts, expected, own_cv, estimated_cv)
                pm.Normal("y", expected, sd, observed=counts, dims="observation")
            else:
                log_sd = log_sd_from_cv(own_cv + estimated_cv)
                pm.LogNormal("y", np.log(expected), log_sd, observed=counts, dims="observation")
        start_where_possible(graph, self.priors, raising=("n_start",))
        return graph


def soft_floor(left: Tensor) -> Tensor:
    """What a hunt leaves. The true number while one seal survives; below that it falls smoothly towards zero."""
    return maths.where(left >= 1, left, 1 / (3 + left * (left - 3)))


def count_sd(count: Tensor, expected: Tensor, own_cv: Tensor, estimated_cv: Tensor) -> Tensor:
    """Under normal errors. A count's own CV applies to the count, as the working group has it."""
    return own_cv * count + estimated_cv * expected
