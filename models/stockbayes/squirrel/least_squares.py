"""Frisman's fit: Levenberg-Marquardt on the squared errors of the deterministic model, here from many starts.

It searches from 60 ``starts``. For intervals, it refits 500 series (``draws``) whose residuals are drawn afresh from
the fit's own: a bootstrap. ``residuals=log`` squares the errors of the logs. The report and ``fit.details["minima"]``
list the distinct best fits. Harvests alone often have none: the fit goes on improving as the parameters run off
together.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import DRAWS_CHECKED, Samples
from stockbayes.core.types import Array, Draws
from stockbayes.priors.parameters import POSITIVE, UNIT
from stockbayes.samplers.peaks import delta_errors
from stockbayes.squirrel.design import RELATIVE, SquirrelDesign
from stockbayes.squirrel.options import LeastSquaresSettings

#: Parameters whose best value may be zero. Their coordinate is a square root; the others' is a log or a logit.
_MAY_VANISH = ("b0", "b1", "b2", "mu")
#: A parameter this many times its prior median, or that share of it, is taken to be running off without limit.
_RUNAWAY = np.log(1000)
_STEP = 1e-7
_MAX_EVALUATIONS = 300
#: Ends of searches are one minimum if no fitted value differs by more than this, relative to its series.
_SAME_FIT = 0.01
_ON_LIMIT = 0.01
#: If a larger share of the bootstrap's refits finds no optimum, its intervals end only where searches stopped.
_MOST_LOST = 0.025


@dataclass(frozen=True)
class _End:
    """Where one search stopped."""

    position: Array
    residuals: Array
    finished: bool

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)


class _Problem:
    """The sum of squares, in coordinates where no parameter, and no recorded year's b, can be negative."""

    def __init__(self, model: SquirrelDesign, log_residuals: bool) -> None:
        self.model, self.log_residuals = model, log_residuals
        self.labels = [each.label for each in model.priors.free if each.parameter.name != "sigma_obs"]
        #: Relative or not, the b's have the same wall, so the search treats them alike.
        self.names = [label.removesuffix(RELATIVE) for label in self.labels]
        ranges = {name: each.support for name, each in model.priors.parameters.items()}
        self.is_share = np.array([ranges[label] == UNIT and label != "rho" for label in self.labels], dtype=bool)
        self.scales = np.where(self.is_share, 1.0, [model.priors[label].median for label in self.labels])
        self.is_root = np.isin(self.names, _MAY_VANISH)
        self.is_log = ~self.is_root & ~np.isin(self.names, ["rho"])
        self.constants = {
            name.removesuffix(RELATIVE): prior.median for name, prior in model.priors.items() if prior.is_fixed
        }
        #: Each series' mean. Dividing by it removes the unit, and weighs harvests and counts alike.
        self.sizes = model.observations.groupby("series")["value"].transform("mean").to_numpy()

    def _peak(self, draws: Draws) -> Array:
        return (np.column_stack([draws["b1"], draws["b2"]]) @ self.model.seasons.crop_pairs).max(axis=1)

    def parameters(self, positions: Array) -> Draws:
        size, seasons = len(positions), self.model.seasons
        values = self.scales * np.where(self.is_root, positions**2, np.exp(positions.clip(-2 * _RUNAWAY, 2 * _RUNAWAY)))
        values = np.where(self.is_share, values / (1 + values), values)
        draws = {name: np.full(size, value) for name, value in self.constants.items()}
        draws |= dict(zip(self.names, values.T, strict=True))
        if "rho" in self.names:
            draws["rho"] = 1 / (1 + positions[:, self.names.index("rho")] ** 2)
        if "b0" in self.names:
            draws["b0"] = draws["b0"] + self._peak(draws)
        elif {"b1", "b2"} & set(self.names):
            # With b0 fixed, free slopes that would make b negative are scaled back until it is zero.
            held = {name: draws[name] * (name not in self.names) for name in ("b1", "b2")}
            pairs = seasons.crop_pairs
            room = draws["b0"][:, None] - np.column_stack(list(held.values())) @ pairs
            used = np.column_stack([draws[name] - held[name] for name in held]) @ pairs
            excess = (used / np.maximum(room, 1e-300)).max(axis=1).clip(min=1)
            draws |= {name: draws[name] / excess for name in held if name in self.names}
        if len(seasons.missing_crop):
            draws["missing_crop"] = np.full((size, len(seasons.missing_crop)), seasons.recorded_crops.mean())
        return {self.model.parameter_of(name): values for name, values in draws.items()}

    def positions(self, draws: Draws) -> Array:
        values = {name.removesuffix(RELATIVE): draws[name] for name in self.model.priors.parameters}
        values["b0"] = values["b0"] - self._peak(values)
        ratios = np.column_stack([values[name] for name in self.names]) / self.scales
        ratios = np.where(self.is_share, ratios / (1 - ratios), ratios)
        positions = np.where(self.is_root, np.sqrt(ratios), np.log(ratios))
        if "rho" in self.names:
            positions[:, self.names.index("rho")] = np.sqrt(1 / draws["rho"] - 1)
        return positions

    def fitted(self, positions: Array) -> Array:
        return self.model.expected(self.parameters(positions))

    def residuals(self, positions: Array, values: Array) -> Array:
        fitted = self.fitted(positions)
        errors = np.log(fitted / values) if self.log_residuals else (fitted - values) / self.sizes
        return np.where(np.isnan(errors), 1e6, errors).clip(-1e6, 1e6)

    def search(self, start: Array, values: Array) -> _End:
        """MINPACK's Levenberg-Marquardt. The residuals and their differences come from one run of the model."""
        moves = np.vstack([np.zeros(len(start)), _STEP * np.eye(len(start))])
        latest: dict[bytes, Array] = {}

        def around(position: Array) -> Array:
            if (key := position.tobytes()) not in latest:
                latest.clear()
                latest[key] = self.residuals(position + moves, values)
            return latest[key]

        position, _, details, _, status = leastsq(
            lambda position: around(position)[0].copy(),
            start,
            Dfun=lambda position: (around(position)[1:] - around(position)[0]).T / _STEP,
            full_output=True,
            maxfev=_MAX_EVALUATIONS,
            diag=np.ones(len(start)),
            factor=1.0,
        )
        return _End(position, details["fvec"], status in {1, 2, 3, 4})

    def runaways(self, end: _End) -> list[str]:
        lost = np.where(self.is_log, np.abs(end.position) > _RUNAWAY, 2 * np.log(np.abs(end.position) + 1) > _RUNAWAY)
        return [name for name, is_lost in zip(self.names, lost, strict=True) if is_lost]

    def is_flat(self, end: _End) -> bool:
        """Whether some change of the parameters that are not on a limit leaves every fitted value as it is."""
        moves = 1e-5 * np.eye(len(end.position))[self.is_log | (np.abs(end.position) > _ON_LIMIT)]
        if not len(moves):
            return False
        slopes = (self.fitted(end.position + moves) - self.fitted(end.position - moves)) / self.sizes
        spread = np.linalg.svd(np.nan_to_num(slopes), compute_uv=False)
        return bool(spread[-1] <= 1e-7 * spread[0])


