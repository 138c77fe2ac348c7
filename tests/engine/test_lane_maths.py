"""The engine's own elementary functions, against NumPy's."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockbayes._engine.operations import OPERATIONS
from stockbayes._engine.program import Program, slopes_at
from stockbayes._engine.tape import Tape, apply

OWN = ["exp", "expm1", "log", "log1p", "sigmoid", "softplus"]
SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.0, -3.0, 0.5, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 1.7e308, 709.7, 709.8, -708.0]


@cache
def program(name):
    inputs = Tape().inputs((2,), None)
    return Program([apply(name, *inputs)], inputs)


def assert_as_numpy(name, a, b, tolerance):
    with np.errstate(all="ignore"):
        expected = OPERATIONS[name].known(a, b)
    np.testing.assert_allclose(program(name)(np.column_stack([a, b]))[:, 0], expected, rtol=tolerance, atol=1e-307)


@pytest.mark.parametrize("name", OWN)
def test_values_are_right_to_the_last_few_places_at_every_size(name):
    rng = np.random.default_rng(1)
    sizes = np.concatenate([10 ** rng.uniform(-300, 300, 20_000), 10 ** rng.uniform(-3, 3, 100_000)])
    values = np.concatenate([sizes, -sizes, 1 + rng.normal(0, 1e-6, 1000), SPECIAL])
    assert_as_numpy(name, values, values, 6 * np.finfo(float).eps)


def test_powers_are_right_for_any_base():
    rng = np.random.default_rng(2)
    assert_as_numpy("power", 10 ** rng.uniform(-30, 30, 50_000), rng.normal(0, 3, 50_000), 2e-13)
    assert_as_numpy("power", *(each.ravel() for each in np.meshgrid(SPECIAL, SPECIAL)), 2e-13)


@given(st.sampled_from([*OWN, "power"]), st.lists(st.floats(), min_size=8, max_size=8))
def test_a_lane_is_not_moved_by_its_neighbours(name, numbers):
    rows, space = np.reshape(numbers, (4, 2)), program(name).workspace(2)
    alone = [np.column_stack(slopes_at(row[None], space))[0] for row in rows]
    np.testing.assert_array_equal(np.column_stack(slopes_at(rows, space)), alone)


def test_a_power_of_an_exponential_is_one_exponential():
    x, y = inputs = Tape().inputs((2,), None)
    shortened = apply("power", apply("exp", x), y)
    assert shortened.operation == "exp"
    assert Program([shortened], inputs)(np.array([[0.7, -1.3]])).item() == pytest.approx(np.exp(0.7) ** -1.3)
