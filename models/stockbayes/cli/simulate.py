"""``stockbayes simulate``."""

from stockbayes.commands import arguments as shared
from stockbayes.families import model_class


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
