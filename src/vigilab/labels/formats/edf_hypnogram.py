"""An EDF file whose one signal is the hypnogram, as the first Sleep-EDF's .hyp files are."""

import re

from vigilab.errors import UserError
from vigilab.labels.annotations import on_the_signals_clock
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring, end_to_end
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf import physical_samples
from vigilab.signals.formats.edf_layout import EdfLayout, is_edf
from vigilab.signals.recording import MAX_DURATION_S, Timeline

NAME = "a hypnogram as an EDF signal"
SUFFIXES = (".hyp",)
RANK = -1


def recognises(file: LabelFile) -> bool:
    if not is_edf(file.path):
        return False
    layout = EdfLayout.read(file.path)
    names = [layout.labels[index].lower() for index in layout.signal_indices]
    return len(names) == 1 and (file.suffix == ".hyp" or bool(re.search("hypno|stag", names[0])))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    layout = EdfLayout.read(file.path)
    per_record = layout.samples_per_record[layout.signal_indices[0]]
    if not per_record or not layout.record_s or per_record * layout.n_records > MAX_DURATION_S:
        raise UserError(f"{file.path} has no hypnogram of a usable length. Export it again.")
    values = physical_samples(layout, layout.signal_indices[0])[0]
    words = [(number, f"{value:.2f}") for number, value in enumerate(values.tolist(), 1)]
    each_s = layout.record_s / per_record
    # Only Sleep-EDF's own files are known to follow Rechtschaffen and Kales.
    codes = "rk" if file.suffix == ".hyp" else None
    scoring = Scoring(end_to_end(words, each_s), words=codes, row_s=each_s)
    return on_the_signals_clock(scoring, layout.start(), signal, file.path)
