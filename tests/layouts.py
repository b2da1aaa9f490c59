"""Small copies of the published corpora, each in its own layout, over noise.

Every writer returns each recording's subject. All nights have the stages of `NIGHT`.
"""

import datetime
import json
import zlib

import h5py
import label_writers
import numpy as np
import wfdb
from helpers import NIGHT, noise, write_edf

SECONDS = 30 * len(NIGHT)


def signal(*names, rate=100, seconds=SECONDS):
    return noise(seconds, rate, zlib.crc32(repr(names).encode()))


def edf(path, channels, rate=100, seconds=SECONDS, **options):
    signals = {name: signal(path.parts[-4:], name, rate=rate, seconds=seconds) for name in channels}
    return write_edf(path, signals, rate, **options)


def text(path, lines, end="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}{end}" for line in lines).encode())


def coded(*codes, stages=NIGHT):
    return [dict(zip(("W", "N1", "N2", "N3", "REM"), codes, strict=True))[s] for s in stages]


def ucddb(root):
    names = ["ucddb002", "ucddb003", "ucddb005"]
    for name in names:
        edf(root / f"{name}.rec", ["Lefteye", "C3A2", "C4A1"], 128, unit="NV")
        edf(root / f"{name}_lifecard.edf", ["chan 1"])
        text(root / f"{name}_stage.txt", coded(0, 2, 3, 5, 1))
        text(root / f"{name}_respevt.txt", ["Respiratory Event List"])
    return {name: name for name in names}


def notes(folder, name, kind, samples, texts, **options):
    wfdb.wrann(
        name,
        kind,
        np.array(samples),
        ['"'] * len(texts),
        aux_note=texts,
        write_dir=folder,
        **options,
    )


def slpdb(root):
    subjects = {"slp01a": "slp01", "slp01b": "slp01", "slp03": "slp03", "slp67x": "slp67"}
    channels = ["ECG", "BP", "EEG (C4-A1)", "Resp (sum)"]
    for name in subjects:
        values = np.column_stack([signal(name, label, rate=250) / 1000 for label in channels])
        wfdb.wrsamp(name, 250, ["mV"] * 4, channels, values, fmt=["212"] * 4, write_dir=root)
        words = [f"{word} LA" for word in coded(*"W124R")]
        notes(root, name, "st", [max(7500 * i, 1) for i in range(len(NIGHT))], words)
    return subjects


def hmc(root):
    for name in ("SN001", "SN002", "SN003", "SN014"):
        edf(root / f"recordings/{name}.edf", ["EEG F4-M1", "EEG C4-M1", "EEG C3-M2", "ECG"], 256)
        rows = [
            (30 * i, 30, f"Sleep stage {s}")
            for i, s in enumerate(coded("W", "N1", "N2", "N3", "R"))
        ]
        rows.insert(2, (43.5, 0, "Lights off"))
        write_edf(root / f"recordings/{name}_sleepscoring.edf", {}, annotations=rows)
        lines = [f"01.01.01, 23.59.30, {at}, {length}, {word}, " for at, length, word in rows]
        heading = "Date, Time, Recording onset, Duration, Annotation, Linked channel"
        if name != "SN003":
            text(root / f"recordings/{name}_sleepscoring.txt", [heading, *lines])
    return {name: name for name in ("SN001", "SN002", "SN003")}


def cap(root):
    montages = {"n1": ["C4-A1"], "n13": ["Fp2-F4"], "narco1": ["C3A2"], "nfle27": ["C4-A1"]}
    montages |= {"rbd10": ["C4", "A1"], "rbd11": ["C4A1"]}
    start = datetime.datetime(2001, 1, 1, 23, 58)
    for name, channels in montages.items():
        edf(root / f"{name}.edf", [*channels, "ECG1-ECG2"], 128)
        rows = [
            "RemLogic Event Export",
            "",
            "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation",
        ]
        for i, word in enumerate(coded("S0", "S1", "S2", "S4", "REM")):
            at = start + datetime.timedelta(seconds=30 * i)
            rows += [
                f"{word}\t{at:%H.%M.%S}\t{event}\tROC-LOC"
                for event in (f"SLEEP-{word}\t30", "MCAP-A1\t4")
            ]
        text(root / f"{name}.txt", rows, "\r\n")
    return {"n1": "n1", "narco1": "narco1", "rbd10": "rbd10", "rbd11": "rbd10"}


def physionet2018(root):
    names = ["tr03-0005", "tr03-0029", "tr04-0005"]
    for part, name in [*(("training", name) for name in names), ("test", "te01-0001")]:
        values = np.column_stack([signal(name, seed, rate=200) for seed in "ab"]).astype("<i2")
        lines = [f"{name}.mat 16+24 1/uV 16 0 0 0 0 {label}" for label in ("F3-M2", "C3-M2")]
        text(root / part / name / f"{name}.hea", [f"{name} 2 200 {len(values)}", *lines])
        (root / part / name / f"{name}.mat").write_bytes(bytes(24) + values.tobytes())
        words = coded("W", "N1", "N2", "N3", "R")
        marks = [(6000 * i, word) for i, word in enumerate(words) if not i or words[i - 1] != word]
        marks = sorted([*marks, (13_000, "(resp_hypopnea"), (15_000, "resp_hypopnea)")])
        notes(root / part / name, name, "arousal", *map(list, zip(*marks, strict=True)), fs=200)
    text(root / "training/RECORDS", [f"{name}/" for name in names])
    return {name: name for name in names}


