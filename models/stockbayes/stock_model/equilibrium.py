"""MSY for any yearly step: the largest catch that a constant harvest rate gives once the states stand still."""

from collections.abc import Callable

import numpy as np

from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws, Tensor

#: The harvest rates that are tried in turn. The usual ones rise in even steps of their odds.
_RATES = np.append([0, 1e-5, 1e-4], 1 / (1 + 1 / np.geomspace(1e-3, 19, 24)))
#: The share of draws that may lack an MSY, as do those in which the population can hardly grow.
_MOST_LACKING = 0.01
_SETTLING_YEARS, _NEWTON_ROUNDS = 50, 25
#: In logs, or in a state's own typical size: the change that counts as none, and the nudge for a derivative.
_STILL, _NUDGE = 1e-10, 1e-6
#: Keeps a state that may stand anywhere, such as a random walk, where it is.
_DAMPING = 1e-12
#: The yield between two peaks must fall by this share of the largest, or they count as one.
_LEAST_DIP = 0.01


def msy_outputs(stock: Tensor, rate: Tensor, bmsy: Tensor, fmsy: Tensor) -> dict[str, Tensor]:
    """What follows from Bmsy and Fmsy. Years run along the last axis, and the last has no harvest ``rate`` yet."""
    b_bmsy, f_fmsy = stock / bmsy[..., None], rate / fmsy[..., None]
    unknown = np.full((1,) if maths.is_symbolic(stock) else (len(stock), 1), np.nan)
    return {
        "msy": bmsy * fmsy,
        "b_bmsy": b_bmsy,
        "f_fmsy": maths.concatenate([f_fmsy, unknown], axis=-1),
        "b_bmsy_final": b_bmsy[..., -2],
        "f_fmsy_final": f_fmsy[..., -1],
    }


def has_single_peak(yields: Array) -> Array:
    """For each curve along the first axis: whether it rises to one top, above zero and inside the range, and falls."""
    yields = np.maximum(np.nan_to_num(yields), 0)
    top = yields.max(axis=0)
    rising, falling = np.maximum.accumulate(yields), np.maximum.accumulate(yields[::-1])[::-1]
    dip = (np.minimum(rising, falling) - yields).max(axis=0)
    is_flat = (yields >= top * (1 - 1e-9)).sum(axis=0) > 2
    return (dip <= _LEAST_DIP * top) & (yields[0] < top) & (yields[-1] < top) & ~is_flat


class StepEquilibrium:
    """``step`` takes and gives many draws by name. ``fixed`` has its parameters and its shocks, which are zero.

    The states of one draw are a row of coordinates: logs for those that are always positive.
    """

    def __init__(self, step: Callable[[Draws], Draws], fixed: Draws, states: Draws) -> None:
        self._step, self._fixed, self.size = step, fixed, len(states["stock"])
        self._shapes = {name: values.shape[1:] for name, values in ({"stock": states["stock"]} | states).items()}
        for _ in range(_SETTLING_YEARS):
            states = step(fixed | states | {"catch": np.zeros(self.size)})
        flat = self._flat(states)
        is_alive = np.isfinite(flat).all(axis=1) & (flat[:, 0] > 0)
        self._is_log = (flat[is_alive] > 0).all(axis=0)
        largest = np.abs(flat[is_alive]).max(axis=0, initial=0)
        self._scale = np.where(largest > 0, np.maximum(largest, 1), 1)
        self.start = np.where(is_alive[:, None], self._coordinates(flat), np.nan)

    def _flat(self, states: Draws) -> Array:
        return np.hstack([states[name].reshape(len(states[name]), -1) for name in self._shapes])

    def _coordinates(self, flat: Array) -> Array:
        return np.where(self._is_log, np.log(flat), flat / self._scale)

    def _change(self, coordinates: Array, rate: Array, rows: Array) -> Array:
        """Next year's coordinates less this year's."""
        flat = np.where(self._is_log, np.exp(coordinates), coordinates * self._scale)
        now, at = {name: values[rows] for name, values in self._fixed.items()}, 0
        for name, shape in self._shapes.items():
            size = int(np.prod(shape))
            now[name] = flat[:, at : at + size].reshape(len(rows), *shape)
            at += size
        return self._coordinates(self._flat(self._step(now | {"catch": rate * now["stock"]}))) - coordinates

    def _slopes(self, coordinates: Array, change: Array, rate: Array, rows: Array) -> Array:
        nudged = [self._change(coordinates + _NUDGE * unit, rate, rows) for unit in np.eye(coordinates.shape[1])]
        return (np.stack(nudged, axis=2) - change[:, :, None]) / _NUDGE

    def solve(self, rate: Array, guess: Array, rows: Array) -> Array:
        """By Newton's method, the coordinates at which these draws stand still; NaN where it finds none."""
        found, coordinates = np.full(guess.shape, np.nan), guess.copy()
        unsolved = np.flatnonzero(np.isfinite(guess).all(axis=1))
        for _ in range(_NEWTON_ROUNDS):
            if not len(unsolved):
                break
            change = self._change(coordinates[unsolved], rate[unsolved], rows[unsolved])
            distance = np.abs(change).max(axis=1)
            found[unsolved[distance < _STILL]] = coordinates[unsolved[distance < _STILL]]
            goes_on = np.isfinite(distance) & (distance >= _STILL)
            unsolved, change = unsolved[goes_on], change[goes_on]
            if len(unsolved):
                slopes = self._slopes(coordinates[unsolved], change, rate[unsolved], rows[unsolved])
                coordinates[unsolved] += _newton_move(np.nan_to_num(slopes, posinf=0, neginf=0), change)
        return found

    def runs_away(self, coordinates: Array, rate: Array) -> Array:
        """Whether each steady state is a threshold, which the population leaves on either side."""
        rows = np.arange(self.size)
        slopes = self._slopes(coordinates, self._change(coordinates, rate, rows), rate, rows)
        roots = np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))
        return ((roots.real > 1e-4) & (np.abs(roots.imag) < 1e-9)).any(axis=1)


