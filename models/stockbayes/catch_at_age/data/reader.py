"""From Lowestoft files, SAM's configuration and tidy tables to the schema's two tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stockbayes.catch_at_age.data.biology import biology_table
from stockbayes.catch_at_age.data.files import sort_files, unread_files
from stockbayes.catch_at_age.data.fleets import merge_fleets
from stockbayes.catch_at_age.data.lowestoft_folder import read_lowestoft
from stockbayes.catch_at_age.data.observations import (
    catch_at_age,
    check_totals,
    observation_table,
    raise_to_totals,
    settle_repeats,
)
from stockbayes.catch_at_age.data.records import Records
from stockbayes.catch_at_age.data.sam_config import SamConfig
from stockbayes.catch_at_age.data.tidy import read_tidy
from stockbayes.catch_at_age.options import AgeOptions
from stockbayes.core.observations import LeftOut
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.sources import Source


def read_age_data(sources: Sequence[Source], options: AgeOptions) -> Inputs:
    """The tables ``observations`` and ``biology``, with the options that the files set."""
    files = sort_files(sources, options)
    records = Records(notes=files.notes, left_out=LeftOut.by(options))
    read_lowestoft(files.lowestoft, records)
    tidy = read_tidy(files.tidy, options, records)
    records.cautions += unread_files(files, tidy)
    records.passed_over = [*records.cautions, *(caution for table in tidy for caution in table.cautions)]
    settle_repeats(records)
    merge_fleets(records)
    settle_repeats(records)  # Values that only their fleets told apart may now be rivals.

    caught = catch_at_age(records)
    from_files: dict[str, object] = {}
    if short := tuple(name for name, age in records.plus_groups.items() if age < caught.columns[-1]):
        from_files["survey_plus_groups"] = short
    for path, text in files.configs.items():
        from_files |= SamConfig(path, text, records).options()
    biology = biology_table(records, caught)
    check_totals(records, raise_to_totals(records, caught, biology), biology)
    observations = observation_table(records, caught.columns[0], options.index_kinds)

    tables = {"observations": observations, "biology": biology}
    inputs = Inputs.from_tables(tidy, tables, notes=records.notes, cautions=records.cautions)
    simulated = inputs.simulated or any(file.is_simulated for file in files.lowestoft)
    return replace(
        inputs,
        title=_title(sources) + (" (simulated data)" if simulated else ""),
        simulated=simulated,
        options=from_files,
        faults=[*inputs.faults, *records.faults],
        assumptions=[*inputs.assumptions, *records.assumptions],
    )


def _title(sources: Sequence[Source]) -> str:
    names = list(dict.fromkeys(each.resolve().name if isinstance(each, Path) else "DataFrame" for each in sources))
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3} more files"
