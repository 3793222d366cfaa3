"""What every agent is: something that controls signals and can be evaluated."""

from contextlib import AbstractContextManager
from typing import Any, ClassVar

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from tsclight import lightning_internals
from tsclight.agents.support.metrics import EpisodeMetrics
from tsclight.data import TrafficData
from tsclight.env import Env, LearningTimer, MaxPressure, Rule
from tsclight.env.environment import Policy as Policy
from tsclight.env.environment import Watcher
from tsclight.env.evaluation.episodes import Evaluation, by_key, evaluate
from tsclight.env.evaluation.metrics import mean_of
from tsclight.env.setting import Setting


class Agent(LightningModule):
    """Controls the signals. A subclass writes ``policy``."""

    scales_rewards: ClassVar[bool] = False
    """Whether it finds a scale for a reward that is given none."""
    _inference_mode = True

    def __init__(self) -> None:
        super().__init__()
        self.episode_metrics = EpisodeMetrics()
        self.evaluations: list[Evaluation] = []
        """The latest, one for each scenario."""

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets some text around every hook. It needs none of the checks that a Module makes.
        if (value is None or type(value) is str) and name in vars(self):
            object.__setattr__(self, name, value)
        else:
            super().__setattr__(name, value)

    @property
    def data(self) -> TrafficData:
        return self.trainer.datamodule  # type: ignore[attr-defined]

    @property
    def _world_size(self) -> int:
        """How many processes train the agent together."""
        try:
            return self.trainer.world_size
        except RuntimeError:  # it has no Trainer
            return 1

    def policy(self, env: Env, rng: np.random.Generator) -> Policy:
        """What chooses the phases through one batch of episodes. It explores only if ``env.training``."""
        raise NotImplementedError

    def prepare(self, env: Env) -> None:
        """Get ready to control ``env``, or refuse with the reason."""
        self.check_timer(env)

    def prepare_for(self, data: Setting) -> None:
        """``prepare`` for each of its scenarios, and leave the agent ready for the first."""
        for city in *data.cities, *data.held_out, data:
            self.prepare(city.evaluation_env)

    def check_timer(self, env: Env) -> None:
        if isinstance(env.timer, LearningTimer):
            env.timer.refuse_if_it_needs_predictor()

    def setup(self, stage: str) -> None:
        self._inference_mode = lightning_internals.validates_in_inference_mode(self.trainer)
        self.prepare_for(self.data)

    def without_gradients(self) -> AbstractContextManager[Any]:
        """What episodes are played in: inference mode, or ``no_grad`` if the Trainer's is turned off."""
        return torch.inference_mode() if self._inference_mode else torch.no_grad()

    def evaluate(self, env: Env, on_second: Watcher | None = None, seed: int = 0) -> dict[str, float]:
        """Play ``env`` from the start and return its metrics. ``seed`` is for a controller that draws."""
        self.prepare(env)
        with self.without_gradients(), torch.autocast(self.device.type, enabled=False):
            metrics = env.run(self.policy(env, np.random.default_rng(seed)), on_second)
        return {name: mean_of(values) for name, values in metrics.items()}

    def evaluate_on(self, data: Setting) -> list[Evaluation]:
        """Play each of its scenarios, on each of ``data.draws`` if it has any."""
        self.evaluations = evaluate(data, lambda env, seed: self.evaluate(env, seed=seed))
        return self.evaluations

    def evaluation_figures(self) -> dict[str, Tensor]:
        """Evaluate on the Trainer's data. Every rank must call it."""
        figures: dict[str, Tensor] = {}
        for prefix, metrics in by_key(self.evaluate_on(self.data)).items():
            self.episode_metrics.reset()
            self.episode_metrics.update({name: mean_of(values) for name, values in metrics.items()})
            means = self.episode_metrics.compute()
            self.data.metric_names.update(means)  # another rank may have more
            figures |= {prefix + name: mean for name, mean in means.items()}
        return figures

    def validation_step(self, *_: Any) -> None:
        self.log_dict(self.evaluation_figures(), batch_size=1, rank_zero_only=True)

    def test_step(self, *_: Any) -> None:
        self.validation_step()


class Rules(Agent):
    """A controller that follows a rule.

    Args:
        rule: the rule. The default is MaxPressure.
    """

    def __init__(self, rule: Rule | None = None) -> None:
        super().__init__()
        self.rule = rule or MaxPressure()

    def policy(self, env: Env, rng: np.random.Generator) -> Policy:
        return lambda env: self.rule.choose(env.traffic, rng)
