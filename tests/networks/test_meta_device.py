"""A training step of every recipe on torch's `meta` device, which stands in for a GPU.

A tensor there has a shape and no values. So, as on a GPU, it cannot be mixed with a CPU's tensor,
and reading its values from Python is an event that can be seen.
"""

from dataclasses import replace

import pytest
import torch
from helpers import MODELS, composed
from torch import nn
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from vigilab.networks.adapter import Adapter
from vigilab.networks.base import Network, Shape
from vigilab.networks.building import build_network
from vigilab.networks.layers.basic import CumulativeNorm
from vigilab.signals.conditioning import UNITLESS_SPREAD
from vigilab.training.losses import LOSSES
from vigilab.training.module import module_for
from vigilab.training.montages import without_unit
from vigilab.training.recipe import Phase, Recipe
from vigilab.training.transfer import Start
from vigilab.training.unused import may_skip_parameters

TRAINED_BY_GRADIENTS = [
    name
    for name in MODELS
    if "form" not in composed(f"model={name}")["model"]["network"]  # that of an estimator
]
# braindecode's attention layer has three convolutions, and calls two.
UNUSED = {"attnsleep": "convs.0."}

# Their result, or its shape, depends on the values.
READS_VALUES = {
    *("_local_scalar_dense", "equal", "allclose", "nonzero", "masked_select", "bincount"),
    *("_unique2", "unique_dim", "unique_consecutive", "repeat_interleave.Tensor"),
}
# The list in the docstring of torch.use_deterministic_algorithms, under the kernels' names. Of
# NLLLoss, only the kernel for images is refused (aten/src/ATen/native/cuda/NLLLoss2d.cu).
NOT_DETERMINISTIC = {
    *("avg_pool3d_backward", "_adaptive_avg_pool2d_backward", "_adaptive_avg_pool3d_backward"),
    *("adaptive_max_pool2d_backward", "max_unpool2d", "max_unpool3d"),
    *("fractional_max_pool2d_backward", "fractional_max_pool3d_backward"),
    *("upsample_linear1d_backward", "upsample_bilinear2d_backward"),
    *("upsample_bicubic2d_backward", "upsample_trilinear3d_backward"),
    *("reflection_pad1d_backward", "reflection_pad2d_backward", "reflection_pad3d_backward"),
    *("nll_loss2d_forward", "_ctc_loss_backward", "_embedding_bag_backward"),
    *("grid_sampler_2d_backward", "grid_sampler_3d_backward"),
    *("put", "put_", "histc", "median.dim", "nanmedian.dim", "cumsum", "cumsum_"),
}


