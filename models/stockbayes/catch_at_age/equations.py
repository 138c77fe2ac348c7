"""The state-space catch-at-age model of Nielsen & Berg (2014), which ICES knows as SAM.

N(y, a) is the number of fish of age a as year y begins, in thousands. F and M are the mortalities from fishing and
from nature, per year, and Z is their sum. Each e is a normal error.

    log F(y+1, a)   = log F(y, a) + e                 the steps of neighbouring ages are correlated
    log N(y+1, a+1) = log N(y, a) - Z(y, a) + e       a plus group also keeps its own survivors
    log N(y+1, 1)   = log R + e                       R is last year's recruits, a mean, or a curve in SSB
    log catch(y, a) = log(F / Z (1 - exp(-Z)) N) + e  Baranov's equation
    log index(y, a) = log(q(a) N exp(-Z t)) + e       for a survey at the time t of the year
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbayes.catch_at_age import recruitment
from stockbayes.catch_at_age.design import AgeDesign
from stockbayes.catch_at_age.stock import Biology
from stockbayes.core import maths
from stockbayes.core.types import Draws, Tensor

if TYPE_CHECKING:
    import pymc as pm


class AgeEquations(AgeDesign):
    """The equations serve PyTensor and NumPy. Ages run along the last axis, and years or draws along the first.

    ``p`` has the parameters. ``p.name[..., None]`` gives a single number an axis for the ages.
    """

    name = "catch-at-age"
    title = "Catch-at-age model"
    purpose = "Fish whose catches and surveys are aged, as in an assessment by SAM."
    data_needs = (
        "Tables by year and age of the catch in numbers, and of weights, maturity and natural mortality; or the same "
        "as Lowestoft files. There should also be at least one survey, at age or of biomass."
    )
    equations = ("natural_mortality", "share_caught", "spawning_biomass", "expected_recruits", "expected_index")

    def natural_mortality(self, m: Tensor, p: SimpleNamespace) -> Tensor:
        """M, per year, from the ``m`` of the files."""
        return p.m_scale[..., None] * m

    def share_caught(self, f: Tensor, m: Tensor, p: SimpleNamespace) -> Tensor:
        """Baranov's equation: the year's catch, as a share of the fish alive at its start."""
        return f / (f + m) * (1 - np.exp(-(f + m)))

    def spawning_biomass(self, numbers: Tensor, f: Tensor, m: Tensor, biology: Biology, p: SimpleNamespace) -> Tensor:
        """SSB, in tonnes: the mature fish that live until spawning."""
        living = np.exp(-(f * biology.f_before_spawning + m * biology.m_before_spawning))
        return (numbers * living * (biology.maturity * biology.stock_weight)).sum(axis=-1)

    def expected_recruits(self, last_recruits: Tensor, parents: Tensor, p: SimpleNamespace) -> Tensor:
        """R, the median recruitment, in thousands. ``parents`` is the SSB of the year in which they were spawned."""
        if self.options.recruitment == "walk":
            return last_recruits
        if self.options.recruitment == "mean":
            return p.median_recruits + 0 * last_recruits
        if self.options.recruitment == "hockey-stick":
            return p.median_recruits * recruitment.hockey_stick(parents / p.ssb_break)
        curve = recruitment.ricker if self.options.recruitment == "ricker" else recruitment.beverton_holt
        return p.r0 * curve(parents / (p.r0 * self.unfished_spawning_per_recruit(p)), p.steepness)

    def expected_index(self, q: Tensor, present: Tensor, p: SimpleNamespace) -> Tensor:
        """A survey's value before error, from the numbers or the biomass that are ``present``."""
        return q * present

    # The year that they make.

    def survivors(self, numbers: Tensor, z: Tensor) -> Tensor:
        """Next year's fish of every age but the first."""
        lived = numbers * np.exp(-z)
        oldest = lived[..., -2:-1] + lived[..., -1:] if self.options.plus_group else lived[..., -2:-1]
        return maths.concatenate([lived[..., :-2], oldest], axis=-1)

    def present(self, kind: str, year: Any, f: Tensor, selectivity: Tensor, timing: Tensor) -> Tensor:
        """What a survey of this kind follows, at its time of year: the numbers at each age, or one biomass.

        ``year`` has ``numbers``, ``m``, ``biology`` and ``p``. As in SAM, an index of SSB follows that at spawning.
        """
        if kind == "ssb":
            return self.spawning_biomass(year.numbers, f, year.m, year.biology, year.p)
        alive = year.numbers * np.exp(-(f + year.m) * timing)
        if kind == "biomass":
            return (alive * year.biology.stock_weight).sum(axis=-1)
        if kind == "fishable":
            return (alive * selectivity * year.biology.catch_weight).sum(axis=-1)
        return alive

    def expected_numbers(self, numbers: Tensor, z: Tensor, parents: Tensor, p: SimpleNamespace) -> Tensor:
        """Next year's N before process error."""
        recruits = self.expected_recruits(numbers[..., 0], parents, p)
        return maths.concatenate([recruits[..., None], self.survivors(numbers, z)], axis=-1)

    def process_sd(self, p: SimpleNamespace) -> Tensor:
        """The log sd of N about that, by age."""
        if self.options.survival_error:
            return maths.concatenate([p.sigma_r[..., None], p.sigma_n[..., self.survival_group]], axis=-1)
        return p.sigma_r[..., None] * (self.ages == self.ages[0])

    def f_step_root(self, p: SimpleNamespace) -> Tensor:
        """The lower triangular matrix that turns a year's steps of log F into independent standard normal numbers."""
        younger = np.arange(len(self.f_step_group))
        rho = p.rho_f[..., None] if hasattr(p, "rho_f") else np.zeros(1)
        if self.options.f_correlation == "equal":
            slope, earlier = rho / (1 + (younger - 1) * rho), np.tri(len(younger), k=-1)
        else:
            slope, earlier = rho + 0 * younger, np.eye(len(younger), k=-1)
        # Each age's step is regressed on those of the earlier ages, and what is left is fresh.
        fresh = np.sqrt(1 - rho * slope * earlier.sum(axis=1))
        regression = (np.eye(len(younger)) - slope[..., None] * earlier) / fresh[..., None]
        return regression / p.sigma_f[..., None, self.f_step_group]

    def fishing_mortality(self, walked: Tensor, p: SimpleNamespace) -> Tensor:
        """F by year and age, from the F of each group of ages that walks."""
        return walked[..., self.f_group.clip(0)] * (self.f_group >= 0)

    def fbar(self, f: Tensor) -> Tensor:
        return f[..., np.isin(self.ages, self.stock.fbar_ages).nonzero()[0]].mean(axis=-1)

    def numbers_per_recruit(self, z: Tensor) -> Tensor:
        """N in a population with one recruit a year and these total mortalities for ever."""
        reaching = np.exp(z - z.cumsum(axis=-1))
        if not self.options.plus_group:
            return reaching
        return maths.concatenate([reaching[..., :-1], reaching[..., -1:] / (1 - np.exp(-z[..., -1:]))], axis=-1)

    def unfished_spawning_per_recruit(self, p: SimpleNamespace) -> Tensor:
        """In kg, with the mean biology of all the years. It defines steepness."""
        biology = self.biology.mean(slice(None))
        m = self.natural_mortality(biology.m, p)
        return self.spawning_biomass(self.numbers_per_recruit(m), 0 * m, m, biology, p)

    def equation_parameters(self, values: Tensor) -> SimpleNamespace:
        """``p``, from the PyMC model or from draws."""
        return SimpleNamespace(**{name: values[name] for name in self.priors.parameters if name in values})

    def median_parameters(self, draws: Draws) -> SimpleNamespace:
        return SimpleNamespace(**{name: np.asarray(np.median(draws[name], axis=0)) for name in self.priors.parameters})

    def parents_of(self, ssb: Tensor) -> Tensor:
        """For the recruits of each later year, from the SSB by year along the last axis.

        Fish that were spawned before the first year are given that year's parents.
        """
        return ssb[..., np.maximum(np.arange(1, len(self.years)) - self.ages[0], 0)]

    def history(self, f: Tensor, numbers: Tensor, p: SimpleNamespace) -> SimpleNamespace:
        """All the years at once: ``f``, ``m``, ``numbers``, ``ssb``, and the ``expected`` N of each later year."""
        m = self.natural_mortality(self.biology.m, p)
        ssb = self.spawning_biomass(numbers, f, m, self.biology, p)
        expected = self.expected_numbers(numbers[:-1], (f + m)[:-1], self.parents_of(ssb), p)
        return SimpleNamespace(f=f, m=m, numbers=numbers, ssb=ssb, expected=expected)

    def build(self) -> "pm.Model":
        """The equations joined. ``states`` makes the random variables of F and N, and ``observation`` the data's."""
        import pymc as pm

        from stockbayes.catch_at_age import observation, states
        from stockbayes.core.graphs import new_model
        from stockbayes.priors.graph import add_parameter

        with new_model(self) as graph:
            for name in self.priors.parameters:
                add_parameter(self.priors, name)
            p = self.equation_parameters(graph)

            f = pm.Deterministic("f", self.fishing_mortality(states.add_walk_of_f(self, p), p), dims=("year", "age"))
            numbers = pm.Deterministic("numbers", states.add_numbers(self, f, p), dims=("year", "age"))
            years = self.history(f, numbers, p)
            years.caught = numbers * self.share_caught(f, years.m, p)

            final = self.final_year - self.years[0]
            ssb = pm.Deterministic("ssb", years.ssb, dims="year")
            fbar = pm.Deterministic("fbar", self.fbar(f), dims="year")
            recruits = pm.Deterministic("recruits", numbers[:, 0], dims="year")
            for yearly in (ssb, fbar, recruits):
                pm.Deterministic(f"{yearly.name}_final", yearly[final])
            pm.Deterministic("biomass", (numbers * self.biology.stock_weight).sum(axis=1), dims="year")
            years.catch = pm.Deterministic("catch", (years.caught * self.biology.catch_weight).sum(axis=1), dims="year")
            pm.Deterministic("selectivity", (f / fbar[:, None])[self.recent].mean(axis=0), dims="age")

            observation.observe(self, graph, years, p)
        return graph

    @property
    def recent(self) -> slice:
        """The places in ``years`` of the last ``recent_years`` that have a catch."""
        end = int(self.final_year - self.years[0] + 1)
        return slice(max(end - self.options.recent_years, 0), end)
