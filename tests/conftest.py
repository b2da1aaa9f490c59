import gc
import os
import sys

import hypothesis
import processes
import pytest
from helpers import QUICK, train

from vigilab.reports.page import Plot

hypothesis.settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, database=None
)
hypothesis.settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    """Keep the tests, and the processes they start, away from the user's files and accounts."""
    home = tmp_path_factory.mktemp("home")
    os.environ.update(
        VIGILAB_CACHE=str(home / "cache"),
        PHYSIONET_SLEEP_PATH=str(home / "mne"),
        _MNE_FAKE_HOME_DIR=str(home),
        WANDB_MODE="offline",
        WANDB_BASE_URL="http://127.0.0.1:9",
        WANDB_ERROR_REPORTING="false",
        NETRC=str(home / "netrc"),
        **{f"WANDB_{name}_DIR": str(home / "wandb") for name in ("CACHE", "CONFIG", "DATA")},
        GLOO_SOCKET_IFNAME="lo" if sys.platform == "linux" else "lo0",
        # A download that a test starts by mistake ends at a closed port of this machine.
        **dict.fromkeys(
            ("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"), "http://127.0.0.1:9"
        ),
        **dict.fromkeys(("no_proxy", "NO_PROXY"), "127.0.0.1,localhost"),
    )


_DRAWN_PLOTS = set()


@pytest.fixture(autouse=True)
def _draw_each_plot_once(request, monkeypatch):
    """Most of a tiny run's time goes on laying out its plots, which few tests look at.

    So every plot is built, but only the first of each name is drawn, unless the test is marked
    `draws_plots`.
    """
    draw = Plot.rendered

    def draw_if_new(plot, file_format):
        if plot.name in _DRAWN_PLOTS:
            return b"<svg/>"
        _DRAWN_PLOTS.add(plot.name)
        return draw(plot, file_format)

    if not request.node.get_closest_marker("draws_plots"):
        monkeypatch.setattr(Plot, "rendered", draw_if_new)


def pytest_collection_finish():
    # Otherwise a tenth of the time goes on looking for garbage among torch's objects.
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_sessionfinish():
    processes.stop_server()


@pytest.fixture(scope="session")
def sleep_run(tmp_path_factory):
    """A short run of two folds on simulated nights."""
    return train(
        tmp_path_factory.mktemp("sleep"), *QUICK, "data.nights=2", "split=kfold", "split.k=2"
    )
