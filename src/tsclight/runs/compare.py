"""Rules to evaluate beside a run, on its scenario and under its protocol."""

from collections.abc import Sequence
from contextlib import closing

from tsclight.env import FilePlan
from tsclight.env.evaluation import Evaluation, evaluate
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.runs import options
from tsclight.runs.request import Request
from tsclight.runs.rules import RuleRun
from tsclight.runs.summary import COMPARED, COMPARED_WITH_DELAY, compared_key
from tsclight.runs.tables import intervals, means, named_metrics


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

    def figures(self, data: Setting, beside: Sequence[Evaluation] = ()) -> dict[str, float]:
        """Its entries in ``result.json``. The run's own evaluations give the interval of the difference."""
        protocol = data.protocol
        if self._own.protocol.follows_file:  # which takes no limits
            timing = "interval", "clearance", "horizon", "phases", "green_phases", "clearance_phase"
            protocol = FilePlan(**{key: getattr(data.protocol, key) for key in timing})
        with closing(data.under(protocol, self._own.timer)) as same:
            played = named_metrics(evaluate(same, self._play))
        kept = {
            key: x for key, x in played.items() if key.rpartition("/")[2] in COMPARED + COMPARED_WITH_DELAY
        }
        named = {compared_key(self._method, key): x for key, x in kept.items()}
        differences = {
            compared_key(self._method, f"{key}_difference"): own - played[key]
            for key, own in (named_metrics(beside) if beside else {}).items()
            if key.rpartition("/")[2] == "travel_time"
        }
        return means(named) | intervals(named | differences)
