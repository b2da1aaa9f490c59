import hashlib
import shutil
import socket
import threading
import time
from email.utils import formatdate

import pytest
from helpers import composed, dataset_of, write_edf
from loopback import serving

from vigilab.corpora.download import fetching as download
from vigilab.corpora.download import hosts
from vigilab.corpora.published.sleepedf import all_nights
from vigilab.errors import UserError

FIRST_PAUSE_S = download.FIRST_PAUSE_S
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


FILES = {f"{number}.edf": bytes(range(number, 200)) * 50 for number in range(12)}


@pytest.fixture
def physionet(monkeypatch):
    """PhysioNet's host and its mirror, each with `FILES` in the folder `db`."""
    monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
    with serving(FILES) as host, serving(FILES) as mirror:
        for server in (host, mirror):
            server.files = {f"db/{name}": body for name, body in server.files.items()}
            server.resumes = True
        monkeypatch.setattr(hosts, "PHYSIONET", host.url)
        monkeypatch.setattr(hosts, "PHYSIONET_MIRROR", mirror.url)
        yield host, mirror


def fetch_all(host, folder):
    paths = download.fetch(f"{host.url}/db", list(FILES), folder)
    assert {path.name: path.read_bytes() for path in paths} == FILES


def closed_address():
    with serving({}) as stopped:
        return stopped.url


def test_only_physionets_address_has_a_mirror():
    urls = {composed(f"data={name}")["data"].get("url") for name in ("hmc", "boas")}
    assert {url: [host.url for host in hosts.hosts_of(url)][:-1] for url in urls} == {
        "https://physionet.org/files/hmc-sleep-staging/1.1": [
            "https://physionet-open.s3.amazonaws.com/hmc-sleep-staging/1.1"
        ],
        "https://s3.amazonaws.com/openneuro.org/ds005555": [],
    }


def test_a_corpus_comes_from_the_mirror_under_the_hosts_checksums(server, physionet, tmp_path):
    host, mirror = physionet
    host.files = {f"edfx/{name}": body for name, body in server.files.items()}
    mirror.files = host.files | {"edfx/SHA256SUMS.txt": b""}
    settings = ["data=sleepedf_sc", "data.subjects=[SC13]", f"cache_dir={tmp_path / 'to'}"]
    assert dataset_of(*settings, f"data.url={host.url}/edfx").summary()["windows"] == 10
    assert host.requests == ["edfx/SHA256SUMS.txt"]
    assert sorted(mirror.requests) == [f"edfx/{PSG}", f"edfx/{HYPNOGRAM}"]


def test_a_users_url_is_used_alone(server, physionet, tmp_path):
    del server.files[PSG]
    with pytest.raises(UserError, match="404"):
        fetch(server, tmp_path)
    assert [other.requests for other in physionet] == [[], []]


def test_only_what_the_mirror_lacks_refuses_or_corrupts_comes_from_the_host(physionet, tmp_path):
    host, mirror = physionet
    del mirror.files["db/0.edf"]
    mirror.files["db/1.edf"] = b"an older version"
    mirror.faults = {"db/2.edf": [403], "db/3.edf": [503, "reset"], "db/4.edf": ["cut"] * 6}
    fetch_all(host, tmp_path)
    assert sorted(host.requests) == ["db/0.edf", "db/1.edf", "db/2.edf", "db/SHA256SUMS.txt"]
    assert [mirror.requests.count(f"db/{number}.edf") for number in range(4)] == [1, 1, 1, 3]


def test_a_file_that_is_wrong_on_both_is_refused_with_both_reasons(physionet, tmp_path):
    host, mirror = physionet
    mirror.files["db/0.edf"] = b"wrong"
    del host.files["db/0.edf"]
    with pytest.raises(UserError, match=rf"0\.edf: .* 404; at {mirror.url}/db, its checksum is"):
        fetch_all(host, tmp_path)
    assert not (tmp_path / "0.edf").exists()


def test_the_mirror_is_enough_while_the_host_is_down(physionet, tmp_path):
    host, _ = physionet
    host.outage = lambda: 502
    fetch_all(host, tmp_path)
    assert host.requests == ["db/SHA256SUMS.txt"] * 3


