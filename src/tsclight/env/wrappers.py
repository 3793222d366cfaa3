"""The environment behind PettingZoo's and Gymnasium's interfaces."""

import logging
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete
from pettingzoo import ParallelEnv

from tsclight.arrays import Bools, Floats
from tsclight.env.environment import Env
from tsclight.errors import TsclightError
from tsclight.scenarios import Scenario, load_scenario

__all__ = ["ParallelSignals", "SingleSignal"]

logger = logging.getLogger(__name__)

Infos = dict[str, dict[str, Any]]


class ParallelSignals(ParallelEnv):
    """A PettingZoo environment with an agent for each signal, named by its junction's id.

    An observation is lanes × features, and an action one of the signal's own phases. A step runs until some
    signal is due. Where signals keep their own clocks, ``infos[agent]["due"]`` says whose next action counts;
    the others get a reward of 0. ``action_mask`` in an agent's info has a 1 for each phase that the limits
    allow now. The last step's infos hold the episode's ``metrics``.

    Args:
        scenario: a scenario, or its name.
        render_mode: None. There is nothing to render; ``tsclight replay`` shows a run.
        **settings: the protocol, encoder, reward, timer, detectors and simulator, as ``Env`` takes them.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "tsclight_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self, scenario: Scenario | str = "grid3x3", render_mode: str | None = None, **settings: Any
    ) -> None:
        if render_mode is not None:  # no error, as Stable-Baselines3 asks for one unless told otherwise
            logger.warning("render_mode %r has no effect: the environment renders nothing.", render_mode)
        self.env = Env(
            load_scenario(scenario) if isinstance(scenario, str) else scenario, episodes=1, **settings
        )
        spec = self.env.spec
        self.possible_agents = list(self.env.layout.signal_ids)
        self.agents: list[str] = []
        shape = spec.lanes, len(spec.features)
        self.observation_spaces = {agent: Box(-np.inf, np.inf, shape) for agent in self.possible_agents}
        counts = spec.phase_mask.sum(-1).tolist()
        self.action_spaces = {
            agent: Discrete(n) for agent, n in zip(self.possible_agents, counts, strict=True)
        }
        self._seeds: np.random.Generator | None = None  # made late, so that early copies differ

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Discrete:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], Infos]:
        """Start an episode. ``seed`` is the simulator's; later episodes' seeds follow from it."""
        if seed is not None or self._seeds is None:
            self._seeds = np.random.default_rng(seed)
        self.env.reset([int(self._seeds.integers(2**31)) if seed is None else seed % 2**31])
        self.agents = list(self.possible_agents)
        return self._by_agent(self.env.observe()[0].copy()), self._infos()

    def step(
        self, actions: dict[str, int]
    ) -> tuple[dict[str, Floats], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """A signal that is given no action keeps its phase."""
        env = self.env
        if unknown := actions.keys() - self.action_spaces.keys():
            raise TsclightError(f"there is no signal {min(map(str, unknown))!r} in {env.scenario.name}.")
        phases = self._by_agent(env.traffic.phase[0]) | actions
        env.step(np.array([list(phases.values())]))
        if env.done:
            self.agents = []
        return (
            self._by_agent(env.observe()[0].copy()),
            self._by_agent(env.rewards()[0].tolist()),
            dict.fromkeys(self.possible_agents, False),
            dict.fromkeys(self.possible_agents, env.done),
            self._infos(),
        )

    def close(self) -> None:
        self.env.close()

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values, strict=True))

    def _infos(self) -> Infos:
        last = (
            {"metrics": {name: float(x[0]) for name, x in self.env.metrics().items()}}
            if self.env.done
            else {}
        )
        masks = map(np.compress, self.env.layout.phase_mask, self.env.allowed[0].astype(np.int8))
        signals = zip(self.env.due[0].tolist(), masks, strict=True)
        return self._by_agent({"due": due, "action_mask": mask, **last} for due, mask in signals)


class SingleSignal(gymnasium.Env[Any, Any]):
    """A Gymnasium environment for a scenario with one signal. Its arguments are ``ParallelSignals``'s."""

    def __init__(self, scenario: Scenario | str = "grid1x1", **settings: Any) -> None:
        self.signals = ParallelSignals(scenario, **settings)
        if (count := len(self.signals.possible_agents)) != 1:
            name = self.signals.env.scenario.name
            raise TsclightError(
                f"{name} has {count} signals, and SingleSignal controls one: use ParallelSignals."
            )
        (self.agent,) = self.signals.possible_agents
        self.observation_space = self.signals.observation_space(self.agent)
        self.action_space = self.signals.action_space(self.agent)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        observations, infos = self.signals.reset(
            int(self.np_random.integers(2**31)) if seed is None else seed
        )
        return observations[self.agent], infos[self.agent]

    def step(self, action: int) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        observations, rewards, _, truncations, infos = self.signals.step({self.agent: action})
        return (
            observations[self.agent],
            rewards[self.agent],
            False,
            truncations[self.agent],
            infos[self.agent],
        )

    def action_masks(self) -> Bools:
        """The phases that the limits allow now, under the name that sb3-contrib's MaskablePPO looks for."""
        return self.signals.env.allowed[0, 0].copy()

    def close(self) -> None:
        self.signals.close()
