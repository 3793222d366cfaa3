"""Play a rule or a checkpoint, and log its transitions. The command ``collect`` is this function."""

import hashlib
import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from tsclight.agents import Agent, Learner, Rules
from tsclight.arrays import Ints
from tsclight.data import trajectories
from tsclight.data.logs import Log
from tsclight.data.logs.description import describe, describe_part, describe_protocol, differences
from tsclight.data.logs.episodes import Arrays, Damaged, checked, schema_of, to_arrays
from tsclight.data.offline import extras_of, why_not_offline
from tsclight.env import Action, Env, LearningTimer, Timer
from tsclight.env.environment import Policy
from tsclight.env.evaluation.draws import training_seeds
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.runs.api import Run, open_run
from tsclight.runs.config.layers import Settings, flatten, merge
from tsclight.runs.config.request import Config, Request
from tsclight.runs.config.trust import remember
from tsclight.runs.config.unused import ACTING
from tsclight.runs.output.progress import doing
from tsclight.version import __version__

logger = logging.getLogger(__name__)

_LOGGED = "encoder", "critic_encoder", "reward"
"""The parts of ``data`` that make what is logged, and that ``like`` supplies."""
_CONDITIONS = "protocol", "timer", "detectors"
_USED = "format_version", "method", "seed_everything", "ckpt_path", "init_from", "model", "data"
_UNUSED_DATA = "episodes", "variation", "training_horizon", "held_out", "dataset"


def collect(
    config: Config | Sequence[Config] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    episodes: int,
    out: str | os.PathLike[str],
    like: Config | None = None,
    epsilon: float = 0.0,
    draws: bool = False,
    **settings: Any,
) -> Log:
    """Log the transitions of a rule, or of the policy in ``ckpt_path``. It acts as it does in ``test``.

    Args:
        config: as for ``test``, and so are ``overrides`` and ``settings``.
        episodes: how many to play on each scenario.
        out: the log's folder. If it has a log that they fit, they are added to it.
        like: the config of the method that will learn. Its encoders, reward and extras are logged.
        epsilon: the chance that a decision is replaced by a random one that the limits allow.
        draws: play each episode on a new draw of the traffic, which no evaluation meets.
    """
    if episodes < 1:
        raise TsclightError(f"--episodes is {episodes}, but must be at least 1.")
    if not 0 <= epsilon <= 1:
        raise TsclightError(f"--epsilon is {epsilon}, but must be from 0 to 1.")
    given = {**(overrides or {}), **settings}
    request = Request.gather(config, given if like is None else _without(given, _LOGGED))
    with ExitStack() as stack:
        run = learner = stack.enter_context(closing(open_run(request)))
        remember(run.config, but=request.unasked)
        _warn_of_unused(request, run, _UNUSED_DATA + _LOGGED * (like is not None))
        if like is not None:
            learner = stack.enter_context(closing(_learner(like, given, run)))
        for warning in run.data.warnings:
            logger.warning("%s", warning)
        players = [_Player(run, learner, city, epsilon, draws, stack) for city in run.data.cities]
        policy = _policy(run) | {"epsilon": float(epsilon), "draws": bool(draws)}
        with Log.appending(Path(out).expanduser(), [x.description for x in players]) as log:
            encoder, reward = (getattr(players[0].description, key)["class"] for key in ("encoder", "reward"))
            logger.info("Logging the features of %s and the reward %s.", encoder, reward)
            for player in players:
                player.add_to(log, policy, episodes)
    return log


class _Player:
    """Plays ``run`` on one scenario, and keeps what ``learner`` would observe and earn."""

    def __init__(
        self, run: Run, learner: Run, city: Setting, epsilon: float, draws: bool, stack: ExitStack
    ) -> None:
        self._agent, self._epsilon, self._draws, self._seed = run.agent, epsilon, draws, city.seed
        self._env = self._acting = city.evaluation_env
        if self._env.protocol.follows_file:
            raise TsclightError("The lights follow the file's own plan, so there are no decisions to log.")
        if learner is not run:
            other = city.under(city.protocol, city.timer)
            vars(other).update({key: getattr(learner.data, key) for key in _LOGGED})
            self._env = stack.enter_context(closing(other.make_env()))
            # A rule reads no observation. Any other agent needs its own, from an environment in step.
            self._acting = self._env if isinstance(run.agent, Rules) else self._acting
        self._learner: Any = learner.agent
        extras = extras_of(learner.agent, self._env) if _has_extras(learner.agent) else {}
        self._schema = schema_of(self._env, extras)
        stated = run.config["data"] | {key: learner.config["data"].get(key) for key in _LOGGED}
        self.description = describe(self._env, stated)
        self.description.extras = sorted(extras)

    def add_to(self, log: Log, policy: Settings, episodes: int) -> None:
        """The episodes go on from those that the log has of this policy, and so do not repeat them."""
        name, seen, travel_times = self._env.scenario.name, set(), []
        first, warned = log.episodes_by(policy, name), False
        for count in range(episodes):
            doing(f"Playing episode {count + 1} of {episodes} on {name}")
            arrays = self._play(first + count)
            metrics = {key: float(values[0]) for key, values in self._env.metrics().items()}
            log.add(arrays, name, policy, metrics)
            travel_times.append(metrics["travel_time"])
            seen.add(hashlib.sha256(b"".join(x.tobytes() for x in arrays.values())).digest())
            if len(seen) <= count and not warned:
                warned = True
                logger.warning(
                    "Episode %d on %s is identical to an earlier one, and so adds nothing to the log. "
                    "To have episodes differ, give --epsilon or --draws.",
                    *(count + 1, name),
                )
        logger.info("On %s, the mean travel time of the new episodes is %.2f s.", name, np.mean(travel_times))

    def _play(self, number: int) -> Arrays:
        """Episode 0 of the scenario's own traffic is the one that ``test`` plays."""
        env, acting = self._env, self._acting
        chance = np.random.default_rng([self._seed, number, 1])
        seeds = training_seeds(chance, 1)
        for each in {env, acting}:
            each.draws = seeds if self._draws else ()
            each.reset(seeds if number and not self._draws else None)
        if extras := self.description.extras:
            self._learner.prepare(env)
        self._agent.prepare(acting)
        with self._agent.without_gradients():
            rng = np.random.default_rng([self._seed, number] if number else self._seed)
            policy = self._exploring(self._agent.policy(acting, rng), chance)
            if isinstance(env.timer, LearningTimer) and isinstance(acting.timer, LearningTimer):
                env.timer.predict = acting.timer.predict
            played = trajectories.collect(env, policy, self._learner.collect_extras if extras else None)
        try:
            return checked(to_arrays(played), self._schema)
        except Damaged as error:
            raise TsclightError(f"An episode on {env.scenario.name} cannot be logged: {error}.") from None

    def _exploring(self, policy: Policy, rng: np.random.Generator) -> Policy:
        def choose(env: Env) -> Ints | Action:
            action = policy(self._acting)
            if self._epsilon:
                explores = rng.random(env.due.shape) < self._epsilon
                phase = np.where(env.allowed, rng.random(env.allowed.shape), -1).argmax(-1)
                if isinstance(action, Action):
                    duration = rng.integers(max(len(env.spec.durations), 1), size=phase.shape)
                    action = Action(*np.where(explores, (phase, duration), action))
                else:
                    action = np.where(explores, phase, action)
            if self._acting is not env:
                self._acting.step(action)
            return action

        return choose


