"""A prior as two numbers that sliders can move: where it is centred, and how wide it is."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr

from stockbayes.core.types import Array
from stockbayes.priors.distributions import INF
from stockbayes.priors.parameters import UNIT, Element
from stockbayes.priors.prior import Prior

#: For each kind, the map to the scale on which it is normal, and back.
_LINKS = {"Normal": (np.asarray, np.asarray), "LogNormal": (np.log, np.exp), "LogitNormal": (logit, expit)}
#: An absurd or very vague prior's quantiles lie at the ends of what a float can hold, and are brought within these.
_LIMITS = {"Normal": (-1e50, 1e50), "LogNormal": (1e-50, 1e50), "LogitNormal": (1e-12, 1 - 1e-12)}
_STOPS = 61
#: The centre can be moved this many spreads each way and, on a log or logit scale, a distance in this range.
_SPREADS_EACH_WAY, _REACH = 3.0, (0.5, 15.0)
_SPREAD_FACTOR = 6.0


@dataclass(frozen=True)
class Dial:
    """A normal distribution on the plain, log or logit scale, cut to ``lower`` and ``upper``.

    ``centre`` is its median before any cut, in the parameter's units; ``spread`` is its sd on its own scale.
    """

    kind: str
    centre: float
    spread: float
    lower: float = -INF
    upper: float = INF

    @classmethod
    def of(cls, element: Element) -> Self:
        """The element's own prior if it is of such a kind, or else one with the same median and 68% range."""
        prior, support = element.prior, element.parameter.support
        if prior.kind in _LINKS:
            mu, sigma = prior.parameters
            return cls(
                prior.kind,
                float(np.clip(_LINKS[prior.kind][1](mu), *_LIMITS[prior.kind])),
                sigma,
                prior.lower,
                prior.upper,
            )
        is_share = support[0] >= UNIT[0] and support[1] <= UNIT[1]
        kind = "LogitNormal" if is_share else "LogNormal" if support[0] >= 0 else "Normal"
        shown = element.tamed if prior.mass else prior
        low, median, high = np.clip(np.nan_to_num(shown.quantile(ndtr([-1, 0, 1]))), *_LIMITS[kind])
        spread = float(np.ptp(_LINKS[kind][0]([low, high])) / 2) or 1.0
        return cls(kind, float(median), spread, prior.lower, prior.upper)

    def link(self, values: ArrayLike) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return _LINKS[self.kind][0](values)

    def prior(self, centre: float, spread: float) -> Prior:
        return Prior(self.kind, (float(self.link(centre)), spread)).within(self.lower, self.upper)

    def axis(self, points: int = _STOPS) -> Array:
        """Values of the parameter round the centre, evenly spaced on the dial's own scale."""
        reach = _SPREADS_EACH_WAY * self.spread
        reach = reach if self.kind == "Normal" else float(np.clip(reach, *_REACH))
        middle, (lowest, highest) = float(self.link(self.centre)), self.link([self.lower, self.upper])
        low, high = np.fmax(middle - reach, lowest), np.fmin(middle + reach, highest)
        # A cut may leave only a far tail.
        if not low < high:
            low, high = (low, np.fmin(low + reach, highest)) if low == lowest else (np.fmax(high - reach, lowest), high)
        return _LINKS[self.kind][1](np.linspace(low, high, points))

    def centres(self) -> list[float]:
        """Round numbers for a slider to stop at."""
        return _rounded(self.axis(), below=1.0 if self.kind == "LogitNormal" else INF)

    def reaches(self, other: "Dial") -> bool:
        """Whether this one's sliders can stand for the other."""
        centres, spreads = self.centres(), self.spreads()
        # A prior's text has six significant figures.
        slack = 1e-5 * max(abs(centres[0]), abs(centres[-1]))
        has_centre = centres[0] - slack <= other.centre <= centres[-1] + slack
        has_spread = spreads[0] * (1 - 1e-5) <= other.spread <= spreads[-1] * (1 + 1e-5)
        return self.kind == other.kind and has_centre and has_spread

    def spreads(self) -> list[float]:
        return _rounded(self.spread * np.geomspace(1 / _SPREAD_FACTOR, _SPREAD_FACTOR, _STOPS))


def _rounded(values: Array, below: float = INF) -> list[float]:
    """To the fewest significant figures, from three, that keep them apart."""
    for digits in range(3, 18):
        rounded = [float(f"{value:.{digits}g}") for value in values]
        if len(set(rounded)) == len(rounded) and max(rounded) < below:
            break
    return rounded
