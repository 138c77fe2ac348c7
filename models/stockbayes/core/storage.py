"""A fit on disk: one netCDF file with a format version and no pickled objects."""

import shutil
import stat
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE, atomic_path

FORMAT_VERSION = 2
VERSION_ATTRIBUTE = "stockbayes_format"
METADATA = "stockbayes_metadata"
FURTHER_COLUMNS = "further_columns"

#: For each earlier format, the step that brings its tree to the next one. All that format 2 adds is optional.
_MIGRATIONS: dict[int, Callable[[xr.DataTree], xr.DataTree]] = {1: lambda tree: tree}


def write_tree(idata: xr.DataTree, path: Path, overwrite: bool) -> None:
    """As ``to_netcdf`` does, but that spends longer importing Dask to look for a cluster than it does writing."""
    with atomic_path(path, overwrite) as temporary, xr.backends.H5NetCDFStore.open(temporary, "w", lock=False) as store:
        for node in idata.subtree:
            node.to_dataset(inherit=False).dump_to_store(store if node.is_root else store.get_child_store(node.path))


def replace_attributes(path: Path, attributes: Mapping[str, str]) -> None:
    """Change attributes of a saved fit, but not its format or its draws. A copy is edited, for safety."""
    path = path.resolve()
    if not path.stat().st_mode & stat.S_IWUSR:
        raise InputError(f"Cannot write {path}: it is read-only.")
    with atomic_path(path) as temporary:
        shutil.copy(path, temporary)
        with h5netcdf.File(temporary, "r+") as file:
            file.attrs.update(attributes)


def read_tree(path: Path) -> xr.DataTree:
    """Read a saved fit, or the one in a results folder, whole into memory and in the current format."""
    if path.is_dir():
        path = path / FIT_FILE
    if not path.exists():
        raise InputError(f"There is no fit at {path}. Name a {FIT_FILE}, or the folder that 'stockbayes fit' wrote.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as opened:
            idata = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged: {error}") from None
    if VERSION_ATTRIBUTE not in idata.attrs or METADATA not in idata.attrs:
        raise InputError(f"{path} was not saved by stockbayes. Open it with arviz.from_netcdf instead.")
    saved = int(idata.attrs[VERSION_ATTRIBUTE])
    if saved > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {saved}, and this version reads up to {FORMAT_VERSION}. Upgrade stockbayes."
        )
    for step in range(saved, FORMAT_VERSION):
        idata = _MIGRATIONS[step](idata)
    idata.attrs[VERSION_ATTRIBUTE] = FORMAT_VERSION
    for node in idata.subtree:
        for variable in node.variables.values():
            variable.encoding = {}  # The old file's chunking must not bind a later save.
    return idata


def table_to_dataset(table: pd.DataFrame) -> xr.Dataset:
    """Columns are stored by position with their names beside them, since netCDF forbids some characters in names."""
    dataset = xr.Dataset()
    for position, (name, column) in enumerate(table.items()):
        is_text = not pd.api.types.is_numeric_dtype(column)
        values = np.array(column.fillna("").tolist(), dtype=str) if is_text else column.to_numpy()
        dataset[f"column_{position}"] = ("row", values, {"column": name})
    return dataset


def dataset_to_table(dataset: Any) -> pd.DataFrame:
    columns = [dataset[f"column_{position}"] for position in range(len(dataset.data_vars))]
    return pd.DataFrame(
        {c.attrs["column"]: pd.Series(c.values, dtype=str if c.dtype.kind in "OUT" else None) for c in columns}
    )
