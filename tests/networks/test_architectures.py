"""What makes each network that network, against scipy or a computation from its weights."""

import math

import numpy as np
import pytest
import scipy.signal
import torch
from helpers import SLEEP, composed
from matplotlib import colormaps
from sklearn.preprocessing import MinMaxScaler
from torch import nn
from torch.nn import functional as f

from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.runs.folder import FoldFolder
from vigilab.training.fold import start_fold
from vigilab.training.job import Job
from vigilab.training.module import module_for
from vigilab.training.recipe import Recipe
from vigilab.training.transfer import Start

ECG = Shape(2, 256, 10)
LEKAH, SANGHAVI, PHAN, CHO = (
    [f"experiment={name}", "as_written=true"]
    for name in ("lekah", "sanghavi", "phan_setting1", "cho_type2")
)


@pytest.fixture(autouse=True)
def _seeded_without_gradients():
    torch.manual_seed(0)
    with torch.no_grad():
        yield


def fresh(*overrides, shape=SLEEP):
    return build_network(composed(*overrides)["model"]["network"], shape).eval()


def used(*overrides, shape=SLEEP):
    """With biases and statistics as after training, so that leaving one out shows."""
    network = fresh(*overrides, shape=shape)
    for value in network.state_dict().values():
        if value.ndim == 1 and value.is_floating_point():
            value.add_(0.2 * torch.rand_like(value) - 0.1)
    return network, network.state_dict()


def eeg(n=2, size=3000):
    return 7 + torch.randn(n, size) + 0.1 * torch.randn(n, size).cumsum(dim=1)


def assert_gives(network, windows, expected):
    tolerance = 2e-4 * float(expected.abs().max())
    torch.testing.assert_close(network(windows[None])[0], expected, atol=tolerance, rtol=0)


def z(x):
    return (x - x.mean(1, keepdim=True)) / x.std(1, keepdim=True, correction=0)


def dense(x, w, name):
    return x @ w[f"{name}.weight"].T + w.get(f"{name}.bias", 0)


def norm(x, w, name):
    parts = ("running_mean", "running_var", "weight", "bias")
    return f.batch_norm(x, *(w.get(f"{name}.{part}") for part in parts))


