"""The changes that the page's controls make to the form. Each is named as its control's ``data-edit``."""

import json
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path

from stockbayes.app.form import Draft, Form, roles_by_place
from stockbayes.app.typed import with_text
from stockbayes.core.definition import Definition, sampler_of
from stockbayes.core.errors import unknown_name
from stockbayes.core.options import build_options
from stockbayes.families import model_class
from stockbayes.tables.examples import needs_download
from stockbayes.tables.headers import normalise

#: They describe the files as the reading options do, though they may be changed after reading.
_ALSO_OF_FILES = ("decimal", "se_scale")


def first_example(family: type[Definition]) -> str:
    """One that needs no network."""
    return next((name for name, example in family.examples.items() if not needs_download(example)), "")


def file_options(family: type[Definition]) -> list[str]:
    """The options that say how files are to be read."""
    return [each.name for each in fields(family.Options) if each.metadata.get("reads") or each.name in _ALSO_OF_FILES]


def _read_alike(model: str, other: str) -> bool:
    return model_class(model).read.__func__ is model_class(other).read.__func__  # type: ignore[attr-defined]


def with_model(form: Form, model: str) -> Form:
    """Models with one reader share their data. Any other gets back those that it had, or takes what it can."""
    family, left_with = model_class(model), form.examples.get(model)
    takes_them = not form.example or form.example in family.examples
    if left_with is not None and not (takes_them and _read_alike(form.model, model)):
        example = left_with
    else:
        example = form.example if takes_them else first_example(family)
    # The draft that is left becomes the latest, even if nothing was typed in it.
    left = form.with_draft(form.draft)
    new = replace(left, model=model, example=example, examples={**form.examples, form.model: form.example})
    if new.key not in new.drafts:
        new = new.with_draft(Draft(seed=form.draft.seed))
    return new if example else _reading_files_as_before(new, left)


def _reading_files_as_before(form: Form, before: Form) -> Form:
    """Models with one reader share what was last said of the user's files."""
    of_files = [(key.removesuffix("/"), draft) for key, draft in before.drafts.items() if key.endswith("/")]
    alike = [draft for model, draft in of_files if _read_alike(model, form.model)]
    if not alike:
        return form
    shared = file_options(form.family)
    options = {name: value for name, value in form.draft.options.items() if name not in shared}
    options |= {name: value for name, value in alike[-1].options.items() if name in shared}
    return form.changed(options=options, roles=alike[-1].roles)


def _with_data(form: Form, new: Form) -> Form:
    """An example has boxes of its own, since its units differ. What was set for no data in particular comes along."""
    draft = form.draft
    if draft.awaits_data:
        settled = replace(draft, awaits_data=False)
        return replace(new, drafts={**new.drafts, form.key: settled}).with_draft(settled)
    if new.draft.is_about_data:
        return new
    if not (form.example or form.upload):
        return new.with_draft(draft)
    return new.changed(preset=draft.preset, sampler=draft.sampler, settings=draft.settings, seed=draft.seed)


def with_example(form: Form, name: str) -> Form:
    """With no name, the user's own files."""
    if name and name not in form.family.examples:
        raise unknown_name("example", name, form.family.examples)
    return _with_data(form, replace(form, example=name))


def with_files(form: Form, upload: str, names: Sequence[str]) -> Form:
    new = _with_data(form, replace(form.with_names(upload, names), example="", examples={}))
    gone, come = set(form.names) - set(names), set(names) - set(form.names)
    if len(gone) != 1 or len(come) != 1:
        return new
    # A corrected file often has a new name. A column known only by its position may have moved, and keeps no role.
    old_file, new_file = (normalise(Path(each.pop()).stem) for each in (gone, come))
    roles = {}
    for place, role in new.draft.roles.items():
        file, _, column = place.rpartition(":")
        follows = file == old_file and not column.startswith("#")
        roles[f"{new_file}:{column}" if follows else place] = role
    return new.changed(roles=roles)


def _choice(form: Form, options: str, _: str) -> Form:
    """``options`` are those of one of the reader's choices, as JSON. Its roles include those given before."""
    chosen = json.loads(options)
    roles = roles_by_place(getattr(build_options(form.family.Options, chosen), "roles", ()))
    chosen.pop("roles", None)
    return form.changed(options={**form.draft.options, **chosen}, roles={**form.draft.roles, **roles})


def _sampler(form: Form, _: str, name: str) -> Form:
    return form.changed(sampler=sampler_of(form.family, name).name)


def with_setting(form: Form, sampler: str, name: str, text: str) -> Form:
    settings = form.draft.settings
    return form.changed(settings={**settings, sampler: with_text(settings.get(sampler, {}), name, text)})


def _without_file(form: Form, name: str, _: str) -> Form:
    return form.with_names(form.upload, [each for each in form.names if each != name])


EDITS: dict[str, Callable[[Form, str, str], Form]] = {
    "model": lambda form, _, name: with_model(form, name),
    "example": lambda form, _, name: with_example(form, name),
    "without-file": _without_file,
    "keep-settings": lambda form, *_: form.changed(made_for=()),
    "clear-settings": lambda form, *_: form.changed(priors={}, options={}, roles={}, made_for=()),
    "role": lambda form, place, role: form.changed(roles=with_text(form.draft.roles, place, role)),
    "option": lambda form, name, text: form.changed(options=with_text(form.draft.options, name, text)),
    "choice": _choice,
    "preset": lambda form, _, name: form.changed(preset=name),
    "sampler": _sampler,
    "seed": lambda form, _, text: form.changed(seed=text if text.strip() else Draft.seed),
    "prior": lambda form, label, text: form.changed(priors=with_text(form.draft.priors, label, text)),
}
