"""A hypnogram written in each format, after its makers' descriptions.

A writer takes a folder and the stages, and returns the file. Those in WITH_AROUSAL add one arousal.
In the rows, `s` is an onset and `d` a duration, both in seconds, and `x` is a stage or an event.
"""

import datetime
import itertools
import json

import edfio
import mne
import numpy as np
import wfdb

START = datetime.datetime(2021, 12, 31, 23, 52, 30)
AASM = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 4, "?": -1}
RK = AASM | {"N3": 4, "REM": 5, "?": 9}


def spelt(*words):
    """Map W, N1, N2, N3, REM and ?, in that order, to a format's words."""
    return dict(zip(AASM, words, strict=True))


def at(seconds):
    """Return the date and time so many seconds into the night."""
    return START + datetime.timedelta(seconds=seconds)


def windows(stages):
    """Return each window's onset and stage."""
    return [(30 * index, stage) for index, stage in enumerate(stages)]


def runs(stages):
    """Return the onset, duration and stage of each run of one stage."""
    groups = [list(run) for _, run in itertools.groupby(windows(stages), lambda pair: pair[1])]
    return [(run[0][0], 30 * len(run), run[0][1]) for run in groups]


def text(path, *parts, encoding="utf-8"):
    """Write parts, each a line or several lines, to a file, and return its path."""
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    path.write_text("\n".join(lines) + "\n", encoding)
    return path


def domino(folder, stages):
    words = spelt("Wach", "Stadium 1", "N2", "N3", "Rem", "A")
    head = "Signal ID: SchlafProfil\\profil\nStart Time: 31.12.2021 23:52:30\nUnit: \n"
    head += "Signal Type: Discret\nEvents list: N3,N2,N1,Rem,Wach\nRate: 30 s\n"
    rows = (f"{at(s):%d.%m.%Y %H:%M:%S},000; {words[x]}" for s, x in windows(stages))
    return text(folder / "Sleep profile.txt", head, rows, encoding="cp1252")


def noxturnal(folder, stages):
    words = spelt("Éveil", "N1", "N2", "N3", "REM", "Artéfact")
    form = "%d/%m/%Y %H:%M:%S"
    events = [(s, 30, words[x]) for s, x in windows(stages)] + [(5, 19.999, "Micro-Éveil")]
    rows = (f"{at(s):{form}},{at(s + d):{form}},{x},{d}," for s, d, x in sorted(events))
    head = "Heure de début,Heure de fin,Événement,Durée,\n[],[],[],[s],"
    return text(folder / "nox.csv", head, rows, encoding="utf-16")


REMLOGIC = spelt(*(f"SLEEP-{name}" for name in ("S0", "S1", "S2", "S3", "REM", "MT")))


def remlogic(folder, stages):
    head = "RemLogic Event Export\nRecording Date:\t31/12/2021\n\nEvents Included:\nSLEEP-S0\n\n"
    head += "Schlafstadium\tPosition\tZeit [hh:mm:ss]\tEreignis\tDauer[s]"
    rows = (f"{x}\tLinks\t{at(s):%H:%M:%S}\t{REMLOGIC[x]}\t30" for s, x in windows(stages))
    return text(folder / "rem.txt", head, f"N3\tLinks\t{at(5):%H:%M:%S}\tAROUSAL\t40", rows)


def remlogic_xml(folder, stages):
    events = [(s, 30, REMLOGIC[x]) for s, x in windows(stages)] + [(5, 4, "AROUSAL")]
    rows = (
        f"<Event><Type>{x}</Type><StartTime>{at(s):%FT%T.%f}</StartTime>"
        f"<StopTime>{at(s + d):%FT%T.%f}</StopTime></Event>"
        for s, d, x in events
    )
    return text(folder / "rem.xml", "<EventExport><Events>", rows, "</Events></EventExport>")


def alice_rml(folder, stages):
    words = spelt("Wake", "NonREM1", "NonREM2", "NonREM3", "REM", "NotScored")
    head = '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><ScoringData>'
    head += '<Events><Event Type="Arousal" Start="5" Duration="4"/></Events>'
    head += "<StagingData><UserStaging><NeuroAdultAASMStaging>"
    rows = (f'<Stage Type="{words[x]}" Start="{s}"/>' for s, _, x in runs(stages))
    end = "</NeuroAdultAASMStaging></UserStaging></StagingData></ScoringData></PatientStudy>"
    return text(folder / "a.rml", head, rows, end)