def sample(
    model: SquirrelDesign, settings: LeastSquaresSettings, rng: np.random.Generator, progress: Progress
) -> Samples:
    """Priors only scatter the starts, or fix a parameter. Draws are refits to series with resampled residuals."""
    _check_equations(model)
    plain = model.replace(keep_defaults=True, form="deterministic")
    problem = _Problem(plain, settings.residuals == "log")
    if not 0 < len(problem.names) < len(model.values):
        raise InputError(
            f"least-squares needs a free parameter, and more observations than free parameters. There are "
            f"{len(model.values)} observations and {len(problem.names)} parameters. Fix some with --prior NAME=NUMBER."
        )
    with np.errstate(all="ignore"):
        starts = problem.positions(plain.draw_possible(settings.starts, rng))
        ends = _search_all(problem, starts, [model.values] * len(starts), "Least squares from many starts", progress)
        minima = _distinct(ends)
        best = minima[0][0]
        series = _resampled(problem, best, settings.draws, rng)
        refits = _search_all(problem, [best.position] * len(series), list(series), "Bootstrap", progress)
        mode = _completed(model, problem, [best], model.values[None])
        draws = _completed(model, problem, refits, series)
        details: dict[str, Any] = {"minima": [_described(model, problem, end, count) for end, count in minima]}
        verdict = _verdict(model, problem, minima, refits)
        details[DRAWS_CHECKED] = verdict.trusted and _lost(problem, refits) <= _MOST_LOST * len(refits)
        return Samples(
            draws,
            verdict,
            details=details,
            mode=mode,
            mode_se=_errors_at(model, problem, best) if verdict.trusted else None,
        )


def _check_equations(model: SquirrelDesign) -> None:
    """The search follows any other replaced equation, since its fitted values are the PyMC model's."""
    if not model.has_linear_competition:
        raise InputError(
            "least-squares keeps b from being negative by the paper's own equation, so it cannot follow a replaced "
            "competition. Use the sampler nuts."
        )
    for each in (element.parameter for element in model.priors.free):
        if each.name != "sigma_obs" and (each.dim or each.support not in {POSITIVE, UNIT}):
            raise InputError(
                f"least-squares can search only single positive numbers and shares, and {each.name} is neither. Fix "
                "it, or use the sampler nuts."
            )


