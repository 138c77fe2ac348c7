import numpy as np
import pytest
from matplotlib.figure import Figure

import stockbayes as sb
from stockbayes.compare.posteriors import quantile_errors


@pytest.fixture(scope="module")
def model():
    return sb.SSRA("sakhalin-crab", {"sigma_obs": 0.4, "q": "LogNormal(-7.6, 0.5)"})


@pytest.fixture(scope="module")
def exact(model):
    return model.fit("exact-rejection", seed=1)


def test_two_sound_samplers_agree(model, exact):
    comparison = sb.compare_posteriors([exact, model.fit("grid", seed=1, nodes=70)])
    assert comparison.verdicts == {"grid": "grid agrees with exact-rejection within Monte Carlo error."}
    assert comparison.quantities[:2] == ["r", "K"]
    assert not comparison.notes


def test_a_difference_in_the_tails_alone_is_seen(model, exact):
    narrower = model.replace(priors={"r": "Truncated(LogNormal(median=0.2, sigma=0.6), 0.065, 0.5)"})
    comparison = sb.compare_posteriors({"a": exact, "b": narrower.fit("exact-rejection", seed=2)}, ["r"])
    row = comparison.table.iloc[1]
    assert abs(row["z_median"]) < 4 < row["z_q025"]
    assert row["verdict"].startswith("differs")
    assert "differ in priors" in comparison.notes[0]


@pytest.mark.filterwarnings("ignore::stockbayes.UntrustedFitWarning")
def test_errors_of_resampled_draws_match_their_real_scatter(model, exact):
    fits = [model.fit("sir", seed=seed, max_proposals=1000, draws=1000) for seed in range(60)]
    scatter = np.std([np.median(fit["K"]) for fit in fits])
    assert np.mean([quantile_errors(fit, "K")[1] for fit in fits]) == pytest.approx(scatter, rel=4 / np.sqrt(120))
    comparison = sb.compare_posteriors([exact, fits[0]])
    assert set(comparison.table["verdict"]) == {"reference", "cannot tell"}
    for figure in (comparison.plot_densities(), comparison.plot_forest(), comparison.plot_trajectories()):
        assert isinstance(figure, Figure)
        assert "sir (NOT CONVERGED)" in [text.get_text() for text in figure.legends[0].get_texts()]
    assert "NOT CONVERGED" in comparison.plot_joint().axes[1].get_title()


def test_bad_requests(exact):
    with pytest.raises(sb.InputError, match="two or more"):
        sb.compare_posteriors([exact])
    with pytest.raises(sb.InputError, match="Did you mean 'msy'"):
        sb.compare_posteriors([exact, exact], ["MSY"])
