"""Runs in a table, with a row for each, and which of them are of one stock."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from shiny import ui

from stockbayes.app.run import Run
from stockbayes.app.showing import blocks, options_in_words
from stockbayes.app.sidebar import badges
from stockbayes.app.typed import prior_text
from stockbayes.app.wording import preset_words, sampler_words
from stockbayes.compare.alike import labels_side_by_side, year_of
from stockbayes.core.definition import sampler_of
from stockbayes.core.fit_record import FitRecord
from stockbayes.report.numbers import headline
from stockbayes.report.page import Folded
from stockbayes.report.summary import main_labels
from stockbayes.report.words import prior_words, quantity_words

#: As many as fit across a small screen.
_MOST_COLUMNS = 5
_FEWEST_SHARED_VALUES, _MOST_LISTED = 3, 6


def _series_of(fit: FitRecord) -> list[set[tuple[float, float]]]:
    """The year and the value of each number in the data, column by column."""
    found = []
    for table in (table for table in fit.inputs.tables.values() if "year" in table):
        for name in (name for name in ("catch", "value", "harvest") if name in table):
            values = table[name].to_numpy(float)
            found.append({pair for pair in zip(table["year"], values, strict=True) if np.isfinite(pair[1]) and pair[1]})
    observed = fit.model.observations.dropna(subset="value")
    return [*found, set(zip(observed["year"], observed["value"], strict=True))]


def _are_of_one_stock(run: Run, other: Run) -> bool:
    """Their files have the same names, or they have most of some series in common."""
    if run.fit.inputs.title == other.fit.inputs.title:
        return True
    pairs = product(_series_of(run.fit), _series_of(other.fit))
    return any(
        len(mine & theirs) >= max(_FEWEST_SHARED_VALUES, min(len(mine), len(theirs)) / 2) for mine, theirs in pairs
    )


def by_stock(runs: Sequence[Run]) -> list[list[Run]]:
    """The runs that can be drawn together: of one stock, and with a main quantity in common."""
    groups: list[list[Run]] = []
    for run in runs:
        for group in groups:
            shared = set(run.fit.model.main_quantities).intersection(*(each.fit.quantities for each in group))
            if shared and _are_of_one_stock(run, group[0]):
                group.append(run)
                break
        else:
            groups.append([run])
    return groups


def _settings(run: Run) -> list[str]:
    fit, recipe = run.fit, run.recipe
    said = [fit.metadata["title"], fit.inputs.title]
    if recipe is None:
        return said
    if recipe.preset:
        said.append(f"Preset: {preset_words(recipe.preset)}")
    given = [each for each in fit.model.priors.elements if {each.label, each.parameter.name} & recipe.priors.keys()]
    said += [f"{prior_words(each)}: {prior_text(each.prior)}" for each in given]
    sampler = sampler_words(sampler_of(recipe.family, recipe.sampler))
    return [*said, *options_in_words(recipe), sampler, f"Seed {recipe.seed}"]


def estimates(run: Run, runs: Sequence[Run]) -> dict[str, str]:
    """By heading. A quantity that the runs have in different years has one column, and each cell names its year."""
    fit, fits, found = run.fit, [each.fit for each in runs], {}
    for label in dict.fromkeys([*labels_side_by_side(fit, fits), *main_labels(fit)]):
        words, estimate = quantity_words(fit, label), headline(fit, label, fit.quantity_of(label).unit)
        year = year_of(fit, label)
        if len({year_of(each, label) for each in fits if label in each.reported}) > 1:
            words = words.replace(
                str(year), "the last year" if year and year >= fit.model.final_year else "the year shown"
            )
            estimate = estimate.replace(" (", f" in {year} (", 1)
        found[words] = estimate
    return found


def _cell(estimate: str) -> ui.Tag:
    median, _, interval = estimate.partition(" (")
    return ui.tags.td(
        median, " ", ui.tags.small(f"({interval.removeprefix('95% credible interval ')}") if interval else None
    )


def _listed(settings: Sequence[str]) -> ui.TagChild:
    if len(settings) > _MOST_LISTED:
        return blocks([Folded(f"{len(settings)} settings", ["; ".join(settings)])], None)
    return "; ".join(settings) or "Nothing more"


def _table(headings: Sequence[str], rows: Sequence[ui.Tag]) -> ui.Tag:
    head = ui.tags.thead(ui.tags.tr(*(ui.tags.th(each, scope="col") for each in headings)))
    return ui.div(ui.tags.table(head, ui.tags.tbody(*rows)), class_="table side-by-side")


def side_by_side(runs: Mapping[str, Run]) -> ui.TagList:
    """By title: what sets each run apart and its verdicts, and then the main estimates."""
    settings = {title: _settings(run) for title, run in runs.items()}
    common = [each for each in next(iter(settings.values())) if all(each in own for own in settings.values())]
    rows = [
        ui.tags.tr(
            ui.tags.th(title, scope="row"),
            ui.tags.td(_listed([each for each in settings[title] if each not in common])),
            ui.tags.td(badges(run), blocks([Folded("Reasons and cautions", run.banners)], run.words)),
        )
        for title, run in runs.items()
    ]
    found = {title: estimates(run, list(runs.values())) for title, run in runs.items()}
    quantities = list(dict.fromkeys(words for own in found.values() for words in own))
    tables = []
    for first in range(0, len(quantities), _MOST_COLUMNS):
        shown = quantities[first : first + _MOST_COLUMNS]
        cells = [
            ui.tags.tr(
                ui.tags.th(
                    title, ui.tags.small(run.fit.warning.replace("simulated data", "").strip("; ")), scope="row"
                ),
                *(_cell(found[title].get(words, "")) for words in shown),
            )
            for title, run in runs.items()
            if found[title].keys() & shown
        ]
        tables.append(_table(["Run", *shown], cells))
    return ui.TagList(
        ui.div(_listed(common)) if common else None,
        _table(["Run", "What else was set", "Verdicts"], rows),
        ui.p("Medians, with 95% credible intervals. An empty cell is a year or a quantity that the run lacks."),
        *tables,
    )
