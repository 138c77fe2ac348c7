"""A study's TOML file: shared settings at the top, and a ``[[variant]]`` table for each fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from stockbayes.advice.catch_options import split_settings
from stockbayes.advice.mse.evaluation import SETTINGS, Design, design_of
from stockbayes.advice.rules.catalogue import as_rules
from stockbayes.compare.cross_validation import DEFAULT_MAX_REFITS
from stockbayes.core.config import read_toml
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError, unknown_name
from stockbayes.core.options import option_names
from stockbayes.families import model_class
from stockbayes.parallel.jobs import Job
from stockbayes.tables.examples import shipped

_SHARED: dict[str, Any] = {
    **{
        "model": object,
        "extend": Callable | list,
        "data": str | list,
        "preset": str,
        "seed": int,
        "exclude": str | int | list,
    },
    **{"priors": dict, "options": dict, "sampler": str | dict},
}
_TOP: dict[str, Any] = _SHARED | {"title": str, "advice": dict, "max_refits": int, "overlay": list, "variant": list}
_TOP["evaluate"] = dict


@dataclass(frozen=True)
class StudyPlan:
    title: str
    jobs: dict[str, Job]
    advice: Mapping[str, Any]
    max_refits: int
    #: Each is a title, and for each variant the yearly quantity to draw.
    overlays: list[tuple[str, dict[str, str]]]
    #: A closed-loop test of harvest rules, and the weight in it of each variant named; all alike if none is.
    evaluation: Design | None = None
    evaluated: Mapping[str, float] | Literal["ensemble"] = field(default_factory=dict)


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("studies").glob("*.toml"))}


def read_study(study: str | Path | Mapping[str, Any]) -> StudyPlan:
    """Check every variant, before any is fitted. Paths of data are relative to the file."""
    if isinstance(study, Mapping):
        content, folder, source = study, Path(), "The study"
    else:
        path = Path(study) if Path(study).is_file() else shipped_studies().get(str(study))
        if path is None:
            raise InputError(
                f"There is no study file '{study}'. The shipped studies are: {', '.join(shipped_studies())}."
            )
        content, folder, source = read_toml(path), path.parent, str(study)
    _check_entries(content, _TOP, source)
    jobs: dict[str, Job] = {}
    for number, variant in enumerate(content.get("variant", []), start=1):
        _check_entries(variant, _SHARED | {"name": str}, f"{source}, variant {number}")
        name = variant.get("name", "")
        if not name or name in jobs:
            raise InputError(f"{source}, variant {number}: it needs a name that no other variant has.")
        try:
            jobs[name] = _job(content, variant, folder)
        except InputError as error:
            raise InputError(f"{source}, variant '{name}': {error}") from None
    if len(jobs) < 2:
        raise InputError(f"{source} needs two or more [[variant]] tables, each with a name.")
    split_settings(advice := content.get("advice", {}))
    as_rules(advice.get("rules", ()))
    overlays = [_overlay(each, jobs, source) for each in content.get("overlay", [])]
    max_refits = max(content.get("max_refits", DEFAULT_MAX_REFITS), 0)
    loop = _evaluation(content["evaluate"], jobs, source) if "evaluate" in content else ()
    return StudyPlan(content.get("title", "Model comparison"), jobs, advice, max_refits, overlays, *loop)


def _evaluation(table: Mapping[str, Any], jobs: Mapping[str, Job], source: str) -> tuple[Design, Any]:
    settings = dict(table)
    variants = settings.pop("variants", list(jobs))
    try:
        design = design_of(settings.pop("rules", None), settings.pop("trials", ()), settings)
        if variants == "ensemble":
            return design, variants
        weights = variants if isinstance(variants, Mapping) else dict.fromkeys(_listed(variants), 1.0)
        for name, weight in weights.items():
            if name not in jobs:
                raise unknown_name("variant", name, jobs)
            if not isinstance(weight, int | float) or not weight > 0:
                raise InputError(f"the weight of '{name}' must be a number above zero.")
        taken = [each for name in weights if (kind := jobs[name].model.Scenario) for each in option_names(kind)]
        for name in (name for name in design.scenario if name not in taken):
            raise unknown_name("setting", name, [*SETTINGS, *taken])
    except InputError as error:
        raise InputError(f"{source}, evaluate: {error}") from None
    return design, weights


def _check_entries(table: object, kinds: Mapping[str, Any], where: str) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"{where}: expected a table of entries, not {table!r}.")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{where}: {unknown_name('entry', key, kinds)}")
        # From Python, the data may be a path or a DataFrame.
        if not isinstance(value, kinds[key]) and key != "data":
            raise InputError(f"{where}: '{key}' cannot be {value!r}. docs/studies.md shows its form.")


def _job(top: Mapping[str, Any], variant: Mapping[str, Any], folder: Path) -> Job:
    """From Python, ``model`` may be a class, or a model that brings its own data, priors, options and extensions."""
    merged = {**top, **variant}
    for key in ("model",) if isinstance(merged.get("model"), Definition) else ("model", "data"):
        if key not in merged:
            raise InputError(f"it has no '{key}'. Give one here or at the top of the study.")
    # Shared priors, options, presets and samplers are for the study's own model, if it names one.
    inherited = top if merged["model"] == top.get("model", merged["model"]) else {}
    priors, options = ({**inherited.get(key, {}), **variant.get(key, {})} for key in ("priors", "options"))
    if "exclude" in merged:
        options["exclude"] = merged["exclude"]
    family: Any = merged["model"]
    if not isinstance(family, Definition) and not (isinstance(family, type) and issubclass(family, Definition)):
        family = model_class(str(family))
    items = _listed(merged.get("data", []))
    data = [folder / item if isinstance(item, str) and item not in family.examples else item for item in items]
    preset = variant.get("preset", inherited.get("preset")) or None
    if not isinstance(family, Definition):
        model = family(data, priors, config=preset, **options)
    elif preset:
        raise InputError("a model that is already made takes no preset. Make it with config= instead.")
    else:
        model = family.replace(data or None, priors, **options)
    for function in (*_listed(inherited.get("extend", [])), *_listed(variant.get("extend", []))):
        model = model.extend(function)
    sampler = variant.get("sampler", inherited.get("sampler", {}))
    settings = {"name": sampler} if isinstance(sampler, str) else dict(sampler)
    return Job.of(model, settings.pop("name", None), settings, merged.get("seed", 1))


def _listed(entry: Any) -> list[Any]:
    return entry if isinstance(entry, list) else [entry]


def _overlay(entry: Any, jobs: Mapping[str, Job], source: str) -> tuple[str, dict[str, str]]:
    _check_entries(entry, {"title": str, "quantity": str | list, "variants": list}, f"{source}, overlay")
    wanted = entry.get("quantity", [])
    drawn = {}
    for name in entry.get("variants", jobs):
        if name not in jobs:
            raise InputError(f"{source}, overlay: {unknown_name('variant', name, jobs)}")
        model = jobs[name].model
        yearly = [each for each, quantity in model.quantities.items() if quantity.table == "trajectory"]
        choices = [wanted] if isinstance(wanted, str) else wanted or model.main_trajectories
        if found := [each for each in choices if each in yearly]:
            drawn[name] = found[0]
    if not drawn:
        raise InputError(f"{source}, overlay: no variant has the yearly quantity {wanted}.")
    return entry.get("title", "Trajectories"), drawn
