"""The user's sources, sorted by what is in them: Lowestoft files, SAM's configuration, and tidy tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stockbayes.catch_at_age.data.lowestoft import LowestoftFile
from stockbayes.catch_at_age.data.lowestoft_folder import listed_files, quantity_named
from stockbayes.catch_at_age.data.names import meaning_of
from stockbayes.catch_at_age.data.records import SURVEY
from stockbayes.catch_at_age.data.sam_config import is_sam_config
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.core.errors import InputError
from stockbayes.tables.decoding import read_text
from stockbayes.tables.headers import YEAR_NAMES
from stockbayes.tables.sources import Source, table_files
from stockbayes.tables.table import Table

_SPREADSHEETS = {".csv", ".tsv", ".xlsx", ".xlsm"}
_TEXTS = {"", ".dat", ".txt", ".tun"}
_KEY_HEADER = re.compile(rf"(?i)\W*({'|'.join(YEAR_NAMES)}|age|fleet)\b")
_CONFIG = "model.cfg"


@dataclass
class SortedFiles:
    lowestoft: list[LowestoftFile] = field(default_factory=list)
    #: The text of each of SAM's configurations.
    configs: dict[Path, str] = field(default_factory=dict)
    tidy: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The files in folders whose names say that they hold data which no Lowestoft file gives.
    expected: list[Path] = field(default_factory=list)


def sort_files(sources: Sequence[Source], options: AgeOptions) -> SortedFiles:
    files, found_configs = SortedFiles(), dict[Path, str]()
    for source in sources:
        if not isinstance(source, Path):
            files.tidy.append(source)
        elif source.is_dir():
            found_configs |= _sort_folder(source, options, files)
        elif (file := _opened(source, options)) is None:
            files.tidy.append(source)
        elif _is_config(file):
            files.configs[source] = file.text
        elif listed := listed_files(file):
            files.lowestoft += [each for path in listed if (each := _opened(path, options)) and _is_lowestoft(each)]
        elif _is_lowestoft(file):
            files.lowestoft.append(file)
        else:
            files.tidy.append(source)
    # A configuration that the user names takes the place of a folder's own.
    files.configs = files.configs or found_configs
    if len(files.configs) > 1:
        raise InputError(f"{' and '.join(map(str, files.configs))} each configure SAM. Give one after the folder.")
    files.lowestoft = list({file.path.resolve(): file for file in files.lowestoft}.values())
    return files


def unread_files(files: SortedFiles, tables: Sequence[Table]) -> list[str]:
    """A caution for each file that has the name of data, and gave none."""
    read = {str(table.file) for table in tables}
    return [
        f"{path.name} is not used: it is no Lowestoft file, and no table with a column headed year or age."
        for path in files.expected
        if str(path) not in read
    ]


def _opened(path: Path, options: AgeOptions) -> LowestoftFile | None:
    """None for a file that is not text, unless its name says that it should be."""
    try:
        return LowestoftFile(path, read_text(path)[0], options.decimal, options.missing)
    except InputError:
        if path.suffix.casefold() in {".dat", ".cfg"} and (quantity_named(path) or path.name == _CONFIG):
            raise
        return None


def _is_config(file: LowestoftFile) -> bool:
    if file.path.name.casefold() == _CONFIG and not is_sam_config(file.text):
        raise InputError(f"{file.path} has none of SAM's settings, such as $minAge. Replace it, or remove it.")
    return file.path.suffix.casefold() not in {".r", ".rmd", ".md"} and is_sam_config(file.text)


def _is_lowestoft(file: LowestoftFile) -> bool:
    """One that has such a name and no header is taken as one, so that the error says what the format needs."""
    if file.is_table or file.is_surveys:
        return True
    has_header = any(_KEY_HEADER.match(line.text) for line in file.lines[:5])
    return file.path.suffix.casefold() == ".dat" and quantity_named(file.path) is not None and not has_header


def _sort_folder(folder: Path, options: AgeOptions, files: SortedFiles) -> dict[Path, str]:
    """Add its data to ``files``, and return its configurations."""
    paths = [path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith((".", "~$"))]
    paths = [path for path in paths if not path.name.endswith(("~", ".bak", ".orig"))]
    texts = [file for path in paths if (file := _opened(path, options))]
    configs = {file.path: file.text for file in texts if _is_config(file)}
    configs = {path: text for path, text in configs.items() if path.name.casefold() == _CONFIG} or configs
    lowestoft = [file for file in texts if file.path not in configs and _is_lowestoft(file)]
    if not lowestoft:
        if not table_files(folder) and not configs:
            raise InputError(f"The folder {folder} holds no Lowestoft files, such as cn.dat, and no CSV or xlsx files.")
        files.tidy += [folder] if table_files(folder) else []
        files.expected += [path for path in table_files(folder) if meaning_of(path.stem).quantity]
        return configs
    # Beside Lowestoft files, a table may as well be a result or a copy, so its name must say that it is more.
    given = {quantity_named(file.path) for file in lowestoft} - {SURVEY}
    others = [path for path in paths if path not in configs and all(path != file.path for file in lowestoft)]
    named = [path for path in others if (meaning_of(path.stem).quantity or quantity_named(path)) not in {None, *given}]
    tidy = [path for path in named if path.suffix.casefold() in _SPREADSHEETS]
    files.expected += [path for path in named if path.suffix.casefold() in _TEXTS]
    files.lowestoft += lowestoft
    files.tidy += tidy
    if ignored := [path.name for path in others if path not in tidy]:
        files.notes.append(f"{folder}: ignored files: {', '.join(ignored)}.")
    return configs