def same(x, width, stride, value=0.0):
    total = max((math.ceil(x.shape[-1] / stride) - 1) * stride + width - x.shape[-1], 0)
    return f.pad(x, (total // 2, total - total // 2), value=value)


def conv(x, w, name, stride=1):
    weight = w[f"{name}.weight"]
    return f.conv1d(same(x, weight.shape[-1], stride), weight, w.get(f"{name}.bias"), stride)


def pool(x, width, stride=None):
    return f.max_pool1d(same(x, width, stride or width, -math.inf), width, stride or width)


def lstm_step(x, state, w, name):
    """`name` has {} where the kind of parameter goes."""
    gates = x @ w[name.format("weight_ih")].T + state[0] @ w[name.format("weight_hh")].T
    i, forget, g, o = (gates + w[name.format("bias_ih")] + w[name.format("bias_hh")]).chunk(4)
    cell = forget.sigmoid() * state[1] + i.sigmoid() * g.tanh()
    return o.sigmoid() * cell.tanh(), cell


def gru_step(x, state, w, name):
    inputs = (x @ w[name.format("weight_ih")].T + w[name.format("bias_ih")]).chunk(3)
    held = (state[0] @ w[name.format("weight_hh")].T + w[name.format("bias_hh")]).chunk(3)
    reset, keep = ((inputs[i] + held[i]).sigmoid() for i in (0, 1))
    return (keep * state[0] + (1 - keep) * (inputs[2] + reset * held[2]).tanh(),)


def recurrent(xs, w, name, layers, size, ways=("", "_reverse"), step=lstm_step):
    for layer in range(layers):
        outputs = []
        for way in ways:
            state, steps = (torch.zeros(size),) * 2, []
            for x in xs.flip(0) if way else xs:
                state = step(x, state, w, f"{name}.{{}}_l{layer}{way}")
                steps.append(state[0])
            outputs.append(torch.stack(steps[::-1] if way else steps))
        xs = torch.cat(outputs, dim=1)
    return xs


def test_resnet34_follows_its_layer_table():
    (network, w), windows = used("model=resnet34"), eeg()
    x = norm(conv(z(windows)[:, None], w, "stem.0"), w, "stem.1").relu()
    x = x + conv(
        norm(conv(x, w, "blocks.0.body.0"), w, "blocks.0.body.1").relu(), w, "blocks.0.body.3"
    )
    lengths = []
    for block in range(1, 16):
        name, pools = f"blocks.{block}", block % 2
        y = conv(norm(x, w, f"{name}.body.0").relu(), w, f"{name}.body.2")
        if pools:
            y, x = f.max_pool1d(y, 2), f.max_pool1d(conv(x, w, f"{name}.shortcut.0"), 2)
            lengths.append(tuple(x.shape[:0:-1]))
        x = x + conv(norm(y, w, f"{name}.body.{3 + pools}").relu(), w, f"{name}.body.{5 + pools}")
    assert lengths == list(
        zip(
            (1500, 750, 375, 187, 93, 46, 23, 11),
            (64, 128, 128, 192, 192, 256, 256, 512),
            strict=True,
        )
    )
    assert_gives(network, windows, dense(norm(x, w, "top.0").relu().flatten(1), w, "head"))


def log_spectra(windows):
    """(n, 29, 129): Hamming frames of 2 s, half overlapping, through a 256-point FFT."""
    frames = np.lib.stride_tricks.sliding_window_view(windows.numpy(), 200, axis=1)[:, ::100]
    return torch.tensor(np.log(np.abs(np.fft.rfft(frames * np.hamming(200), 256)) ** 2)).float()


def triangles():
    corners, hz = np.linspace(0, 50, 22), np.linspace(0, 50, 129)
    return torch.tensor(np.array([np.interp(hz, corners[i : i + 3], [0, 1, 0]) for i in range(20)]))


@pytest.mark.parametrize("paper", [PHAN, []], ids=["as written", "ours"])
@pytest.mark.parametrize("name", ["onemax_cnn", "onemax_cnn_learned"])
def test_the_one_max_cnn_keeps_each_templates_best_match(name, paper):
    (network, w), windows = used(*paper, f"model={name}"), eeg()
    bank, spectra = triangles().float().T, log_spectra(windows)
    prefix = "fixed_bank" if name == "onemax_cnn" else "frames.bank"
    if name == "onemax_cnn_learned":
        bank = bank * w["frames.bank.weight"].normal_().sigmoid()
    if not paper:
        spectra = norm(spectra.mT, w, f"{prefix}.standardise").mT
    image = (spectra @ bank).mT
    assert [w[f"templates.{i}.weight"].shape for i in range(3)] == [
        (1000, 20, n) for n in (3, 5, 7)
    ]
    maps = [f.conv1d(image, w[f"templates.{i}.weight"], w[f"templates.{i}.bias"]) for i in range(3)]
    assert_gives(network, windows, dense(torch.cat([m.relu().amax(2) for m in maps], 1), w, "head"))


def test_the_bank_learns_from_single_frames_under_three_dense_layers():
    (network, w), windows = used(*PHAN, "model=onemax_cnn_learned"), eeg(40)
    x = log_spectra(windows) @ (triangles().float().T / 2)
    for layer, size in zip((0, 3, 6), (512, 256, 512), strict=True):
        x = dense(x, w, f"frames.layers.{layer}").relu()
        assert x.shape[-1] == size
    phase = Recipe.from_config(composed(*PHAN, "model=onemax_cnn_learned")).phases[0]
    module = module_for(network, phase, torch.ones(5), Start()).eval()
    logits = module.training_logits({"windows": windows[:, None]})
    gaps, frames = (dense(x, w, "frames.head") - logits).abs().amax(dim=2).min(dim=1)
    assert gaps.max() < 1e-3
    assert len(frames.unique()) > 15


def temporal_features(windows, w, variant, prefix=""):
    def causal(x, name, dilation=1):
        weight, bias = w[f"{prefix}{name}.weight"], w[f"{prefix}{name}.bias"]
        return f.conv1d(f.pad(x, (dilation, 0)), weight, bias, dilation=dilation)

    if variant == "training ranges":
        low, high = w[f"{prefix}ranges.low"], w[f"{prefix}ranges.high"]
        x = (windows - low) / (high - low)
    else:
        x = torch.tensor(MinMaxScaler().fit_transform(windows.T).T).float()
    if variant == "ours":
        x = 8 * (x - x.mean(dim=1, keepdim=True))
    x, skips = causal(x[:, None], "opening"), 0
    for block in range(9):
        name, dilation = f"blocks.{block}", 2 ** (block + 1)
        y = causal(x, f"{name}.opening") if variant == "training ranges" else x
        y = (
            causal(y, f"{name}.filter", dilation).tanh()
            * causal(y, f"{name}.gate", dilation).sigmoid()
        )
        y = conv(y, w, f"{prefix}{name}.mix")
        x, skips = x + y, skips + y
    x = f.avg_pool1d(conv(skips.relu(), w, f"{prefix}top.1").relu(), 100)
    x = norm(x, w, f"{prefix}top.4") if variant == "ours" else x
    return conv(x, w, f"{prefix}top.5").relu().mean(dim=2)


def colour_images(windows):
    power = scipy.signal.spectrogram(
        windows.double().numpy(), window=np.hanning(100), noverlap=99, detrend=False
    )[2]
    power[:, [0, -1]] *= 2  # scipy doubles every other bin
    logs = np.log(power * np.square(np.hanning(100)).sum() / 2 + 1e-8)[:, ::-1]
    logs = logs.repeat(36, axis=1).reshape(len(logs), 36, 51, -1).mean(axis=2)
    logs = logs.repeat(54, axis=2).reshape(len(logs), 36, 54, -1).mean(axis=3)
    logs -= logs.min(axis=(1, 2), keepdims=True)
    places, table = 255 * logs / logs.max(axis=(1, 2), keepdims=True), colormaps["viridis"].colors
    rgb = [np.interp(places, np.arange(256), channel) for channel in np.transpose(table)]
    return torch.tensor(np.stack(rgb, axis=1)).float()


def spectral_features(windows, w, variant, prefix=""):
    x = colour_images(windows)
    if variant == "training ranges":
        x = (x - w[f"{prefix}ranges.low"]) / (w[f"{prefix}ranges.high"] - w[f"{prefix}ranges.low"])
    for index, layer in enumerate((0, 3, 7, 10, 14, 17)):
        name = f"{prefix}layers.{layer}"
        x = f.leaky_relu(f.conv2d(x, w[f"{name}.weight"], w[f"{name}.bias"], padding=1), 0.2)
        x = norm(x, w, f"{prefix}layers.{layer + 2}")
        x = f.max_pool2d(x, 2, 1) if index % 2 else x
    return x.mean(dim=(2, 3))


# Saved models have these settings, which as_written=true once set.
TRAINING_RANGES = {
    "temporalnet": ["model.network.min_max=timestep", "model.network.block_opening=true"],
    "spectralnet": ["model.network.min_max=pixel"],
    "spectrotemporalnet": [
        "model.network.temporal.min_max=timestep",
        "model.network.temporal.block_opening=true",
        "model.network.spectral.min_max=pixel",
    ],
}


@pytest.mark.parametrize("variant", ["as written", "training ranges", "ours"])
@pytest.mark.parametrize("name", TRAINING_RANGES)
def test_sanghavis_networks(name, variant):
    overrides = {
        "as written": SANGHAVI,
        "training ranges": [*SANGHAVI, *TRAINING_RANGES[name]],
        "ours": [],
    }
    (network, w), windows = used(*overrides[variant], f"model={name}"), eeg()
    for key in w:
        if key.endswith("ranges.high"):
            w[key].uniform_(9, 12) if w[key].ndim == 1 else w[key].uniform_(0.5, 1)
    if name == "spectrotemporalnet":
        halves = [
            temporal_features(windows, w, variant, "temporal."),
            spectral_features(windows, w, variant, "spectral."),
        ]
        assert [half.shape[1] for half in halves] == [128, 128]
        x = norm(f.leaky_relu(dense(torch.cat(halves, dim=1), w, "meta.1"), 0.2), w, "meta.3")
    else:
        features = temporal_features if name == "temporalnet" else spectral_features
        x = features(windows, w, variant)
    assert_gives(network, windows, dense(x, w, "head"))


def test_ranges_are_scikit_learns_scaler_on_the_training_windows(tmp_path):
    data = ["data=demo", "data.n_subjects=3", "data.hours=0.2", "data.window_s=3"]
    job = Job.from_config(composed(*SANGHAVI, *TRAINING_RANGES["spectrotemporalnet"], *data))
    training = start_fold(job, job.folds[0], FoldFolder(tmp_path))
    train, val = (torch.tensor(s.read(s.scored)) for s in (training.train, training.val))
    for part in (training.network.temporal, training.network.spectral):
        scaler = MinMaxScaler().fit(part.unscaled(train).flatten(1))
        expected = scaler.transform(part.unscaled(val).flatten(1))
        np.testing.assert_allclose(part.ranges(part.unscaled(val)).flatten(1), expected, atol=1e-3)


def branch(x, w, name, stride, pools, sizes):
    for index, layer in enumerate((0, 3, 4, 5)):
        assert w[f"{name}.{layer}.0.weight"].shape[::2] == sizes[index > 0]
        x = conv(x, w, f"{name}.{layer}.0", 1 if index else stride)
        x = (norm(x, w, f"{name}.{layer}.1") if f"{name}.{layer}.1.weight" in w else x).relu()
        x = x if index else pool(x, pools[0])
    return pool(x, pools[1]).flatten(1)


def two_branches(windows, w, name):
    fine = branch(windows[:, None], w, f"{name}.fine", 6, (8, 4), [(64, 50), (128, 8)])
    coarse = branch(windows[:, None], w, f"{name}.coarse", 50, (4, 2), [(64, 400), (128, 6)])
    return torch.cat([fine, coarse], dim=1)


def test_cnn_only_is_the_two_branches_under_dense_layers():
    (network, w), windows = used("model=cnn_only"), eeg()
    x = dense(two_branches(z(windows), w, "cnn"), w, "dense.0").relu()
    assert_gives(network, windows, dense(x, w, "head"))


@pytest.mark.parametrize(
    ("overrides", "layers", "nearness"),
    [
        (["model=cnn_seq2seq"], 1, 2),
        (["model=sleepeegnet"], 2, 2),
        ([*LEKAH, "model=sleepeegnet"], 2, 0),
    ],
)
def test_sleepeegnet_decodes_greedily_with_multiplicative_attention(overrides, layers, nearness):
    (network, w), windows = used(*overrides), eeg(4)
    memory = recurrent(two_branches(z(windows), w, "cnn"), w, "encoder", layers, 128)
    states, attended, previous = [(torch.zeros(128),) * 2] * layers, torch.zeros(64), 5
    logits = []
    for step in range(4):
        x = torch.cat([w["label_embedding.weight"][previous], attended])
        for layer in range(layers):
            states[layer] = lstm_step(x, states[layer], w, f"decoder.{layer}.{{}}")
            x = states[layer][0]
        scores = dense(memory, w, "keys") @ x / 128**0.5
        scores -= nearness * (torch.arange(4) - step).abs()
        attended = dense(torch.cat([x, scores.softmax(0) @ memory]), w, "attend").tanh()
        logits.append(dense(attended, w, "head"))
        previous = logits[-1].argmax()
    assert_gives(network, windows, torch.stack(logits))


@pytest.mark.parametrize(
    ("name", "step", "layers", "ways"),
    [("cnn_seq2seq", lstm_step, 10, ("", "_reverse")), ("gru_seq2seq", gru_step, 1, ("",))],
)
def test_lekahs_own_models_decode_step_by_step_without_attention(name, step, layers, ways):
    (network, w), windows = used(*LEKAH, f"model={name}"), eeg(3)
    for key in w:
        if key.startswith("encoder.weight"):
            w[key] *= 3  # else ten layers leave no trace of the input
    x = two_branches(z(windows), w, "cnn")
    x = dense(x, w, "embed") if name == "gru_seq2seq" else x
    states = dict.fromkeys(ways, (torch.zeros(128),) * 2)
    logits = [torch.zeros(5)]
    for encoded in recurrent(x, w, "encoder", layers, 128, ways, step):
        inputs = torch.cat([encoded, logits[-1]])
        states = {way: step(inputs, s, w, f"decoder.{{}}_l0{way}") for way, s in states.items()}
        x = torch.cat([state[0] for state in states.values()])
        logits.append(dense(dense(x, w, "dense.0").relu(), w, "head"))
    assert_gives(network, windows, torch.stack(logits[1:]))


@pytest.mark.parametrize(("paper", "expected"), [([], 0.5), (LEKAH, 1)])
def test_training_tells_the_decoder_the_labels_in_its_share_of_sequences(paper, expected):
    config = composed(*paper, "model=sleepeegnet")
    network = build_network(config["model"]["network"], Shape(5, 100, 1))
    module = module_for(network, Recipe.from_config(config).phases[0], torch.ones(5), Start())
    told = []
    network.label_embedding.register_forward_pre_hook(lambda _, inputs: told.append(inputs[0]))
    labels = torch.randint(5, (300, 10))
    module.training_step({"windows": torch.randn(300, 10, 100), "labels": labels}, 0)
    share = (torch.stack(told[1:], dim=1) == labels[:, :-1]).all(dim=1).float().mean()
    assert share == pytest.approx(expected, abs=0.08)


def test_deepsleepnet_adds_a_shortcut_to_its_bilstm():
    (network, w), windows = used("model=deepsleepnet"), eeg(3)
    x = two_branches(windows, w, "cnn.branches")
    shortcut = norm(dense(x, w, "shortcut.0"), w, "shortcut.1").relu()
    assert_gives(network, windows, dense(recurrent(x, w, "sequence", 2, 512) + shortcut, w, "head"))


def test_tinysleepnet_is_one_branch_and_a_forward_lstm():
    (network, w), windows = used("model=tinysleepnet"), eeg(3)
    x = branch(windows[:, None], w, "cnn", 6, (8, 4), [(128, 50), (128, 8)])
    assert_gives(network, windows, dense(recurrent(x, w, "sequence", 1, 128, [""]), w, "head"))


def test_each_stage_of_the_stress_cnn_joins_a_strided_convolution_and_a_pool():
    (network, w), windows = used("model=stress_cnn", shape=ECG), eeg(2, 2560)
    x = windows[:, None]
    for name in (f"stage{number}" for number in range(1, 9)):
        x = conv(x, w, f"{name}.conv")
        x = torch.cat([conv(x, w, f"{name}.strided", 2), pool(x, 16, 2)], dim=1)
        x = norm(x, w, f"{name}.norm").relu()
    assert_gives(network, windows, dense(x.flatten(1), w, "head"))


def test_vigilnet_sees_welchs_spectrum_and_its_departure_from_the_sequences_mean():
    (network, _), windows = used("model=vigilnet"), eeg(6)
    power = (
        scipy.signal.welch(windows.numpy(), nperseg=200, detrend=False, scaling="spectrum")[1] / 2
    )
    power[:, 0] *= 2
    expected = np.log(power[:, :64] @ network.spectral.bands.numpy())
    seen = []
    network.norm.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0][0].T))
    network(torch.cat([windows, torch.zeros(1, 3000)])[None])
    both = np.hstack([expected, expected - expected.mean(axis=0)])
    np.testing.assert_allclose(seen[0][:6], both, atol=1e-3)


