"""Fits whose draws are chosen, and not sampled, so that a rule's right answer can be worked out by hand."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import stockbayes as sb
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.sampler import Samples
from stockbayes.core.support import Support
from stockbayes.fitting.fit_tree import assemble

FAMILIES = ["ssra", "production", "catch-at-age", "cohort", "crab", "squirrel", "fur-seal"]


@cache
def saved(family):
    return sb.load(Path(__file__).parent / f"saved/format-2-{family}.nc")


def oldest(family):
    """The family's fit in the first format that had it."""
    return sb.load(min(Path(__file__).parent.glob(f"saved/format-*-{family}.nc")))


def fit_of(model, draws):
    """It counts as converged and supported, whatever the data."""
    run = {"sampler": "nuts", "settings": {}, "seed": 1, "seconds": 0.0}
    fit = assemble(model, Samples(model.complete(draws), Verdict("chosen draws", 1000)), run, np.random.default_rng(0))
    fit.support_verdict = Support(())
    return fit


@cache
def steady_stock(depletion, r=0.4, spread=0.0, size=40, start=None):
    """A Schaefer stock of K = 1000, held at this depletion from 2001 to 2010 and counted with a log sd of 0.1.

    ``spread`` is the log sd of K among the draws. With a ``start``, the first catch brings it down from there.
    """
    catch = np.full(10, 1000 * r * depletion * (1 - depletion))
    if start is not None:
        catch[0] = 1000 * (start + r * start * (1 - start) - depletion)
    table = pd.DataFrame({"year": range(2001, 2011), "catch": catch, "abundance": 1000 * depletion})
    model = sb.SSRA(table, {"r": r, "initial_depletion": start or depletion, "sigma_obs": 0.1})
    return fit_of(model, {"K": 1000 * np.exp(spread * np.abs(np.random.default_rng(0).standard_normal(size)))})
