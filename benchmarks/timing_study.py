"""The inference-time study of Sanghavi et al.: its three networks, as written, on one batch."""

import statistics
import time
from collections.abc import Iterator

import torch
from matplotlib.figure import Figure

from benchmarks.measure import Row, Setting
from vigilab.config.composing import compose
from vigilab.networks.base import Network, Shape
from vigilab.networks.building import build_network
from vigilab.networks.inference import best_device
from vigilab.reports.style import panels, render, stamp, styled
from vigilab.system.files import write_bytes

MODELS = ("temporalnet", "spectralnet", "spectrotemporalnet")
WINDOWS, WARM_UPS, REPEATS = 100, 100, 300
_SHAPE = Shape(5, 100, 30)


@torch.inference_mode()
def times_ms(network: Network, windows: torch.Tensor, warm_ups: int, repeats: int) -> list[float]:
    """Return the milliseconds of each forward pass after the warm-ups."""
    times = []
    for _ in range(warm_ups + repeats):
        began = time.perf_counter()
        network(windows)
        if windows.device.type != "cpu":
            torch.accelerator.synchronize()
        times.append(1000 * (time.perf_counter() - began))
    return times[warm_ups:]


@styled()
def _plot(times: dict[str, list[float]]) -> Figure:
    figure, (axes,) = panels(7, 3.2)
    for name, repeats_ms in times.items():
        axes.plot(range(1, len(repeats_ms) + 1), repeats_ms, label=name, linewidth=1)
    axes.set(xlabel="Repeat", ylabel=f"Time for {WINDOWS} windows (ms)", ylim=(0, None))
    axes.legend(ncols=len(times), loc="lower center")
    return figure


def study(setting: Setting) -> Iterator[Row]:
    """Yield each network's median time, and plot every repeat."""
    device = best_device()
    times = {}
    windows = torch.randn(WINDOWS, 1, _SHAPE.n_samples, device=device)
    for name in MODELS:
        config = compose(["experiment=sanghavi", f"model={name}", "as_written=true"])
        network = build_network(config["model"]["network"], _SHAPE).to(device).eval()
        times[name] = times_ms(network, windows, WARM_UPS, REPEATS)
        job = f"`{name}` as written, {WINDOWS} windows, {device.type}"
        yield Row(job, "ms", statistics.median(times[name]))
    figure = _plot(times)
    stamp(figure, f"random windows, on {device.type}")
    write_bytes(setting.plot, render(figure, setting.plot.suffix[1:]))