def nsrr(folder, stages):
    words = spelt("Wake", *(f"Stage {n} sleep" for n in (1, 2, 4)), "REM sleep", "Unscored")
    events = [("Stages|Stages", f"{words[x]}|{RK[x]}", s, d) for s, d, x in runs(stages)]
    rows = (
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{x}</EventConcept>"
        f"<Start>{s}.0</Start><Duration>{d}.0</Duration></ScoredEvent>"
        for kind, x, s, d in [("Arousals|Arousals", "Arousal|Arousal ()", 5, 4), *events]
    )
    head, end = "<PSGAnnotation><ScoredEvents>", "</ScoredEvents></PSGAnnotation>"
    return text(folder / "a-nsrr.xml", head, rows, end)


def profusion(folder, stages):
    head = "<CMPStudyConfig><EpochLength>30</EpochLength><ScoredEvents><ScoredEvent>"
    head += "<Name>Arousal</Name></ScoredEvent></ScoredEvents><SleepStages>"
    rows = (f"<SleepStage>{RK[x]}</SleepStage>" for x in stages)
    return text(folder / "a-profusion.xml", head, rows, "</SleepStages></CMPStudyConfig>")


def wonambi_rater(name, stages):
    """Return the XML of one rater's stages."""
    words = spelt("Wake", "NREM1", "NREM2", "NREM3", "REM", "Unknown")
    rows = "".join(
        f"<epoch><epoch_start>{s}</epoch_start><epoch_end>{s + 30}</epoch_end>"
        f"<stage>{words[x]}</stage><quality>Good</quality></epoch>"
        for s, x in windows(stages)
    )
    return f'<rater name="{name}"><stages>{rows}</stages></rater>'


def wonambi(folder, stages):
    return text(folder / "w.xml", "<annotations>", wonambi_rater("AB", stages), "</annotations>")


def luna_annot(folder, stages):
    forms = [
        lambda s, d: f"{s}\t{s + d}",
        lambda s, d: f"{at(s):%H:%M:%S}\t+{d}",
        lambda s, d: f"e:{s // 30 + 1}\te:{(s + d) // 30}",
        lambda s, d: f"0+{datetime.timedelta(seconds=s)}\t...",
        lambda s, d: f"{at(s):%d-%m-%y-%H:%M:%S}\t{at(s + d):%d-%m-%y-%H:%M:%S}",
    ]
    words = spelt("W", "N1", "N2", "N3", "R", "L")
    rows = (
        f"{words[x]}\t.\t.\t{form(s, d)}\t."
        for (s, d, x), form in zip(runs(stages), itertools.cycle(forms))
    )
    return text(folder / "a.annot", "# arousal | brief\narousal\t.\tC4\t5\t9\t.", rows)


def luna_eannot(folder, stages):
    return text(folder / "a.eannot", map(spelt("wake", "N1", "N2", "N3", "R", "L").get, stages))


def hmc(folder, stages):
    head = "Date, Time, Recording onset, Duration, Annotation, Linked channel\n"
    head += "01.01.01, 00.00.05, 5.2, 0, Arousal, EEG F4-A1"
    rows = (f"01.01.01, 00.00.00, {s}, 30, Sleep stage {x}, " for s, x in windows(stages))
    return text(folder / "a_sleepscoring.txt", head, rows)


def bids(folder, stages):
    levels = {"1": "Wake", "2": "REM", "3": "N1", "4": "N2", "5": "N3", "6": "Artefact"}
    (folder / "task-sleep_events.json").write_text(json.dumps({"Staging1": {"Levels": levels}}))
    (folder / "sub-1/eeg").mkdir(parents=True, exist_ok=True)
    rows = (f"{s}\t30\t{spelt(1, 3, 4, 5, 2, 6)[x]}" for s, x in windows(stages))
    path = folder / "sub-1/eeg/sub-1_task-sleep_acq-scoring_events.tsv"
    return text(path, "onset\tduration\tStaging1", rows)


def dreem_json(folder, stages):
    return text(folder / "a.json", json.dumps([AASM[x] for x in stages]))


def npy(folder, stages):
    np.save(folder / "a.npy", [[AASM[x]] for x in stages])
    return folder / "a.npy"


def ids(folder, stages):
    rows = (f"{s},{d},{x.replace('?', 'UNKNOWN')}" for s, d, x in runs(stages))
    return text(folder / "a.ids", rows)


def visbrain(folder, stages):
    rows = (f"{x.replace('?', 'Art')}\t{s + d}.0" for s, d, x in runs(stages))
    return text(folder / "v.txt", f"*Duration_sec\t{30 * len(stages)}", rows)