class AsOnAGpu(TorchDispatchMode):
    """Fails on each kernel that a GPU would refuse, or for which the CPU would wait."""

    def __torch_dispatch__(self, kernel, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        name = kernel.overloadpacket.__name__
        names = {name, kernel.__name__}
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        if name in ("_to_copy", "copy_"):
            source = tensors[-1]
            target = args[0].device if name == "copy_" else kwargs.get("device", source.device)
            is_queued = kwargs.get("non_blocking") or args[2:] == (True,)
            is_free = source.device == target or (source.is_cpu and is_queued)
            assert is_free, f"host sync: a copy to {target}"
        elif any(tensor.is_meta for tensor in tensors):
            assert not any(t.is_cpu and t.ndim for t in tensors), f"misplaced tensor: {name}"
            has_mask = name.startswith("index") and any(t.dtype == torch.bool for t in tensors[1:])
            assert not has_mask, f"host sync: {name} with a mask"
            assert not names & READS_VALUES, f"host sync: {name}"
            is_exact = name.startswith("cumsum") and not tensors[0].is_floating_point()
            assert is_exact or not names & NOT_DETERMINISTIC, f"not deterministic: {name}"
        return kernel(*args, **kwargs)


class NoTensorsFromLists(TorchFunctionMode):
    """On a GPU these are a copy that the CPU waits for. On `meta` they reach no kernel."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if function in (torch.tensor, torch.as_tensor, torch.Tensor.new_tensor):
            is_made = not isinstance(args[-1], torch.Tensor)
            assert not (is_made and result.is_meta), f"host sync: {function.__name__}"
        return result


def step_on_meta(network, phase, is_calibrated=False):
    """Run a training step, and return the names of the trained parameters that got no gradient."""
    shape = network.shape
    module = module_for(network.to("meta"), phase, torch.ones(shape.n_classes), Start()).to("meta")
    labels = torch.tensor([[0, 1, 0], [1, 0, -1]])[:, : module.network.context]
    batch = {"windows": torch.zeros(*labels.shape, shape.n_samples), "labels": labels}
    if is_calibrated:
        batch["reference"] = torch.zeros(2, 3, shape.n_samples)
    batch = module.on_before_batch_transfer(batch, 0)
    batch = module.transfer_batch_to_device(batch, torch.device("meta"), 0)
    network.zero_grad()
    with AsOnAGpu(), NoTensorsFromLists():
        module.training_step(batch, 0).backward()
    trained = module.network.named_parameters()
    return [name for name, weight in trained if weight.requires_grad and weight.grad is None]


@pytest.mark.parametrize("name", TRAINED_BY_GRADIENTS)
def test_every_phase_steps_as_a_gpu_needs(name):
    recipe = Recipe.from_config(composed(f"model={name}"))
    is_stress = recipe.task == "stress"
    shape = Shape(2, 256, 10) if is_stress else Shape(5, 100, 10)
    network = build_network(recipe.network, shape)
    for phase in recipe.phases:
        for is_calibrated in {False, is_stress}:
            unused = step_on_meta(network, phase, is_calibrated)
            assert bool(unused) == (name in UNUSED), unused
            assert all(UNUSED[name] in parameter for parameter in unused), unused
        # DDP's search for unused parameters is needed only for other people's code.
        module = module_for(network, phase, torch.ones(shape.n_classes), Start()).to("meta")
        assert may_skip_parameters(module, module.network) == isinstance(network, Adapter)


class Small(Network):
    def __init__(self, change=lambda x: x):
        super().__init__(Shape(5, 8, 1))
        self.first, self.change, self.head = nn.Linear(8, 8), change, nn.Linear(8, 5)

    def encode(self, windows):
        return self.change(self.first(windows))


@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_steps_as_a_gpu_needs(loss):
    assert step_on_meta(Small(), Phase(name="main", loss=loss)) == []


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ("misplaced tensor", lambda x: x + torch.ones(8)),
        ("misplaced tensor", lambda x: x @ torch.eye(8)),
        ("misplaced tensor", lambda x: x[:, torch.arange(8)]),
        ("host sync", lambda x: x / x.max().item()),
        ("host sync", lambda x: x if x.sum() > 0 else -x),
        ("host sync", lambda x: x - x[x > 0].mean()),
        ("host sync", lambda x: x.cpu()),
        ("host sync", lambda x: x + torch.ones(8).to(x.device)),
        ("host sync", lambda x: x + x.new_tensor([1.0])),
        ("host sync", nn.BatchNorm1d(8, momentum=None)),
        ("not deterministic", lambda x: x - x.median(dim=1, keepdim=True).values),
        ("not deterministic", lambda x: x.cumsum(dim=1)),
        ("not deterministic", nn.Sequential(nn.ReflectionPad1d(4), nn.AvgPool1d(2))),
        ("not deterministic", nn.AdaptiveAvgPool1d(8)),
    ],
)
def test_a_fault_is_caught(fault, change):
    with pytest.raises(AssertionError, match=fault):
        step_on_meta(Small(change), Phase(name="main"))


def test_an_unused_parameter_is_caught_unless_it_is_frozen():
    phase = Phase(name="main")
    assert step_on_meta(Small(torch.Tensor.detach), phase) == ["first.weight", "first.bias"]
    assert step_on_meta(Small(torch.Tensor.detach), replace(phase, freeze="first")) == []


def test_the_cumulative_norm_learns_on_a_gpu_what_torchs_does():
    torch.manual_seed(0)
    ours, torchs = CumulativeNorm(3), nn.BatchNorm1d(3, momentum=None, affine=False)
    for step in range(5):
        batch = step + (step + 1) * torch.randn(7, 3)
        torch.testing.assert_close(ours.train_on_device(batch), torchs(batch))
    torch.testing.assert_close(ours.state_dict(), torchs.state_dict())


@pytest.mark.parametrize("length", [1, 6, 7])
def test_a_signal_without_a_unit_is_scaled_by_its_median(length):
    features = torch.randn(4, length, 6)
    totals = without_unit(features, 1)[..., :5].logsumexp(dim=2)
    torch.testing.assert_close(
        totals.median(dim=1).values.exp(), torch.full([4], UNITLESS_SPREAD**2.0)
    )
