"""The contract that every network keeps, and facts about single ones."""

import inspect

import pytest
import torch
from helpers import MODELS, SLEEP, composed, network_of
from torch import nn
from torch.nn import functional

from vigilab.config import targets
from vigilab.networks.base import Shape
from vigilab.networks.classical import Classical
from vigilab.networks.inference import predict
from vigilab.networks.onemax import triangular_bank
from vigilab.signals.conditioning import Level
from vigilab.training.estimator import build_estimator
from vigilab.training.recipe import Recipe


@pytest.mark.parametrize("shape", [SLEEP, Shape(6, 128, 20)], ids=["100Hz", "128Hz"])
@pytest.mark.parametrize("name", MODELS)
@torch.no_grad()
def test_contract(name, shape):
    network, windows = network_of(name, shape), torch.randn(2, 3, shape.n_samples)
    if name == "hrv_minute":  # without a fit and heartbeats, it answers the same to everything
        network.head.weight.normal_()
        windows += 30 * (torch.arange(shape.n_samples) % torch.randint(70, 120, (2, 3, 1)) == 5)
    if name == "usleep":  # until BatchNorm has its statistics, it hears nothing
        for _ in range(30):
            network(windows)
    network.eval()
    windows[0, 0] = 0
    before = windows.clone()
    logits = network(windows)
    assert logits.shape == (2, 3, shape.n_classes)
    assert torch.isfinite(logits).all()
    assert torch.equal(windows, before)
    close = {"atol": 1e-4 * float(logits.abs().max()), "rtol": 1e-3}
    torch.testing.assert_close(network(windows[1:]), logits[1:], **close)
    alone = network(windows[1:, 1:2])
    assert alone.shape == (1, 1, shape.n_classes)
    assert torch.allclose(alone, logits[1:, 1:2], **close) == (network.context == 1)
    assert network(windows, reference=windows[:1, 1:]).shape == logits.shape


@pytest.mark.parametrize("name", MODELS)
def test_one_batch_can_be_overfitted(name):
    is_stress = composed(f"model={name}")["model"].get("task") == "stress"
    shape = Shape(2 if is_stress else 5, 100, 8)
    network = network_of(name, shape)
    labels = torch.tensor([[0, 1, 2], [3, 4, 1]]) % shape.n_classes
    windows = torch.randn(2, 3, shape.n_samples)
    if is_stress:  # heartbeats, since some of these models see nothing else
        windows += 20 * (torch.arange(shape.n_samples) % (90 - 30 * labels[..., None]) == 5)
    if isinstance(network, Classical):
        features, flat = (
            network.features(windows).flatten(0, 1).repeat(9, 1),
            labels.flatten().repeat(9),
        )
        estimator = build_estimator(Recipe.from_config(composed(f"model={name}")).phases[0], 0)
        examples = features.numpy(), flat.numpy()
        network.head.adopt(estimator.fit(*examples), *examples)
        assert torch.equal(network(windows).argmax(-1), labels)
        return
    for layer in network.modules():
        if isinstance(layer, nn.Dropout):
            layer.eval()
    rates = {"resnet34": 3e-4, "cnn_autoencoder": 5e-4, "pulsenet": 0.03, "usleep": 0.03}
    optimizer = torch.optim.Adam(network.parameters(), rates.get(name, 2e-3))
    for _ in range(150):
        optimizer.zero_grad()
        loss = functional.cross_entropy(network(windows).flatten(0, 1), labels.flatten())
        if loss < 0.1:
            break
        loss.backward()
        optimizer.step()
    assert loss < 0.1


@torch.no_grad()
def test_temporalnets_blocks_are_causal_and_see_1023_samples_back():
    network, signal = network_of("temporalnet").double(), torch.randn(1, 3000).double()
    nudged = signal.clone()
    nudged[0, 1500] += 1
    changed = (network.skips(signal) != network.skips(nudged)).any(dim=1)[0].nonzero()
    assert (changed.min(), changed.max()) == (1500, 1500 + 1023)


@torch.no_grad()
def test_the_colour_spectrogram_shows_a_tone_where_it_is():
    tone = torch.sin(2 * torch.pi * 25 * torch.arange(3000) / 100) + 0.01 * torch.randn(3000)
    (image,) = network_of("spectralnet").image(tone[None])
    assert image.shape == (3, 36, 54)
    assert image[1].mean(dim=1).argmax() in (17, 18)
    assert image.flatten(1)[:, image[1].argmax()].tolist() == pytest.approx(
        [0.993, 0.906, 0.144], abs=1e-3
    )


