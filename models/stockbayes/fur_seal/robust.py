"""The robust layer: the posterior's herds, moved along the ridge that the counts cannot see.

A moved herd has the same pups, counted bulls and harvests, and so fits the counts exactly as well. Its bachelor
survival, share of bulls counted and bull survival are drawn in turn, each evenly over all that the ordering leaves it.
Eqs 6 and 7 then give its juvenile survival. Neither the priors of the levels nor the model of the harvest has a say.

The draws keep the mean juvenile survival below the mean bull survival. Where a single year breaks the ordering, the
higher survival is raised. The pattern of good and bad years is still the posterior's, and so is any shift in the
``change_year``. If ``bulls_counted`` has a prior, the share is taken from that. An extended model has no robust layer,
since a moved herd would ignore the added data.
"""

from collections.abc import Callable

import numpy as np

from stockbayes.core.maths import logistic, logit
from stockbayes.core.types import Array, Draws
from stockbayes.fur_seal import dynamics
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, BULL_AGE, MALE_SHARE
from stockbayes.fur_seal.layout import STAGES
from stockbayes.fur_seal.survivals import LEVELS, ordered_survivals
from stockbayes.priors.prior import Prior

#: For the share of bulls that are counted, unless it has been given a prior.
UNKNOWN_SHARE = Prior("Uniform", (0.4, 1.0))
#: The most that a survival may be of the next higher one, or of its own limit.
_NEARLY = 0.995
#: A projection goes on from the levels of this many years.
_RECENT = 15
_MAX_TRIES = 60


def share_prior(model: FurSealDesign) -> Prior:
    return model.priors["bulls_counted"] if "bulls_counted" in model.given_priors else UNKNOWN_SHARE


def _evenly(is_possible: Callable[[Array, Array], Array], highest: Array, rng: np.random.Generator) -> Array:
    """For each row, a uniform draw between ``highest`` and the unknown lowest value that is possible."""
    low, found, rows = np.zeros(len(highest)), highest.copy(), np.arange(len(highest))
    for _ in range(_MAX_TRIES):
        low[rows] = rng.uniform(low[rows], highest[rows])
        possible = is_possible(rows, low[rows])
        found[rows[possible]] = low[rows[possible]]
        if not len(rows := rows[~possible]):
            break
    return found


def _mean(values: Array) -> Array:
    return values.mean(axis=1, keepdims=True)


