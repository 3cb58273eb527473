"""The figures that Steffen and Weber print in their Section 5."""

import numpy as np
import pytest

import hydrokit as hk
from hydrokit.papers import steffen_weber as paper


@pytest.mark.parametrize(("year", "extremes"), [(2008, (14.97, 104.93)), (2011, (36.68, 77.10))])
def test_the_windows_have_the_printed_extremes(records, year, extremes):
    assert (paper.window(year).min(), paper.window(year).max()) == extremes


def test_figure_5(records):
    run = hk.control.solve_curve(paper.LARGE, hk.control.turning_points(paper.window(2008)))
    np.testing.assert_allclose(run.intervals.turbine_threshold, 76.28, rtol=0.005)
    np.testing.assert_allclose(run.intervals.pump_threshold, 61.02, rtol=0.005)
    assert np.ptp(run.level) == pytest.approx(2724, rel=0.02)


def test_figures_7_and_8(records):
    study = paper.study()
    assert (100 * study.profit["small"] / study.profit["large"]).between(56 - 2, 64 + 2).all()
    assert study.idle["large"][[2008, 2011]].tolist() == pytest.approx([22, 40], abs=2)
