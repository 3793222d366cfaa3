"""Networks that a timer consults on how long a phase should last."""

from typing import ClassVar

import torch
from torch import Tensor, nn
from torch.nn.functional import glu

from tsclight.arrays import Floats
from tsclight.env import ForecastGreen, LearningTimer, Monitor, Spec, Timer
from tsclight.errors import TsclightError
from tsclight.networks.base import SpecModule, linear


class Predictor(SpecModule):
    """Maps the inputs of a timer's examples to their targets."""

    timer: ClassVar[type[LearningTimer]]
    """The timer whose examples it reads."""

    def check_timer(self, timer: Timer) -> None:
        if not isinstance(timer, self.timer):
            raise TsclightError(
                f"the predictor {type(self).__name__} learns from the timer "
                f"{self.timer.__name__}, not {type(timer).__name__}: change one, "
                "or set model.predictor to null."
            )

    def predict(self, inputs: Floats) -> Floats:
        """As a timer calls it."""
        device = next(self.parameters()).device
        return self(torch.from_numpy(inputs).to(device)).detach().float().cpu().numpy()


class DurationLSTM(Predictor):
    """MonitorLight's LSTM: from the monitoring attribute through the base duration to the extension.

    Args:
        hidden: the LSTM's width.
    """

    timer = Monitor

    def __init__(self, spec: Spec, hidden: int = 16) -> None:
        super().__init__(spec)
        self.lstm = nn.LSTM(1, hidden, batch_first=True)
        self.head = linear(hidden, 1)

    def forward(self, attributes: Tensor) -> Tensor:
        # With nobody waiting the attribute is in the thousands, so the LSTM reads its logarithm.
        outputs, _ = self.lstm(attributes.log1p()[..., None])
        return 5 * self.head(outputs[:, -1]).squeeze(-1)


class VolumeForecast(Predictor):
    """PRGLight's forecast: two blocks of spatio-temporal graph convolution (Yu et al., IJCAI 2018).

    It maps batch × minutes × signals × lanes of volumes to batch × signals × lanes.

    Args:
        hidden: the blocks' width.
    """

    timer = ForecastGreen
    edges: Tensor

    def __init__(self, spec: Spec, hidden: int = 16) -> None:
        from torch_geometric.nn import GraphConv  # slow to import

        super().__init__(spec)
        self.constant("edges", spec.edges)
        self.before = nn.ModuleList([GatedTime(spec.incoming, hidden), GatedTime(hidden, hidden)])
        self.space = nn.ModuleList(GraphConv(hidden, hidden, aggr="mean") for _ in range(2))
        self.after = nn.ModuleList(GatedTime(hidden, hidden) for _ in range(2))
        self.head = linear(hidden, spec.incoming)

    def forward(self, volumes: Tensor) -> Tensor:
        features = volumes / 10
        for before, space, after in zip(self.before, self.space, self.after, strict=True):
            features = after(space(before(features), self.edges).relu())
        return volumes.mean(1) + 10 * self.head(features[:, -2:].mean(1))


class GatedTime(nn.Module):
    """A gated convolution over each minute and the two before it."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.layer = linear(3 * inputs, 2 * outputs)

    def forward(self, series: Tensor) -> Tensor:
        padded = torch.cat([series[:, :1], series[:, :1], series], 1)
        return glu(self.layer(padded.unfold(1, 3, 1).flatten(3)))
