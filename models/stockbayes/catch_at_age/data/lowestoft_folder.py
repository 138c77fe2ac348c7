"""Which Lowestoft file holds what: by its name, or else by an index file or the code in its second line."""

import re
from collections.abc import Sequence
from pathlib import Path

from stockbayes.catch_at_age.data.lowestoft import LowestoftFile
from stockbayes.catch_at_age.data.records import DESCRIPTIONS, SURVEY, Records
from stockbayes.catch_at_age.data.schema import CATCH, TOTAL_CATCH
from stockbayes.core.errors import InputError
from stockbayes.tables.headers import words

#: SAM's name first.
NAMES = {
    CATCH: ("cn", "canum", "caa", "catnum"),
    "catch_weight": ("cw", "weca", "catwt"),
    "stock_weight": ("sw", "west", "stockwt"),
    "landings_weight": ("lw", "wela"),
    "discard_weight": ("dw", "wedi"),
    "landed_share": ("lf",),
    "maturity": ("mo", "matprop", "mat", "maturity", "propmat"),
    "m": ("nm", "natmor", "natmort"),
    "f_before_spawning": ("pf", "fprop", "propf"),
    "m_before_spawning": ("pm", "mprop", "propm"),
    TOTAL_CATCH: ("la", "caton"),
    SURVEY: ("survey", "surveys", "fleet", "fleets", "tun", "tuning"),
}
#: The format's codes, which are also the order of an index file. Files that were copied keep another's code.
_CODES = dict(
    enumerate(
        (TOTAL_CATCH, CATCH, "catch_weight", "stock_weight", "m", "maturity", "f_before_spawning", "m_before_spawning"),
        start=1,
    )
)
_BY_NAME = {name: quantity for quantity, names in NAMES.items() for name in names}


def quantity_named(path: Path) -> str | None:
    """By a word of the name, the last first, as in ``GOMCOD_cn.dat`` or ``cod.canum``."""
    found = (_BY_NAME.get(word) for word in reversed(words(path.name)))
    return next(filter(None, found), None)


def _quantity_ending(path: Path) -> str | None:
    """Old names run the stock and the quantity together, as ``COD7CN.DAT`` and ``nscodcanum.txt``."""
    stem = path.stem.casefold()
    endings = sorted((name for name in _BY_NAME if stem.endswith(name)), key=len)
    return _BY_NAME[endings[-1]] if endings else None


def listed_files(index: LowestoftFile, others: Sequence[Path]) -> list[Path | None]:
    """The files that an index file lists, with None for one that is not there. Any other file lists none."""
    by_name = {path.name.casefold(): path for path in others}
    names = [re.split(r"[\\/]", line.text.strip().strip("\"'"))[-1].casefold() for line in index.lines[2:14]]
    listed = [by_name.get(name) for name in names]
    is_index = len(index.lines) > 2 and index.lines[1].is_data and sum(map(bool, listed)) >= 3
    return listed if is_index else []


def read_lowestoft(files: Sequence[LowestoftFile], listed: Sequence[Path | None], records: Records) -> None:
    """Add the files' values to ``records``. ``listed`` is what an index file lists, if there is one."""
    quantities = {file.path: _quantity(file, listed) for file in files}
    unnamed = [file for file in files if quantities[file.path] is None]
    for file in unnamed:
        coded = _CODES.get(file.code or 0)
        if coded and coded not in quantities.values() and [each.code for each in unnamed].count(file.code) == 1:
            quantities[file.path] = coded
            said = f"{file.path.name} holds the {DESCRIPTIONS[coded]}, by the code {file.code} in its second line."
            records.assumptions.append(said)
    for file in files:
        quantity = quantities[file.path]
        if quantity is None:
            names = ", ".join(names[0] for names in NAMES.values())
            records.cautions.append(f"{file.path.name} is not used, since its name ends in none of: {names}.")
            continue
        rivals = [path.name for path, each in quantities.items() if each == quantity]
        if len(rivals) > 1 and quantity != SURVEY:
            raise InputError(
                f"{' and '.join(rivals)} would each be read as the {DESCRIPTIONS[quantity]}. Keep one in the folder, "
                "or list the files to be read. If they are of different fleets, add them up first."
            )
        _add(file, quantity, records)


def _quantity(file: LowestoftFile, listed: Sequence[Path | None]) -> str | None:
    if file.is_surveys:
        return SURVEY
    if file.path in listed[: len(_CODES)]:
        return _CODES[listed.index(file.path) + 1]
    named = quantity_named(file.path)
    if named == SURVEY and file.is_table:
        named = None
    return named or _quantity_ending(file.path)


def _add(file: LowestoftFile, quantity: str, records: Records) -> None:
    tables = file.surveys() if quantity == SURVEY else [file.table(by_age=quantity != TOTAL_CATCH)]
    for table in tables:
        if quantity == SURVEY:
            table["fleet"] = _unused(table["fleet"].iloc[0], set(records.of(SURVEY)["fleet"].str.casefold()))
        records.add(table, quantity=quantity, source=file.path.name)
    records.notes += [f"{file.path}: {note}" for note in (f"{DESCRIPTIONS[quantity]} (Lowestoft).", *file.notes)]


def _unused(name: str, taken: set[str]) -> str:
    """A survey that is split into two periods often has one name twice."""
    candidates = [name, *(f"{name} {number}" for number in range(2, len(taken) + 2))]
    return next(each for each in candidates if each.casefold() not in taken)
