"""Getting a policy that does not explore out of a standstill."""

import numpy as np

from tsclight.arrays import Bools, Floats
from tsclight.env import Spec


class StallGuard:
    """Gives green to the lane that has waited longest, at a signal where nothing moves any more.

    When traffic stands still the observation stays the same, and so does a policy's choice, for ever. A
    signal is stalled while none of its queues gets shorter and no vehicle moves on its green lanes.

    Args:
        spec: one that ``fits``.
        patience: how many decisions in a row a signal may be stalled.
    """

    def __init__(self, spec: Spec, patience: int) -> None:
        self.moving = [index for index, name in enumerate(spec.features) if name.startswith("moving_")]
        self.green, self.queue = spec.features.index("green"), spec.features.index("queue")
        self.serves = spec.serves > 0
        self.patience = patience
        self.forget()

    @staticmethod
    def fits(spec: Spec) -> bool:
        """Whether the observation has the features that show a standstill."""
        return {"green", "queue", "moving_0"} <= set(spec.features)

    def forget(self, shape: tuple[int, ...] = (0, 0, 0)) -> None:
        """Start again, with ``shape`` as episodes × signals × lanes."""
        self._queue, self._at_red = np.zeros((2, *shape))
        self._stalled = np.zeros(shape[:2])

    def allowed(self, observation: Floats, due: Bools) -> Bools:
        """Episodes × signals × phases: what each signal may choose. Call it once for each step."""
        observation = observation[:, :, : self.serves.shape[2]]
        queue, green = observation[..., self.queue], observation[..., self.green] > 0
        if queue.shape != self._queue.shape:
            self.forget(queue.shape)
        signalled = self.serves.any(1)
        waiting = (queue > 0) & ~green & signalled
        moves = (green & observation[..., self.moving].any(-1)) | (signalled & (queue < self._queue))
        stalled = waiting.any(-1) & ~moves.any(-1)

        self._queue = np.where(due[..., None], queue, self._queue)
        self._at_red = np.where(due[..., None], waiting * (self._at_red + 1), self._at_red)
        self._stalled = np.where(due, stalled * (self._stalled + 1), self._stalled)
        serving = self.serves[np.arange(len(self.serves)), :, self._at_red.argmax(-1)]
        return serving | (self._stalled <= self.patience)[..., None]
