"""Whatever was chosen or dropped, sorted into data, a config file and saved fits. Zip files are opened."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stockbayes.app.project import PROJECT_FILE, RUN_FILE, safe_name
from stockbayes.app.recipe import FIT_SUFFIX, SCRIPT_FILE
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE
from stockbayes.report.folder import CHOICES_FILE, ENSEMBLE_FILE, RESULT_FILES
from stockbayes.tables.limits import MAX_BYTES

#: A saved fit may be far larger than any file of data.
MOST_UPLOAD_BYTES = 1_000_000_000
_MOST_FILES = 500
_MARKS_OF_RESULTS = (FIT_FILE, ENSEMBLE_FILE, PROJECT_FILE)


@dataclass(frozen=True)
class Upload:
    #: Files, and folders of them, by name.
    data: Mapping[str, Path]
    configs: Sequence[Path]
    fits: Sequence[Path]
    #: The folders of saved ensembles.
    ensembles: Sequence[Path]


def _is_clutter(name: str) -> bool:
    """What a system or a spreadsheet leaves in a folder unasked."""
    return name.startswith((".", "~$")) or name.casefold() in {"__macosx", "thumbs.db", "desktop.ini"}


def _place(stage: Path, name: str) -> Path | None:
    """Where a file goes, whose name may have folders before it. None for clutter within a folder."""
    parts = [part for part in map(safe_name, re.split(r"[/\\]", name)) if part] or ["data"]
    if len(parts) > 1 and any(map(_is_clutter, parts)):
        return None
    folder = stage.joinpath(*parts[:-1])
    folder.mkdir(parents=True, exist_ok=True)
    if any(each.name.casefold() == parts[-1].casefold() for each in folder.iterdir()):
        raise InputError(f"Two of these files have the same name, {parts[-1]}. Rename one.")
    return folder / parts[-1]


def _unzip(name: str, path: Path, stage: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            # Only for these two methods does zipfile stop at the size that a member claims.
            if any(each.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED} for each in members):
                raise zipfile.BadZipFile("it is packed in an unusual way")
            if len(members) > _MOST_FILES or sum(each.file_size for each in members) > MOST_UPLOAD_BYTES:
                raise InputError(f"{name} holds over {_MOST_FILES} files or 1 GB. Drop only those that are needed.")
            for member in members:
                if place := _place(stage, f"{name[: -len('.zip')]}/{member.filename}"):
                    with archive.open(member) as packed, place.open("wb") as file:
                        shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name} cannot be opened ({error}). Unpack it, and drop its files.") from None


def sorted_upload(uploads: Sequence[tuple[str, Path]], stage: Path) -> Upload:
    """From each file's name and where it is. ``stage`` is a new folder to work in."""
    if len(uploads) > _MOST_FILES:
        raise InputError(f"That is over {_MOST_FILES} files. Drop only those that are needed.")
    try:
        for name, path in uploads:
            # A zip file within a folder is passed over, as the commands pass it over.
            if name.casefold().endswith(".zip") and "/" not in name:
                _unzip(name, path, stage)
            elif place := _place(stage, name):
                shutil.copyfile(path, place)
    except OSError as error:
        raise InputError(f"Cannot take these files: {error.strerror}.") from None
    files = sorted(path for path in stage.rglob("*") if path.is_file())
    fits = [path for path in files if path.suffix.casefold() == FIT_SUFFIX]
    ensembles = [path.parent for path in files if path.name == ENSEMBLE_FILE]
    results = {path.parent for path in files if path.name in _MARKS_OF_RESULTS} - {stage}
    ours = {SCRIPT_FILE, CHOICES_FILE, RUN_FILE, *(RESULT_FILES if fits else ())}
    others = [path for path in files if not (path in fits or path.name in ours or results.intersection(path.parents))]
    configs = [path for path in others if path.suffix.casefold() == ".toml"]
    data = [path for path in others if path not in configs]
    for path in data:
        if path.stat().st_size > MAX_BYTES and path.parent == stage:
            limit = f"{MAX_BYTES // 10**6} MB"
            raise InputError(f"{path.name} is larger than the limit of {limit}. Keep only the rows to be fitted.")
    if not (data or configs or fits):
        raise InputError("Nothing there is a file of data, a config file or a saved fit.")
    for path in files:
        if path.name == SCRIPT_FILE:
            return Upload(_within(path.parent, data), configs, fits, ensembles)
    return Upload(_within(stage, data), configs, fits, ensembles)


def _within(folder: Path, files: Sequence[Path]) -> dict[str, Path]:
    """Each file by its name from ``folder``, without any outer folders that hold only one other."""
    names = {path.relative_to(folder).parts: path for path in files if folder in path.parents}
    while names and all(len(parts) > 2 for parts in names) and len({parts[:2] for parts in names}) == 1:
        names = {parts[1:]: path for parts, path in names.items()}
    return {"/".join(parts): path for parts, path in names.items()}


def top_names(files: Mapping[str, Path]) -> list[str]:
    """The files and the folders that the reader is to be given."""
    return list(dict.fromkeys(name.partition("/")[0] for name in files))


def files_under(folder: Path, names: Sequence[str]) -> dict[str, Path]:
    """The reverse of ``top_names``."""
    paths = (path for name in names for path in [folder / name, *sorted((folder / name).rglob("*"))])
    return {path.relative_to(folder).as_posix(): path for path in paths if path.is_file()}
