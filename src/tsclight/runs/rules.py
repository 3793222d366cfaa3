"""Evaluate a rule: by itself, from the shell or from Python, or beside another run under ``compare``.

It needs neither torch nor Lightning, which take longer to import than an episode takes to play.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from jsonargparse import ArgumentParser

from tsclight.env import Env, FilePlan, LearningTimer, MaxPressure, Rule
from tsclight.env.evaluation.episodes import Evaluation, evaluate
from tsclight.env.evaluation.keys import split_key
from tsclight.env.evaluation.metrics import summarise
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.runs.config import options
from tsclight.runs.config.files import SHIPPED, find_config, read_config
from tsclight.runs.config.layers import TRAINING_KEYS, Layer, Settings, flatten, same_class
from tsclight.runs.config.request import Request
from tsclight.runs.config.trust import remember
from tsclight.runs.config.unused import warn_of_unused
from tsclight.runs.output.history import Row
from tsclight.runs.output.progress import doing
from tsclight.runs.output.record import Record, lending_folder
from tsclight.runs.output.summary import compared_key, is_compared
from tsclight.runs.output.tables import intervals, means, named_metrics
from tsclight.runs.output.wandb_run import Tracker

logger = logging.getLogger(__name__)

NOTHING_TO_LEARN = "%s has nothing to learn, so it is only evaluated."
_FOR_LIGHTNING = "trainer", "optimizer", "lr_scheduler", "ckpt_path", "init_from"
_OF_THE_RUN = "data", "seed_everything", "repeats", "draw_seed"
_NOT_SHARED = "timer", "encoder", "critic_encoder", "reward", *TRAINING_KEYS
"""The settings of ``data`` that are a rule's own, or that no rule reads."""


class RuleRun:
    """A rule with its scenario and its full settings.

    Args:
        request: one that ``suits``.
        data_class: what the section ``data`` is built as.
    """

    def __init__(self, request: Request, data_class: type[Setting] = Setting) -> None:
        parser = ArgumentParser(exit_on_error=False)
        options.add_options(parser)
        parser.add_argument("--model.class_path", type=str)
        parser.add_argument("--model.init_args.rule", type=Rule | None)
        parser.add_class_arguments(data_class, "data", sub_configs=True)
        options.add_tracking(parser)
        settings = options.merged(request)
        arguments = settings["model"].get("init_args", {}) if isinstance(settings["model"], Mapping) else {}
        settings["model"] = {"class_path": "tsclight.agents.Rules", "init_args": arguments}
        self.config = options.parse(parser, request, settings)
        options.settle_reward_scale(self.config, request, agent_scales=False)
        self.settings = options.dump(parser, self.config)
        with options.building():
            built = parser.instantiate(self.config)
        self.rule: Rule = built.model.init_args.rule or MaxPressure()
        self.data: Setting = built.data
        self.evaluations: list[Evaluation] = []
        self._request, self._wandb = request, built.wandb

    @classmethod
    def of(cls, request: Request, data_class: type[Setting] = Setting) -> "RuleRun | None":
        """None for any other agent, and for a rule that is given a Trainer's settings and so needs one."""
        return cls(request, data_class) if cls.suits(request, options.merged(request)) else None

    @staticmethod
    def suits(request: Request, settings: Settings) -> bool:
        """Whether the merged ``settings`` name the agent ``Rules``, and ask nothing of Lightning."""
        keys = {key.partition(".")[0] for key in (*settings, *request.word_keys)}
        plain = request.stored is None and keys.isdisjoint(_FOR_LIGHTNING)
        plain &= not (isinstance(model := settings["model"], Mapping) and "dict_kwargs" in model)
        return plain and same_class(flatten(settings).get("model"), "tsclight.agents.Rules")

    def play(self, env: Env, seed: int) -> dict[str, float]:
        """The metrics of its episodes."""
        if isinstance(env.timer, LearningTimer):
            env.timer.refuse_if_it_needs_predictor()
        rng = np.random.default_rng(seed)
        return means(env.run(lambda env: self.rule.choose(env.traffic, rng)))

    def evaluate(self, job: str) -> Record:
        """Play the rule and its rivals, and write the run's folder."""
        started, rivals = time.monotonic(), rivals_of(self.settings)
        if job == "fit":
            logger.info(NOTHING_TO_LEARN, self.settings["method"])
        doing("Evaluating")
        with closing(self.data) as data, ExitStack() as stack:
            warn_of_unused(self._request, data, is_rule=True)
            record = Record(self.settings, data, Tracker(self._wandb), started)
            remember(self.settings)  # by now a simulator of the user's own is imported
            data.draws = record.draws

            @cache
            def folder() -> Path:
                """It is opened when it is first needed, so that a rule that fails at once leaves none."""
                stack.enter_context(record.open("test" if job == "fit" else job, self.config.run_dir))
                doing("Evaluating")
                return record.folder.path

            with lending_folder(self.rule, folder):
                self.evaluations = played = evaluate(data, self.play)
            folder()
            figures = record_evaluation(record, data, means(named_metrics(played)))
            record.finish(figures | compared(rivals, data, played), self.rule, played)
        return record