def _has_extras(agent: Agent) -> bool:
    """Only such a learner has to be built for the scenario, under a timer that may not be its own."""
    hook = getattr(type(agent), "collect_extras", Learner.collect_extras)
    return hook is not Learner.collect_extras and not why_not_offline(agent)


def _learner(like: Config, given: Settings, run: Run) -> Run:
    """The method of ``like``, untrained. Warns if it would refuse the log."""
    learner = open_run(Request.gather(like, _only(given, _LOGGED + _CONDITIONS)), prepared=False)
    if isinstance(learner.agent, Rules):
        raise TsclightError(
            f"--like names {learner.config['method']}, a rule. Name the method that will learn."
        )
    if reason := why_not_offline(learner.agent):
        logger.warning("%s cannot learn from a log: %s.", learner.config["method"], reason)
    logged, wanted = _conditions(run), _conditions(learner)
    if (env := run.data.evaluation_env).traffic.layout is env.layout:  # no lane is followed
        del logged["detectors"]["approach"]
    if causes := [cause for key in _CONDITIONS for cause in differences(key, logged[key], wanted[key])]:
        logger.warning(
            "%s will need the log's settings to learn from it: %s.",
            learner.config["method"],
            "; ".join(causes),
        )
    return learner


def _conditions(run: Run) -> dict[str, Any]:
    data = run.data
    return {
        "protocol": describe_protocol(data.protocol),
        "timer": describe_part(data.timer or Timer(), run.config["data"].get("timer")),
        "detectors": describe_part(data.detectors),
    }


def _policy(run: Run) -> Settings:
    """What the log says of the behaviour policy."""
    config, about = run.config, {"method": run.config["method"]}
    if isinstance(run.agent, Rules):
        about["rule"] = describe_part(run.agent.rule, config["model"].get("init_args", {}).get("rule"))
    elif config["init_from"]:
        about["checkpoint"] = config["init_from"]
    return about | {"simulator": run.data.simulator, "seed": run.data.seed, "version": __version__}


def _only(given: Settings, parts: Sequence[str]) -> Settings:
    """The overrides of those parts of ``data``, which may be dotted or nested."""
    nested = {f"data.{key}": x for key, x in given["data"].items()} if "data" in given else {}
    starts = tuple(f"data.{part}." for part in parts)
    return {key: x for key, x in (nested | given).items() if f"{key}.".startswith(starts)}


def _without(given: Settings, parts: Sequence[str]) -> Settings:
    rest = {key: x for key, x in given.items() if key not in _only(given, parts)}
    if "data" in rest:
        rest["data"] = {key: x for key, x in rest["data"].items() if key not in parts}
    return rest


def _warn_of_unused(request: Request, run: Run, unused_data: Sequence[str]) -> None:
    """A method's config and a stored run hold their training as a matter of course, and are passed over."""
    asked = [x for x in request.layers[:-1] if "model" not in x.settings] + request.layers[-1:]
    keys = [key for key, value in flatten(merge(asked)).items() if value is not None]
    keys += [word[2:].partition("=")[0] for word in request.words]
    ours, idle = type(run.agent).__module__.startswith("tsclight."), []
    for key in keys:
        section, name, *_ = *key.split("."), ""
        learning = section == "model" and ours and name and name not in ACTING
        if section not in _USED or learning or (section == "data" and name in unused_data):
            idle.append(key)
    if idle:
        logger.warning("%s %s no effect on collect.", ", ".join(idle), "has" if len(idle) == 1 else "have")
    if any(event.during == "training" for event in run.data.events):
        logger.warning("data.events: collect plays as a test does, so it meets no event of training.")
