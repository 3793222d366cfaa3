"""Evaluate a rule with neither torch nor Lightning, which take longer to import than an episode to play."""

import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from jsonargparse import ArgumentParser

from tsclight.env import Env, LearningTimer, MaxPressure, Rule
from tsclight.env.evaluation.episodes import evaluate
from tsclight.env.evaluation.metrics import summarise
from tsclight.env.setting import Setting
from tsclight.runs.config import options
from tsclight.runs.config.layers import Settings, flatten, same_class
from tsclight.runs.config.request import Request
from tsclight.runs.config.trust import remember
from tsclight.runs.config.unused import warn_of_unused
from tsclight.runs.output.record import Record
from tsclight.runs.output.tables import means, named_metrics
from tsclight.runs.output.wandb_run import Tracker

_FOR_LIGHTNING = "trainer", "optimizer", "lr_scheduler", "ckpt_path", "init_from"


class RuleRun:
    """The rule, the scenario and the full settings of a request that ``suits``."""

    def __init__(self, request: Request) -> None:
        parser = ArgumentParser(exit_on_error=False)
        options.add_options(parser)
        parser.add_argument("--model.class_path", type=str)
        parser.add_argument("--model.init_args.rule", type=Rule | None)
        parser.add_class_arguments(Setting, "data", sub_configs=True)
        options.add_tracking(parser)
        settings = options.merged(request)
        arguments = settings["model"].get("init_args", {}) if isinstance(settings["model"], Mapping) else {}
        settings["model"] = {"class_path": "tsclight.agents.Rules", "init_args": arguments}
        self.config = options.parse(parser, request, settings)
        options.settle_reward_scale(self.config, request, agent_scales=False)
        self.settings = options.dump(parser, self.config)
        with options.building():
            self._built = parser.instantiate(self.config)
        self.rule: Rule = self._built.model.init_args.rule or MaxPressure()
        self.data: Setting = self._built.data

    @staticmethod
    def suits(request: Request, settings: Settings) -> bool:
        """Whether the merged ``settings`` name the agent ``Rules``, and ask nothing of Lightning."""
        plain = not (request.words or request.stored) and not any(key in settings for key in _FOR_LIGHTNING)
        plain &= not (isinstance(model := settings["model"], Mapping) and "dict_kwargs" in model)
        return plain and same_class(flatten(settings).get("model"), "tsclight.agents.Rules")

    def play(self, env: Env, seed: int) -> dict[str, float]:
        """The metrics of its episodes."""
        if isinstance(env.timer, LearningTimer):
            env.timer.refuse_if_it_needs_predictor()
        rng = np.random.default_rng(seed)
        return means(env.run(lambda env: self.rule.choose(env.traffic, rng)))


def test_rule(request: Request) -> tuple[dict[str, Any], Path]:
    """What ``tsclight.test`` does. Returns the result, and the run's folder."""
    from tsclight.runs.compare import rivals_of  # which imports this module

    started, run = time.monotonic(), RuleRun(request)
    rivals = rivals_of(run.settings)
    with closing(run.data) as data:
        warn_of_unused(request, data, is_rule=True)
        record = Record(run.settings, data, Tracker(run._built.wandb), started)
        _ = data.evaluation_env  # which imports a simulator of the user's own
        remember(run.settings)
        data.draws = record.draws
        played = evaluate(data, run.play)
        row = {"round": 0, "episodes": 0} | means(named_metrics(played))
        with record.open("test", run.config.run_dir):
            record.history.append(row)
            record.publish(row)
            compared = {key: x for rival in rivals for key, x in rival.figures(data, played).items()}
            record.finish(summarise([row], metrics=data.metric_names) | compared, run.rule, played)
    assert record.result is not None
    return record.result, record.folder.path
