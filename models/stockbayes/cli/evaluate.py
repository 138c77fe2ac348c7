"""``stockbayes evaluate`` and ``stockbayes rules``."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.core.errors import InputError


def evaluate(
    *folders: Annotated[
        Path, Parameter(help="Results folders or saved fits, which share the replicates; or a study's folder.")
    ],
    rule: shared.RuleArguments = None,
    years: Annotated[int | None, Parameter(help="Years whose catch the rules set; 30.")] = None,
    replicates: Annotated[int | None, Parameter(help="Simulated futures; 500.")] = None,
    trial: Annotated[
        list[str] | None,
        Parameter(help="Robustness trials, such as low-productivity, or all.", consume_multiple=True),
    ] = None,
    weights: Annotated[str | None, Parameter(help="Each fit's share of the replicates, such as 2,1,1.")] = None,
    assessment: Annotated[str | None, Parameter(help="update (the default), shortcut or perfect.")] = None,
    assessed_by: Annotated[
        Path | None, Parameter(help="A further fit, even of another model, that assesses every replicate.")
    ] = None,
    interim_catch: shared.InterimCatch = None,
    tune: Annotated[list[str] | None, Parameter(help="The setting to tune, such as scale or ices:target.")] = None,
    risk: Annotated[float | None, Parameter(help="The risk of being below the limit to tune to; 0.05.")] = None,
    refits: Annotated[int | None, Parameter(help="Replicates to check against a full refit by NUTS.")] = None,
    settings: Annotated[
        list[str] | None, Parameter(name="--set", help="SETTING=VALUE; 'stockbayes rules' lists them. May be repeated.")
    ] = None,
    seed: shared.Seed = None,
    out: Annotated[Path | None, Parameter(help="A folder for the tables and a report. Run again to resume.")] = None,
    overwrite: Annotated[bool, Parameter(help="Replace results that cannot be resumed.", show_default=False)] = False,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
) -> int:
    """Management strategy evaluation: test harvest control rules in closed loop, as simulated data come in."""
    from stockbayes.advice.mse.evaluation import design_of, evaluate_design
    from stockbayes.advice.mse.report import EVALUATION_FILES, EVALUATION_PAGE, REPLICATES
    from stockbayes.compare.ensemble import Ensemble
    from stockbayes.compare.saved_study import is_study_folder, load
    from stockbayes.core.fit_record import one_fit
    from stockbayes.report.folder import claim_folder

    if not folders:
        raise InputError("Name the folder of a fit, before any --rule: stockbayes evaluate results --rule ices rb.")
    flags: dict[str, Any] = {"years": years, "replicates": replicates, "assessment": assessment, "tune": tune}
    flags |= {
        "risk": risk,
        "refits": refits,
        "seed": seed,
        "assessed_by": assessed_by and one_fit(load(assessed_by), "--assessed-by"),
        "interim_catch": shared.catches(interim_catch, "--interim-catch"),
    }
    design = design_of(shared.rules(rule), trial or (), shared.assignments(settings, "--set") | shared.given(flags))
    names = [folder.absolute().name for folder in folders]
    names = names if len(set(names)) == len(names) else list(map(str, folders))
    fits: Any = {name: load(folder) for name, folder in zip(names, folders, strict=True)}
    if studies := [folder for folder in folders if is_study_folder(folder)]:
        if len(folders) > 1 or weights is not None:
            raise InputError(f"{studies[0]} is a study, which has its own runs and weights. Name it alone.")
        fits = fits[names[0]]
    elif weights is not None:
        try:
            fits = Ensemble(fits, dict(zip(fits, map(float, weights.split(",")), strict=True)))
        except ValueError:
            raise InputError(f"--weights takes one number, zero or more, for each fit; not '{weights}'.") from None
    if out is not None and overwrite:
        claim_folder(out, EVALUATION_FILES, overwrite)
        (out / REPLICATES).mkdir(parents=True, exist_ok=True)
    result = evaluate_design(fits, design, out, (workers, scheduler, True))
    print(result)
    if out is not None:
        print(f"\nReport: {out / EVALUATION_PAGE}")
    return shared.exit_status(result.fits.values())


def rules(rule: Annotated[str | None, Parameter(help="The rule to describe.")] = None, /) -> None:
    """List the harvest control rules, the trials and the closed loop's settings; or one rule's settings."""
    from inspect import getdoc

    from stockbayes.advice.mse.settings import TRIALS, Management, Scoring, World
    from stockbayes.advice.rules.catalogue import listed, named
    from stockbayes.cli.inspect import listed_options
    from stockbayes.report.text import blocks, paragraphs

    if rule is not None:
        chosen = named(rule)
        print(blocks(getdoc(chosen) or "", listed_options(f"Settings, as {rule}:NAME=VALUE,...", type(chosen), chosen)))
        return
    trials = (f"{name}: {', '.join(f'{k} = {v:.3g}' for k, v in own.items())}" for name, own in TRIALS.items())
    titles = {
        "Decisions (evaluate --set)": Management,
        "The world (evaluate --set)": World,
        "Scoring (evaluate --set)": Scoring,
    }
    print(
        blocks(
            paragraphs(
                [f"Rules (--rule): {', '.join(listed()['rule'].unique())}", "'stockbayes rules NAME' describes one."]
            ),
            f"Trials (--trial)\n{paragraphs(trials, '- ')}",
            *(listed_options(title, kind) for title, kind in titles.items()),
        )
    )