def record_evaluation(record: Record, data: Setting, metrics: Row) -> dict[str, Any]:
    """Write the one row of a run that only evaluates, and return its figures for ``result.json``."""
    row = {"round": 0, "episodes": 0} | metrics
    record.history.append(row)
    record.publish(row)
    return summarise([row], metrics=data.metric_names)


def compared(rivals: Sequence["Rival"], data: Setting, beside: Sequence[Evaluation]) -> dict[str, float]:
    """The entries of them all in ``result.json``."""
    doing("Playing the rules to compare with")
    return {key: x for rival in rivals for key, x in rival.figures(data, beside).items()}


def rivals_of(settings: Settings) -> list["Rival"]:
    """Those that a run's full settings name under ``compare``."""
    rivals: dict[str, Rival] = {}
    for config in dict.fromkeys(settings["compare"]):
        rival = Rival(config)
        if rivals.setdefault(name := rival.settings["method"], rival) is not rival:
            raise TsclightError(f"compare: two configs have the method {name}. Give {config} another.")
        if replaced := _replaced(config, flatten(rival.settings), flatten(settings)):
            logger.warning("compare: %s is played with this run's %s.", config, ", ".join(replaced))
    return list(rivals.values())


def _replaced(config: str, own: Settings, used: Settings) -> list[str]:
    """The settings that a rival's file states in vain. A shipped one's scenario and protocol are examples."""
    path = find_config(config)
    passed = [*_NOT_SHARED, *["scenario", "protocol"] * (path.parent == SHIPPED)]
    return [
        f"{key} {used.get(key)} (not {own[key]})"
        for key in Layer(config, read_config(path)).flat
        if (parts := key.split("."))[0] in _OF_THE_RUN and not {*parts[1:2]} & {*passed}
        if key in own and own[key] != used.get(key) and not str(own[key]).endswith(".FilePlan")
    ]


def _refuse_calls(config: str, rule: Rule) -> None:
    if getattr(rule, "calls_out", False):
        raise TsclightError(f"compare: {config} asks a server. Run it by itself, and use 'tsclight compare'.")


class Rival:
    """A config gives the rule and its timer. It is read before training, so that a mistake costs nothing."""

    def __init__(self, config: str) -> None:
        request = Request.gather(config, {})
        if run := RuleRun.of(request):
            _refuse_calls(config, run.rule)
            self.settings, self._own, self._play = run.settings, run.data, run.play
            return
        from tsclight.agents import Rules  # torch is slow to import
        from tsclight.runs.config.parser import RunCLI

        cli = RunCLI(request)
        if not isinstance(cli.model, Rules):
            raise TsclightError(f"compare: {config} has to be trained. Only rules can be compared in a run.")
        _refuse_calls(config, cli.model.rule)
        self.settings, self._own = cli.settings(), cli.datamodule
        self._play = lambda env, seed: cli.model.evaluate(env, seed=seed)

    def figures(self, data: Setting, beside: Sequence[Evaluation] = ()) -> dict[str, float]:
        """Its entries in ``result.json``. The run's own evaluations give the interval of the difference."""
        protocol, method = data.protocol, self.settings["method"]
        if self._own.protocol.follows_file:  # which takes no limits
            timing = "interval", "clearance", "horizon", "phases", "green_phases", "clearance_phase"
            protocol = FilePlan(**{key: getattr(data.protocol, key) for key in timing})
        elif protocol.follows_file:  # under which the rival's choices would count for nothing
            protocol = copy(self._own.protocol)
            protocol.horizon = data.protocol.horizon
        with closing(data.under(protocol, self._own.timer)) as same:
            played = named_metrics(evaluate(same, self._play))
        named = {compared_key(method, key): x for key, x in played.items() if is_compared(key)}
        differences = {
            compared_key(method, f"{key}_difference"): own - played[key]
            for key, own in (named_metrics(beside) if beside else {}).items()
            if split_key(key)[1] == "travel_time"
        }
        return means(named) | intervals(named | differences)
