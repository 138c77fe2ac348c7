"""``stockbayes read``, ``models`` and ``simulate``: commands that never sample."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, get_type_hints

from cyclopts import Parameter

from stockbayes.commands import arguments as shared
from stockbayes.families import MODELS, model_class


def read(
    model: shared.ModelName,
    /,
    *data: shared.DataArguments,
    config: shared.ConfigName = None,
    priors: shared.PriorArguments = None,
    settings: shared.SetArguments = None,
    out: Annotated[Path | None, Parameter(help="A folder for the tidy tables, and a page that plots them.")] = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Show how the input is understood, and the priors it would get."""
    from stockbayes.report.text import model_text

    built = shared.build_model(model, data, config, priors, settings)[0]
    print(model_text(built))
    if out is not None:
        from stockbayes.report.input_report import write_inputs

        print(f"\nThe data as read: {write_inputs(built, out, overwrite)}")


def _values(default: object, hint: object) -> str:
    """The default as ``--set`` takes it, then the other choices."""
    from stockbayes.core.options import option_choices, option_text

    shown = option_text(default)
    others = [word for word in option_choices(hint) if word != shown]
    return f"{shown} (or {', '.join(others)})" if others else shown


def listed_options(title: str, kind: type, chosen: object = None) -> str:
    """With their defaults, or the values that they have in ``chosen``."""
    from stockbayes.report.text import paragraphs

    hints = get_type_hints(kind)
    lines = (
        f"{each.name} = {_values(getattr(chosen, each.name, each.default), hints[each.name])}: "
        f"{each.metadata['meaning']}"
        for each in fields(kind)
    )
    return f"{title}\n{paragraphs(lines, '- ')}"


def models(model: Annotated[str | None, Parameter(help="The model to describe.")] = None, /) -> None:
    """List the models, or one model's options, samplers, presets and examples."""
    from stockbayes.report.text import blocks, paragraphs

    if model is None:
        print("\n".join(f"{name:12}{model_class(name).title}" for name in MODELS))
        return
    family = model_class(model)

    presets = paragraphs((f"{name}: {preset.description}" for name, preset in family.presets.items()), "- ")
    print(
        blocks(
            f"{family.title}\n{paragraphs([family.citation])}",
            listed_options("Options (--set)", family.Options),
            *(
                listed_options(f"Sampler {each.name}: {each.description} (--set)", each.settings)
                for each in family.samplers
            ),
            listed_options("Projection settings (project --set)", family.Scenario) if family.Scenario else "",
            f"Presets (--config)\n{presets}" if presets else "",
            f"Example data sets: {', '.join(family.examples)}" if family.examples else "",
        )
    )


def simulate(
    model: shared.ModelName,
    /,
    *data: shared.DataArguments,
    out: shared.Out,
    config: shared.ConfigName = None,
    priors: shared.PriorArguments = None,
    settings: shared.SetArguments = None,
    seed: shared.Seed = 1,
    overwrite: shared.Overwrite = False,
) -> None:
    """Simulate data from the priors, on the design of given data or the model's first example.

    Fix a parameter with --prior NAME=NUMBER to choose its true value. The true values go to truth/truth.csv.
    """
    import numpy as np
    import pandas as pd

    from stockbayes.core.definition import checked_seed
    from stockbayes.core.files import write_csv
    from stockbayes.report.folder import claim_folder

    design = shared.build_model(model, data or list(model_class(model).examples)[:1], config, priors, settings)[0]
    inputs, truth = design.simulate(np.random.default_rng(checked_seed(seed)))
    values = pd.DataFrame([(label, v[0]) for label, v in design.reported(truth).items()], columns=["quantity", "value"])
    # The truth has a folder of its own, so that the rest can be fitted by naming the folder.
    tables = {f"{name}.csv": table for name, table in design.replace(inputs, keep_defaults=True).files().items()}
    tables["truth/truth.csv"] = values
    claim_folder(out, list(tables), overwrite)
    for name, table in tables.items():
        print(write_csv(out / name, table, comment=f"Simulated data: stockbayes {design.name} with seed {seed}"))
