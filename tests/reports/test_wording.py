"""What reports print: captions, rounded numbers, and the stamp on a plot."""

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from vigilab.evaluation.metrics import FURTHER_METRICS
from vigilab.reports import plots, tables
from vigilab.reports.export import as_latex
from vigilab.reports.page import Table, shown
from vigilab.reports.run_report import report_page
from vigilab.reports.style import stamp, styled


@pytest.mark.parametrize(
    ("n_classes", "expected"),
    [(2, "equals accuracy"), (5, "5 classes gives 0.68"), (6, "6 classes gives 0.72")],
)
def test_a_caption_speaks_of_the_runs_own_classes(n_classes, expected):
    metrics = {"classes": range(n_classes), "pooled": dict.fromkeys(FURTHER_METRICS, 0.5)}
    assert expected in tables.further_metrics(metrics).caption


def test_zero_has_no_sign():
    assert [shown(value) for value in (-0.0, -0.0004, -0.0006)] == ["0.000", "0.000", "-0.001"]
    assert "a & 0.000" in as_latex(Table("t", "", ["", ""], [["a", -1e-9]]), "")


def test_no_caption_calls_a_number_a_figure(sleep_run):
    page = report_page(sleep_run)
    texts = [*page.warnings, *(item.caption for item in page.items)]
    assert not [text for text in texts if "figure" in text.lower()]


@pytest.mark.parametrize(
    "name", ["night.edf, by starter, trained on Sleep-EDF and UCDDB (real data)" * 2, "Wil1_" * 50]
)
def test_a_long_stamp_lies_whole_on_a_narrow_plot(name):
    figure = plots.confusion([[3, 1], [1, 4]], ["rest", "stress"], 3.3)
    height = figure.get_figheight()
    stamp(figure, name)
    with styled():
        FigureCanvasAgg(figure).draw()
    box = figure.texts[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert figure.axes[0].bbox.y1 < box.y0 < box.y1 <= figure.bbox.y1
    assert "".join(figure.get_suptitle().split()) == "".join(name.split())
    assert figure.get_figheight() > height
    stamp(figure, "short")
    assert figure.get_figheight() == pytest.approx(height)
