import datetime
import struct
import subprocess
import sys
import time

import edfio
import mne
import numpy as np
import pytest
import wfdb
from helpers import bounded, noise, patch, write_edf

from vigilab.errors import UserError
from vigilab.signals.formats.edf_layout import is_edf
from vigilab.signals.formats.mne_raw import annotations_in
from vigilab.signals.read import describe_signal, files_of, is_recording, read_recording
from vigilab.signals.recording import Start

# The numeric fields of an EDF file with one signal.
FIELDS = {184: 8, 236: 8, 244: 8, 252: 4, 360: 8, 368: 8, 376: 8, 384: 8, 472: 8}
SPELLINGS = {
    "comma": lambda text: text.replace(b".", b",") if b"." in text else text + b",0",
    "point": lambda text: text if b"." in text else text + b".0",
    "nul": lambda text: text.ljust(8, b"\0"),
    "leftovers": lambda text: text + b"\0" + b"7" * 8,
}


def read(path, *args, **options):
    """The recording, which must agree with the description."""
    recording, info = read_recording(path, *args, **options), describe_signal(path)
    assert info.timeline == recording.timeline
    assert (recording.channel, recording.rate) in [channel[:2] for channel in info.channels]
    return recording


@pytest.mark.parametrize("is_bdf", [False, True])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_numbers_in_an_edf_header_however_written(tmp_path, spelling, is_bdf):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    ranges = {"physical_range": (-250.5, 300), "digital_range": (-32768, 32767)}
    path = tmp_path / ("a.bdf" if is_bdf else "a.edf")
    channel = signal(noise(30), 100, label="EEG", physical_dimension="mV", **ranges)
    file([channel], data_record_duration=0.5).write(path)
    expected = mne.io.read_raw(path, verbose="error").get_data()[0] * 1e6
    header = path.read_bytes()
    for at, width in FIELDS.items():
        patch(path, at, SPELLINGS[spelling](header[at : at + width].strip()).ljust(8)[:width])
    patch(path, 352, b"mV".ljust(8, b"\0"))
    np.testing.assert_allclose(read(path).samples, expected, atol=0.1)
    path.write_bytes(path.read_bytes()[: -50 * (2 + is_bdf)])
    assert "0.5 s are lost" in read(path).notes[0]


def test_a_digital_limit_is_never_a_fraction(tmp_path):
    patch(path := write_edf(tmp_path / "a.edf"), 384, b"32,767  ")
    with pytest.raises(UserError, match="digital range"):
        read_recording(path)


@pytest.mark.parametrize("name", ["night", "night.1", "night.eeg", "night.txt"])
def test_edf_is_known_by_its_content(tmp_path, name):
    path = write_edf(tmp_path / "a.edf").rename(tmp_path / name)
    assert is_recording(path)
    np.testing.assert_allclose(read(path).samples, noise(300), atol=0.01)


def test_what_is_a_recording(tmp_path):
    (tmp_path / "damaged.edf").write_bytes(b"no")
    (tmp_path / "stages").write_text("0\n" * 300)
    write_edf(tmp_path / "a.edf.bak")
    write_edf(tmp_path / "hypnogram.edf", {"Hypnogram": noise(30)})
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "labels.edf")
    assert [path.name for path in tmp_path.iterdir() if is_recording(path)] == ["damaged.edf"]
    assert not any(map(is_edf, [tmp_path, tmp_path / "absent", tmp_path / "stages"]))


