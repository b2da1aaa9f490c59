"""The guard against cuDNN's fp16, with the CPU standing in for a GPU."""

import copy

import pytest
import torch
from helpers import QUICK, train
from torch import nn
from torch.nn.utils.rnn import pack_padded_sequence

from vigilab.networks.layers import recurrent_precision
from vigilab.networks.layers.recurrent_precision import keep_recurrent_layers_from_fp16


class UsersGru(nn.GRU):
    def forward(self, x, hx=None):
        return super().forward(x, hx)


@pytest.fixture
def cpu_as_gpu(monkeypatch):
    monkeypatch.setattr(recurrent_precision, "_CUDNN_DEVICES", ("cpu",))


@pytest.mark.usefixtures("cpu_as_gpu")
@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("kind", [nn.LSTM, nn.GRU, nn.RNN, UsersGru])
def test_under_bf16_a_recurrent_layer_answers_as_in_float32(kind, is_packed):
    plain, x, state = kind(3, 4), torch.randn(5, 2, 3).bfloat16(), torch.randn(1, 2, 4).bfloat16()
    guarded = copy.deepcopy(plain)
    keep_recurrent_layers_from_fp16(nn.Sequential(guarded))

    def answer(layer, x, state):
        x = pack_padded_sequence(x, [5, 3]) if is_packed else x
        return layer(x, hx=(state, state) if kind is nn.LSTM else state)[0].data

    with torch.autocast("cpu", torch.bfloat16):
        actual = answer(guarded, x, state)
        assert torch.is_autocast_enabled("cpu")
    assert torch.equal(actual, answer(plain, x.float(), state.float()))


@pytest.mark.parametrize(
    ("device", "dtype"), [("cuda", torch.bfloat16), ("cpu", torch.float16)], ids=str
)
def test_other_devices_and_scaled_fp16_are_left_alone(monkeypatch, device, dtype):
    monkeypatch.setattr(recurrent_precision, "_CUDNN_DEVICES", (device,))
    layer, x = nn.GRU(3, 4), torch.randn(5, 2, 3)
    with torch.autocast("cpu", dtype):
        expected = layer(x)[0]
        keep_recurrent_layers_from_fp16(layer)
        assert torch.equal(layer(x)[0], expected)


@pytest.mark.usefixtures("cpu_as_gpu")
def test_a_run_in_bf16_is_guarded(tmp_path, monkeypatch):
    seen, forward = set(), nn.LSTM.forward

    def watched(layer, x):
        seen.add((x.dtype, torch.is_autocast_enabled("cpu")))
        return forward(layer, x)

    monkeypatch.setattr(nn.LSTM, "forward", watched)
    train(tmp_path, *QUICK, "model.network.context=4", "trainer.precision=bf16-mixed")
    assert seen == {(torch.float32, False)}
