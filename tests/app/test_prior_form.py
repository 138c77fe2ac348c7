"""Any prior that a user can type must be drawn, since an error in drawing the curves would take away its box."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from stockbayes.app.curves import curve
from stockbayes.app.prior_slider import Dial
from stockbayes.app.reading import Reading
from stockbayes.app.recipe import Recipe
from stockbayes.app.tabs.prior_form import PriorForm
from stockbayes.app.typed import Entries
from stockbayes.core.errors import InputError
from stockbayes.priors.distributions import DISTRIBUTIONS
from stockbayes.priors.parameters import POSITIVE, REAL, UNIT, Parameter, Priors

NUMBERS = st.sampled_from([-1e9, -40, -1, 0, 1e-300, 1e-9, 0.001, 0.5, 1, 3, 99, 1e4, 1e30])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=400)
@given(
    st.sampled_from(list(DISTRIBUTIONS)), st.tuples(NUMBERS, NUMBERS, NUMBERS), st.sampled_from([POSITIVE, UNIT, REAL])
)
def test_any_prior_that_the_model_takes_is_drawn(kind, numbers, support):
    spec = f"{kind}({', '.join(map(str, numbers[: len(DISTRIBUTIONS[kind].parameters)]))})"
    try:
        priors = Priors([Parameter("x", "a number", "", "Beta(2, 2)", support)], {}, {"x": spec})
    except InputError:
        assume(False)
    model, dials = SimpleNamespace(priors=priors, main_quantities=()), {"x": Dial.of(priors.elements[0])}
    fit = SimpleNamespace(reported={"x": priors["x"].draw(200, np.random.default_rng(1))})
    reading = Reading(Recipe("ssra"), {"prior": Entries()}, model)
    reading.__dict__["words"] = None
    drawn = str(PriorForm(reading, {}, dials, {}, fit).shown())
    for stops in re.findall(r'data-stops="(.*?)"', drawn):
        assert np.isfinite(json.loads(stops)).all()
    assert "nan" not in " ".join(re.findall(r'points="(.*?)"', drawn))
    assert drawn.count("<polygon") == 2


def test_the_curves_are_the_densities_on_the_sliders_scale():
    dial = Dial("LogNormal", 2.0, 0.5)
    draws = np.exp(stats.norm(np.log(2) + 0.5, 0.25).ppf(np.linspace(0.0005, 0.9995, 4000)))
    outlines = re.findall(r'points="0,100 (.*?) \d+,100"', str(curve(dial, dial.prior(2.0, 0.5), draws)))
    middles = np.convolve(np.linspace(-1.5, 1.5, 161), [0.5, 0.5], "valid")
    for points, (shift, sd) in zip(outlines, [(0, 0.5), (0.5, 0.25)], strict=True):
        heights = (100 - np.array([float(point.split(",")[1]) for point in points.split()])) / 94
        np.testing.assert_allclose(heights, np.exp(-0.5 * ((middles - shift) / sd) ** 2), atol=0.03)
