"""The table and the heat map of what a sleep model relies on."""

import numpy as np
from matplotlib.figure import Figure

from vigilab.errors import listed
from vigilab.evaluation.metrics import TITLES, Figures
from vigilab.reports.page import Plot, Table, TextBlock
from vigilab.reports.style import panels, styled

_METHOD = (
    "To take a band away, each test window gets that band from another, random test window of its "
    "recording. To take the context away, the recording's windows are read in a random order. The "
    "scaling stays that of the intact signal, and nothing is trained again. What is swapped in "
    "misleads, so a loss can be larger than that of a model trained without the band or the "
    "context. A stage can rely on a band's absence. What two bands both tell may show in neither, "
    "and the losses do not add up. There is one random draw, so a small loss or gain may be chance."
)
_LEAST_COLOUR_RANGE = 0.2  # so that losses of the size of chance stay pale


def reliance_items(metrics: Figures) -> list[TextBlock | Plot | Table]:
    """Return the method, the heat map and the table, or nothing if the run has no reliance."""
    if "reliance" not in metrics:
        return []
    caption = "Loss of F1: red where the model does worse without, and blue where it does better."
    plot = Plot("reliance", caption + _coverage(metrics), _heat_map(metrics))
    return [TextBlock(_METHOD), plot, *reliance_tables(metrics)]


def reliance_tables(metrics: Figures) -> list[Table]:
    """Return the table of the intact F1 and its losses, or nothing if the run has no reliance."""
    if "reliance" not in metrics:
        return []
    intact = metrics["reliance"]["intact"]
    rows = [["nothing", "F1", *intact["f1"].values(), intact["macro_f1"]]]
    for title, losses in _losses(metrics).items():
        rows.append([title, "not applicable" if np.isnan(losses).all() else "loss of F1", *losses])
    caption = (
        "Each stage's F1, and its loss when each window has one band from another window of its "
        "recording, or when the windows are read in a random order (context)."
    )
    header = ["Taken away", "Result", *metrics["classes"], TITLES["macro_f1"]]
    return [Table("reliance", caption + _coverage(metrics), header, rows)]


def _coverage(metrics: Figures) -> str:
    """Return a caption's sentence on the tested folds that have no reliance, if there are any."""
    missing = [i for i in metrics["per_fold"] if int(i) not in metrics["reliance"]["folds"]]
    if not missing:
        return ""
    return f" This leaves out fold(s) {listed(missing)}, which vigilab report --reliance adds."


def _losses(metrics: Figures) -> dict[str, list[float]]:
    """Map each row's title to its loss for each stage and then of macro F1. NaN is undefined."""
    reliance, rows = metrics["reliance"], {}
    for name, result in reliance["without"].items():
        edges = reliance["bands_hz"].get(name)
        title = f"{name}, {edges[0]:g}-{edges[1]:g} Hz" if edges else name
        if result is None:
            rows[title] = [np.nan] * (len(metrics["classes"]) + 1)
        else:
            rows[title] = [*result["f1_loss"].values(), result["macro_f1_loss"]]
    return rows


@styled()
def _heat_map(metrics: Figures) -> Figure:
    rows, columns = _losses(metrics), [*metrics["classes"], "Macro"]
    losses = np.array(list(rows.values()))
    limit = max(float(np.nanmax(np.abs(losses))), _LEAST_COLOUR_RANGE)
    figure, (axes,) = panels(5.2, 3.5)
    mesh = axes.pcolormesh(np.ma.masked_invalid(losses), cmap="RdBu_r", vmin=-limit, vmax=limit)
    for row, values in enumerate(losses):
        if np.isnan(values).all():
            text = "not applicable: the model reads one window"
            axes.text(len(columns) / 2, row + 0.5, text, ha="center", va="center", size=8)
            continue
        for column, loss in enumerate(values):
            text = "\N{EN DASH}" if np.isnan(loss) else f"{loss:z.2f}"
            colour = "white" if abs(loss) > 0.6 * limit else "black"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, size=8)
    axes.axhline(len(rows) - 1, color="white", linewidth=3)
    axes.axvline(len(columns) - 1, color="white", linewidth=3)
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns)
    axes.set_yticks(np.arange(len(rows)) + 0.5, list(rows))
    axes.set(xlabel="Stage", ylabel="Taken away", ylim=(len(rows), 0))
    figure.colorbar(mesh, ax=axes, label="Loss of F1")
    return figure
