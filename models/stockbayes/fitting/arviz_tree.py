"""The part of a fit that ArviZ's summaries and plots can show readably. ``Fit.to_arviz`` describes it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import xarray as xr

from stockbayes.checks.predictive_checks import prior_draws, prior_replicates
from stockbayes.core.errors import InputError
from stockbayes.core.fit_record import FitRecord, flatten
from stockbayes.core.posterior import Posterior
from stockbayes.core.types import Draws
from stockbayes.report.summary import chosen_labels

_SAMPLE_DIMS = ("chain", "draw")
#: ArviZ makes dimensions of these names, and fails or mislabels if a variable has one already.
_ARVIZ_DIMS = {"group", "model", "sample", "column"}
_COPIED = ("sample_stats", "log_prior", "log_likelihood", "observed_data", "posterior_predictive", "prior_predictive")


def arviz_tree(fit: FitRecord, quantities: Sequence[str] | None) -> xr.DataTree:
    if quantities is None and not fit.reported:
        # A model of matrices alone has no row in any table.
        labels = [name for name, quantity in fit.quantities.items() if len(quantity.dims) > 1]
    else:
        labels = chosen_labels(fit, quantities)
    groups = {name: fit.idata[name].to_dataset() for name in _COPIED if name in fit.idata.children}
    groups["posterior"] = chosen_variables(fit, labels, fit.draws, fit.chains)
    try:
        prior = prior_draws(fit, np.random.default_rng(fit.seed))
    except InputError:  # The model cannot be rebuilt or drawn from, so only the parameters' priors are known.
        prior = flatten(fit.idata["prior"]) if "prior" in fit.idata.children else {}
    groups["prior"] = chosen_variables(fit, labels, prior, chains=1)
    if "prior_predictive" not in groups and "observed_data" in groups:
        with suppress(InputError):
            replicates = {"y": ((*_SAMPLE_DIMS, "observation"), prior_replicates(fit)[None])}
            groups["prior_predictive"] = _numbered(xr.Dataset(replicates, groups["observed_data"]["y"].coords))
    groups = _without_gaps(groups)
    verdicts = {
        "converged": int(fit.converged),  # netCDF has no booleans.
        "verdict": str(fit.verdict),
        "support": str(fit.support_verdict),
        "warning": fit.warning,
        "cautions": " ".join(fit.cautions),
        "assumptions": " ".join(fit.metadata["inputs"].get("assumptions", ())),
        "sampler": fit.sampler,
    }
    groups["posterior"].attrs = verdicts
    tree = xr.DataTree.from_dict({name: group.copy(deep=True) for name, group in groups.items() if group.data_vars})
    tree.attrs = verdicts
    return tree


def _numbered(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in _SAMPLE_DIMS if dim in dataset.dims})


def chosen_variables(fit: Posterior, labels: list[str], draws: Draws, chains: int) -> xr.Dataset:
    """A quantity keeps its dimension if all of it is chosen. Otherwise each label names a variable."""
    variables = {}
    for name in dict.fromkeys(fit.quantity_of(label).name for label in labels):
        if name not in draws:
            continue
        quantity, values = fit.quantities[name], draws[name]
        columns = {label: column for label, _, column in fit.columns_of(quantity, values) if label in labels}
        attrs = {"description": quantity.description, "unit": quantity.unit}
        is_whole = len(columns) > 1 and len(columns) == values.shape[1] and quantity.dims[0] not in _ARVIZ_DIMS
        if len(quantity.dims) > 1 or is_whole:
            coords = {dim: fit.coords[dim] for dim in quantity.dims}
            shaped = values.reshape(chains, -1, *values.shape[1:])
            variables[name] = xr.DataArray(shaped, coords, (*_SAMPLE_DIMS, *quantity.dims), attrs=attrs)
        else:
            for label, column in columns.items():
                # A slash would start a group of the tree.
                variables[label.replace("/", "_")] = xr.DataArray(
                    column.reshape(chains, -1), dims=_SAMPLE_DIMS, attrs=attrs
                )
    return _numbered(xr.Dataset(variables))


def _without_gaps(groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The groups without the observations that have nothing there, since one NaN spoils any statistic of ArviZ's.

    Vector observations have no value and no replicates, and nor has a likelihood without a random method. Both keep
    their log likelihood.
    """
    groups = dict(groups)
    if "posterior_predictive" in groups:
        replicates = groups["posterior_predictive"]["y"]
        checked = groups["observed_data"]["y"].notnull() & replicates.notnull().any(_SAMPLE_DIMS)
        for name in groups.keys() & {"observed_data", "posterior_predictive", "prior_predictive"}:
            groups[name] = groups[name].isel(observation=checked.to_numpy(), missing_dims="ignore")
    for name in groups.keys() & {"observed_data", "posterior_predictive", "prior_predictive", "log_likelihood"}:
        group = groups[name]
        groups[name] = group.drop_vars([each for each, values in group.items() if values.isnull().all()])
    return groups