def _errors_at(model: SquirrelDesign, problem: _Problem, best: _End) -> Draws:
    """By the delta method, from the residuals' own scatter. A parameter on its limit is held there."""
    is_inside = problem.is_log | (np.abs(best.position) > _ON_LIMIT)
    moves = 1e-5 * np.diag(is_inside)
    above, below = (problem.residuals(best.position + sign * moves, model.values) for sign in (1, -1))
    inverse = np.linalg.pinv((above - below).T / 2e-5)
    covariance = best.squares / (len(model.values) - len(moves)) * inverse @ inverse.T

    def results_at(positions: Array) -> Draws:
        ends = [replace(best, position=position) for position in positions]
        return _completed(model, problem, ends, np.tile(model.values, (len(ends), 1)))

    errors = delta_errors(results_at, best.position, covariance)
    return errors | {"sigma_obs": np.nan * errors["sigma_obs"]}


def _lost(problem: _Problem, refits: list[_End]) -> int:
    return sum(bool(problem.runaways(end)) or not end.finished for end in refits)


def _search_all(problem: _Problem, starts: Any, series: list[Array], label: str, progress: Progress) -> list[_End]:
    progress.stage(label, total=len(series))
    ends = []
    for start, values in zip(starts, series, strict=True):
        ends.append(problem.search(start, values))
        progress.update(len(ends))
    return ends


def _distinct(ends: list[_End]) -> list[tuple[_End, int]]:
    """The best end, then the other minima, each with the number of searches that reached it."""
    groups: list[list[_End]] = []
    for end in sorted(ends, key=lambda end: end.squares):
        same = next((each for each in groups if np.abs(each[0].residuals - end.residuals).max() < _SAME_FIT), None)
        if same is not None:
            same.append(end)
        elif end.finished or not groups:
            groups.append([end])
    return [(group[0], len(group)) for group in groups]


def _errors(model: SquirrelDesign, values: Array, fitted: Array, parameters: int) -> Array:
    """Errors on the model's own scale, enlarged for the parameters fitted."""
    errors = values - fitted if model.options.errors == "normal" else np.log(values / np.maximum(fitted, 1e-300))
    return errors * np.sqrt(len(model.values) / (len(model.values) - parameters))


def _resampled(problem: _Problem, best: _End, count: int, rng: np.random.Generator) -> Array:
    model = problem.model
    fitted = problem.fitted(best.position[None])[0]
    errors, drawn = _errors(model, model.values, fitted, len(problem.names)), np.empty((count, len(fitted)))
    for index in np.unique(model.series_index):
        own = model.series_index == index
        drawn[:, own] = rng.choice(errors[own] - errors[own].mean(), (count, own.sum()))
    return fitted + drawn if model.options.errors == "normal" else fitted * np.exp(drawn)


def _completed(model: SquirrelDesign, problem: _Problem, ends: list[_End], series: Array) -> Draws:
    positions = np.array([end.position for end in ends])
    draws = problem.parameters(positions)
    errors = _errors(model, series, problem.fitted(positions), len(problem.names))
    spreads = [
        np.sqrt(np.mean(errors[:, own] ** 2, axis=1)).clip(min=1e-300)
        if (own := model.series_index == index).any() and not prior.is_fixed
        else np.full(len(ends), prior.median)
        for index, prior in enumerate(model.priors.of("sigma_obs"))
    ]
    noise = {"sigma_obs": np.column_stack(spreads), "sigma_proc": np.zeros(len(ends))}
    return model.complete(draws | noise | {"log_stock": problem.model.derive(draws)["log_stock"]})


def _described(model: SquirrelDesign, problem: _Problem, end: _End, count: int) -> dict[str, Any]:
    """With one series and raw residuals, the sum of squares is the paper's L, in the data's unit squared."""
    draws = _completed(model, problem, [end], model.values[None])
    unit = problem.sizes[0] ** 2 if np.ptp(problem.sizes) == 0 and not problem.log_residuals else 1.0
    values = {name: float(draws[name][0]) for name in dict.fromkeys([*model.main_quantities, *problem.names])}
    is_proper = end.finished and not problem.runaways(end) and not problem.is_flat(end)
    return {"sum_of_squares": float(end.squares * unit), "starts": count, "proper": is_proper, **values}


def _verdict(model: SquirrelDesign, problem: _Problem, minima: list[tuple[_End, int]], refits: list[_End]) -> Verdict:
    best, count = minima[0]
    problems, notes = [], []
    if runaways := problem.runaways(best):
        problems.append(f"there is no proper optimum: the fit keeps improving as {', '.join(runaways)} run off")
    elif not best.finished:
        problems.append("the best search was still moving when it was stopped")
    elif problem.is_flat(best):
        problems.append("there is no proper optimum: the data do not determine every parameter")
    if count == 1:
        problems.append("only one start reached the lowest minimum, so a lower one may exist; raise starts")
    if model.is_noisy:
        notes.append("Least squares fits the deterministic form.")
    if len(model.seasons.missing_crop):
        notes.append("Missing crop scores were set to the mean.")
    if lost := _lost(problem, refits):
        notes.append(f"{lost} of {len(refits)} bootstrap refits found no proper optimum: use quantiles, not means.")
    basis = f"{count} starts reached the best least-squares fit; distinct minima found: {len(minima)}"
    return Verdict(basis, len(refits), tuple(problems), is_posterior=False, notes=tuple(notes))
