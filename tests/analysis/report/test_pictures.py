"""The report's figure files, which are drawn from the charts of its page."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text

from mscbench import analysis
from mscbench.analysis.charts import by_function
from mscbench.analysis.charts.chart import Extent
from mscbench.analysis.charts.style import function_titles, styles_for
from mscbench.analysis.measures.final_errors.per_function import five_numbers
from mscbench.analysis.measures.over_time.profiles import cell_profiles
from mscbench.analysis.report.canvas_axes import axis_for
from mscbench.analysis.report.pictures import picture_of
from mscbench.analysis.runs.results import frame_of

from helpers import expecting, made_up_run, store


def pictures_of(results):
    runs = frame_of(results)
    profiles = cell_profiles(results, runs)
    titles = function_titles(runs)
    charts = {
        "convergence": by_function.convergence(profiles.convergence, runs, titles),
        "ert": by_function.running_time(profiles.ert, runs, titles),
        "final-errors": by_function.final_errors(five_numbers(runs), runs, titles),
    }
    styles = styles_for(runs["algorithm"].unique())
    return {kind: picture_of(chart, styles) for kind, chart in charts.items()}


def texts_of(figure):
    return {text.get_text(): text.get_position() for text in figure.findobj(Text)}


def test_a_curve_read_off_the_file_by_its_ticks_gives_the_runs_errors(tmp_path):
    runs = []
    for seed, factor in enumerate([0.5, 1, 2]):
        for name, end in (("jSO", 30.0), ("ARRDE", 70.0)):
            steps = [(1, 90.0), (2000, end + 4 * factor)]
            runs.append(made_up_run(seed, steps, 50_000, algorithm=name))
    figure = pictures_of(analysis.load(store(tmp_path, runs)))["convergence"]
    ticks = texts_of(figure)
    colour = styles_for(["jSO"])["jSO"]["color"].lower()
    (lines,) = [each for each in figure.findobj(LineCollection) if to_hex(each.get_color()[0]) == colour]
    (band,) = [each for each in figure.findobj(PolyCollection) if to_hex(each.get_facecolor()[0]) == colour]

    def error_at(height):  # the errors lie within a decade, so the axis is linear
        label_height = height - 0.04
        return 40 + 20 * (label_height - ticks["40"][1]) / (ticks["60"][1] - ticks["40"][1])

    _legend, curve = lines.get_segments()
    assert error_at(curve[[0, -1], 1]) == pytest.approx([90, 34])
    assert np.unique(error_at(band.get_paths()[0].vertices[:, 1]).round(6)).tolist() == [33, 36, 90]
    assert "10³" in ticks and "10²" not in ticks  # it starts where the algorithms begin to differ


@expecting("found no finite value")
def test_runs_without_a_value_and_the_largest_errors_are_drawn(tmp_path):
    ends = {1: [math.inf] * 2, 2: [3.0, math.inf], 3: [1e308, sys.float_info.max], 4: [0.0, 1.5e308]}
    runs = []
    for function, errors in ends.items():
        runs += [made_up_run(seed, [(1, error)], function=function) for seed, error in enumerate(errors)]
    pictures = pictures_of(analysis.load(store(tmp_path, runs)))
    for figure in pictures.values():
        FigureCanvasAgg(figure).draw()
    assert "no value" in texts_of(pictures["final-errors"])
    assert "mostly no value: A" in texts_of(pictures["convergence"])
    assert "no run reached a target" in texts_of(pictures["ert"])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(1e-280, 1e307), st.floats(1e-15, 9))
def test_a_linear_axis_has_room_for_its_values_and_true_labels(low, gap):
    high = low * (1 + gap)
    axis = axis_for(Extent(low, high), 5)
    shares = axis.shares([low, high, *axis.ticks])
    assert ((shares >= 0) & (shares <= 1)).all() and 2 <= len(axis.ticks) <= 6
    for tick, label in axis.ticks.items():
        assert float(label) + float(axis.offset or 0) == pytest.approx(tick, rel=1e-15, abs=0)


@expecting("inches tall")
@pytest.mark.parametrize("count", [2, 7, 20])
@pytest.mark.slow
def test_no_text_of_a_figure_overlaps_another_or_leaves_it(tmp_path, count):
    names = [f"a solver with a long name, no. {number}" for number in range(count)]
    runs = [
        made_up_run(0, [(1, 1e12), (10 ** (1 + f % 4), 0.0)], 50_000, algorithm=name, function=f)
        for name in names
        for f in range(1, 11)
    ]
    results = analysis.load(store(tmp_path, runs))
    for figure in (
        *pictures_of(results).values(),
        analysis.plot_final_errors(results),
        analysis.plot_critical_difference(results),
    ):
        renderer = FigureCanvasAgg(figure).get_renderer()
        figure.draw(renderer)
        texts = [each for each in figure.findobj(Text) if each.get_text() and each.get_visible()]
        boxes = [each.get_window_extent(renderer) for each in texts]
        assert len(boxes) > count
        assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
