"""The library's report blocks, and other small parts of the page."""

from collections.abc import Sequence
from dataclasses import fields

from shiny import ui

from stockbayes.app.jobs import Job
from stockbayes.app.recipe import Recipe
from stockbayes.app.typed import box_text
from stockbayes.app.wording import Wording, preset_words, sampler_words
from stockbayes.core.definition import sampler_of
from stockbayes.core.options import choice_words, option_label
from stockbayes.report.page import Banner, Block, Section, in_full, render_blocks

_MOST_LISTED = 6
NO_RUN = "There is no run yet. Choose the data, and press Fit."


def blocks(content: Sequence[Block], words: Wording | None, title: str = "") -> ui.HTML:
    """``words`` puts the library's messages in the page's terms. None is for text that is the page's own."""
    return ui.HTML(render_blocks(words.blocks(in_full(content)) if words else content, title))


def sections(parts: Sequence[Section], words: Wording) -> ui.TagList:
    made = [Section(words.text(each.title), in_full(each.content)) for each in parts]
    return ui.TagList(
        *(ui.tags.section(ui.h2(each.title), blocks(each.content, words, each.title)) for each in made if each.content)
    )


def hint(*text: ui.TagChild) -> ui.Tag:
    return ui.p(*text, class_="hint")


def problem(message: str) -> ui.Tag:
    return ui.div(blocks([Banner("bad", message)], None), role="alert")


def fold(key: str, title: str, *content: ui.TagChild, is_open: bool = False) -> ui.Tag:
    """It opens when ``is_open`` becomes true, and is otherwise as the user left it."""
    return ui.tags.details(ui.tags.summary(title), *content, open=is_open, data_open=is_open, data_key=key)


def progress(job: Job, ahead: Job | None) -> ui.Tag:
    """Of the job, or of the one ahead of it."""
    words = job.label or "Working…"
    if ahead and not job.future.running():
        job, words = ahead, f"Waiting for this to end: {ahead.title}. {ahead.label}"
    share: ui.TagAttrs = {"value": job.done, "max": job.total} if job.total else {}
    return ui.span(ui.tags.progress(share), ui.tags.small(words))


def progress_of(job: Job) -> ui.Tag:
    """A place that www/app.js keeps filled with the job's progress."""
    return ui.span(class_="progress-of", data_job=job.id, role="status")


def options_in_words(recipe: Recipe) -> list[str]:
    """Those that were set, each under the label of its box."""
    declared, said = {each.name: each for each in fields(recipe.family.Options)}, []
    for name, value in recipe.options.items():
        if name == "roles":
            said.append(f"Roles of {len(value)} columns" if len(value) > 1 else "The role of one column")
        elif isinstance(value, list) and len(value) > _MOST_LISTED:
            said.append(f"{option_label(declared[name])}: {box_text(value[:2])} and {len(value) - 2} more")
        elif isinstance(value, bool) or box_text(value) in (declared[name].metadata.get("words") or ()):
            said.append(f"{option_label(declared[name])}: {choice_words(declared[name], box_text(value))}")
        else:
            said.append(f"{option_label(declared[name])}: {box_text(value)}")
    return said


def settings_sentence(recipe: Recipe) -> str:
    """It completes a sentence."""
    parts = [f"the model “{recipe.family.title}”"]
    if recipe.preset:
        parts.append(f"the preset “{preset_words(recipe.preset)}”")
    if count := len(recipe.priors):
        parts.append("1 prior" if count == 1 else f"{count} priors")
    parts += options_in_words(recipe)
    if recipe.sampler:
        parts.append(sampler_words(sampler_of(recipe.family, recipe.sampler)))
    parts.append(f"seed {recipe.seed}")
    return f"{'; '.join(parts)}."
