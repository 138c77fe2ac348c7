"""A fitted model made linear about one draw: the Gauss-Newton approximation to its posterior.

Every observation, process error and prior is one row of a least-squares problem, scaled to an error of one. With J for
the rows' slopes, the unknowns have the covariance inv(J'J), so a prior is changed by changing the weight of its row.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stockbayes.checks.fit_checks import checked_observations, has_replicates
from stockbayes.core.definition import Definition
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.quantities import YEAR
from stockbayes.core.types import Array, Draws
from stockbayes.priors.parameters import Element, Parameter
from stockbayes.priors.prior import Prior

_STEP = 1e-3
#: A fixed value counts as a prior with this share of the default's width.
_FIXED = 1e-3
#: So that an unknown which no row holds is very uncertain, and not singular.
_RIDGE = 1e-8
_WIDEST = 1e6
#: Time and memory grow with the square of the number of latent states, or faster.
_MOST_STATES = 600


def _scale_of(parameter: Parameter) -> Prior:
    """Its ``to_unbounded`` is the log of a positive parameter, and the logit of a share."""
    return Prior("Normal", (0, 1)).within(*parameter.support)


def width_of(prior: Prior, parameter: Parameter) -> float:
    """Half the span of a prior's middle 68% on the parameter's unbounded scale, which is a normal's sd."""
    if prior.is_fixed:
        return 0.0
    with np.errstate(all="ignore"):
        low, high = _scale_of(parameter).to_unbounded(prior.within(*parameter.support).quantile([0.16, 0.84]))
        return float(np.fmin((high - low) / 2, _WIDEST))


def distance_between(first: Prior, second: Prior, parameter: Parameter) -> float:
    """Of two priors' medians, on the parameter's unbounded scale."""
    with np.errstate(all="ignore"):
        ends = _scale_of(parameter).to_unbounded(np.array([first.median, second.median]))
        return float(np.fmin(np.ptp(ends), _WIDEST))


@dataclass(frozen=True)
class Linearised:
    """Each matrix has a column for each unknown."""

    #: J'J of the observations, and of the process errors.
    of_data: Array
    of_process: Array
    #: By label: the slopes of a parameter on its unbounded scale, its prior's width, and that width once it is lifted.
    parameters: Mapping[str, Array]
    widths: Mapping[str, float]
    open_widths: Mapping[str, float]
    #: By quantity, the slopes of each headline's logarithm.
    headlines: Mapping[str, Array]

    def headline_sd(self, name: str, lifted: Sequence[str]) -> float:
        """A headline's log sd, with these firm priors lifted."""
        return _sd(self.headlines[name], self.of_data + self._before_data(lifted))

    def sds_before_and_after_data(self, label: str) -> tuple[float, float]:
        """Of a parameter on its unbounded scale, with every firm prior lifted."""
        before = self._before_data(list(self.open_widths))
        return _sd(self.parameters[label], before), _sd(self.parameters[label], before + self.of_data)

    def _before_data(self, lifted: Sequence[str]) -> Array:
        widths = {**self.widths, **{label: self.open_widths[label] for label in lifted}}
        rows = np.array([slopes / widths[label] for label, slopes in self.parameters.items()])
        return self.of_process + rows.T @ rows


def _sd(slopes: Array, precision: Array) -> float:
    variance = float(slopes @ np.linalg.solve(precision + _RIDGE * np.eye(len(precision)), slopes))
    return float(np.sqrt(max(variance, 0)))