@pytest.mark.parametrize("bpm", [52, 75, 130])
def test_pulsenet_finds_the_rate_whatever_the_shape_of_a_beat(bpm):
    network, seen = fresh("model=pulsenet", shape=ECG), []
    network.norm.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    since_beat_s = (torch.arange(2560) / 256) % (60 / bpm) - 0.2
    spike = torch.exp(-((since_beat_s / 0.015) ** 2))
    network(torch.stack([spike, -40 * spike, spike * since_beat_s])[None])
    assert (80 * seen[0][:, 0].exp()).tolist() == pytest.approx([bpm] * 3, rel=0.04)


def weighted_layers(network):
    return [m for m in network.modules() if isinstance(m, nn.Conv1d | nn.Conv2d | nn.Linear)]


@pytest.mark.parametrize(
    ("overrides", "variance_of"),
    [
        ([*SANGHAVI, "model=spectrotemporalnet"], lambda n_in, n_out: 2 / (n_in + n_out)),
        ([*SANGHAVI, "model=temporalnet"], lambda n_in, n_out: 2 / (n_in + n_out)),
        ([*SANGHAVI, "model=spectralnet"], lambda n_in, n_out: 2 / (n_in + n_out)),
        ([*LEKAH, "model=sleepeegnet"], lambda n_in, n_out: 2 / (n_in + n_out)),
        (CHO, lambda n_in, _: 2 / n_in),
        ([*LEKAH, "model=cnn_seq2seq"], lambda n_in, _: 1 / (3 * n_in)),
        ([*LEKAH, "model=cnn_only"], lambda n_in, _: 1 / (3 * n_in)),
        (["model=tinysleepnet", "model.network.init=he"], lambda n_in, _: 2 / n_in),
        (["model=deepsleepnet", "model.network.init=he"], lambda n_in, _: 2 / n_in),
    ],
)
def test_weights_start_as_the_paper_says(overrides, variance_of):
    for weight in (layer.weight for layer in weighted_layers(fresh(*overrides))):
        expected = variance_of(weight[0].numel(), weight[:, 0].numel())
        assert weight.square().mean() == pytest.approx(expected, rel=6 / weight.numel() ** 0.5)