def _newton_move(slopes: Array, change: Array) -> Array:
    """No coordinate moves by more than one."""
    across = slopes.transpose(0, 2, 1)
    move = -np.linalg.solve(across @ slopes + _DAMPING * np.eye(change.shape[1]), across @ change[:, :, None])[:, :, 0]
    return move / np.maximum(np.abs(move).max(axis=1, keepdims=True), 1)


@np.errstate(all="ignore")
def msy_points(step: Callable[[Draws], Draws], fixed: Draws, states: Draws) -> Draws:
    """Each draw's ``bmsy``, ``fmsy`` and ``unfished_stock``, from ``states`` at which its population is large.

    F is the catch over the stock at the start of the year. A few draws may have no such points: ``lacks_msy`` marks
    them, and they get the most cautious of the others'. With more, an ``InputError`` says why.
    """
    from scipy.optimize.elementwise import find_minimum

    steady = StepEquilibrium(step, fixed, states)
    rows, found = np.arange(steady.size), [steady.start]
    for rate in _RATES:
        found.append(steady.solve(np.full(steady.size, rate), found[-1], rows))
    by_rate = np.stack(found[1:])
    is_sound = _mostly(np.isfinite(by_rate[0, :, 0]), "the unfished population never settles at a size above zero")
    yields = _RATES[:, None] * np.nan_to_num(np.exp(by_rate[:, :, 0]))
    is_sound = _mostly(is_sound & has_single_peak(yields), "the steady catch has no single peak")
    best = yields.argmax(axis=0).clip(1, len(_RATES) - 2)
    below = by_rate[best - 1, rows]

    def loss(rate: Array, at: Array) -> Array:
        own = at.astype(int)
        return -rate * np.nan_to_num(np.exp(steady.solve(rate, below[own], own)[:, 0]))

    bracket = _RATES[best - 1], _RATES[best], _RATES[best + 1]
    fmsy = find_minimum(loss, bracket, args=(rows,), tolerances={"xrtol": 1e-4}).x
    at_msy = steady.solve(fmsy, below, rows)
    is_held = np.isfinite(at_msy).all(axis=1) & ~steady.runs_away(np.nan_to_num(at_msy), np.nan_to_num(fmsy))
    is_sound = _mostly(is_sound & is_held, "the stock that gives the largest steady catch cannot be held")

    def cautious(stock: Array) -> Array:
        """As large, for the draw's own population, as in any sound draw."""
        return np.where(is_sound, stock, states["stock"] * (stock / states["stock"])[is_sound].max())

    return {
        "bmsy": cautious(np.exp(at_msy[:, 0])),
        "fmsy": np.where(is_sound, fmsy, fmsy[is_sound].min()),
        "unfished_stock": cautious(np.exp(by_rate[0, :, 0])),
        "lacks_msy": 1.0 * ~is_sound,
    }


def _mostly(holds: Array, otherwise: str) -> Array:
    if np.mean(~holds) > _MOST_LACKING:
        raise InputError(f"There is no MSY, since in {(~holds).sum():,} of {len(holds):,} draws {otherwise}.")
    return holds
