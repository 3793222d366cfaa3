"""The batched environment."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import cached_property

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.env.clocks import Clocks
from tsclight.env.encoders import AdvancedState, Encoder
from tsclight.env.layout import Layout
from tsclight.env.metrics import episode_metrics
from tsclight.env.protocols import Protocol, XLightProtocol
from tsclight.env.rewards import Queue, Reward
from tsclight.env.spec import Spec
from tsclight.env.timers import Timer
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.lights import own_plan
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators import SimulatorName, make_simulator

Watcher = Callable[["Env"], None]


class Env:
    """A batch of episodes in which each signal keeps its own clock.

    A step runs until some signal is due, and ``due`` says which are. Under fixed timing all are due together.
    Episodes end together, by truncation, and then every signal is due.

    Args:
        scenario: the road network and its demand.
        protocol: the timing. The default is a decision every 15 s, with 5 s of clearance.
        encoder: what ``observe`` gives.
        reward: what ``rewards`` gives.
        timer: how long a phase lasts. The default is the protocol's interval.
        episodes: how many run side by side.
        simulator: the built-in engine, or real CityFlow.
        lane_change: let vehicles change lane, which only real CityFlow does.
        training: whether these episodes are learned from. A timer may act otherwise in evaluation.
    """

    traffic: Traffic
    """The present moment."""
    lights: Ints
    """E × intersections: the light phase that each showed in the last second."""

    def __init__(
        self,
        scenario: Scenario,
        protocol: Protocol | None = None,
        encoder: Encoder | None = None,
        reward: Reward | None = None,
        timer: Timer | None = None,
        episodes: int = 1,
        simulator: SimulatorName = "builtin",
        lane_change: bool = False,
        training: bool = False,
    ) -> None:
        self.protocol = protocol or XLightProtocol()
        self.encoder = encoder or AdvancedState()
        self.reward = reward or Queue(scale=1.0)
        self.timer = deepcopy(timer) or Timer()
        self.episodes = episodes
        self.training = training
        self.layout = Layout(scenario, self.protocol)
        if not len(self.layout):
            raise TsclightError(
                f"{scenario.name} has no signal to control: no junction has two light phases."
            )
        self.scenario = self.layout.scenario
        self.simulator = make_simulator(
            simulator, self.scenario, episodes, self.layout.lane_signal, lane_change
        )
        self._file_plan = (
            own_plan(scenario.roadnet, self.protocol.horizon) if self.protocol.follows_file else None
        )
        self.reset()

    @cached_property
    def spec(self) -> Spec:
        """The description that a network is built from. Refuses an encoder or a reward of the wrong shape."""
        layout, features = self.layout, self.encoder.names(self.traffic)
        if (shape := np.shape(self.reward.value(self.traffic))) != self.due.shape:
            raise TsclightError(
                f"{type(self.reward).__name__}.value has shape {shape}, "
                f"but must be episodes × signals: {self.due.shape}."
            )
        lane_mask = np.concatenate([layout.incoming_mask, layout.outgoing_mask], -1)
        return Spec(
            features=features,
            lane_mask=lane_mask[:, : self.observe().shape[2]],
            phase_mask=layout.phase_mask,
            serves=layout.serves,
            exit_shares=layout.exit_shares,
            edges=layout.edges,
            positions=layout.positions,
            in_step=self.timer.in_step(self.protocol),
        )

    @property
    def due(self) -> Bools:
        """E × S: the signals that decide now."""
        return self.traffic.due

    @property
    def done(self) -> bool:
        return self.time >= self.protocol.horizon

    def reset(self, seeds: Sequence[int] | None = None, demand: Demand | None = None) -> None:
        """Start again with every signal in its first phase, and due.

        Args:
            seeds: the simulator's seed for each episode. The default counts up from 0.
            demand: takes the place of the scenario's own.
        """
        self.simulator.reset(range(self.episodes) if seeds is None else seeds, self.protocol.horizon, demand)
        shape = self.episodes, len(self.layout)
        self.time = 0
        self._clocks = Clocks(self.layout, self.episodes)
        self._memory: dict[str, Array] = {}
        self.lights = np.zeros((self.episodes, len(self.scenario.roadnet.intersections)), dtype=np.int64)
        self.lights[:, self.layout.junctions] = self.layout.greens[:, 0]
        self._look()
        self.traffic.due = np.ones(shape, dtype=bool)
        self.timer.reset(self.traffic, self.training)
        self.rewards()  # sums over an interval start from here

    def observe(self) -> Floats:
        """E × S × lanes × features."""
        return self.traffic.shared("observation", lambda: self.encoder(self.traffic))

    def rewards(self) -> Floats:
        """E × S: what each signal that is due has earned since its last decision; 0 for the others.

        A reward that sums over the interval is right only if this is called after every step.
        """
        return self.traffic.shared("rewards", lambda: self.reward(self.traffic) * self.due)

    def step(self, phases: Ints, on_second: Watcher | None = None) -> None:
        """Give each signal that is due its phase (E × S), and run until some signal is due again."""
        if self.done:
            raise TsclightError("the episode is over: reset the environment.")
        self._decide(np.asarray(phases))
        ends = self._clocks.ends
        while True:
            self._advance(on_second)
            self._look()
            if self.done:
                self.traffic.due = np.ones(ends.shape, dtype=bool)
                return
            ending = ends <= self.time
            ends += ending * self.timer.extension(self.traffic, ending)
            self.traffic.due = ends <= self.time
            if np.count_nonzero(self.traffic.due):
                return

    def run(self, policy: Callable[["Env"], Ints], on_second: Watcher | None = None) -> dict[str, Floats]:
        """Play the episodes from the start under ``policy``, and return their metrics."""
        self.reset()
        while not self.done:
            self.step(policy(self), on_second)
        return self.metrics()

    def metrics(self) -> dict[str, Floats]:
        """The metrics of the episodes so far, each with one entry an episode."""
        return episode_metrics(self.traffic, self.simulator.totals(), self._clocks.decisions)

    def close(self) -> None:
        self.simulator.close()

    def _decide(self, phases: Ints) -> None:
        due, protocol = self.due, self.protocol
        if phases.shape != due.shape or phases.dtype.kind not in "iu":
            raise TsclightError(
                f"phases must be whole numbers, episodes × signals {due.shape}; got {phases!r}."
            )
        phases, clearance, exist = self._clocks.chosen(
            np.ascontiguousarray(phases, dtype=np.int64), due, protocol.clearance
        )
        if not exist:
            count = self.layout.phase_mask.sum(-1)
            episode, signal = np.argwhere((phases < 0) | (phases >= count))[0]
            raise TsclightError(
                f"signal {self.layout.signal_ids[signal]!r} has no phase {phases[episode, signal]}: "
                f"it has {count[signal]}, numbered from 0."
            )
        duration = self.timer.duration(self.traffic, phases, clearance)
        self.traffic.remember()
        self._clocks.start(phases, due, self.time, clearance, duration)

    def _advance(self, on_second: Watcher | None) -> None:
        """Run until some signal's phase ends."""
        plan = self._clocks.lights(self.time, self.protocol.horizon)
        seconds = plan.shape[1]
        if self._file_plan is not None:
            plan[:] = self._file_plan[self.time : self.time + seconds]
        for part in np.split(plan, seconds, axis=1) if on_second else [plan]:
            self.simulator.advance(part)
            self.time += part.shape[1]
            self.lights = part[:, -1]
            if on_second:
                on_second(self)

    def _look(self) -> None:
        clocks = self._clocks
        green_time, elapsed = np.maximum(self.time - clocks.green_from, 0), self.time - clocks.decided
        self.traffic = Traffic(
            self.simulator,
            self.layout,
            self.protocol,
            self.time,
            clocks.phase,
            green_time,
            elapsed,
            self._memory,
        )
