"""The picture of an adaptive run can be read, however much the mesh has grown."""

import math
from itertools import pairwise
from types import SimpleNamespace

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ngs_curlest.output.plots import convergence_figure


@pytest.mark.parametrize("first", [1_200, 59_472])
@pytest.mark.parametrize("growth", [1.02, 1.32, 2.4, 4.9, 5.1, 29, 1000])
def test_labels_of_the_unknowns_keep_apart(first, growth):
    rest = dict.fromkeys(["goal_low", "goal_high", "goal_value"], math.nan)
    rest |= {"eta": 1.0, "bound": 2.0, "energy_low": 1.0, "energy_high": 2.0}
    figure = convergence_figure([SimpleNamespace(ndof=n, **rest) for n in (first, first * growth)])
    FigureCanvasAgg(figure).draw()
    for panel in figure.axes:
        low, high = panel.get_xlim()
        shown = [text for text in panel.get_xticklabels() if low <= text.get_position()[0] <= high]
        boxes = [text.get_window_extent() for text in shown]
        assert len(boxes) >= 2 and all(left.x1 < right.x0 for left, right in pairwise(boxes))
