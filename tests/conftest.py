import os
import sys

import hypothesis
import pytest
from helpers import QUICK, train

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
        NO_PROXY="127.0.0.1",
    )


@pytest.fixture(scope="session")
def sleep_run(tmp_path_factory):
    """A short run of two folds on simulated nights."""
    return train(
        tmp_path_factory.mktemp("sleep"), *QUICK, "data.nights=2", "split=kfold", "split.k=2"
    )
