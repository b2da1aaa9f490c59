"""What a second input costs in a training step."""

from collections.abc import Callable, Iterator
from itertools import accumulate

import torch

from benchmarks.measure import Row, Setting, medians_s
from vigilab.config.composing import compose
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.training.module import module_for
from vigilab.training.recipe import Recipe
from vigilab.training.transfer import Start


def two_against_one(_: Setting) -> Iterator[Row]:
    """Compare the time and memory of vigilnet's whole step, with its augmentation and optimiser."""
    recipe = Recipe.from_config(compose(["model=vigilnet"]))
    two, one = _step(recipe, n_inputs=2), _step(recipe, n_inputs=1)
    two_s, one_s = medians_s(two, one, repeats=40)
    yield Row("`vigilnet` training step, two inputs", "ms", 1000 * two_s, 1000 * one_s, "one input")
    yield Row("its tensors' peak memory", "MB", _peak_mb(two), _peak_mb(one), "one input")


def _step(recipe: Recipe, n_inputs: int) -> Callable[[], None]:
    shape, phase = Shape(5, 100, 30, n_inputs), recipe.phases[-1]
    network = build_network(recipe.network, shape)
    module = module_for(network, phase, torch.ones(shape.n_classes), Start())
    optimizer = module.optimisation(total_steps=100)["optimizer"]
    size = phase.batch_size, network.context
    windows, labels = torch.randn(*size, *shape.window), torch.randint(shape.n_classes, size)

    def step() -> None:
        optimizer.zero_grad()
        module.training_step({"windows": windows.clone(), "labels": labels}, 0).backward()
        optimizer.step()

    return step


def _peak_mb(step: Callable[[], None]) -> float:
    """Return the most memory that the tensors of one step hold at once."""
    with torch.autograd.profiler.profile(profile_memory=True) as profile:
        step()
    assert profile.kineto_results
    events = [event for event in profile.kineto_results.events() if event.name() == "[memory]"]
    events.sort(key=lambda event: event.start_ns())
    return max(accumulate(event.nbytes() for event in events)) / 1e6
