"""Chains that settle in separate modes."""

import numpy as np
import pymc as pm
import pytest

import stockbayes as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")


def fit_two_modes(weight, sd):
    with pm.Model() as graph:
        pm.NormalMixture("x", [weight, 1 - weight], [-0.6, 0.6], [sd, 0.03], initval=0.0)
    return sb.fit_pymc(graph, seed=1, chains=8, cores=1, draws=300, max_attempts=2)


def test_chains_leave_a_mode_of_next_to_no_weight():
    fit = fit_two_modes(1e-4, 0.03)
    assert fit.converged
    assert (fit["x"] > 0).all()
    assert "another mode" in str(fit.verdict)


def test_a_lower_mode_of_real_weight_is_kept_and_the_fit_is_not_converged():
    fit = fit_two_modes(0.1, 0.05)
    assert not fit.converged
    assert 0 < np.mean(fit["x"] < 0) < 1
