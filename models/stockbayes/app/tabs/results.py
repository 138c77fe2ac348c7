"""One run: both verdicts, the status, the fit to the data, and NUTS beside a reference sampler."""

from shiny import ui

from stockbayes.app import controls
from stockbayes.app.desk import Run
from stockbayes.app.jobs import SlowWork
from stockbayes.app.page import Page, Plan
from stockbayes.app.showing import blocks, hint, sections
from stockbayes.compare.posteriors import compare_posteriors
from stockbayes.compare.report import comparison_banners, density_section, quantity_section
from stockbayes.fitting.report import observation_sections, prior_section, status_sections
from stockbayes.report.summary import status_sentences


def _status(_: SlowWork, run: Run) -> ui.TagChild:
    return sections(status_sections(run.fit, status_sentences(run.fit)))


def _fit_to_data(_: SlowWork, run: Run) -> ui.TagChild:
    return sections(observation_sections(run.fit))


def _details(_: SlowWork, run: Run) -> ui.TagChild:
    return sections([*run.fit.model.report_sections(run.fit), prior_section(run.fit)])


def _references(run: Run) -> ui.TagChild:
    family = run.recipe.family
    others = [each for each in family.samplers if each.name != run.recipe.sampler]
    others.sort(key=lambda each: (each.name != "nuts", each.name != family.paper_sampler))
    rows = (
        ui.tags.li(
            controls.button("fit-by", f"Fit by {each.name}", str(run.number), "btn-outline-primary", value=each.name),
            ui.tags.b("The paper's method: ") if each.name == family.paper_sampler else None,
            each.description,
        )
        for each in others
    )
    title = "NUTS beside the paper's sampler" if family.paper_sampler else "NUTS beside a reference sampler"
    words = "Another sampler on the same model, data and priors. Older methods can be slow, and often do not converge."
    return ui.TagList(ui.h2(title), hint(words), ui.tags.ul(*rows, class_="samplers")) if others else None


def _beside(_: SlowWork, *runs: Run) -> ui.TagChild:
    fits = {run.fit.sampler: run.fit for run in runs}
    comparison = compare_posteriors(fits)
    quantities, densities = quantity_section(comparison), density_section(comparison)
    content = [*comparison_banners(comparison), *densities.content, *quantities.content]
    return blocks(content, "the samplers' posteriors")


def add_to(page: Page) -> None:
    def beside(shown: Run) -> Plan:
        twins = {run.recipe.sampler: run for run in page.runs().values() if run.is_twin_of(shown)}
        ordered = sorted([shown, *twins.values()], key=lambda run: run.recipe.sampler != "nuts")
        return (_beside, *ordered) if twins else None

    page.panel("verdicts", page.verdicts)
    page.run_panel("status", lambda run: (_status, run))
    page.run_panel("fit_to_data", lambda run: (_fit_to_data, run))
    page.run_panel("references", _references)
    page.run_panel("reference", beside)
    page.run_panel("details", lambda run: (_details, run))
