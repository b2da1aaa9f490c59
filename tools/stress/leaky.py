"""A recipe that does leak a window's place, to show that the control would notice."""

from torch import Tensor
from torch.nn import functional

from vigilab.networks.base import Shape
from vigilab.networks.hrv_minute import HrvMinute

LEAKY = "model.network._target_=tools.stress.leaky.PaddedMinute"


class PaddedMinute(HrvMinute):
    """The usual way to add context: a sliding minute, with zeros before the file's start."""

    def __init__(self, shape: Shape, form: str, standardise: bool = True) -> None:
        super().__init__(shape, form, standardise)
        self.context *= 3  # a whole file of eegmat

    def features(self, windows: Tensor, reference: Tensor | None = None) -> Tensor:
        size = round(60 / self.shape.window_s)
        each = super(HrvMinute, self).features(windows, reference).nan_to_num(0)
        return functional.pad(each, (0, 0, size - 1, 0)).unfold(1, size, 1).mean(dim=-1)
