"""Learning from a log: the rounds of ``Rollouts``, with episodes that are read and not played."""

import hashlib
import logging
import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from tsclight.arrays import Array
from tsclight.data.logs.description import Episode, describe, misfit, other_signals, shown, unchecked
from tsclight.data.logs.episodes import Arrays, schema_of, to_trajectories
from tsclight.data.logs.folder import DESCRIPTION, Log
from tsclight.data.rollouts import OnlineStudent, Rollouts, Student
from tsclight.data.trajectories import Trajectories
from tsclight.env import Env
from tsclight.env.setting import Setting, Variation
from tsclight.errors import TsclightError

logger = logging.getLogger(__name__)


class LoggedCity:
    """The episodes of a log that serve one scenario. Each is read once here, and so checked.

    They are those logged on it, or if there are none, those of other traffic on the same signals.
    """

    def __init__(self, log: Log, env: Env, stated: Mapping[str, Any], extras: Mapping[str, Array]) -> None:
        self._log, self.name = log, env.scenario.name
        logged, wanted = log.description, describe(env, stated)
        played = list(dict.fromkeys(episode.scenario for episode in logged.episodes))
        alike = [
            x for x in played if not any(other_signals(logged.scenarios[x], wanted.scenarios[self.name]))
        ]
        names = [self.name] if self.name in played else alike
        if not names:
            first = next(other_signals(logged.scenarios[played[0]], wanted.scenarios[self.name]))
            raise TsclightError(
                f"{log.path / DESCRIPTION} has no episode on the signals of {self.name}. It has "
                f"{', '.join(map(shown, played))}: {first}. Name its scenario with --data.scenario."
            )
        for name in names:
            if cause := misfit(logged, name, wanted):
                raise TsclightError(
                    f"{log.path / DESCRIPTION} does not fit this run: {cause}. Give the run the log's "
                    "settings, or collect a log with those of the run."
                )
        self.unchecked = [key for name in names for key in unchecked(logged, name, wanted)]
        self.episodes = [episode for episode in logged.episodes if episode.scenario in names]
        self._schema = schema_of(env, extras)
        self.seconds = math.ceil(max(self.read(episode)["time"][-1] for episode in self.episodes))
        """Of the longest episode."""

    def read(self, episode: Episode) -> Arrays:
        return self._log.read(episode, self._schema)


