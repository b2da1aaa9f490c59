"""The starter's files: its card, its weights for `init_from`, and its ONNX form for scoring."""

from pathlib import Path

from tools.starter.fit import fit
from tools.starter.material import SHAPE, sleep_edf, wake_and_n3
from vigilab.config.composing import compose
from vigilab.labels.stages import STAGES
from vigilab.networks.saved.card import STARTER, STARTER_ORIGIN, ModelCard
from vigilab.networks.saved.weights import save_model
from vigilab.scoring.onnx_export import export_onnx
from vigilab.system.files import atomic
from vigilab.system.version import __version__

ABOUT = (
    "The starter model has met almost no raw sleep EEG. It learnt from five band powers of each "
    "window of 153 real nights of Sleep-EDF Expanded (78 people, Fpz-Cz; Kemp et al. 2000), as "
    "computed by the project rohnns/automated-sleep-staging, and from the real wake and N3 of 16 "
    "people of the St. Vincent's University Hospital / University College Dublin Sleep Apnea "
    "Database (UCDDB). The labels are those corpora's experts'. Both are from PhysioNet, under the "
    "Open Data Commons Attribution License (ODC-By 1.0); keep this credit with the weights. "
    "Synthetic parts: its spindles, the signal's size in microvolts, other montages and amplifier "
    "noise were all simulated. It is little tested: on Sleep-EDF's band powers, and on one whole "
    "night of real signal. It has met no child, no headband and no neurological patient."
)


def build(data: Path, out: Path, steps: int, seed: int = 0) -> None:
    """Train the starter on the material in `data`, and write its model folder to `out`."""
    nights, central = sleep_edf(data), wake_and_n3(data)
    network = fit(nights, central, steps, seed)
    card = ModelCard(
        vigilab_version=__version__,
        name=STARTER,
        architecture=compose([f"model={STARTER}"])["model"]["network"],
        task="sleep",
        classes=list(STAGES[5]),
        rate=SHAPE.rate,
        window_s=SHAPE.window_s,
        context=network.context,
        hop=network.hop,
        scaling={"method": "microvolts"},
        channels=["C4-M1", "C3-M2", "Fpz-Cz"],
        unit="uV",
        data="Sleep-EDF's band powers and UCDDB's wake and N3",
        origin=STARTER_ORIGIN,
        training_subjects=sorted({night.subject for night in nights + central}),
        fingerprints=sorted(night.fingerprint for night in central),
        pads=network.pads,
        any_eeg=True,
        about=ABOUT,
    )
    with atomic(out) as scratch:
        save_model(scratch, network, card)
        export_onnx(scratch, scratch / "model.onnx")
