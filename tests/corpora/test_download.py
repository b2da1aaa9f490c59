import hashlib
import shutil
import threading

import pytest
from helpers import dataset_of, write_edf
from loopback import serving

from vigilab.corpora.download import fetching as download
from vigilab.corpora.published.sleepedf import all_nights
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
    assert sorted(server.requests) == ["SHA256SUMS.txt", PSG, HYPNOGRAM]


def test_a_whole_download_needs_no_list_of_checksums(server, tmp_path):
    for name in (PSG, HYPNOGRAM):
        path = tmp_path / "cache/downloads/sleep-edfx" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(server.files[name])
    assert fetch(server, tmp_path).summary()["windows"] == 10
    assert server.requests == []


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


def test_offline_says_how_to_point_at_a_copy(server, tmp_path):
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


def test_one_lost_connection_is_not_yet_offline(server, tmp_path):
    server.faults = {"SHA256SUMS.txt": ["hang up"] * (download.ATTEMPTS - 1)}
    assert fetch(server, tmp_path).summary()["windows"] == 10


def test_a_file_is_resumed_after_any_number_of_cuts(server, tmp_path):
    server.resumes, server.faults = True, {PSG: ["cut", "hang up"] * 2 * download.ATTEMPTS}
    (path,) = download.fetch(server.url, [PSG], tmp_path / "to")
    assert path.read_bytes() == server.files[PSG]
    assert server.sent[PSG] < 1.01 * len(server.files[PSG])


@pytest.mark.parametrize("has_shrunk", [False, True])
def test_the_next_command_goes_on_from_the_cut(server, tmp_path, has_shrunk):
    server.resumes, server.faults = True, {PSG: ["cut", *["busy"] * download.ATTEMPTS]}
    with pytest.raises(UserError, match="503"):
        download.fetch(server.url, [PSG], tmp_path / "to")
    body = b"short" if has_shrunk else server.files[PSG]
    server.files[PSG], server.sent[PSG] = body, 0
    (path,) = download.fetch(server.url, [PSG], tmp_path / "to", {})
    assert path.read_bytes() == body
    assert server.sent[PSG] == (5 if has_shrunk else len(body) - len(body) // 2 + 1)


@pytest.mark.parametrize("checksums", [None, {}], ids=["with a checksum", "without"])
def test_a_server_that_ignores_the_range_replaces_the_part(server, tmp_path, checksums):
    server.resumes, server.faults = False, {PSG: ["cut"]}
    (path,) = download.fetch(server.url, [PSG], tmp_path / "to", checksums)
    assert path.read_bytes() == server.files[PSG]
    assert server.requests.count(PSG) == 2  # a third would be a retry after a wrong checksum


@pytest.mark.parametrize("fault", ["early range", "late range", "unnamed range", "refuse range"])
def test_another_range_than_was_asked_for_starts_the_file_again(server, tmp_path, fault):
    server.resumes, server.faults = True, {PSG: ["cut", fault]}
    (path,) = download.fetch(server.url, [PSG], tmp_path / "to", {})
    assert path.read_bytes() == server.files[PSG]
    assert server.requests.count(PSG) == 3
    assert server.sent[PSG] > 1.4 * len(server.files[PSG])  # the first half came twice


def test_cuts_are_not_progress_where_the_server_ignores_the_range(server, tmp_path):
    server.resumes, server.faults = False, {PSG: ["cut"] * download.ATTEMPTS}
    with pytest.raises(UserError, match="the transfer failed"):
        download.fetch(server.url, [PSG], tmp_path / "to", {})
    assert not (tmp_path / "to" / PSG).exists()


def test_the_size_is_said_and_the_space_checked_first(server, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO")
    server.files[PSG] = bytes(30_000_000)
    usage = shutil.disk_usage(tmp_path)._replace(free=60_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(UserError, match=r"needs 30\.0 MB.*60\.0 MB free.*data\.subjects"):
        fetch(server, tmp_path)
    assert "2 files, about 30.0 MB" in caplog.text
    assert server.requests == ["SHA256SUMS.txt"]


def test_files_come_several_at_once(server, tmp_path):
    both = threading.Barrier(2, timeout=10)
    server.on_request = lambda name: name in (PSG, HYPNOGRAM) and both.wait()
    assert fetch(server, tmp_path).summary()["windows"] == 10


def test_without_a_list_s3s_own_checksum_is_held(server, tmp_path, caplog):
    server.is_s3, server.faults = True, {PSG: ["corrupt"]}
    (path,) = download.fetch(server.url, [PSG], tmp_path / "to", {})
    assert path.read_bytes() == server.files[PSG]
    assert "no checksum" not in caplog.text
    server.is_s3 = False
    download.fetch(server.url, [HYPNOGRAM], tmp_path / "to", {})
    assert "no checksum" in caplog.text


def test_a_servers_list_cannot_lead_out_of_the_folder():
    names = ["../a.edf", "/a.edf", "C:a.edf", "x/../../a.edf", "./b c.edf", "*d.edf", "7\te/f.edf"]
    text = "".join(f"{'0' * 64}  {name}\r\n" for name in names)
    assert list(download.parse_checksums(text)) == ["b c.edf", "d.edf", "e/f.edf"]
