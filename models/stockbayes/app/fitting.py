"""The jobs that make runs, and the refusal to start one from a form that has an error."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import lru_cache

from stockbayes.app.jobs import Job
from stockbayes.app.page import Action, Outcome, Page
from stockbayes.app.project import Project
from stockbayes.app.reading import Reading, Seed
from stockbayes.app.recipe import Recipe
from stockbayes.app.run import Run
from stockbayes.core.definition import sampler_of
from stockbayes.core.errors import InputError, MissingPriorError
from stockbayes.core.options import option_label
from stockbayes.core.sampler import PaperMethod
from stockbayes.report.words import prior_words

#: Where each kind of box is. The others are in the sidebar.
TAB_OF_BOX = {"option": "Data", "prior": "Priors"}


def box_label(reading: Reading, edit: str, name: str) -> str:
    recipe = reading.recipe
    if edit == "prior":
        elements = reading.model.priors.elements if reading.model else []
        return next((prior_words(each) for each in elements if each.label == name), name)
    kinds = {"option": recipe.family.Options, "setting": sampler_of(recipe.family, recipe.sampler).settings}
    return next(option_label(each) for each in fields(kinds.get(edit, Seed)) if each.name == name)


def _fitted(job: Job, project: Project, recipe: Recipe, name: str = "", origin: int = 0) -> Run:
    job.stage("Building the model")
    # A model of its own, so that nothing done on the page before can touch the draws.
    fit = recipe.build().fit(progress=job)  # type: ignore[arg-type]
    job.stage("Saving the run")
    return project.add(fit, recipe=recipe, name=name, origin=origin)


def showing(run: Run, leaves: tuple[str, ...]) -> Outcome:
    """It goes to Results from one of the tabs ``leaves``."""
    return lambda page: page.change(chosen=run.number, tab="Results" if page.view.tab in leaves else page.view.tab)


def _fit(page: Page, *_: str) -> None:
    reading, project = page.reading, page.project
    if reading.faults:
        page.change(tab=TAB_OF_BOX.get(reading.faults[0][0], page.view.tab))
        raise InputError("No fit was started, since a box has an error.")
    if reading.error:
        page.change(tab="Priors" if isinstance(reading.error, MissingPriorError) else "Data")
        raise InputError("No fit was started, since there is no model yet. This tab says why.")
    page.change(form=page.view.form.changed(awaits_data=False))
    page.notify("form", None)
    recipe = reading.recipe
    page.start("fit", "The fit", lambda job: showing(_fitted(job, project, recipe), ("Start", "Data")), recipe)


def _beside(page: Page, run: Run, title: str, work: Callable[[Job, Recipe], object], about: str) -> None:
    """The run that it was asked from stays in view."""
    if (recipe := run.recipe) is None:
        raise InputError(f"{run.title} cannot be fitted again.")

    def fit(job: Job) -> Outcome:
        work(job, recipe)
        return lambda _: None

    page.start("fit-by", title, fit, ("fit-by", run.number, about))


def _fit_by(page: Page, number: str, sampler: str) -> None:
    project, run = page.project, page.project.run(int(number))

    def fit(job: Job, recipe: Recipe) -> None:
        _fitted(job, project, replace(recipe, sampler=sampler, settings={}), origin=run.number)

    _beside(page, run, "The fit by another sampler", fit, sampler)


@lru_cache(maxsize=8)
def paper_method_of(run: Run) -> PaperMethod | None:
    """Some models make trial fits to find it."""
    return run.recipe.build().paper_method() if run.recipe else None


def _fit_as_the_paper(page: Page, number: str, _: str) -> None:
    project, run = page.project, page.project.run(int(number))

    def fit(job: Job, recipe: Recipe) -> None:
        if (method := paper_method_of(run)) is None:
            raise InputError("This model has no paper's method.")
        changed = replace(
            recipe, priors={**recipe.priors, **method.priors}, options={**recipe.options, **method.options}
        )
        by_paper = replace(changed, sampler=method.sampler, settings=method.settings)
        paper = _fitted(job, project, by_paper, "the paper's method", run.number)
        if not any(paper.is_twin_of(each) for each in project.runs.values()):
            usual = replace(changed, sampler=recipe.family.samplers[0].name, settings={})
            _fitted(job, project, usual, "the paper's set-up", run.number)

    _beside(page, run, "The fit by the paper's method", fit, "paper")


ACTIONS: dict[str, Action] = {"fit": _fit, "fit-by": _fit_by, "fit-as-paper": _fit_as_the_paper}