class _Ridge:
    """The other herds that each draw could be. Arrays have the draws first, and ``rows`` picks some of them."""

    def __init__(self, model: FurSealDesign, draws: Draws) -> None:
        self.herd, self.layout, self.years = model.herd, model.layout, len(model.herd)
        self.own_juvenile, self.own_bull, self.own_bachelor = ordered_survivals(draws, self.layout, self.years)
        self.males = MALE_SHARE * draws["pups"]
        self.counted = draws["bulls"] * draws["bulls_counted"][:, None]

    def bachelor(self, rows: Array, level: Array) -> Array:
        """The draw's own good and bad years, about another level."""
        logits = logit(self.own_bachelor[rows])
        return logistic(logits - _mean(logits) + logit(level)[:, None])

    def ceiling(self, bulls: Array) -> Array:
        """For each step, the most bull survival that leaves any recruits."""
        with np.errstate(divide="ignore"):
            most = (bulls - self.herd.later_harvest)[:, 1:] / (bulls - self.herd.bull_harvest)[:, :-1]
        return _NEARLY * np.minimum(most, _NEARLY**2)

    def bull(self, rows: Array, bulls: Array, level: Array) -> Array:
        """For each step. Below its own level it is scaled down, and above it the recruits are."""
        ceiling = self.ceiling(bulls)
        own = np.minimum(self.own_bull[rows, : self.years - 1], ceiling)
        rise = (level[:, None] - _mean(own)) / np.maximum(_mean(ceiling - own), 1e-9)
        return np.where(rise < 0, own * level[:, None] / _mean(own), own + np.minimum(rise, 1) * (ceiling - own))

    def recruits(self, bulls: Array, bull: Array) -> Array:
        spared = (bulls - self.herd.bull_harvest)[:, :-1]
        return dynamics.recruits_from_bulls(bulls[:, 1:], spared, bull[:, : self.years - 1])

    def juvenile(self, rows: Array, bachelor: Array, bulls: Array, bull: Array) -> Array:
        """Eq 7. For a cohort under seven, it is the least that yields its harvest so far."""
        at_seven = np.pad(self.recruits(bulls, bull)[:, BACHELOR_YEARS:], ((0, 0), (0, BULL_AGE)))
        survivals = [bachelor[:, periods] for periods in self.layout.life_periods(self.years)]
        return dynamics.run_backward(at_seven, list(self.herd.cohort_harvest), survivals) / self.males[rows]

    def is_ordered(self, rows: Array, bachelor_level: Array, share: Array, bull_level: Array) -> Array:
        """Whether mean juvenile survival is below mean bull survival. Raising any of the three arguments helps."""
        bulls = self.counted[rows] / share[:, None]
        bull = self.bull(rows, bulls, bull_level)
        juvenile = self.juvenile(rows, self.bachelor(rows, bachelor_level), bulls, bull)
        return juvenile[:, : self.herd.complete].mean(axis=1) < bull.mean(axis=1)

    def levels(self, prior: Prior, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Bachelor survival, the share counted and bull survival."""
        needed = np.maximum(self.herd.bull_harvest, self.herd.later_harvest)
        most = np.minimum(prior.support[1], _NEARLY / np.maximum((needed / self.counted).max(axis=1), 1e-9))
        top = np.full(len(most), _NEARLY)
        bachelor = _evenly(lambda rows, tried: self.is_ordered(rows, tried, most[rows], tried), top, rng)
        if prior.is_fixed:
            share = np.full(len(most), prior.median)
        else:
            rank = _evenly(
                lambda rows, tried: self.is_ordered(rows, bachelor[rows], prior.quantile(tried), bachelor[rows]),
                prior.cdf(most),
                rng,
            )
            share = prior.quantile(rank)
        highest = np.minimum(bachelor, self.ceiling(self.counted / share[:, None]).mean(axis=1))
        bull = _evenly(lambda rows, tried: self.is_ordered(rows, bachelor[rows], share[rows], tried), highest, rng)
        return bachelor, share, bull

    def survivals(self, bachelor_level: Array, bulls: Array, bull_level: Array) -> tuple[Array, Array, Array]:
        """Juvenile, bull and bachelor survival. Where a year's swing breaks their order, the higher one is raised."""
        rows, complete, lead = np.arange(len(bulls)), self.herd.complete, self.layout.lead
        bachelor, bull = self.bachelor(rows, bachelor_level), self.bull(rows, bulls, bull_level)
        bull = _carried_on(bull, self.own_bull)
        needed = np.pad(self.juvenile(rows, bachelor, bulls, bull), ((0, 0), (lead, 0))) / _NEARLY**2
        most = np.pad(self.ceiling(bulls), ((0, 0), (0, lead + 1)), constant_values=_NEARLY**3)
        bull = np.minimum(np.maximum(bull, needed), most)
        bachelor = np.maximum(bachelor, bull / _NEARLY)
        least = self.juvenile(rows, bachelor, bulls, bull)
        young = _carried_on(least[:, :complete], self.own_juvenile)[:, complete:]
        young = np.maximum(np.minimum(young, _NEARLY * bull[:, lead + complete :]), least[:, complete:] / _NEARLY)
        return np.hstack([least[:, :complete], young]), bull, bachelor


def _carried_on(moved: Array, own: Array) -> Array:
    """``moved``, and for the years that no count has reached, ``own`` moved as far as the latest were."""
    known = moved.shape[1]
    shift = logit(_mean(moved[:, -_RECENT:]).clip(max=_NEARLY)) - logit(_mean(own[:, :known][:, -_RECENT:]))
    return np.hstack([moved, logistic(logit(own[:, known:]) + shift)])


def _as_variables(model: FurSealDesign, draws: Draws, survivals: tuple[Array, Array, Array]) -> Draws:
    """The levels and deviations that give these survivals. The levels are the recent ones, with no effects."""
    juvenile, bull, bachelor = survivals
    factors = {"juvenile": juvenile / bull[:, model.layout.lead :], "bull": bull / bachelor, "bachelor": bachelor}
    values = {name: 0 * draws[name] for name in (f"{stage}_effect" for stage in STAGES) if name in draws}
    for at, stage in enumerate(STAGES):
        level = factors[stage][:, -_RECENT:].mean(axis=1)
        deviation = (logit(factors[stage]) - logit(level)[:, None]) / draws["sigma_survival"][:, at, None]
        values |= {LEVELS[stage]: level, f"{stage}_deviation": deviation}
    return values


def _moved(model: FurSealDesign, draws: Draws, rng: np.random.Generator) -> tuple[Draws, Array]:
    """The model's variables for each moved herd, and whether it is possible in every year."""
    ridge = _Ridge(model, draws)
    bachelor_level, share, bull_level = ridge.levels(share_prior(model), rng)
    bulls = ridge.counted / share[:, None]
    juvenile, bull, _ = survivals = ridge.survivals(bachelor_level, bulls, bull_level)
    early = ridge.recruits(bulls, bull)[:, :BACHELOR_YEARS] - model.herd.later_harvest[1:BULL_AGE]
    with np.errstate(all="ignore"):
        values = _as_variables(model, draws, survivals)
    values |= {"bulls_counted": share, "first_bulls": bulls[:, 0], "early_recruits": early}
    return values, (juvenile < bull[:, model.layout.lead :]).all(axis=1)


def robust_draws(model: FurSealDesign, draws: Draws) -> Draws:
    """One moved herd for each draw, completed by the PyMC model. The same draws always give the same herds.

    A draw for which no other herd is found stays where it is.
    """
    if model.last_moved is not None and model.last_moved[0] is draws:
        return model.last_moved[1]
    size, rng = len(draws["pups"]), np.random.default_rng(0)
    own = model.priors.fixed_values(size) | draws
    own = {name: own[name] for name in (*model.sampled_names(), "pups", "bulls")}
    moved, rows = {name: np.array(values, dtype=float) for name, values in own.items()}, np.arange(size)
    for _ in range(_MAX_TRIES):
        values, possible = _moved(model, {name: each[rows] for name, each in own.items()}, rng)
        for name, each in values.items():
            moved[name][rows[possible]] = each[possible]
        if not len(rows := rows[~possible]):
            break
    model.last_moved = draws, model.complete({name: moved[name] for name in model.sampled_names()})
    return model.last_moved[1]
