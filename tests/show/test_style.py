import subprocess
import sys

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hydrokit import show


@pytest.fixture
def fig():
    with mpl.rc_context():
        show.style()
        fig = Figure()
        FigureCanvasAgg(fig)
        ax = fig.subplots()
        ax.plot([0, 1], label="price")
        ax.set_xlabel("A long label " * 7)
        yield fig


def series(data):
    prices = pd.Series([1.0])
    prices.attrs["data"] = data
    return prices


def test_style_reaches_new_figures(fig):
    assert fig.axes[0].lines[0].get_color() == show.BLUE
    assert fig.get_constrained_layout()


@pytest.mark.parametrize(
    ("data", "notes"),
    [("stand-in", 1), (series("stand-in"), 1), ("record", 0), (series("record"), 0), (pd.DataFrame(), 0)],
)
def test_only_stand_ins_get_a_note_and_only_one(fig, data, notes):
    show.credit(fig, data)
    show.credit(fig, data)
    assert sum("stand-in" in text.get_text() for text in fig.texts) == notes


@pytest.mark.parametrize("extra", [None, "label", "outside lower right", "outside upper right"])
def test_note_overlaps_nothing(fig, extra):
    parts = [fig.axes[0]]
    if extra:
        parts.append(fig.supxlabel("Hours " * 14) if extra == "label" else fig.legend(loc=extra))
    show.credit(fig, "stand-in")
    fig.canvas.draw()
    boxes = [part.get_tightbbox() for part in [*parts, fig.texts[-1]]]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)  # itself alone
    assert boxes[-1].y0 >= 0


def test_importing_the_package_loads_no_plotting():
    code = "import sys, hydrokit; print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
