"""A metric of one's own: how evenly the waiting is shared between the signals.

tsclight test --config max_pressure --data.metrics '[examples.fairness.Fairness]' --compare fixed_time
"""

import numpy as np

from tsclight.env import Env, Metric


class Fairness(Metric):
    """Jain's fairness index of the waiting x at each of S signals: (Σ x)² / (S · Σ x²).

    It is 1 if all signals have the same waiting, and 1 / S if one signal has all of it.
    """

    better = "higher"

    def value(self, env: Env) -> np.ndarray:
        truth = env.truth
        waited = truth.incoming(truth.lanes.queue_seconds).sum(-1)  # episodes × signals, in vehicle-seconds
        mean, mean_square = waited.mean(-1), (waited**2).mean(-1)
        return np.divide(mean**2, mean_square, out=np.ones(env.episodes), where=mean_square > 0)
