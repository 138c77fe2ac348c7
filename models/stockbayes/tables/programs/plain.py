"""The plain tables that every format is turned into, and what its file says beside them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from stockbayes.tables.sheets import Program, Sheet
from stockbayes.tables.table import Column, Table

_KINDS = ("catch", "index", "abundance", "effort")
_OPTIONAL = ("_logse", "_cv", "_sd_factor")


@dataclass
class Translation:
    """One stock's data from another program.

    Each of ``frames`` has ``time``, one of ``catch``, ``index``, ``abundance`` and ``effort``, and perhaps ``fleet`` or
    ``series`` and that kind's ``_logse``, ``_cv`` and ``_sd_factor``. Its index is the row as the user would find it.
    """

    name: str
    frames: list[pd.DataFrame] = field(default_factory=list)
    catch_unit: str = ""
    priors: dict[str, object] = field(default_factory=dict)
    options: dict[str, object] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    #: The settings that have no counterpart here, by the program's own names.
    not_taken: list[str] = field(default_factory=list)

    def share(self, option: str, series: Sequence[str], sets: Sequence[float]) -> dict[float, str]:
        """Set ``shared_q`` or ``shared_sigma`` from each series' set. Returns the label of each set's parameter."""
        present = {name for frame in self.frames if "series" in frame for name in frame["series"]}
        members: dict[float, list[str]] = {}
        for name, number in zip(series, sets, strict=False):
            if name in present:
                members.setdefault(number, []).append(name)
        if shared := ["+".join(names) for names in members.values() if len(names) > 1]:
            self.options[option] = tuple(shared)
        return {number: "+".join(names) for number, names in members.items()}

    def sheets(self, source: str, format: str) -> list[Sheet]:
        program, sheets = self._program(source), []
        for kind, rows, columns in self._plain():
            cells = [(row, list(own)) for row, *own in zip(rows, *columns.values(), strict=True)]
            sheets.append(Sheet(source, kind, format, [("of headers", list(columns)), *cells], program=program))
        return sheets

    def tables(self, table: Table, originals: Mapping[str, Column] | None = None) -> list[Table]:
        """In the place of ``table``. A column with one of the ``originals`` keeps its header, for options to name."""
        program, tables = self._program(table.source), list[Table]()
        assert table.vocabulary is not None
        if ignored := [column.header for column in table.columns if column.header and not column.used]:
            table.notes.append(f"ignored columns: {', '.join(ignored)}.")
        for kind, rows, columns in self._plain():
            own = table.copy([])
            own.name = table.name if originals else kind
            own.rows, own.program, own.faults = rows, program, [] if tables else table.faults
            own.columns = [Column.of(header, table.vocabulary, cells) for header, cells in columns.items()]
            for column in own.columns:
                if original := (originals or {}).get(column.name):
                    column.header, column.position = original.header, original.position
            if tables:
                own.notes, own.cautions, own.assumptions = [], [], []
            tables.append(own)
        if not tables:
            raise table.error(None, None, " ".join(["none of its rows can be used.", *self.cautions, *self.notes]))
        return tables

    def _program(self, source: str) -> Program:
        cautions = [*self.cautions]
        if self.not_taken:
            cautions.append(f"these settings of {self.name} are not taken: {'; '.join(self.not_taken)}.")
        said = ([f"read as {self.name}.", *self.notes], cautions, self.assumptions)
        return Program(self.name, self.priors, self.options, *([f"{source}: {each}" for each in own] for own in said))

    def _plain(self) -> Iterable[tuple[str, list[object], dict[str, list[object]]]]:
        for kind in _KINDS:
            pieces = [frame for frame in self.frames if kind in frame and len(frame)]
            if not pieces:
                continue
            frame = pd.concat(pieces)
            empty = [name for name in frame if name.endswith(_OPTIONAL) and frame[name].isna().all()]
            ones = [name for name in frame if name.endswith("_sd_factor") and (frame[name].fillna(1) == 1).all()]
            frame = frame.drop(columns=[*{*empty, *ones}])
            headers = {"catch": f"catch ({self.catch_unit})"} if self.catch_unit else {}
            if (frame["time"] % 1 == 0).all():
                headers["time"] = "year"
            cells = frame.astype(object).where(frame.notna(), None)
            yield kind, frame.index.tolist(), {headers.get(name, name): cells[name].tolist() for name in frame}


def distinct_names(names: Sequence[str]) -> list[str]:
    """Names of series that an option can tell apart. In an option, + joins names, and a comma or colon ends one."""
    plain = [" ".join(name.translate(str.maketrans("+,:[]", "     ")).split()) for name in names]
    folded = [name.casefold() for name in plain]
    return [
        name if any(map(str.isalpha, name)) and folded.count(name.casefold()) == 1 else f"{name or 'series'} no. {at}"
        for at, name in enumerate(plain, start=1)
    ]


def lognormal_text(median: float, log_sd: float) -> str:
    return f"LogNormal(median={median:.10g}, sigma={log_sd:.10g})"