def visbrain_points(folder, stages):
    text(folder / "p_description.txt", "time 10\nW 5\nREM 4\nN1 3\nN2 2\nN3 1\nArt -1")
    codes = spelt(5, 3, 2, 1, 4, -1)
    return text(folder / "p.txt", (str(codes[x]) for x in stages for _ in range(3)))


def elan(folder, stages):
    head = f"time_base 15.000000\nsampling_period 0.01\nepoch_nb {2 * len(stages)}\nepoch_list"
    codes = RK | {"?": -2}
    return text(folder / "e.hyp", head, (str(codes[x]) for x in stages for _ in range(2)))


def wfdb_annotations(folder, stages):
    words = spelt("W", "1 H", "2", "4 LA LA", "R", "MT")
    notes = sorted([(max(250 * s, 1), words[x]) for s, x in windows(stages)] + [(900, "(arousal")])
    samples, texts = zip(*notes, strict=True)
    options = {"aux_note": list(texts), "fs": 250, "write_dir": str(folder)}
    wfdb.wrann("a", "st", np.array(samples), ['"'] * len(notes), **options)
    return folder / "a.st"


def edf_hypnogram(folder, stages):
    ranges = {"physical_range": (0, 9), "digital_range": (0, 9), "label": "Hypnogram"}
    signal = edfio.EdfSignal(np.array([RK[x] for x in stages], float), 1 / 30, **ranges)
    edfio.Edf([signal], starttime=START.time(), data_record_duration=30).write(folder / "a.hyp")
    return folder / "a.hyp"


def change_log(folder, stages):
    words = spelt("W", "N1", "N2", "N3", "R", "NO STAGE")
    events = [(s, f"STAGE - {words[x]}") for s, _, x in runs(stages)] + [(5, "AROUSAL - DUR: 4")]
    return text(folder / "log.txt", (f"{at(s):%H:%M:%S}.00\t{x}" for s, x in sorted(events)))


def annotations(stages):
    """Return the onset, duration and text of one arousal and of each run."""
    return [(5, 4, "Arousal"), *((s, d, f"Sleep stage {x}@@C4") for s, d, x in runs(stages))]


def edf_annotations(folder, stages):
    events = [edfio.EdfAnnotation(*event) for event in annotations(stages)]
    edfio.Edf([], starttime=START.time(), annotations=events).write(folder / "hyp.edf")
    return folder / "hyp.edf"


def mne_annotations(folder, stages):
    info = mne.create_info(["C4"], 1, "eeg")
    raw = mne.io.RawArray(np.zeros((1, 30 * len(stages))), info, first_samp=700, verbose="error")
    raw.set_annotations(mne.Annotations(*zip(*annotations(stages), strict=True)))
    raw.save(folder / "a_raw.fif", overwrite=True, verbose="error")
    return folder / "a_raw.fif"


def mne_text(folder, stages):
    onsets, lengths, words = zip(*annotations(stages), strict=True)
    origin = at(-60).replace(tzinfo=datetime.UTC)
    saved = mne.Annotations(np.add(onsets, 60), lengths, words, origin)
    saved.save(folder / "m.txt", overwrite=True, verbose="error")
    return folder / "m.txt"


def rdann_text(folder, stages):
    words = spelt("W", "1 LA", "2 H H", "3", "R OA", "MT")
    row = '{:5}:{:06.3f} {:8}     "    0    0    0\t{}'
    rows = (row.format(s // 60, s % 60, 250 * s, words[x]) for s, x in windows(stages))
    return text(folder / "r.txt", "Elapsed time  Sample #  Type  Sub Chan  Num\tAux", rows)


def general(folder, stages):
    words = spelt("Vigilia", "Fase 1", "Fase 2", "Fase 3", "MOR", "Movimiento")
    rows = (f"{s / 60:g};{d / 60:g};{words[x]}".replace(".", ",") for s, d, x in runs(stages))
    return text(folder / "t.csv", "Inicio (min);Duración (min);Etapa", rows, encoding="cp1252")


WITH_AROUSAL = (
    *(noxturnal, remlogic, remlogic_xml, alice_rml, nsrr, profusion, luna_annot, hmc),
    *(wfdb_annotations, change_log, edf_annotations, mne_annotations, mne_text),
)
WRITERS = (
    *(*WITH_AROUSAL, domino, wonambi, luna_eannot, bids, dreem_json, npy, ids, visbrain),
    *(visbrain_points, elan, edf_hypnogram, rdann_text, general),
)
NEED_CODES = (dreem_json, npy)
