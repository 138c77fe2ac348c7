"""A fit on disk: one compressed netCDF file with a format version, a checksum and no pickled objects.

The checksum is the last 84 bytes. It detects accidents, and is no signature. Large variables are compressed without
loss, by the standard filters shuffle, deflate and Fletcher-32. Most of a draw's bits are random, so that saves only
about a sixth.

Format 1 has no ``expected``, ``constant_data`` or ``description``, and loading works out what it needs. In formats 1
and 2, a long run of zeros among a converged fit's draws is refused. If a parameter is newer than a file, it is added to
that file's posterior, fixed at the value that changes nothing.
"""

import json
import math
import shutil
import stat
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from stockbayes.core.checksum import append_checksum, damaged, remove_checksum, require_stated_length, verify_checksum
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE, atomic_path

FORMAT_VERSION = 3
#: Format 3 is the tree of format 2 in a file with a checksum. A tree in memory has none, and says so, which lets
#: ``sb.load`` open what ``fit.idata.to_netcdf`` writes.
TREE_VERSION = 2
VERSION_ATTRIBUTE = "stockbayes_format"
METADATA = "stockbayes_metadata"
FURTHER_COLUMNS = "further_columns"

#: Filters that every netCDF-4 reader has. Most of a draw's bits are random, so a higher level would only be slower.
_FILTERS = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
#: In bytes. A smaller variable would gain less than the index of its chunks takes.
_WORTH_COMPRESSING, _CHUNK = 2**14, 2**20
_DISK_BLOCK, _MANY_DRAWS = 4096, 8


def write_tree(idata: xr.DataTree, path: Path, overwrite: bool) -> None:
    """As ``to_netcdf`` does, but that spends longer importing Dask to look for a cluster than it does writing."""
    with atomic_path(path, overwrite) as temporary:
        with xr.backends.H5NetCDFStore.open(temporary, "w", lock=False) as store:
            for node in idata.subtree:
                dataset = node.to_dataset(inherit=False)
                if node.is_root:
                    dataset = dataset.assign_attrs({VERSION_ATTRIBUTE: FORMAT_VERSION})
                group = store if node.is_root else store.get_child_store(node.path)
                dataset.dump_to_store(group, encoding=_compression(dataset))
        append_checksum(temporary)


def _compression(dataset: xr.Dataset) -> dict[Hashable, dict[str, Any]]:
    return {
        name: _FILTERS | {"chunksizes": _chunk_shape(variable)}
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "biuf" and variable.nbytes >= _WORTH_COMPRESSING
    }


def _chunk_shape(variable: xr.Variable) -> tuple[int, ...]:
    """Whole draws where they fit, in equal parts, since a last chunk is filled out to the size of the others."""
    shape = list(variable.shape)
    for axis, length in enumerate(variable.shape):
        parts = math.ceil(math.prod(shape) * variable.dtype.itemsize / _CHUNK)
        shape[axis] = math.ceil(length / parts)
    return tuple(shape)


def replace_attributes(path: Path, attributes: Mapping[str, str]) -> None:
    """Change attributes of a saved fit, but not its format or its draws. A copy is edited, for safety."""
    path = path.resolve()
    if not path.stat().st_mode & stat.S_IWUSR:
        raise InputError(f"Cannot write {path}: it is read-only.")
    # A new checksum must not vouch for damage that came before it.
    has_checksum = verify_file(path)
    with atomic_path(path) as temporary:
        shutil.copy(path, temporary)
        if has_checksum:
            remove_checksum(temporary)
        with h5netcdf.File(temporary, "r+") as file:
            file.attrs.update(attributes)
        if has_checksum:
            append_checksum(temporary)


def verify_file(path: Path) -> bool:
    """Refuse a file that is known to be damaged, and say whether it has a checksum."""
    try:
        if verify_checksum(path):
            return True
        require_stated_length(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    return False


def read_tree(path: Path) -> xr.DataTree:
    """Read a saved fit, or the one in a results folder, whole into memory. All that format 2 adds to 1 is optional."""
    if path.is_dir():
        path = path / FIT_FILE
    if not path.is_file():
        raise InputError(f"There is no fit at {path}. Name a {FIT_FILE}, or the folder that 'stockbayes fit' wrote.")
    has_checksum = verify_file(path)
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as opened:
            idata = opened.load()
    except MemoryError:
        raise InputError(f"{path} is too large for this computer's memory, or is damaged.") from None
    except Exception as error:  # With no checksum, damage may surface as an error of any kind.
        raise InputError(f"{path} is not a saved fit, or is damaged: {error}") from None
    if _format_of(idata, path) > TREE_VERSION and not has_checksum:
        raise InputError(
            f"{path} has lost its checksum: it was edited or saved again by another program, such as xarray, or is "
            "damaged. Its verdicts and tables may no longer be those of its draws. Use the file that stockbayes "
            "wrote. To make a fit of edited draws, use sb.load(ORIGINAL).model.from_idata(EDITED), and save that."
        )
    if not has_checksum and (name := _zeroed_variable(idata)):
        raise damaged(path, f"a stretch of the draws of {name} has been overwritten with zeros")
    idata.attrs[VERSION_ATTRIBUTE] = TREE_VERSION
    for node in idata.subtree:
        for variable in node.variables.values():
            variable.encoding = {}  # The old file's chunking must not bind a later save.
    return idata


def _zeroed_variable(idata: xr.DataTree) -> str | None:
    """The commonest damage, for a file with no checksum: a variable's only zeros are one long run, over many draws.

    A chain that is stuck could give the same, so only a converged fit is judged.
    """
    if "posterior" not in idata.children or not str(idata.attrs.get("verdict")).startswith("Converged"):
        return None
    for name, variable in idata["posterior"].data_vars.items():
        zeros, one_draw = np.flatnonzero(variable.values == 0), math.prod(variable.shape[2:])
        is_long = max(_DISK_BLOCK // variable.dtype.itemsize, _MANY_DRAWS * one_draw) <= len(zeros) < variable.size
        if variable.dtype.kind == "f" and is_long and zeros[-1] - zeros[0] == len(zeros) - 1:
            return str(name)
    return None


def _format_of(idata: xr.DataTree, path: Path) -> int:
    if VERSION_ATTRIBUTE not in idata.attrs or METADATA not in idata.attrs:
        raise InputError(
            f"{path} was not saved by stockbayes, or another program has saved it again without its attributes. Open "
            "it with arviz.from_netcdf, or make a fit of its draws with model.from_idata."
        )
    try:
        saved = int(idata.attrs[VERSION_ATTRIBUTE])
        if saved <= FORMAT_VERSION:
            json.loads(idata.attrs[METADATA])
    except (TypeError, ValueError):
        raise damaged(path, "its record of the model cannot be read") from None
    if saved > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {saved}, and this version reads up to {FORMAT_VERSION}. Upgrade stockbayes."
        )
    return saved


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