def linearised(fit: FitRecord, row: int, open_widths: Mapping[str, float]) -> Linearised | None:
    """About one draw, with the priors of ``open_widths`` as ones that may be lifted, though they be fixed.

    It is None if the latent states are unexplained or too many, and where a slope is not finite.
    """
    model = fit.model
    latent = [name for name, each in model.quantities.items() if each.latent]
    states = [name for name in model.landmarks().states if name in latent]
    if latent and not model.landmarks().states:
        return None
    if sum(fit.draws[name][0].size for name in states) > _MOST_STATES:
        return None
    with np.errstate(all="ignore"):
        # The size of an error is no part of a least-squares problem.
        held = model.standardised_errors({name: each[[row]] for name, each in fit.draws.items()}).keys()
        elements = [
            each
            for each in model.priors.elements
            if (each.label in open_widths or not each.prior.is_fixed) and each.parameter.name not in held
        ]
        widths = {
            each.label: width_of(each.prior, each.parameter) or _FIXED * open_widths.get(each.label, 1.0)
            for each in elements
        }
        inputs = _stepped(fit, row, elements, states)
        draws = inputs | model.derive(inputs)
        headlines = _headlines(model, draws)
        data = [_slopes(_scaled_expectations(fit, inputs)), *map(_slopes, model.standardised_samples(inputs))]
        added = model.added_observations(inputs, np.random.default_rng(0))
        data += [_likelihood_slopes(terms) for _, terms, _ in added.values()]
        process = [_slopes(errors) for errors in model.standardised_errors(draws).values()]
        parameters = {
            each.label: _slopes(_scale_of(each.parameter).to_unbounded(each.of(draws)))[0] for each in elements
        }
        slopes = {name: _slopes(np.log(values))[0] for name, values in headlines.items()}
    everything = [*data, *process, *parameters.values(), *slopes.values()]
    if not (headlines and elements and all(np.isfinite(each).all() for each in everything)):
        return None
    size = len(parameters[elements[0].label])
    of_data, of_process = (sum((j.T @ j for j in rows), np.zeros((size, size))) for rows in (data, process))
    lifted = {label: width for label, width in open_widths.items() if label in parameters}
    return Linearised(of_data, of_process, parameters, widths, lifted, slopes)


def _stepped(fit: FitRecord, row: int, elements: Sequence[Element], states: Sequence[str]) -> Draws:
    """The draw itself; then a copy with each unknown in turn a step up; then the same with a step down."""
    model = fit.model
    places = [(name, index) for name in states for index in np.ndindex(fit.draws[name].shape[1:])]
    count = len(elements) + len(places)
    names = [name for name in (*model.sampled_names(), *model.added) if name in fit.draws]
    draws = {name: np.repeat(fit.draws[name][[row]], 1 + 2 * count, axis=0).astype(float) for name in names}
    steps = _STEP * np.array([1, -1])
    for at, element in enumerate(elements, start=1):
        scale, values = _scale_of(element.parameter), element.of(draws)
        values[[at, at + count]] = scale.from_unbounded(scale.to_unbounded(values[0]) + steps)[0]
    for at, (name, index) in enumerate(places, start=1 + len(elements)):
        values = draws[name][:, *index]
        values[[at, at + count]] += steps * (np.std(fit.draws[name][:, *index]) or 1.0)
    return draws


def _slopes(values: Array) -> Array:
    """By central differences, as (values, unknowns), from the values at the rows of ``_stepped``."""
    up, down = np.split(values[1:].reshape(len(values) - 1, values[0].size), 2)
    return (up - down).T / (2 * _STEP)


def _likelihood_slopes(log_likelihood: Array) -> Array:
    """The rows of data of which only the likelihood is known: along its gradient, and as steep as it is curved."""
    terms = log_likelihood.reshape(len(log_likelihood), -1)
    up, down = np.split(terms[1:], 2)
    gradient, curvature = _slopes(terms), (2 * terms[0] - up - down).sum(axis=0) / _STEP**2
    return gradient * np.sqrt(np.maximum(curvature, 0) / np.maximum((gradient**2).sum(axis=1), 1e-300))[:, None]


def _scaled_expectations(fit: FitRecord, draws: Draws) -> Array:
    """Each single observation's expected value over its fitted error, on the log scale if it is always positive."""
    is_single = has_replicates(fit)
    if not is_single.any():
        return np.zeros((len(next(iter(draws.values()))), 0))
    _, fitted, replicates = checked_observations(fit)
    fitted, replicates = fitted[:, : is_single.sum()], replicates[:, : is_single.sum()]
    expected = fit.model.expected(draws)[:, is_single]
    is_positive = (replicates > 0).all(axis=0) & (fitted > 0).all(axis=0)
    errors = np.where(is_positive, np.log(replicates / fitted), replicates - fitted)
    noise = 1.4826 * np.median(np.abs(errors), axis=0)  # A robust standard deviation.
    return (np.where(is_positive, np.log(expected), expected) / noise)[:, noise > 0]


def _headlines(model: Definition, draws: Draws) -> dict[str, Array]:
    found = {}
    for name in model.landmarks().headlines:
        quantity, values = model.quantities[name], draws[name]
        if quantity.dims == (YEAR,) and model.final_year in (years := list(model.coords[YEAR])):
            found[name] = values[:, years.index(model.final_year)]
        elif not quantity.dims:
            found[name] = values
    return {name: values for name, values in found.items() if (values > 0).all()}
