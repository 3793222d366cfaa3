"""The batched environment."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from tsclight.arrays import Bools, Floats, Ints
from tsclight.env.class_weights import ClassWeights
from tsclight.env.encoders import AdvancedState, Encoder
from tsclight.env.evaluation.extra_metrics import ExtraMetrics, OwnMetric
from tsclight.env.evaluation.metrics import episode_metrics, signal_metrics
from tsclight.env.evaluation.waits import RedWaits
from tsclight.env.events import Effect, Event
from tsclight.env.events.drawing import draw_effects
from tsclight.env.rewards import Queue, Reward
from tsclight.env.sensing.approaches import Approaches
from tsclight.env.sensing.detectors import Detectors
from tsclight.env.sensing.sight import Sight
from tsclight.env.signals.clocks import Clocks
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.limits import Limits
from tsclight.env.signals.protocols import Protocol, XLightProtocol
from tsclight.env.sizes import require_room
from tsclight.env.spec import Spec
from tsclight.env.timers import Action, ChosenDuration, Timer
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError
from tsclight.scenarios.demand import Demand
from tsclight.scenarios.lights import own_plan
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators import Simulator, SimulatorName, make_simulator
from tsclight.simulators.base import FIRST_DRAW

Watcher = Callable[["Env"], None]
Policy = Callable[["Env"], Ints | Action]
"""Gives each signal's phase, episodes × signals, or an ``Action`` if it chooses durations too."""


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
        simulator: the built-in engine, real CityFlow, SUMO, or a ``Simulator`` class or its path.
        lane_change: let vehicles change lane on real CityFlow. On SUMO they always do.
        training: whether these episodes are learned from. A timer may act otherwise in evaluation, and only
            evaluation measures ``max_red_time``.
        detectors: what the encoder, the timer and a rule see. The default sees every vehicle.
        seed: of the detectors' faults, together with each episode's own; and of a simulator's random drivers.
        critic_encoder: what ``observe_for_critic`` gives. It reads the truth.
        metrics: each a ``Metric``, whose value ``metrics`` gives when the episodes end. Not in training.
        events: each an ``Event``. What they do in an episode follows from its seed.
        class_weights: what a second of delay costs for a class of vehicle, such as ``{"bus": 10}``.
    """

    traffic: Traffic
    """The present moment, as the detectors give it."""
    truth: Traffic
    """The same as it is, for rewards and metrics."""
    lights: Ints
    """E × intersections: the light phase that each showed in the last second."""
    draws: Sequence[int] = ()
    """If set, the draw of the traffic that each episode meets after a ``reset`` with no arguments."""
    effects: list[list[Effect]]
    """What the events do in each episode."""

    def __init__(
        self,
        scenario: Scenario,
        protocol: Protocol | None = None,
        encoder: Encoder | None = None,
        reward: Reward | None = None,
        timer: Timer | None = None,
        episodes: int = 1,
        simulator: SimulatorName | str | type[Simulator] = "builtin",
        lane_change: bool = False,
        training: bool = False,
        detectors: Detectors | None = None,
        seed: int = 0,
        critic_encoder: Encoder | None = None,
        metrics: Sequence[OwnMetric] = (),
        events: Sequence[Event] = (),
        class_weights: Mapping[str, float] | None = None,
    ) -> None:
        self.protocol = (XLightProtocol() if protocol is None else protocol).on(scenario.name)
        self.encoder = AdvancedState() if encoder is None else encoder
        self.critic_encoder = critic_encoder
        self.reward = Queue(scale=1.0) if reward is None else reward
        self.timer = Timer() if timer is None else deepcopy(timer)
        if self.timer.follows_file:
            self.protocol = self.protocol.following_file()
        self.episodes = episodes
        self.training = training
        require_room(scenario, episodes, self.protocol.horizon, simulator)
        self.layout = Layout(scenario, self.protocol)
        if not len(self.layout):
            raise TsclightError(
                f"{scenario.name} has no signal to control: no junction has two light phases."
            )
        self.scenario = self.layout.scenario
        self.detectors = detectors or Detectors()
        self.events, self._given_scenario = tuple(events), scenario
        if not training:  # so that a mistake in an event of training shows before any run
            draw_effects(self.events, scenario, self.protocol.horizon, 0, skipped="evaluation")
        self.class_weights = dict(class_weights or {})
        self._weights = ClassWeights(class_weights) if class_weights else None
        self._varying = self.timer.varies
        self._limits = Limits(self.layout, self.protocol, self._varying) if self.protocol.limited else None
        self.simulator = make_simulator(
            simulator, self.scenario, episodes, self.layout.lane_light, lane_change
        )
        self.extra_metrics = ExtraMetrics(() if training else metrics, self.simulator)
        controlled = () if self.protocol.follows_file else self.layout.junctions
        everywhere = np.arange(len(self.scenario.roadnet.intersections))
        self.simulator.uncontrolled = np.setdiff1d(everywhere, controlled).tolist()
        self._first_seed = seed if self.simulator.random_drivers else 0
        self._approaches = Approaches(self.layout, self.detectors.approach)
        plain = self.detectors.perfect and not self._approaches.followed
        self._sight = None if plain else Sight(self.simulator, self._approaches, self.detectors, seed)
        self._by_file = slice(None) if self.protocol.follows_file else self.layout.left_alone
        uses_file = self.protocol.follows_file or len(self.layout.left_alone)
        self._file_plan = own_plan(self.layout.file_roadnet, self.protocol.horizon) if uses_file else None
        self.reset()

    @cached_property
    def spec(self) -> Spec:
        """The description that a network is built from. Refuses an encoder or a reward of the wrong shape."""
        layout, features = self.layout, self.encoder.names(self.traffic)
        if (shape := np.shape(self.reward.value(self.truth))) != self.due.shape:
            raise TsclightError(
                f"{type(self.reward).__name__}.value has shape {shape}, "
                f"but must be episodes × signals: {self.due.shape}."
            )
        lane_mask = np.concatenate([layout.incoming_mask, layout.outgoing_mask], -1)
        critic: dict[str, Any] = {}
        if self.critic_encoder is not None:
            critic["critic_features"] = self.critic_encoder.names(self._for_critic)
            critic["critic_lane_mask"] = lane_mask[:, : self.observe_for_critic().shape[2]]
        return Spec(
            features=features,
            lane_mask=lane_mask[:, : self.observe().shape[2]],
            phase_mask=layout.phase_mask,
            serves=layout.serves,
            exit_shares=layout.exit_shares,
            edges=layout.edges,
            positions=layout.positions,
            in_step=self.timer.in_step(self.protocol) and not (self._varying and self._limits),
            durations=self.timer.seconds if isinstance(self.timer, ChosenDuration) else (),
            **critic,
        )

    @property
    def due(self) -> Bools:
        """E × S: the signals that decide now."""
        return self.traffic.due

    @property
    def allowed(self) -> Bools:
        """E × S × P: the phases that the protocol's limits allow now. A signal that is not due has all."""
        return self.traffic.allowed

    @property
    def done(self) -> bool:
        return self.time >= self.protocol.horizon

    def reset(self, seeds: Sequence[int] | None = None, demand: Demand | None = None) -> None:
        """Start again with every signal in its first phase, and due.

        Args:
            seeds: the simulator's seed for each episode. The default counts up from 0, or from ``seed``
                where drivers are random.
            demand: takes the place of the scenario's own.
        """
        seeds = self._reset_simulator(seeds, demand)
        if self._weights:
            self._weights.reset(self.simulator)
        if self._sight:
            self._sight.reset(seeds)
        if self._limits:
            everywhere = np.ones((self.episodes, len(self.layout.lane_signal)), dtype=bool)
            self._limits.reset(self._sight.sees_every_queue if self._sight else everywhere)
        self._waits = None if self.training else RedWaits(self.layout, self.episodes)
        shape = self.episodes, len(self.layout)
        self.time = 0
        self._clocks = Clocks(self.layout, self.episodes)
        self._memory: dict[Hashable, Any] = {}
        self._seen_memory: dict[Hashable, Any] = {}
        self._critic_memory: dict[Hashable, Any] = {}
        self.lights = np.zeros((self.episodes, len(self.scenario.roadnet.intersections)), dtype=np.int64)
        self.lights[:, self.layout.junctions] = self.layout.greens[:, 0]
        self._look()
        self._call(np.ones(shape, dtype=bool))
        self.timer.reset(self.traffic, self.training)
        self.rewards()  # sums over an interval start from here
        self.extra_metrics.reset(self)

    def observe(self) -> Floats:
        """E × S × lanes × features."""
        return self.traffic.shared("observation", lambda: self.encoder(self.traffic))

    def observe_for_critic(self) -> Floats:
        """The same from ``critic_encoder``, which no detector limits. Without one, it is ``observe``."""
        if (encoder := self.critic_encoder) is None:
            return self.observe()
        return self._for_critic.shared("observation", lambda: encoder(self._for_critic))

    def rewards(self) -> Floats:
        """E × S: what each signal that is due has earned since its last decision; 0 for the others.

        A reward that sums over the interval is right only if this is called after every step.
        """
        return self.truth.shared("rewards", lambda: self.reward(self.truth) * self.due)

    def step(self, phases: Ints | Action, on_second: Watcher | None = None) -> None:
        """Give each signal that is due its phase (E × S), and run until some signal is due again.

        A phase that is not ``allowed`` gives way to one that is: see ``Traffic.permitted``. Under the
        timer ``ChosenDuration``, give an ``Action``.
        """
        if self.done:
            raise TsclightError("the episode is over: reset the environment.")
        self._decide(self._phases_of(phases))
        ends, latest = self._clocks.ends, None
        if self._limits:
            latest = np.take_along_axis(self._limits.latest, self._clocks.phase[..., None], -1)[..., 0]
            np.minimum(ends, latest, out=ends)
        while True:
            plan = self._advance(on_second)
            self._look()
            if self._waits:
                self._waits.add(plan, self.truth)
            if self.done:
                due = np.ones(ends.shape, dtype=bool)
                break
            ending = ends <= self.time
            ends += ending * self.timer.extension(self.traffic, ending)
            if latest is not None:
                np.minimum(ends, latest, out=ends)
            if np.count_nonzero(due := ends <= self.time):
                break
        self._call(due)
        self.extra_metrics.update(self)

    def run(self, policy: Policy, on_second: Watcher | None = None) -> dict[str, Floats]:
        """Play the episodes from the start under ``policy``, and return their metrics."""
        self.reset()
        while not self.done:
            self.step(policy(self), on_second)
        return self.metrics()

    def metrics(self) -> dict[str, Floats]:
        """The metrics of the episodes so far, each with one entry an episode."""
        red_times = self._waits.longest if self._waits else None
        totals, journeys = self.simulator.totals(), self.simulator.journeys()
        figures = episode_metrics(self.truth, totals, self._clocks.decisions, red_times, journeys)
        return figures | self.extra_metrics.figures(self)

    def signal_metrics(self) -> dict[str, Floats]:
        """The figures of each signal so far, and then of each junction that is left alone: E × those."""
        return signal_metrics(self.truth, self._waits.longest if self._waits else None)

    def warnings(self, episode: int = 0) -> list[str]:
        """Starvation and gridlock in an episode so far, and the simulator's own warnings."""
        jams = self._waits.warnings(self.truth, episode) if self._waits else []
        unused = self._weights.warnings(self.simulator.own_metrics()) if self._weights else []
        return jams + unused + self.simulator.warnings(episode)

    def close(self) -> None:
        self.simulator.close()

    def _reset_simulator(self, seeds: Sequence[int] | None, demand: Demand | None) -> Sequence[int]:
        """Returns the seeds that it was given."""
        simulator, horizon = self.simulator, self.protocol.horizon
        if demand is not None or (self.draws and seeds is None):
            simulator.require_demand()
        drawn = bool(self.draws) and seeds is None and demand is None
        if seeds is None:
            counted = range(self._first_seed, self._first_seed + self.episodes)
            seeds = [FIRST_DRAW + draw for draw in self.draws] if drawn else counted
        skipped = "evaluation" if self.training else "training"
        self.effects = [draw_effects(self.events, self._given_scenario, horizon, x, skipped) for x in seeds]
        if any(self.effects):
            demands = simulator.drawn_demands(seeds, horizon) if drawn else demand
            simulator.reset_with_effects(seeds, horizon, demands, self.effects)
        elif drawn:
            simulator.reset_draws(seeds, horizon)
        else:
            simulator.reset(seeds, horizon, demand)
        return seeds

    def _phases_of(self, action: Ints | Action) -> Ints:
        """The timer gets the durations."""
        if isinstance(self.timer, ChosenDuration):
            if not isinstance(action, Action):
                raise TsclightError(
                    "data.timer is ChosenDuration, but the controller chooses no duration. An agent does so "
                    "in duration_scores, and a rule by returning an Action."
                )
            self.timer.set_choice(action.duration, self.due)
            return np.asarray(action.phase)
        if isinstance(action, Action):
            raise TsclightError("The controller chooses durations, so data.timer must be ChosenDuration.")
        return np.asarray(action)

    def _decide(self, phases: Ints) -> None:
        due = self.due
        if phases.shape != due.shape or phases.dtype.kind not in "iu":
            raise TsclightError(
                f"phases must be whole numbers, episodes × signals {due.shape}; got {phases!r}."
            )
        phases, clearance, exist = self._clocks.chosen(np.ascontiguousarray(phases, dtype=np.int64), due)
        if not exist:
            count = self.layout.phase_mask.sum(-1)
            episode, signal = np.argwhere((phases < 0) | (phases >= count))[0]
            raise TsclightError(
                f"signal {self.layout.signal_ids[signal]!r} has no phase {phases[episode, signal]}: "
                f"it has {count[signal]}, numbered from 0."
            )
        if (permitted := self.traffic.permitted(phases)) is not phases:
            phases, clearance, _ = self._clocks.chosen(permitted, due)
        duration = self.timer.duration(self.traffic, phases, clearance)
        for view in self._views:
            view.remember()
        self._clocks.start(phases, due, self.time, clearance, duration)

    def _advance(self, on_second: Watcher | None) -> Ints:
        """Run until some signal's phase ends, and return the lights shown."""
        plan, sight = self._clocks.lights(self.time, self.protocol.horizon), self._sight
        seconds = plan.shape[1]
        if self._file_plan is not None:
            plan[..., self._by_file] = self._file_plan[self.time : self.time + seconds, self._by_file]
        plan = self.simulator.announce(plan)
        each_second = on_second or self._weights or (sight and sight.watches)
        for part in (plan[:, i : i + 1] for i in range(seconds)) if each_second else [plan]:
            self.simulator.advance(part)
            self.time += part.shape[1]
            self.lights = part[:, -1]
            if sight:
                sight.watch(self.time)
            if self._weights:
                self._weights.watch(self.simulator)
            if on_second:
                on_second(self)
        return plan

    def _look(self) -> None:
        clocks = self._clocks
        green_time, elapsed = np.maximum(self.time - clocks.green_from, 0), self.time - clocks.decided
        moment = self.protocol, self.time, clocks.phase, green_time, elapsed
        self.traffic = self.truth = Traffic(self.simulator, self.layout, *moment, self._memory)
        self._views = [self.truth]
        if self._sight:
            self.traffic = Traffic(self._sight, self._approaches.layout, *moment, self._seen_memory)
            self.traffic.reach = self.detectors.reaches[0]
            self._views.append(self.traffic)
        if self.critic_encoder is not None:  # with a memory of its own, so that it changes no one else's
            self._for_critic = Traffic(self.simulator, self.layout, *moment, self._critic_memory)
            self._views.append(self._for_critic)
        for view in self._views:
            view.class_weights = self._weights

    def _call(self, due: Bools) -> None:
        """Have these signals decide now."""
        for view in self._views:
            view.due = due
        encoded = [self.traffic] if self.critic_encoder is None else [self.traffic, self._for_critic]
        for view in encoded:
            view.steps = self.timer.steps(self.protocol)
        if self._limits:
            allowed = self._limits.allowed(self.traffic, self._clocks.green_from)
            for view in encoded:
                view.allowed, view.limited = allowed, True
