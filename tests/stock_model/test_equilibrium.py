"""A ``StockModel``'s reference points, against closed forms and a long plain simulation."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest

import stockbayes as sb
from known_stocks import fit_of

TABLE = pd.DataFrame({"year": range(2000, 2010), "catch": 1.0, "abundance": 1000.0})


def fit_with(step, r="Uniform(0.02, 0.9)", start=None, shocks=()):
    class Own(sb.StockModel):
        name = title = "own"

        def parameters(self):
            capacity = sb.Parameter("K", "capacity", "", "Uniform(900, 1100)")
            return [sb.Parameter("r", "growth", "", r), capacity, *self.observation_parameters()]

        def start(self, now):
            return {"stock": 0.8 * now["K"]} | (start(now) if start else {})

        def step(self, now):
            return step(now)

    Own.shocks = shocks
    model = Own(TABLE)
    draws = model.draw_possible(30, np.random.default_rng(1))
    return fit_of(model, {name: draws[name] for name in model.sampled_names()})


def schaefer(now):
    return {"stock": now["stock"] + now["r"] * now["stock"] * (1 - now["stock"] / now["K"]) - now["catch"]}


def test_schaefers_step_gives_its_formulas_a_kobe_plot_and_the_ices_rule(tmp_path):
    fit = fit_with(schaefer)
    for name, expected in {"bmsy": fit["K"] / 2, "fmsy": fit["r"] / 2, "unfished_stock": fit["K"]}.items():
        np.testing.assert_allclose(fit[name], expected, rtol=1e-3)
    np.testing.assert_allclose(fit["msy"], fit["r"] * fit["K"] / 4, rtol=1e-6)
    np.testing.assert_allclose(fit["f_fmsy[2009]"], 1 / fit["stock[2009]"] / fit["fmsy"])
    assert sb.production.kobe_probabilities(fit)["B ≥ Bmsy, F ≤ Fmsy"] == 1
    outlook = sb.advise(fit).outlook.set_index("option")["catch"]
    assert 0 < outlook["ices"] < outlook["fmsy"]
    assert "Kobe plot" in (fit.write(tmp_path) / "report.html").read_text(encoding="utf-8")
    paths = sb.evaluate(fit, "fmsy", years=500, replicates=10, assessment="perfect").paths("fmsy")
    assert paths["status"][:, -1] == pytest.approx(1, abs=0.01)


def test_an_allee_effect_and_a_ricker_curve_that_cycles():
    def allee(now):
        depletion = now["stock"] / now["K"]
        return {"stock": now["stock"] * (1 + now["r"] * (1 - depletion) * (depletion - 0.3)) - now["catch"]}

    def ricker(now):
        left = now["stock"] - now["catch"]
        return {"stock": left * pt.exp(now["r"] * (1 - left / now["K"]))}

    grid, fit = np.linspace(0, 1, 20_001)[:, None], fit_with(allee)
    curve = fit["r"] * grid * (1 - grid) * (grid - 0.3)
    np.testing.assert_allclose(fit["msy"], curve.max(axis=0) * fit["K"], rtol=1e-5)
    fit = fit_with(ricker, "Uniform(1, 2.3)")
    curve = grid * np.exp(fit["r"] * (1 - grid)) - grid
    np.testing.assert_allclose(fit["msy"], curve.max(axis=0) * fit["K"], rtol=1e-5)


def test_ages_shocks_and_a_wandering_state_agree_with_a_long_plain_simulation():
    def year(ages, taken, r, capacity, drift, xp):
        left = 0.8 * ages[2] * (1 - taken)
        young = 0.3125 * (1 + 4 * r) * ages[2] / (1 + 4 * r * ages[2] / capacity) * xp.exp(drift)
        return [young, 0.8 * ages[0], 0.8 * ages[1] + left]

    def step(now):
        ages = [now["young"][0], now["young"][1], now["stock"]]
        *young, stock = year(ages, now["catch"] / now["stock"], now["r"], now["K"], now["drift"], pt)
        return {"stock": stock, "young": pt.stack(young), "drift": 0.5 * now["drift"] + 0.1 * now["shock"]}

    fit = fit_with(
        step, "Uniform(0.3, 0.9)", lambda now: {"young": pt.full(2, 200.0), "drift": 0 * now["K"]}, ("shock",)
    )
    rates = np.linspace(0, 0.6, 1201)[:, None]
    ages = [np.full((len(rates), 30), 500.0)] * 3
    for _ in range(600):
        ages = year(ages, rates, fit["r"], fit["K"], 0.0, np)
    np.testing.assert_allclose(fit["msy"], (rates * ages[2]).max(axis=0), rtol=1e-4)
    np.testing.assert_allclose(fit["fmsy"], rates[(rates * ages[2]).argmax(axis=0), 0], atol=5e-4)
    np.testing.assert_allclose(fit["unfished_stock"], ages[2][0], rtol=1e-6)


def test_a_rare_draw_that_cannot_grow_gets_cautious_points_and_is_counted():
    model = fit_with(schaefer).model
    r = np.append(np.linspace(1e-4, 0.5, 199), -0.01)
    fit = fit_of(model, {"r": r, "K": np.full(200, 1000.0), "sigma_obs": np.full((200, 1), 0.1)})
    np.testing.assert_allclose(fit["fmsy"], np.maximum(r, 1e-4) / 2, rtol=1e-3)
    assert fit["lacks_msy"].sum() == 1 and any("In 1 of the draws" in caution for caution in fit.cautions)


def two_peaks(now):
    depletion = now["stock"] / now["K"]
    surplus = depletion * (1 - depletion) * (0.3 + 2.5 * (depletion - 0.5) ** 2) * pt.exp(-depletion)
    return {
        "stock": now["stock"] + now["K"] * 0.5 * (surplus + 0.05 * pt.exp(-200 * (depletion - 0.8) ** 2)) - now["catch"]
    }


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (lambda now: {"stock": now["stock"] * (1 + now["r"] / 10) - now["catch"]}, "never settles"),
        (two_peaks, "no single peak"),
    ],
)
def test_a_step_with_no_msy_says_why_and_keeps_the_rest(step, reason):
    fit = fit_with(step)
    assert "msy" not in fit.draws and any(reason in caution for caution in fit.cautions)
    with pytest.raises(sb.InputError, match=reason):
        sb.production.plot_kobe(fit)
    with pytest.raises(sb.InputError, match="reference points for MSY"):
        sb.advise(fit, "ices")
    assert np.isfinite(fit.project(catch=1).ratio()).all()
