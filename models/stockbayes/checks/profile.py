"""A profile: refits with one parameter fixed at each of several values, and how well each series then fits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stockbayes.checks.profile_components import MODEL, Component, components_of, prior_on_log_scale
from stockbayes.checks.profile_pulls import RULED_OUT, pulls_of
from stockbayes.checks.profile_report import PROFILE_FILES, PROFILE_PAGE, profile_document, profile_sentences
from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import is_constant
from stockbayes.core.errors import InputError, SamplingError, unknown_name
from stockbayes.core.fit_record import FitRecord, one_fit
from stockbayes.core.progress import showing_progress
from stockbayes.core.sampler import Samples
from stockbayes.priors.parameters import Element
from stockbayes.priors.variables import variable_values
from stockbayes.report.document import Document, Shown
from stockbayes.report.final_status import status_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stockbayes.report.style import Panels

#: The default values are these quantiles of the posterior, and one more beyond each end.
_QUANTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
_STARTS = 20


@dataclass(frozen=True, repr=False)
class Profile(Shown):
    """How each series fits as one parameter is moved. docs/profile-and-bridge.md defines the tables' columns."""

    fit: FitRecord
    parameter: str
    #: One row for each value and component.
    table: pd.DataFrame
    #: The median and 95% interval of the final status, at each value.
    status: pd.DataFrame
    #: One row for each value: its ``outcome`` in a word or two, and its ``verdict`` in full.
    runs: pd.DataFrame

    @property
    def converged(self) -> bool:
        """Whether the fit and every refit did. A value that is ruled out needs no refit."""
        return self.fit.converged and bool(self.runs["outcome"].isin(["converged", RULED_OUT]).all())

    @property
    def pulls(self) -> pd.DataFrame:
        """By component: its best value, the values that suit it, and which way it pulls. Of converged refits alone."""
        return self.fit.flagged(pulls_of(self.table))

    @property
    def verdict(self) -> str:
        """Which series pull which way, and whether they conflict."""
        return " ".join(profile_sentences(self))

    def plot(self, *, ax: "Panels" = None) -> "Figure":
        """A panel for the series, one for the model's other components, and one for each status."""
        from stockbayes.checks.profile_plots import plot_profile

        return plot_profile(self, ax=ax)

    def write(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write profile.csv, profile_status.csv, profile_runs.csv and profile.html."""
        tables = dict(zip(PROFILE_FILES, (self.table, self.status, self.runs), strict=False))
        return self._document().write(Path(folder) / PROFILE_PAGE, tables, overwrite)

    def _document(self) -> Document:
        return profile_document(self)


def profile(
    fit: FitRecord,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    *,
    progress: bool | None = None,
    **settings: object,
) -> Profile:
    """Refit with a parameter fixed at each of several values, and see which series favour which.

    The statistic of series s at value v is E[log p(y_s | parameters, states) | v, all the data]: its log likelihood,
    averaged over that refit's posterior. Its ``change`` is the fall from its own highest value. This stands in for the
    likelihood profile by component of Carvalho et al. (2021), which maximises where this averages. Every other prior
    stays as it was in the fit.

    The default parameter is ``K``, the crab's ``b0`` or the seals' ``n_start``; for other families, name one. The
    default values are seven quantiles of the posterior from 0.5% to 99.5%, and one beyond each end. A fit that is no
    sample of the posterior is profiled by NUTS. Each refit has its own seed, and the Monte Carlo error of a change
    counts both refits. A value is ruled out if the sampler finds no start there, and none of 40,000 draws from the
    priors is possible. The components are:

    - each series, and ``all series``, where a survey's ages count as one;
    - ``process error``, the log density of the latent states, which rises whenever their standard deviation falls;
    - ``fishing``, that of the catches under a random walk in F, and likewise any other latent variable or potential;
    - ``other priors`` and ``prior of K``, which are of the logarithm for a positive parameter. With latent states, soft
      limits and priors on status count among the other priors;
    - ``survival``, with no latent states, which is the log of the prior probability that the stock outlives its
      catches.

    Parameters
    ----------
    parameter
        One number's label, such as ``r`` or ``q[trawl]``. By default the one that sets the stock's size, such as ``K``.
    values
        By default nine, which cover the posterior and go beyond it at each end.
    **settings
        The sampler's settings, such as ``draws``, where they are to differ from the fit's.
    """
    model = one_fit(fit, "A profile").model
    if model.refusal:
        raise InputError(model.refusal)
    element = _element(model, parameter)
    grid = _default_values(fit, element) if values is None else _checked_values(values)
    # A default prior may be centred on this parameter's, as catchability's is on K's, and must not move with it.
    fixed = {value: model.replace(priors={element.label: value}, keep_defaults=True) for value in grid}
    sampler, chosen = _posterior_sampler(fit)
    runs, components, statuses = [], [], []
    with showing_progress(progress) as shown:
        shown.stage(f"Profile over {element.label}", total=len(grid))
        for position, (value, each) in enumerate(fixed.items(), start=1):
            # Each refit has its own seed, so that their errors are independent.
            rng = np.random.default_rng(fit.seed + position)
            try:
                refit = _refit(each, sampler, fit.seed + position, {**chosen, **settings})
            except _RuledOutError as error:
                runs.append([value, RULED_OUT, f"Ruled out: {error}"])
            except SamplingError as error:
                runs.append([value, "FAILED", f"Failed: {error}"])
            else:
                _require_held(each, refit, element.label, value)
                runs.append([value, refit.verdict.label, str(refit.verdict)])
                run = {"value": value, "converged": refit.verdict.trusted}
                found = [*components_of(each, refit, rng), *_own_prior(element, value)]
                components += [run | asdict(component) for component in found]
                statuses += [run | row for row in _status_rows(fit, each, refit)]
            shown.update(position)
    if not components:
        raise InputError(f"No refit could be made at these values of {element.label}. {runs[-1][2]}")
    status = pd.DataFrame(statuses, columns=["value", "quantity", "median", "q025", "q975", "converged"])
    tables = _changes(pd.DataFrame(components)), status, pd.DataFrame(runs, columns=["value", "outcome", "verdict"])
    return Profile(fit, element.label, *map(fit.flagged, tables))


def _element(model: Definition, label: str | None) -> Element:
    elements = {element.label: element for element in model.priors.elements}
    if label is None:
        return elements[_scale_parameter(model)]
    if label in elements:
        return elements[label]
    if parts := [each for each, element in elements.items() if element.parameter.name == label]:
        raise InputError(f"{label} is several numbers. Profile one of them, such as {parts[0]}.")
    raise unknown_name("parameter", label, elements)


def _scale_parameter(model: Definition) -> str:
    """The one that the family names or, failing that, a single number in the stock's own unit."""
    landmarks = model.landmarks()
    single = {each.label: each.parameter.unit for each in model.priors.elements if each.parameter.dim is None}
    unit = model.quantities[landmarks.stock].unit if landmarks.stock in model.quantities else ""
    estimated = [each.label for each in model.priors.free]
    in_that_unit = [label for label in estimated if unit and single.get(label) == unit]
    for label in (landmarks.capacity, *landmarks.scales, *in_that_unit):
        if label in single:
            return label
    raise InputError(
        f"No one parameter sets the size of the stock in the {model.name} model. Name the one to profile, from: "
        f"{', '.join(estimated)}."
    )


def _default_values(fit: FitRecord, element: Element) -> list[float]:
    if element.prior.is_fixed or is_constant(fit[element.label]):
        raise InputError(f"{element.label} is fixed in this fit, so it has no posterior to cover. Give the values.")
    positions = element.prior.to_unbounded(np.quantile(fit[element.label], _QUANTILES))
    low, middle, high = positions[[0, len(positions) // 2, -1]]
    exact, _ = element.prior.from_unbounded([low - (middle - low) / 2, *positions, high + (high - middle) / 2])
    lowest, highest = element.prior.support
    for digits in range(3, 10):
        rounded = sorted({float(f"{value:.{digits}g}") for value in exact})
        if len(rounded) == len(exact) and lowest < rounded[0] and rounded[-1] < highest:
            return rounded
    return sorted(set(exact.tolist()))


def _checked_values(values: Any) -> list[float]:
    try:
        numbers = np.unique(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"The values of a profile must be numbers, not {values!r}.") from None
    if len(numbers) < 2 or not np.isfinite(numbers).all():
        raise InputError(f"A profile needs two or more different, finite values, not {values!r}.")
    return numbers.tolist()


def _posterior_sampler(fit: FitRecord) -> tuple[str | None, Mapping[str, Any]]:
    """The fit's sampler and settings or, if that does not sample the posterior, the model's default."""
    if fit.verdict.is_posterior and fit.mode is None:
        return fit.refit_sampler, fit.metadata["settings"]
    return fit.model.samplers[0].name, {}


class _RuledOutError(SamplingError):
    """The value is impossible. A sampler's failure alone does not show that."""


def _refit(model: Definition, sampler: str | None, seed: int, settings: Mapping[str, Any]) -> Samples:
    """At a low K the stock may survive only far out in the prior of r, where no chain would start of itself."""
    try:
        return model.draws_alone(sampler, seed, settings)
    except SamplingError as failure:
        if not model.priors.free:
            raise
        try:
            possible = model.draw_possible(_STARTS, np.random.default_rng(seed))
        except InputError as refusal:
            if model.impossible_hint not in str(refusal):
                raise failure from None
            reason = "no draw of the other parameters from their priors is possible."
            raise _RuledOutError(f"{reason} {model.impossible_hint}") from None

    def possible_start(rng: np.random.Generator) -> Mapping[str, Any]:
        return variable_values(model.priors, possible, int(rng.integers(len(next(iter(possible.values()))))))

    # This model was made for this one refit, so no other is changed.
    vars(model)["starting_values"] = possible_start
    return model.draws_alone(sampler, seed, settings)


def _require_held(model: Definition, refit: Samples, label: str, value: float) -> None:
    element = next(each for each in model.priors.elements if each.label == label)
    if not np.allclose(element.of(refit.draws), value, 1e-6, 0):
        raise InputError(f"{label} cannot be profiled: a change to the PyMC model keeps it from being fixed.")


def _own_prior(element: Element, value: float) -> list[Component]:
    if element.prior.is_fixed:
        return []
    density = float(prior_on_log_scale(element, np.array(value)))
    return [Component(f"prior of {element.label}", MODEL, density if np.isfinite(density) else np.nan, 0.0)]


def _status_rows(fit: FitRecord, model: Definition, refit: Samples) -> list[dict[str, Any]]:
    labels, draws, rows = status_labels(fit), dict(refit.draws), []
    if not draws.keys() >= set(labels):
        # Where these cannot be had, the fit itself has a caution that says why.
        with suppress(InputError):
            draws |= {quantity.name: values for quantity, values in model.later_outputs(refit.draws).items()}
    for label in (label for label in labels if label in draws):
        median, low, high = np.quantile(draws[label], [0.5, 0.025, 0.975])
        rows.append({"quantity": label, "median": median, "q025": low, "q975": high})
    return rows


def _changes(components: pd.DataFrame) -> pd.DataFrame:
    """Add each component's fall from its best. An unconverged refit is the best of none."""
    table = components.rename(columns={"name": "component"})
    parts = []
    for _, rows in table.groupby(["kind", "component"], sort=False):
        # A term that is absent at some value, as process error is at sigma_proc = 0, has no place there.
        if (known := rows.dropna(subset="log_density")).empty:
            continue
        best = known.sort_values(["converged", "log_density"]).iloc[-1]
        error = np.hypot(rows["mcse"], best["mcse"]).where(rows["value"] != best["value"], 0.0)
        parts.append(rows.assign(change=best["log_density"] - rows["log_density"], change_mcse=error))
    columns = ["value", "component", "kind", "log_density", "mcse", "change", "change_mcse", "converged"]
    return pd.concat(parts, ignore_index=True)[columns]
