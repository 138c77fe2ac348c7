"""From Lowestoft files, SAM's configuration and tidy tables to the schema's two tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stockbayes.catch_at_age.data.biology import biology_table
from stockbayes.catch_at_age.data.lowestoft import LowestoftFile
from stockbayes.catch_at_age.data.lowestoft_folder import listed_files, quantity_named, read_lowestoft
from stockbayes.catch_at_age.data.observations import catch_at_age, check_totals, observation_table, settle_repeats
from stockbayes.catch_at_age.data.records import Records
from stockbayes.catch_at_age.data.sam_config import SamConfig, is_sam_config
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.core.errors import InputError
from stockbayes.tables.decoding import read_text
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source


@dataclass
class _Files:
    """The sources, sorted by what is in them."""

    lowestoft: list[LowestoftFile] = field(default_factory=list)
    configs: dict[Path, str] = field(default_factory=dict)
    #: What a Lowestoft index file lists.
    listed: list[Path | None] = field(default_factory=list)
    others: list[Source] = field(default_factory=list)


def read_age_data(sources: Sequence[Source], options: AgeOptions) -> Inputs:
    """The tables ``observations`` and ``biology``, with the options that SAM's ``model.cfg`` sets, if there is one."""
    records = Records()
    files = _sort_files(sources, options)
    read_lowestoft(files.lowestoft, files.listed, records)
    settle_repeats(records)
    caught = catch_at_age(records)
    from_config = {}
    for path, text in files.configs.items():
        from_config = SamConfig(path, text, records).options()
    biology = biology_table(records, caught)
    check_totals(records, caught, biology)
    observations = observation_table(records, caught.columns[0], bool(options.index_kinds))
    tables = {"observations": observations, "biology": biology}
    inputs = Inputs.from_tables([], tables, notes=records.notes, cautions=records.cautions)
    title = ", ".join(each.resolve().name for each in sources if isinstance(each, Path))
    return replace(inputs, title=title, options=from_config, assumptions=[*inputs.assumptions, *records.assumptions])


def _sort_files(sources: Sequence[Source], options: AgeOptions) -> _Files:
    files = _Files()
    paths = [
        path
        for each in sources
        if isinstance(each, Path)
        for path in (sorted(each.iterdir()) if each.is_dir() else [each])
    ]
    for path in paths:
        try:
            text = read_text(path)[0]
        except InputError:
            continue
        file = LowestoftFile(path, text, options.decimal, options.missing)
        if is_sam_config(text):
            files.configs[path] = text
        elif listed := listed_files(file, paths):
            files.listed = listed
        elif file.is_table or file.is_surveys or quantity_named(path):
            files.lowestoft.append(file)
    return files
