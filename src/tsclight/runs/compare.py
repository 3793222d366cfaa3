"""Rules to evaluate beside a run, on its scenario and under its protocol."""

from contextlib import closing
from copy import copy

from tsclight.env import FilePlan
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.runs import options
from tsclight.runs.history import plain_number
from tsclight.runs.request import Request
from tsclight.runs.rules import RuleRun
from tsclight.runs.summary import COMPARED, compared_key


class Rival:
    """A config gives the rule and its timer. It is read before training, so that a mistake costs nothing."""

    def __init__(self, config: str) -> None:
        request = Request.gather(config, {})
        if RuleRun.suits(request, options.merged(request)):
            run = RuleRun(request)
            self._method, self._own, self._play = run.config.method, run.data, run.play
            return
        from tsclight.agents import Rules  # torch is slow to import
        from tsclight.runs.parser import RunCLI

        cli = RunCLI(request)
        if not isinstance(cli.model, Rules):
            raise TsclightError(f"compare: {config} has to be trained. Only rules can be compared in a run.")
        self._method, self._own = cli.config.method, cli.datamodule
        self._play = lambda env, seed: cli.model.evaluate(env, seed=seed)

    def figures(self, data: Setting) -> dict[str, float]:
        """Its entries in ``result.json``."""
        same = copy(data)
        same.timer = self._own.timer
        if self._own.protocol.follows_file:
            timing = "interval", "clearance", "horizon", "phases", "green_phases", "clearance_phase"
            same.protocol = FilePlan(**{key: getattr(data.protocol, key) for key in timing})
        with closing(same.make_env()) as env:
            metrics = self._play(env, data.seed)
        return {compared_key(self._method, name): plain_number(metrics[name]) for name in COMPARED}
