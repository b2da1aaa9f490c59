import hashlib

import pytest
from helpers import dataset_of, write_edf
from loopback import serving

from vigilab.corpora import download
from vigilab.corpora.sleepedf import all_nights
from vigilab.errors import UserError

NIGHT = all_nights()["SC4131E0"]
PSG, HYPNOGRAM = f"sleep-cassette/{NIGHT.psg}", f"sleep-cassette/{NIGHT.hypnogram}"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
    files = {
        PSG: write_edf(tmp_path / "a").read_bytes(),
        HYPNOGRAM: write_edf(tmp_path / "b", {}, annotations=[(0, 300, "N2")]).read_bytes(),
        "sleep-cassette/SC4001E0-PSG.edf": b"not needed",
    }
    with serving(files) as server:
        yield server


def fetch(server, tmp_path):
    settings = [f"data.url={server.url}", f"cache_dir={tmp_path / 'cache'}"]
    return dataset_of("data=sleepedf_sc", "data.subjects=[SC13]", *settings)


def test_only_what_is_needed_is_fetched_and_only_once(server, tmp_path):
    assert fetch(server, tmp_path).summary()["windows"] == 10
    fetch(server, tmp_path)
    assert server.requests == ["SHA256SUMS.txt", PSG, HYPNOGRAM]


def test_failures_are_tried_again(server, tmp_path):
    server.faults = {PSG: ["cut", "busy", "corrupt"], "SHA256SUMS.txt": ["busy"]}
    assert fetch(server, tmp_path).summary()["windows"] == 10
    assert server.requests.count(PSG) == 4


@pytest.mark.parametrize("fault", ["cut", "corrupt"])
def test_a_broken_download_never_passes_for_whole(server, tmp_path, fault):
    server.faults = {HYPNOGRAM: [fault] * download.ATTEMPTS}
    with pytest.raises(UserError, match=NIGHT.hypnogram):
        fetch(server, tmp_path)
    kept = (tmp_path / "cache/downloads/sleep-edfx/sleep-cassette").iterdir()
    assert [path.name for path in kept] == [NIGHT.psg]
    assert fetch(server, tmp_path).summary()["windows"] == 10
    assert server.requests.count(PSG) == 1


def test_offline_says_how_to_point_at_a_copy(tmp_path):
    with serving({}) as stopped:
        pass
    with pytest.raises(UserError, match=r"offline.*data\.root"):
        fetch(stopped, tmp_path)


def test_mnes_copy_is_used_where_its_checksum_holds(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PHYSIONET_SLEEP_PATH", str(tmp_path))
    copy = tmp_path / "physionet-sleep-data"
    copy.mkdir()
    for name, path in ((NIGHT.psg, PSG), (NIGHT.hypnogram, HYPNOGRAM)):
        monkeypatch.setitem(NIGHT.sha1, name, hashlib.sha1(server.files[path]).hexdigest())
    (copy / NIGHT.psg).write_bytes(server.files[PSG])
    (copy / NIGHT.hypnogram).write_bytes(b"cut short")
    assert fetch(server, tmp_path).listing.origin == "real"
    assert server.requests == ["SHA256SUMS.txt", HYPNOGRAM]