@pytest.mark.parametrize("death", ["502", "long pause", "closed", "silent"])
def test_a_dead_mirror_delays_only_the_first_files(physionet, tmp_path, monkeypatch, caplog, death):
    host, mirror = physionet
    mirror.outage, mirror.retry_after = lambda: 502, "60" if death == "long pause" else None
    monkeypatch.setattr(hosts, "_MIRROR_TIMEOUTS_S", (5, 0.2 if death == "silent" else 15))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        dead = {"closed": closed_address(), "silent": f"http://127.0.0.1:{silent.getsockname()[1]}"}
        monkeypatch.setattr(hosts, "PHYSIONET_MIRROR", dead.get(death, mirror.url))
        fetch_all(host, tmp_path)
    assert 1 <= caplog.text.count("trying again") <= 4 * (3 if death == "502" else 1)


class Clock:
    """Stands in for the clock and for the event that stops a pause, so that no time passes."""

    now = 0.0
    time = staticmethod(time.time)

    def monotonic(self):
        return self.now

    def wait(self, seconds):
        self.now += seconds
        return False

    def set(self):
        pass


@pytest.fixture
def clock(physionet, monkeypatch):
    """The time that the real pauses would have taken."""
    clock = Clock()
    monkeypatch.setattr(download, "FIRST_PAUSE_S", FIRST_PAUSE_S)
    monkeypatch.setattr(hosts, "time", clock)
    monkeypatch.setattr(download, "Retrying", lambda *given: hosts.Retrying(*given[:-1], clock))
    return clock


@pytest.mark.parametrize("fault", [502, 503, 429, "reset", "hang up"])
@pytest.mark.parametrize("holder", ["host", "mirror"])
def test_90_s_of_faults_are_outlasted(physionet, clock, tmp_path, fault, holder):
    """They come once before the list and once before the file, which only one server has."""
    host, mirror = physionet
    del (mirror if holder == "host" else host).files["db/0.edf"]
    host.outage = mirror.outage = lambda: fault if clock.now < 90 else None
    checksums = download.listed_checksums(f"{host.url}/db", tmp_path, False)
    assert 90 <= clock.now < 120
    clock.now = 0
    (path,) = download.fetch(f"{host.url}/db", ["0.edf"], tmp_path, checksums)
    assert (path.read_bytes(), 90 <= clock.now < 120) == (FILES["0.edf"], True)


@pytest.mark.parametrize("form", ["seconds", "date", "nonsense"])
def test_retry_after_is_heeded(server, clock, tmp_path, form):
    date = formatdate(time.time() + 200, usegmt=True)
    server.faults, server.retry_after = (
        {PSG: [429]},
        {"seconds": "200", "date": date}.get(form, "x"),
    )
    download.fetch(server.url, [PSG], tmp_path / "to")
    assert clock.now == (1 if form == "nonsense" else pytest.approx(200, abs=20))


def test_a_pause_of_hours_is_told_and_not_sat_out(server, clock, tmp_path):
    server.faults, server.retry_after = {PSG: [429]}, "7200"
    with pytest.raises(UserError, match="429, and asks for a pause of 7200 s"):
        download.fetch(server.url, [PSG], tmp_path / "to")
    assert clock.now == 0


@pytest.mark.parametrize("checksums", [None, {}], ids=["at the list", "at a file"])
def test_an_offline_machine_is_told_within_seconds(clock, tmp_path, monkeypatch, checksums):
    for name in ("PHYSIONET", "PHYSIONET_MIRROR"):
        monkeypatch.setattr(hosts, name, closed_address())
    with pytest.raises(UserError, match=f"Cannot reach {hosts.PHYSIONET}/db: .* offline"):
        download.fetch(f"{hosts.PHYSIONET}/db", ["0.edf"], tmp_path, checksums)
    assert clock.now == 7


def test_one_files_failure_ends_the_others_pauses(physionet, tmp_path):
    host, mirror = physionet
    mirror.files, host.retry_after = {}, "30"
    host.faults = {f"db/{name}": [429] for name in FILES} | {"db/3.edf": [404]}
    began = time.monotonic()
    with pytest.raises(UserError, match="404"):
        fetch_all(host, tmp_path)
    assert time.monotonic() - began < 20
