"""What an upload does to the page: the form takes its data and its config, and the project its saved fits."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stockbayes.app.edits import with_files, with_model
from stockbayes.app.form import Form, draft_of
from stockbayes.app.jobs import Job
from stockbayes.app.page import Outcome, Page
from stockbayes.app.project import RUN_FILE, Project, RunRecord, decoded
from stockbayes.app.recipe import Recipe
from stockbayes.app.restoring import config_recipe, recipe_of
from stockbayes.app.run import Run
from stockbayes.app.showing import settings_sentence
from stockbayes.app.uploads import Upload, files_under, sorted_upload, top_names
from stockbayes.app.view import Notice
from stockbayes.compare import saved_study
from stockbayes.core.errors import InputError
from stockbayes.core.files import FIT_FILE
from stockbayes.fit import load

#: A saved fit is named after its folder. This is the usual name of one, and says nothing.
_STAGE = "results"


def take(page: Page, uploads: Sequence[tuple[str, Path]], adds: bool) -> None:
    """Nothing changes unless the files can be kept. A config file that is refused does not stop the data."""
    stage = tempfile.TemporaryDirectory(dir=page.scratch)
    upload = sorted_upload(uploads, Path(stage.name, _STAGE))
    before = form = page.view.form
    config, config_words = _config(page, upload)
    if config:
        form = with_model(form, config.model)
    if upload.data:
        earlier = files_under(page.project.uploads / form.upload, form.names) if adds else {}
        kept = {name: path for name, path in earlier.items() if name.partition("/")[0] not in top_names(upload.data)}
        files = kept | dict(upload.data)
        form = with_files(form, page.project.keep_files(files), top_names(files))
    if config:
        if not upload.data and form.example != before.example:
            # The data that were shown do not suit that model, and its example is not what the file was made for.
            form = replace(form, example="")
        has_files = bool(form.names) and not form.example
        form = form.with_draft(replace(draft_of(config), awaits_data=not has_files))
        after = "" if form.has_data or upload.fits else " Now drop its data, or choose an example."
        page.notify("form", Notice("good", config_words + after, before))
    elif upload.data:
        page.notify("form", _left_with_example(before, form))
    page.change(form=form, tab="Data" if form != before else page.view.tab)
    if upload.fits:
        data = [(page.project.uploads / form.upload, form.names)] if upload.data else []
        project = page.project

        def open_fits(job: Job) -> Outcome:
            with stage:
                return _opened(job, project, upload, config, data)

        page.start("upload", "Opening the saved fit", open_fits)
    else:
        stage.cleanup()


def _config(page: Page, upload: Upload) -> tuple[Recipe | None, str]:
    if not upload.configs:
        return None, ""
    try:
        if len(upload.configs) > 1:
            names = " and ".join(each.name for each in upload.configs)
            raise InputError(f"There are several config files, {names}, so none was used. Drop the one that you want.")
        recipe, is_named = config_recipe(file := upload.configs[0], page.view.form.model)
    except InputError as error:
        page.notify("upload", Notice("bad", str(error)))
        return None, ""
    unnamed = "" if is_named else " The file names no model, so it is taken to be for this one."
    return recipe, f"Restored from '{file.name}': {settings_sentence(recipe)}{unnamed}"


def _left_with_example(before: Form, form: Form) -> Notice | None:
    if not (before.example and before.draft.is_about_data) or form.draft.is_about_data:
        return None
    text = "The priors and options that you set for the example stay with it, and do not apply to your files."
    return Notice("assumed", text, form.with_draft(before.draft), "Use them here")


def _opened(
    job: Job,
    project: Project,
    upload: Upload,
    config: Recipe | None,
    data: list[tuple[Path, tuple[str, ...]]],
) -> Outcome:
    runs, refusals = [], []
    job.stage("Reading it", len(upload.fits))
    for done, file in enumerate(upload.fits):
        job.update(done)
        try:
            runs.append(_run_of(file, project, config, data))
        except InputError as error:
            refusals.append(str(error).replace(str(file), file.name))
    for folder in upload.ensembles:
        try:
            runs.append(_ensemble_of(folder, project))
        except InputError as error:
            refusals.append(str(error).replace(str(folder), folder.name))

    def show(page: Page) -> None:
        if refusals:
            page.notify("upload", Notice("bad", " ".join(refusals)))
        if not runs:
            return
        run, before = runs[-1], page.view.form
        text = f"The saved fit is {run.title}."
        if len(runs) > 1:
            text = f"The saved fits are runs {', '.join(str(each.number) for each in runs)}."
        page.change(chosen=run.number, tab="Results")
        # A config that came with no data belongs with those of its fit.
        if run.recipe and not upload.data:
            recipe = run.recipe
            if config:
                recipe = replace(config, example=recipe.example, folder=recipe.folder, names=recipe.names)
            page.change(form=before.holding(recipe))
            text += f" Its data are in the form, with {settings_sentence(recipe)}"
            page.notify("form", Notice("good", text, before))
        else:
            page.notify("saved-fit", Notice("good", text))

    return show


def _run_of(file: Path, project: Project, config: Recipe | None, data: list[tuple[Path, tuple[str, ...]]]) -> Run:
    fit = load(file)
    # An old file has no verdict on support. It is judged once, here.
    fit.record_support(fit.support_verdict)
    for run in project.runs.values():
        if not run.is_ensemble and (run.fit.stamp, run.fit.support_verdict) == (fit.stamp, fit.support_verdict):
            return run
    recipe = recipe_of(fit, config, data)
    if recipe is None and not fit.model.refusal:
        folder = project.uploads / project.keep_files({FIT_FILE: file})
        recipe = recipe_of(fit, config, [(folder, (FIT_FILE,))])
    name = "" if fit.name == _STAGE else fit.name
    with suppress(InputError):
        name = decoded(file.parent / RUN_FILE, RunRecord).name
    return project.add(fit, name=name, recipe=recipe)


def _ensemble_of(folder: Path, project: Project) -> Run:
    saved = saved_study.load(folder)
    numbers = {run.fit.stamp: run.number for run in project.runs.values() if not run.is_ensemble}
    weights = {numbers[fit.stamp]: saved.weights[name] for name, fit in saved.fits.items()}
    return project.add_ensemble(weights, saved.cautions)