def test_our_start_is_band_passes_and_unit_variance():
    network = fresh("model=cnn_only")
    first = network.cnn.coarse[0][0].weight[:, 0]
    peaks_hz = torch.fft.rfft(first, 4000).abs().argmax(dim=1) / 40
    np.testing.assert_allclose(peaks_hz[8:], np.geomspace(0.375, 30, 64)[8:], rtol=0.15)
    energy = first[32:].square()
    assert (energy[:, 150:250].sum(dim=1) > 0.95 * energy.sum(dim=1)).all()
    spreads = []
    network.cnn.fine[5][0].register_forward_hook(lambda _, __, out: spreads.append(out.std()))
    network(torch.randn(1, 8, 3000).cumsum(dim=2))
    assert 0.5 < spreads[0] < 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("resnet34", [0.5] * 31),
        ("onemax_cnn_learned", [0.2] * 4),
        ("spectrotemporalnet", [0.5] * 2),
        ("sleepeegnet", [0.5] * 3),
        ("stress_cnn", [0.3] * 8),
        ("tinysleepnet", [0.5] * 3),
    ],
)
def test_dropout_is_applied_where_and_as_the_paper_says(name, expected):
    network, applied = fresh(f"model={name}"), []
    for layer in network.modules():
        if hasattr(layer, "p"):
            layer.register_forward_pre_hook(lambda layer, _: applied.append(layer.p))
    for part in (network, *([network.frames] if "learned" in name else [])):
        part(eeg(1)[None])
    assert applied == expected