class Offline:
    """A log that an agent can learn from under the settings ``data``. Refuses any other, with the cause.

    Args:
        data: its ``dataset`` is the log's folder.
        agent: the one that is to learn.
        stated: the section ``data`` of the run's config, for settings that a part keeps no attribute of.
    """

    def __init__(self, data: Setting, agent: Any, stated: Mapping[str, Any]) -> None:
        if reason := why_not_offline(agent):
            raise TsclightError(f"the agent {type(agent).__name__} cannot learn from data.dataset: {reason}.")
        self._data, self.log = data, Log.open(str(data.dataset))
        if not self.log.description.episodes:
            raise TsclightError(f"{self.log.path / DESCRIPTION} lists no episode.")
        self.cities = []
        for city in data.cities:
            extras = extras_of(agent, city.evaluation_env)
            if lacking := [name for name in extras if name not in self.log.description.extras]:
                raise TsclightError(
                    f"{type(agent).__name__}.collect_extras gives {', '.join(lacking)}, which the log "
                    f"{self.log.path} lacks. Collect a log with --like and this run's config."
                )
            self.cities.append(LoggedCity(self.log, city.evaluation_env, stated, extras))
        agent.prepare(data.evaluation_env)
        self.episodes = list({x.file: x for city in self.cities for x in city.episodes}.values())
        digests = "|".join(",".join(map(self.log.digest, city.episodes)) for city in self.cities)
        self.digest = hashlib.sha256(digests.encode()).hexdigest()
        """Of the episodes that are learned from, and their order."""

    def about(self) -> dict[str, Any]:
        """For ``result.json``."""
        policies = self.log.description.policies
        methods = (policies[x.policy].get("method") for x in self.episodes if x.policy is not None)
        return {
            "dataset": str(self.log.path),
            "dataset_episodes": len(self.episodes),
            "dataset_policies": list(dict.fromkeys(x for x in methods if isinstance(x, str))),
            "dataset_digest": self.digest,
        }

    def require_shares(self, ranks: int) -> None:
        for city in self.cities:
            if len(city.episodes) < ranks:
                raise TsclightError(
                    f"Each of {ranks} ranks needs episodes of its own, but {self.log.path} has only "
                    f"{len(city.episodes)} for {city.name}."
                )

    def warnings(self, rounds: int, ranks: int) -> list[str]:
        """What a run of that size passes over, in its settings or in the log."""
        data, path, found = self._data, self.log.path, []
        idle = ["data.variation"] * (data.variation != Variation())
        idle += ["data.training_horizon"] * (data.training_horizon is not None)
        playing = any(event.during != "evaluation" for event in data.events)
        found += [
            "With data.dataset, data.events happen only in evaluation. Give them to 'tsclight collect'."
        ] * playing
        found += [f"{key} has no effect with data.dataset, as no episode is played." for key in idle]
        if keys := dict.fromkeys(key for city in self.cities for key in city.unchecked):
            found.append(f"These cannot be compared with the log {path}, and may differ: {', '.join(keys)}.")
        if (others := len(self.log.description.episodes) - len(self.episodes)) > 0:
            found.append(f"The episodes of other scenarios in {path} are not used: {others} of them.")
        for city in self.cities:
            if city.episodes[0].scenario != city.name:
                names = ", ".join(dict.fromkeys(shown(x.scenario) for x in city.episodes))
                found.append(f"{path} has no episode of {city.name}. Those of {names} are learned from.")
            if 0 < (read := rounds * ranks * data.episodes) < len(city.episodes):
                found.append(
                    f"Only {read} of the log's {len(city.episodes)} episodes for {city.name} will be read. "
                    "Raise data.episodes or trainer.max_epochs."
                )
        return found


def extras_of(agent: Any, env: Env) -> Mapping[str, Array]:
    """What the agent's ``collect_extras`` gives at the start of an episode, which shows names and shapes."""
    agent.prepare(env)
    if not hasattr(agent, "collect_extras"):
        return {}
    with agent.without_gradients():
        return agent.collect_extras(env)


def why_not_offline(agent: Any) -> str | None:
    """The reason for which an agent cannot learn from a log."""
    if isinstance(agent, OnlineStudent):
        return "it learns while it plays"
    if getattr(agent, "on_policy", False):
        return "it is on-policy, and so learns only from episodes that it has just played"
    return None


class LoggedRollouts(Rollouts):
    """Each round reads ``data.episodes`` episodes of each scenario from disk.

    Of R ranks, each has every R-th episode, and goes through its share again and again in a shuffled order.
    The order follows from the seed, so a resumed run needs no saved place in it. The environments only
    describe the episodes to the agent, and are never stepped.
    """

    def __init__(self, offline: Offline, data: Setting, agent: Student, ranks: int) -> None:
        offline.require_shares(ranks)
        envs = [city.make_env(training=True) for city in data.cities]
        super().__init__(envs[0], agent, data.seed, others=envs[1:])
        self._cities, self._ranks = offline.cities, ranks
        for env, city in zip(envs, offline.cities, strict=True):
            env.episodes, env.protocol.horizon = data.episodes, city.seconds

    @property
    def episodes(self) -> int:
        """None is played."""
        return 0

    def play(self, env: Env, rng: np.random.Generator) -> tuple[Trajectories, float]:
        started, number, rank = time.perf_counter(), self.envs.index(env), self.agent.global_rank
        city, first = self._cities[number], self.agent.current_epoch * env.episodes
        share, chosen = city.episodes[rank :: self._ranks], []
        for turn, place in (divmod(first + i, len(share)) for i in range(env.episodes)):
            order = np.random.default_rng([self.seed, rank, turn, number + 1]).permutation(len(share))
            chosen.append(city.read(share[order[place]]))
        return to_trajectories(chosen), time.perf_counter() - started
