"""Which Lowestoft file holds what: by its name, or else by the code in its second line."""

import re
from collections.abc import Sequence
from pathlib import Path

from stockbayes.catch_at_age.data.lowestoft import LowestoftFile
from stockbayes.catch_at_age.data.names import FILE_NAMES, is_of_errors, unit_in_title
from stockbayes.catch_at_age.data.records import DESCRIPTIONS, SURVEY, UNITS, Records
from stockbayes.catch_at_age.data.schema import CATCH, TOTAL_CATCH
from stockbayes.core.errors import InputError
from stockbayes.tables.headers import words
from stockbayes.tables.units import factor

#: A file that was made from a copy of another often keeps that one's code, so the name counts for more.
_CODES = {
    **{1: TOTAL_CATCH, 2: CATCH, 3: "catch_weight", 4: "stock_weight", 5: "m", 6: "maturity"},
    **{7: "f_before_spawning", 8: "m_before_spawning", 24: TOTAL_CATCH, 25: CATCH, 26: "catch_weight"},
}
_BY_NAME = {name: quantity for quantity, names in FILE_NAMES.items() for name in names}


def quantity_named(path: Path) -> str | None:
    """By a word of the name, the last first, as in ``GOMCOD_cn.dat`` or ``cod.canum``."""
    found = (_BY_NAME.get(word) for word in reversed(words(path.name)))
    return next(filter(None, found), None)


def _quantity_ending(path: Path) -> str | None:
    """Old names run the stock and the quantity together, as ``IRISHCN.DAT`` and ``nscodcanum.txt``."""
    endings = sorted((name for name in _BY_NAME if path.stem.casefold().endswith(name)), key=len)
    return _BY_NAME[endings[-1]] if endings else None


def listed_files(file: LowestoftFile) -> list[Path]:
    """The files beside it that an index file lists. Any other file lists none."""
    if not 4 < len(file.lines) < 30 or not file.lines[1].is_data:
        return []
    beside = {path.name.casefold(): path for path in file.path.parent.iterdir()}
    names = [re.split(r"[\\/]", line.text.strip().strip("\"'"))[-1].casefold() for line in file.lines[2:]]
    listed = [beside[name] for name in names if name in beside]
    return listed if len(listed) >= 3 else []


def read_lowestoft(files: Sequence[LowestoftFile], records: Records) -> None:
    """Add the files' values to ``records``."""
    quantities = {file.path: _quantity(file) for file in files}
    unnamed = [file for file in files if quantities[file.path] is None and not is_of_errors(file.path.stem)]
    named = set(quantities.values())
    for file in unnamed:
        if (coded := _CODES.get(file.code or 0)) and coded not in named:
            quantities[file.path] = coded
            said = f"{file.path.name} holds the {DESCRIPTIONS[coded]}, by the code {file.code} in its second line."
            records.assumptions.append(said)
    for file in files:
        quantity = quantities[file.path]
        if quantity is None:
            names = ", ".join(names[0] for names in FILE_NAMES.values())
            records.cautions.append(f"{file.path.name} is not used. To be read, its name must end in one of: {names}.")
            continue
        rivals = [path.name for path, each in quantities.items() if each == quantity]
        if len(rivals) > 1 and quantity != SURVEY:
            raise InputError(
                f"{' and '.join(rivals)} would each be read as the {DESCRIPTIONS[quantity]}. Keep one in the folder, "
                "or list the files to be read. If they are of different fleets, add them up first."
            )
        _add(file, quantity, records)


def _quantity(file: LowestoftFile) -> str | None:
    if is_of_errors(" ".join(words(file.path.stem)[-1:])):
        return None
    if file.is_surveys:
        return SURVEY
    named = quantity_named(file.path) or _quantity_ending(file.path)
    return None if named == SURVEY and file.is_table else named


def _add(file: LowestoftFile, quantity: str, records: Records) -> None:
    tables = file.surveys() if quantity == SURVEY else [file.table(by_age=quantity != TOTAL_CATCH)]
    for table in tables:
        if quantity == SURVEY:
            table["fleet"] = _own_name(table["fleet"].iloc[0], file, records)
        records.add(table, quantity=quantity, source=file.path.name)
    notes = [f"{DESCRIPTIONS[quantity]} (Lowestoft).", *file.notes]
    if quantity == CATCH:
        records.cautions += [f"{file.path.name}: {each} They are not in the plus group." for each in file.surplus]
    else:
        notes += file.surplus
    records.notes += [f"{file.path}: {note}" for note in notes]
    # Titles are copied from file to file, and no program reads them, so they cannot be trusted to convert by.
    unit = unit_in_title(file.title)
    if quantity in UNITS and unit and factor(unit, UNITS[quantity]) not in {None, 1}:
        records.cautions.append(
            f"{file.path.name} is read in {UNITS[quantity]}, as the format has it, though its title says '{unit}'. If "
            "the title is right, convert the values."
        )


def _own_name(name: str, file: LowestoftFile, records: Records) -> str:
    """A survey that is split into two periods often has one name twice in its file."""
    surveys = records.of(SURVEY)
    taken = dict(zip(surveys["fleet"].str.casefold(), surveys["source"], strict=True))
    if taken.get(name.casefold(), file.path.name) != file.path.name:
        raise InputError(
            f"The survey {name} is in both {taken[name.casefold()]} and {file.path.name}. Keep one in the folder, or "
            "list the files to be read."
        )
    candidates = [name, *(f"{name} {number}" for number in range(2, len(taken) + 2))]
    return next(each for each in candidates if each.casefold() not in taken)
