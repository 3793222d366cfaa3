"""Rules to evaluate beside a run, on its scenario and under its protocol."""

import logging
from collections.abc import Sequence
from contextlib import closing

from tsclight.env import FilePlan
from tsclight.env.evaluation.episodes import Evaluation, evaluate
from tsclight.env.evaluation.keys import split_key
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.runs.config import options
from tsclight.runs.config.files import SHIPPED, find_config, read_config
from tsclight.runs.config.layers import Layer, Settings, flatten, merge
from tsclight.runs.config.request import Request
from tsclight.runs.output.summary import compared_key, is_compared
from tsclight.runs.output.tables import intervals, means, named_metrics
from tsclight.runs.rules import RuleRun

logger = logging.getLogger(__name__)

_OF_THE_RUN = "data", "seed_everything", "repeats", "draw_seed"
_NOT_SHARED = (
    "timer",
    "encoder",
    "reward",
    "episodes",
    "variation",
    "training_horizon",
    "critic_encoder",
    "dataset",
)
"""The settings of ``data`` that are a rule's own, or that no rule reads."""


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
        for key in flatten(merge([Layer(config, read_config(path))]))
        if (parts := key.split("."))[0] in _OF_THE_RUN and not {*parts[1:2]} & {*passed}
        if key in own and own[key] != used.get(key) and not str(own[key]).endswith(".FilePlan")
    ]


class Rival:
    """A config gives the rule and its timer. It is read before training, so that a mistake costs nothing."""

    def __init__(self, config: str) -> None:
        request = Request.gather(config, {})
        if RuleRun.suits(request, options.merged(request)):
            run = RuleRun(request)
            self.settings, self._own, self._play = run.settings, run.data, run.play
            return
        from tsclight.agents import Rules  # torch is slow to import
        from tsclight.runs.config.parser import RunCLI

        cli = RunCLI(request)
        if not isinstance(cli.model, Rules):
            raise TsclightError(f"compare: {config} has to be trained. Only rules can be compared in a run.")
        self.settings, self._own = cli.settings(), cli.datamodule
        self._play = lambda env, seed: cli.model.evaluate(env, seed=seed)

    def figures(self, data: Setting, beside: Sequence[Evaluation] = ()) -> dict[str, float]:
        """Its entries in ``result.json``. The run's own evaluations give the interval of the difference."""
        protocol, method = data.protocol, self.settings["method"]
        if self._own.protocol.follows_file:  # which takes no limits
            timing = "interval", "clearance", "horizon", "phases", "green_phases", "clearance_phase"
            protocol = FilePlan(**{key: getattr(data.protocol, key) for key in timing})
        with closing(data.under(protocol, self._own.timer)) as same:
            played = named_metrics(evaluate(same, self._play))
        named = {compared_key(method, key): x for key, x in played.items() if is_compared(key)}
        differences = {
            compared_key(method, f"{key}_difference"): own - played[key]
            for key, own in (named_metrics(beside) if beside else {}).items()
            if split_key(key)[1] == "travel_time"
        }
        return means(named) | intervals(named | differences)
