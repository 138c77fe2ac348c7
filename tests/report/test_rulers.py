import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import stockbayes as sb
from stockbayes.report import fit_plots
from stockbayes.report.rulers import use_rulers
from stockbayes.report.style import png_bytes

SAVED = Path(__file__).parents[1] / "saved"


def figures_of(fit):
    own = [each for section in fit.model.report_sections(fit) for each in section.content if isinstance(each, Figure)]
    return [*own, fit_plots.plot_trajectories(fit), fit_plots.plot_observations(fit), fit_plots.plot_chains(fit)]


@pytest.mark.parametrize("family", ["production", "squirrel", "fur-seal"])
def test_rulers_draw_the_picture_that_matplotlibs_own_axes_do(family):
    fit = sb.load(SAVED / f"format-2-{family}.nc")
    for plain, quick in zip(figures_of(fit), figures_of(fit), strict=True):
        use_rulers(quick)
        assert not all(axes.xaxis.get_visible() for axes in quick.axes)
        np.testing.assert_array_equal(*(Image.open(io.BytesIO(png_bytes(each))) for each in (plain, quick)))