def test_reading_edf_imports_no_other_reader(tmp_path):
    code = (
        "import sys, pathlib; from vigilab.signals.read import read_recording;"
        "read_recording(pathlib.Path(sys.argv[1]));"
        "assert not {'mne', 'wfdb', 'pandas', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, write_edf(tmp_path / "a.edf")], check=True)


def test_a_given_rate_is_not_silently_ignored(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    assert not read(path, rate=100).notes
    assert "not the 250 Hz of --rate" in read(path, rate=250).notes[0]
    with pytest.raises(UserError, match="--rate"):
        read_recording(path, rate=float("nan"))


def test_channels_by_number(tmp_path):
    signals = {name: noise(30, seed=seed) for seed, name in enumerate(["EEG", "B", "1", "EOG 2"])}
    patch(path := write_edf(tmp_path / "a.edf", signals), 272, b"EEG")
    with pytest.raises(UserError, match="'EEG#1', 'EEG#2', '1'"):
        read_recording(path, "EEG")
    for wanted, seed in [("EEG#1", 0), ("eeg#2", 1), (4, 3), ("4", 3), (1, 2), (["C3", 3], 2)]:
        np.testing.assert_allclose(read(path, wanted).samples, noise(30, seed=seed), atol=0.01)
    for wanted in (0, 5, "ECG#4"):
        with pytest.raises(UserError, match="no channel"):
            read_recording(path, wanted)


def test_fuzzed_edf_headers(tmp_path):
    whole = write_edf(tmp_path / "a.edf", {"EEG": noise(4)}, annotations=[(0, 1, "W")]).read_bytes()
    words = [b"\0", b",", b"1e38", b"-1", b"0", b"inf", b"nan", b"1e-300", b"9e9", b"EDF+D", b" "]
    random, path = np.random.default_rng(0), tmp_path / "a.edf"
    with bounded(peak_bytes=50e6, seconds=30):
        for _ in range(400):
            path.write_bytes(
                whole[: random.choice([len(whole)] * 9 + [random.integers(len(whole))])]
            )
            for at in random.choice([192, 236, 244, 252, 184, *range(448, 528, 8), 688, 696], 2):
                patch(path, at, words[random.integers(len(words))].ljust(random.choice([1, 8])))
            for function in (read_recording, describe_signal, is_recording, is_edf):
                try:
                    function(path)
                except UserError as error:
                    assert "a.edf" in str(error)  # noqa: PT017


def write_segment(folder, name, signals, seed):
    """Ten seconds. `signals` maps names to samples a frame, and gain with unit."""
    random = np.random.default_rng(seed)
    frames = np.hstack([random.integers(-900, 900, (1250, n)) for n, _ in signals.values()])
    frames.astype("<i2").tofile(folder / f"{name}.dat")
    lines = [f"{name}.dat 16x{n} {gain} 16 0 0 0 0 {s}\n" for s, (n, gain) in signals.items()]
    (folder / f"{name}.hea").write_text(f"{name} {len(signals)} 125 1250\n" + "".join(lines))
    record = wfdb.rdrecord(str(folder / name), smooth_frames=False)
    return dict(zip(record.sig_name, record.e_p_signal, strict=True))


def test_fixed_segments_at_their_true_rate(tmp_path):
    for seed, name in enumerate("ab"):
        write_segment(tmp_path, name, {"ABP": (1, "10/mmHg"), "ECG": (4, "200/mV")}, seed)
    (path := tmp_path / "night.hea").write_text("night/2 2 125 2500 22:00:00\na 1250\nb 1250\n")
    expected = wfdb.rdrecord(str(tmp_path / "night"), smooth_frames=False).e_p_signal[1]
    recording = read(path, "ECG")
    assert (recording.rate, recording.start, recording.notes) == (500, Start(79200), ())
    np.testing.assert_allclose(recording.samples, expected * 1e3, atol=0.01)
    assert read(path, "ABP").rate == 125
    assert set(files_of(path)) == set(tmp_path.iterdir())
    assert list(filter(is_recording, tmp_path.iterdir())) == [path]
    (tmp_path / "b.hea").unlink()
    with pytest.raises(UserError, match=r"b\.hea.*missing"):
        read_recording(path, "ECG")


def test_variable_segments_leave_gaps(tmp_path):
    first = write_segment(tmp_path, "a", {"ECG": (4, "200/mV")}, 0)["ECG"]
    write_segment(tmp_path, "b", {"ABP": (1, "10/mmHg")}, 1)
    last = write_segment(tmp_path, "c", {"ABP": (1, "10/mmHg"), "ECG": (2, "2(7)/uV")}, 2)["ECG"]
    (tmp_path / "plan.hea").write_text(
        "plan 2 125 0\n~ 0 1/mmHg 16 0 0 0 0 ABP\n~ 0x4 1/mV 16 0 0 0 0 ECG\n"
    )
    path = tmp_path / "night.hea"
    path.write_text("night/5 2 125 4375\nplan 0\na 1250\n~ 625\nb 1250\nc 1250\n")
    recording = read(path, "ECG")
    np.testing.assert_allclose(recording.samples[:5000], first * 1e3, atol=0.01)
    assert np.isnan(recording.samples[5000:12500]).all()
    np.testing.assert_allclose(recording.samples[12500::2], last, atol=0.01)
    assert "15 s missing" in recording.notes[0]
    assert set(files_of(path)) == set(tmp_path.iterdir())
    assert list(filter(is_recording, tmp_path.iterdir())) == [path]
    write_segment(tmp_path, "a", {"ECG": (4, "200/NU")}, 0)
    with pytest.raises(UserError, match="voltage in only some"):
        read_recording(path, "ECG")


def write_brainvision(folder, second_stamp):
    noise(60).astype("<f4").tofile(folder / "a.eeg")
    (folder / "marks.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20210304235950000000\nMk2=Comment,before,1001,1000,0\n"
        f"Mk3=New Segment,,2001,1,0{second_stamp}\nMk4=Comment,after,2001,3000,0\n"
    )
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=marks.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=1\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Cz,,1,uV\n"
    )
    return folder / "a.vhdr"


def test_brainvision_pauses_stay_gaps(tmp_path):
    recording = read(path := write_brainvision(tmp_path, ",20210305000040500000"))
    expected = np.insert(noise(60), 2000, np.full(3050, np.nan))
    np.testing.assert_allclose(recording.samples, expected, atol=1e-3)
    assert recording.notes == ("pauses in the recording leave 30.5 s missing",)
    assert {(10, 10, "Comment/before"), (50.5, 30, "Comment/after")} < set(annotations_in(path))
    assert set(files_of(path)) == set(tmp_path.iterdir())


@pytest.mark.parametrize("stamp", ["", "," + "0" * 20, ",20210304235950000000"])
def test_a_pause_of_unknown_length_is_noted(tmp_path, stamp):
    recording = read(write_brainvision(tmp_path, stamp))
    assert recording.duration_s == 60
    assert "unknown length" in recording.notes[0]


@pytest.mark.parametrize("date", [None, datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)])
def test_annotations_count_from_the_first_sample(tmp_path, date):
    raw = mne.io.RawArray(noise(90)[None], mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.set_meas_date(date).set_annotations(mne.Annotations([40], [30], ["W"]))
    raw.crop(25).save(path := tmp_path / "a_raw.fif", verbose="error")
    assert annotations_in(path) == [(15, 30, "W")]
    assert read(path).duration_s == 65


def test_a_reason_is_given_whole(tmp_path, monkeypatch):
    def fail(*args, **options):
        raise RuntimeError("Could not read:\n" + "so " * 100 + "install this")

    monkeypatch.setattr(mne.io, "read_raw", fail)
    (path := tmp_path / "a.gdf").write_bytes(b"\0")
    for function in (read_recording, annotations_in, describe_signal):
        with pytest.raises(UserError, match=r"a\.gdf.*install this"):
            function(path)


def write_neuroscan(path, digital, count):
    header = bytearray(900 + 75 * digital.shape[1])
    header[225:243] = b"03/04/21\0\0" + b"22:00:00"
    struct.pack_into("<H4xH", header, 370, digital.shape[1], 100)
    struct.pack_into("<i", header, 864, count)
    struct.pack_into("<i", header, 886, len(header) + digital.nbytes)
    for i in range(digital.shape[1]):
        header[900 + 75 * i : 902 + 75 * i] = b"C%d" % i
        struct.pack_into("<ff", header, 919 + 75 * i, np.cos(i), np.sin(i))
        struct.pack_into("<f8xf", header, 959 + 75 * i, 204.8, 0.5)
    path.write_bytes(header + digital.tobytes() + struct.pack("<Bll", 2, 0, 0))
    return path


@pytest.mark.parametrize("count", [3000, 0, -732, 10**6])
@pytest.mark.parametrize(("dtype", "scale"), [("<i2", 1), ("<i2", 100), ("<i4", 1), ("<i4", 9999)])
def test_neuroscan_whatever_count_its_header_gives(tmp_path, dtype, scale, count):
    digital = (noise(120).reshape(-1, 4) * scale).astype(dtype)
    recording = read(write_neuroscan(tmp_path / "a.cnt", digital, count), "C3")
    np.testing.assert_allclose(recording.samples, digital[:, 3] / 2, rtol=1e-5)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_padding_is_not_signal(tmp_path, dtype):
    path = write_neuroscan(tmp_path / "a.cnt", noise(120).reshape(-1, 4).astype(dtype), 1900)
    raw = mne.io.read_raw_cnt(path, data_format=np.dtype(dtype).name, verbose="error")
    recording = read(path, "C3")
    np.testing.assert_allclose(recording.samples, raw.get_data()[3] * 1e6, rtol=1e-5)
    assert "11 s more" in recording.notes[0]


@pytest.mark.skipif(sys.platform == "win32", reason="sets the time zone")
def test_neuroscan_starts_as_written_in_any_zone(tmp_path, monkeypatch):
    path = write_neuroscan(tmp_path / "a.cnt", noise(4).reshape(-1, 4).astype("<i2"), 100)
    with monkeypatch.context() as context:
        context.setenv("TZ", "EST5")
        time.tzset()
        start = describe_signal(path).start
    time.tzset()
    assert start == Start(79200, datetime.date(2021, 3, 4))


@pytest.mark.parametrize("is_64_bit", [0, 1])
def test_ant_neuro(tmp_path, is_64_bit):
    pyeep = pytest.importorskip("antio.libeep.pyeep")
    channels = pyeep.create_channel_info()
    pyeep.add_channel(channels, "BIP1", "ref", "mV")
    pyeep.add_channel(channels, "Cz", "ref", "uV")
    handle = pyeep.write_cnt(str(path := tmp_path / "a.cnt"), 100, channels, is_64_bit)
    pyeep.add_samples(handle, noise(1400).tolist(), 2)
    pyeep.close(handle)
    np.testing.assert_allclose(read(path).samples, noise(1400)[1::2], atol=0.02)
    np.testing.assert_allclose(read(path, "BIP1").samples / 1e3, noise(1400)[::2], atol=0.02)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(UserError, match="cut short"):
        read_recording(path)


def test_ant_neuro_names_its_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    (path := tmp_path / "a.cnt").write_bytes(b"RIFF\0\0\0\0CNT ")
    with pytest.raises(UserError, match="pip install antio"):
        read_recording(path)


@pytest.mark.parametrize("has_fdt", [False, True])
def test_eeglab_saved_as_matlab_7_3(tmp_path, has_fdt):
    h5py = pytest.importorskip("h5py")
    data = noise(60).reshape(-1, 2).astype("<f4")

    def store(group, name, value):
        is_text = isinstance(value, str)
        array = np.array([[ord(c)] for c in value], "u2") if is_text else np.atleast_2d(value)
        group[name] = array
        group[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return group[name].ref

    with h5py.File(path := tmp_path / "a.set", "w", userblock_size=512) as file:
        eeg, kept = file.create_group("EEG"), file.create_group("#refs#")
        fields = {"nbchan": 2.0, "trials": 1.0, "pnts": 3000.0, "srate": 100.0}
        for name, value in (fields | {"data": "a.fdt" if has_fdt else data}).items():
            store(eeg, name, value)
        structs = {
            "chanlocs": {"labels": ["C3", "C4"]},
            "event": {"type": ["N2", "boundary"], "latency": [101.0, 2000.5]},
        }
        for name, columns in structs.items():
            group = eeg.create_group(name)
            group.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, values in columns.items():
                refs = [[store(kept, f"{key}{i}", value)] for i, value in enumerate(values)]
                group[key] = np.array(refs, h5py.ref_dtype)
    patch(path, 0, b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    data.tofile(tmp_path / "a.fdt")
    recording = read(path, "C4")
    np.testing.assert_allclose(recording.samples, data[:, 1], atol=1e-3)
    assert "unknown length" in recording.notes[0]
    assert annotations_in(path)[0] == (1, 0, "N2")


@pytest.mark.parametrize(
    ("start", "clock_s"),
    [("1:05:30 20/7/89", 3930), ("1:05:30 00/00/0000", 3930), ("25:61:00 1/1/2000", None)],
)
def test_a_bad_wfdb_date_blocks_nothing(tmp_path, start, clock_s):
    (tmp_path / "a.hea").write_text(f"a 1 100 300 {start}\na.dat 16 1/uV 16 0 0 0 0 EEG\n")
    np.arange(300, dtype="<i2").tofile(tmp_path / "a.dat")
    recording = read_recording(tmp_path / "a.hea")
    assert recording.samples.tolist() == list(range(300))
    assert (recording.start and recording.start.clock_s) == clock_s