def boas_night(root, name, rate=256):
    stem, codes = root / name / "eeg" / f"{name}_task-Sleep_acq", coded(0, 1, 2, 3, 4)
    for device, channels in (("psg", ["PSG_F3", "PSG_C4"]), ("headband", ["HB_1", "HB_2"])):
        edf(stem.with_name(f"{stem.name}-{device}_eeg.edf"), channels, rate)
        if device == "psg":
            heading = "onset\tduration\tstage_hum\tstage_ai"
            rows = [f"{30 * i}\t30\t{code}\t0" for i, code in enumerate(codes)]
        else:
            heading = "onset\tduration\tstage_ai"
            rows = [f"{30 * i}\t30\t0" for i in range(len(codes))]
        text(stem.with_name(f"{stem.name}-{device}_events.tsv"), [heading, *rows], "\r\n")


def boas(root):
    people = {"sub-1": 89, "sub-2": 89, "sub-3": 1, "sub-10": 2}
    text(
        root / "participants.tsv",
        ["participant_id\tage\tpid", *(f"{n}\t27\t{p}" for n, p in people.items())],
    )
    for name in people:
        boas_night(root, name)
    return {name: f"pid-{person}" for name, person in people.items()}


boas_headband = boas


def isruc(root):
    nights = {
        "Subgroup_1/1/1": ("isruc-I-1", ["C3-A2"]),
        "Subgroup_1/40/40": ("isruc-I-40", ["C3", "A1", "A2"]),
        "subgroupII/3/1/1": ("isruc-II-3-night1", ["C3-M2"]),
        "subgroupII/3/2/2": ("isruc-II-3-night2", ["C3-M2"]),
        "Subgroup 3/1/1": ("isruc-III-1", ["C3-A2"]),
    }
    for path, (_, channels) in nights.items():
        edf(root / f"{path}.rec", ["LOC-A2", *channels, "X2"], 200)
        text(root / f"{path}_1.txt", [*coded(0, 1, 2, 3, 5), ""], "\r\n")
        text(root / f"{path}_2.txt", [2] * len(NIGHT))
    return {name: name.partition("-night")[0] for name, _ in nights.values()}


def dod_night(path, codes, rate=250):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        for name in ("C3_M2", "F3_M2"):
            file[f"signals/eeg/{name}"] = signal(
                path.stem, name, rate=rate, seconds=30 * len(codes)
            )
        file["signals/eeg"].attrs.update(fs=rate, unit="uV")
        file["hypnogram"] = codes
        file.attrs["description"] = json.dumps([{"path": "signals/eeg/C3_M2", "fs": rate}])


def dodh(root, folder="dodh", other_folder="dodo"):
    names = [f"0000000{number}-5f19-55b6-a0ec-6e0ad3793da0" for number in range(3)]
    for name in [*names, "5d8e93a5-d26a-436d-bc2c-e9527dc92cbf"]:
        dod_night(root / folder / f"{name}.h5", coded(0, 1, 2, 3, 4))
    dod_night(root / other_folder / "ffffffff-5f19-55b6-a0ec-6e0ad3793da0.h5", coded(0, 1, 2, 3, 4))
    return {name: name for name in names}


def dodo(root):
    return dodh(root, "dod-o", "dod-h")


def _nsrr(root, nights, channels, rate):
    top = root / "polysomnography"
    for number, path in enumerate(nights):
        edf(top / f"edfs/{path}.edf", channels, rate)
        for kind in ["profusion"] if number == 1 else ["nsrr", "profusion"]:
            target = top / f"annotations-events-{kind}/{path}-{kind}.xml"
            target.parent.mkdir(parents=True, exist_ok=True)
            getattr(label_writers, kind)(target.parent, NIGHT).rename(target)


def shhs(root):
    nights = [
        "shhs1/shhs1-200001",
        "shhs1/shhs1-200002",
        "shhs1/shhs1-200077",
        "shhs2/shhs2-200077",
    ]
    _nsrr(root, nights, ["EEG(sec)", "ECG", "EEG"], 125)
    return {path[6:]: f"shhs-{path[-6:]}" for path in nights}


def mesa(root):
    nights = [f"mesa-sleep-{number:04d}" for number in (1, 2, 6, 1738)]
    _nsrr(root, nights, ["EKG", "EEG1", "EEG2", "EEG3"], 256)
    return {name: f"mesa-{name[-4:]}" for name in nights[:3]}


def wesad(root):
    """Rest is 0:05 to 1:30, amusement 1:40 to 2:20, and stress 3:00 to 4:00."""
    for number in (2, 3, 10):
        ecg = _ecg_counts(number)
        rows = [f"{i}\t0\t{count}\t900\t32000\t" for i, count in enumerate(ecg)]
        heading = ["# OpenSignals Text File Format", '# {"device": {}}', "# EndOfHeader"]
        text(root / f"WESAD/S{number}/S{number}_respiban.txt", [*heading, *rows], "\r\n")
        schedule = [f"# Subj;S{number};;;;;", "# ORDER;Base;Fun;Medi 1;TSST;sRead;"]
        schedule += [
            "# START;0.05;1.4;2.3;3;4.01;",
            "# END;1.3;2.2;2.55;4;4.05;",
            ";;;;;;",
            "# PANAS;1;2",
        ]
        text(root / f"WESAD/S{number}/S{number}_quest.csv", schedule)
        (root / f"WESAD/S{number}/S{number}.pkl").write_bytes(b"never opened")
    return {f"S{number}": f"S{number}" for number in (2, 3, 10)}


def _ecg_counts(seed):
    """A 1 mV spike about once a second, for 250 s at 700 Hz."""
    phase = np.arange(250 * 700) / 700 * (1 + seed / 50) % 1
    millivolts = np.exp(-(((phase - 0.5) / 0.012) ** 2)) + noise(250, 700, seed) / 4000
    return np.round((millivolts / 3 + 0.5) * 2**16).astype(int).tolist()