@torch.no_grad()
def test_a_learned_bank_keeps_its_constraints():
    bank, triangles = network_of("onemax_cnn_learned").bank, triangular_bank(129, 20)
    bank.weight.normal_(0, 5)
    assert bank(torch.randn(2, 3000)).shape == (2, 29, 20)
    assert ((bank.matrix() > 0) == (triangles > 0)).all()
    assert bank.matrix().min() == 0
    assert (triangles.argmax(dim=0).diff() > 0).all()
    torch.testing.assert_close(triangles[7:-7].sum(dim=1), torch.ones(115))


def test_the_two_branches_give_3072_features():
    assert network_of("sleepeegnet").features(torch.randn(1, 2, 3000)).shape == (1, 2, 3072)


@torch.no_grad()
def test_the_teacher_reaches_only_later_windows_and_greedy_decoding_is_its_own_teacher():
    network, features = network_of("sleepeegnet").eval(), torch.randn(2, 10, 3072)
    greedy, attention = network.decode(features)
    torch.testing.assert_close(attention.sum(dim=-1), torch.ones(2, 10))
    teacher = greedy.argmax(-1)
    assert torch.equal(network.decode(features, teacher)[0], greedy)
    teacher[:, 4] = (teacher[:, 4] + 1) % 5
    same = (network.decode(features, teacher)[0] == greedy).all(dim=-1).all(dim=0)
    assert same.tolist()[:6] == [True] * 5 + [False]


def test_the_stress_cnn_is_the_papers():
    network = network_of("stress_cnn", Shape(2, 256, 10))
    assert sum(p.numel() for name, p in network.named_parameters() if "head" not in name) == 435_264
    assert network.maps(torch.randn(2, 2560))[-1].shape == (2, 128, 10)


def test_resnet34_is_the_papers():
    network = network_of("resnet34")
    convolutions = [layer for layer in network.modules() if isinstance(layer, nn.Conv1d)]
    assert sorted(layer.kernel_size[0] for layer in convolutions) == [1] * 8 + [16] * 33
    assert (
        sum(p.numel() for layer in (*convolutions, network.head) for p in layer.parameters())
        == 17_535_557
    )
    assert network.head.in_features == 11 * 512


SHARE_A_CLASS = {"cnn_seq2seq", "gru_seq2seq", "usleep", "attnsleep", "braindecode"}


@pytest.mark.parametrize("name", sorted(set(MODELS) - SHARE_A_CLASS))
def test_a_class_built_in_python_has_its_models_settings(name):
    settings = composed(f"model={name}")["model"]["network"]
    parameters = inspect.signature(targets.resolve(settings, name)).parameters
    for key in settings.keys() - {"_target_", "learned", "form", "temporal", "spectral"}:
        default = parameters[key].default
        if (name, key) != ("hrv", "standardise"):
            assert settings[key] == (list(default) if isinstance(default, tuple) else default), key


def test_vigilnet_answers_from_sequences_that_overlap_by_half():
    network, windows = network_of("vigilnet").eval(), torch.randn(96, 3000)
    answers = predict(network, windows.numpy(), Level())
    with torch.no_grad():
        first, second = network(torch.stack([windows[:64], windows[32:]])).softmax(dim=-1)
    longer = predict(network, torch.cat([windows, windows[:32]]).numpy(), Level())
    for probabilities in (answers, longer):
        torch.testing.assert_close(
            torch.tensor(probabilities[32:64]), (first[32:] + second[:32]) / 2
        )


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16], ids=str)
@pytest.mark.parametrize("name", MODELS)
def test_finite_under_autocast(name, dtype):
    """On microvolts too, with a flat window and a huge artefact."""
    is_stress = composed(f"model={name}")["model"].get("task") == "stress"
    shape = Shape(2, 256, 10) if is_stress else Shape(5, 100, 2.56 if name == "resnet34" else 10)
    network, windows = network_of(name, shape), 30 * torch.randn(2, 2, shape.n_samples)
    windows[0, 0] = 0
    windows[1, :, ::200] += 3000
    for is_training in (not isinstance(network, Classical), False):
        with torch.autocast("cpu", dtype):
            logits = network.train(is_training)(windows)
        assert torch.isfinite(logits).all()
        if is_training:
            functional.cross_entropy(
                logits.float().flatten(0, 1), torch.tensor([0, 1, 1, 0])
            ).backward()
            assert all(
                torch.isfinite(p.grad).all() for p in network.parameters() if p.grad is not None
            )
