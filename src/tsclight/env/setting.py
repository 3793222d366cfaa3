"""A scenario, and how its environments are made: the section ``data`` of a config."""

from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from tsclight.env.encoders import Encoder
from tsclight.env.environment import Env
from tsclight.env.evaluation.keys import MetricNames
from tsclight.env.evaluation.metric import Metric
from tsclight.env.events import Event
from tsclight.env.rewards import Reward
from tsclight.env.sensing.detectors import Detectors
from tsclight.env.signals.protocols import Protocol, XLightProtocol
from tsclight.env.signals.warnings import program_warnings
from tsclight.env.sizes import MOST_EPISODES, require_memory
from tsclight.env.spec import Spec
from tsclight.env.timers import Timer
from tsclight.errors import TsclightError
from tsclight.scenarios import Scenario, find_warnings, limits, load_scenario, read_scenario
from tsclight.simulators import translates

OwnFiles = dict[str, str]
"""A scenario as its files: ``roadnet``, and if need be ``flow`` and a ``name``."""


def as_own_files(place: str | OwnFiles) -> OwnFiles | None:
    """With all that is needed to read and to name it. None for the name of a public or generated scenario."""
    if isinstance(place, str):
        return as_own_files({"roadnet": place}) if set(place) & set("./\\") else None
    if "roadnet" not in place or not place.keys() <= {"roadnet", "flow", "name"}:
        raise TsclightError(f"data.held_out has {place}, but files are given as roadnet, flow and name.")
    last = Path((place.get("flow") or place["roadnet"]).partition(",")[0]).absolute()
    is_plain = last.name.partition(".")[0].lower() in ("flow", "config", "scenario", "city")
    return {"name": last.parent.name if is_plain else last.name.partition(".")[0]} | place


@dataclass
class Variation:
    """How the demand is varied in each round of training. Evaluation keeps the original.

    Args:
        scale: the least and the greatest factor on the number of vehicles; each round draws one.
        jitter: the most seconds by which a vehicle's entry moves.
    """

    scale: tuple[float, float] = (1.0, 1.0)
    jitter: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.scale[0] <= self.scale[1] or self.jitter < 0:
            raise TsclightError(
                f"data.variation needs 0 < scale[0] ≤ scale[1] and jitter ≥ 0; got {asdict(self)}."
            )
        limits.require("data.variation.scale", 0, 1000, *self.scale)
        limits.require("data.variation.jitter", 0, limits.LATEST_TIME, self.jitter)


class Setting:
    """The scenario, its timing, the observation and the reward.

    Args:
        scenario: the name of a public or generated scenario. With a list of names, one policy is trained on
            all of them.
        roadnet: your own road network, in place of ``scenario``. It is a network or config file of CityFlow,
            SUMO or CBEngine.
        flow: the flow file that goes with ``roadnet``. For SUMO, give the route files joined by commas.
        stand_in: if the scenario's files cannot be had, use its generated stand-in, named as such.
        simulator: builtin, cityflow, sumo, or your own module.Class.
        lane_change: let vehicles change lane on real CityFlow. On SUMO they always do.
        protocol: the timing: how often signals decide, and how long a change of phase takes.
        encoder: turns the traffic into what a signal observes. Papers call that the state.
        reward: the reward that each signal learns to raise.
        timer: how long a phase lasts. The default is the protocol's interval.
        episodes: the number of episodes in a round, for each process and each scenario. With ``dataset`` they
            are read, and not played.
        training_horizon: end each training episode at this second. Evaluation still plays whole episodes.
        variation: how the demand varies in training.
        seed: of the episodes, of exploration and of the detectors' faults.
        detectors: the range and the faults of the detectors, which limit what a controller sees.
        phase_rules: keeps old configs working. Leave it at 3. With 2, signals see and serve only cars and
            buses. With 1, a converted amber also counts as a green, and a junction that is not controlled
            stays in its first phase.
        held_out: scenarios to evaluate on, and never to train on. Each is a name, a config file, or a mapping
            with roadnet, flow and name.
        critic_encoder: what the critic observes in training. It reads the truth, whatever the detectors see.
            The default is the actor's observation.
        metrics: figures of your own, each a subclass of ``Metric``.
        dataset: the folder of a data set from ``tsclight collect``. The agent then learns offline.
        events: what disturbs the traffic, such as a closed lane. Each is a subclass of ``Event``.
        class_weights: what a second of delay costs for a class of vehicle, such as {bus: 10}. The beam search
            and the rewards of delay read it. Any other class has the weight 1.
    """

    draws: Sequence[int] = ()
    """The draws of the traffic that an evaluation meets, in place of the scenario's own."""

    def __init__(
        self,
        scenario: str | list[str] | None = "grid3x3",
        roadnet: str | None = None,
        flow: str | None = None,
        stand_in: bool = False,
        simulator: str = "builtin",
        lane_change: bool = False,
        protocol: Protocol | None = None,
        encoder: Encoder | None = None,
        reward: Reward | None = None,
        timer: Timer | None = None,
        episodes: int = 1,
        training_horizon: int | None = None,
        variation: Variation = Variation(),  # noqa: B008
        seed: int = 0,
        detectors: Detectors = Detectors(),  # noqa: B008
        phase_rules: int = 3,
        held_out: list[str | OwnFiles] | None = None,
        critic_encoder: Encoder | None = None,
        metrics: list[Metric] | None = None,
        dataset: str | None = None,
        events: list[Event] | None = None,
        class_weights: dict[str, float] | None = None,
    ) -> None:
        super().__init__()
        if episodes < 1:
            raise TsclightError(f"data.episodes is {episodes}, but must be at least 1.")
        limits.require("data.episodes", 1, MOST_EPISODES, episodes)
        if training_horizon is not None and training_horizon < 1:
            raise TsclightError(f"data.training_horizon is {training_horizon}, but must be at least 1.")
        if phase_rules not in (1, 2, 3):
            raise TsclightError(f"data.phase_rules is {phase_rules}, but must be 1, 2 or 3.")
        if flow is not None and roadnet is None:
            raise TsclightError("data.flow needs data.roadnet too.")
        names = [scenario] if isinstance(scenario, str) else list(scenario or ())
        if not names and roadnet is None:
            raise TsclightError("give data.scenario, or data.roadnet and data.flow.")
        if len(names) > 1 and roadnet is not None:
            raise TsclightError(
                "data.roadnet takes the place of data.scenario, and cannot join a list of them."
            )
        others = [as_own_files(place) or place for place in held_out or ()]
        self._files = {x["name"]: x for x in others if isinstance(x, dict)}
        self._held_out = [x["name"] if isinstance(x, dict) else x for x in others]
        self._names = names if roadnet is None else []
        for place, name in enumerate(everywhere := self._names + self._held_out):
            if name in self._names and place >= len(self._names):
                raise TsclightError(
                    f"data.held_out has {name}, which is in data.scenario and so not held out."
                )
            if name in everywhere[:place]:
                raise TsclightError(
                    f"data.{'scenario' if name in self._names else 'held_out'} has {name} twice."
                )
        self._roadnet, self._flow, self._stand_in = roadnet, flow, stand_in
        self.simulator = simulator
        self.lane_change = lane_change
        self.protocol = XLightProtocol() if protocol is None else protocol
        self.encoder = encoder
        self.reward = reward
        self.timer = timer
        self.episodes = episodes
        self.training_horizon = training_horizon
        self.variation = variation
        self.seed = seed
        self.detectors = detectors
        self.phase_rules = phase_rules
        if self.protocol.own_changes and phase_rules < 3:
            raise TsclightError(
                f"FieldProtocol needs data.phase_rules 3, and it is {phase_rules}. --config field sets both."
            )
        self.critic_encoder = critic_encoder
        self.metrics = list(metrics or ())
        self.dataset = dataset
        self.events = list(events or ())
        self.class_weights = class_weights

    @cached_property
    def scenario(self) -> Scenario:
        """The first, if there are several."""
        if self._roadnet is not None:
            return read_scenario(self._roadnet, self._flow)
        if files := self._files.get(self._names[0]):
            return read_scenario(files["roadnet"], files.get("flow"), files["name"])
        return load_scenario(self._names[0], stand_in=self._stand_in)

    @property
    def cities(self) -> list["Setting"]:
        """A setting for each scenario that is trained on. The first is this one."""
        return [self, *self._others[: len(self._others) - len(self._held_out)]]

    @property
    def held_out(self) -> list["Setting"]:
        return self._others[len(self._others) - len(self._held_out) :]

    @property
    def scenario_name(self) -> str:
        """The scenario's, or those of several joined by +."""
        return "+".join(city.scenario.name for city in self.cities)

    @cached_property
    def _others(self) -> list["Setting"]:
        others = []
        for name in self._names[1:] + self._held_out:
            others.append(other := self._unopened())
            vars(other).pop("scenario", None)
            other._names, other._held_out, other._roadnet, other._flow = [name], [], None, None
        return others

    def _unopened(self) -> "Setting":
        """A copy that shares the scenario, and nothing else that was made from the settings."""
        other = copy(self)
        for name in list(vars(other)):
            if name != "scenario" and isinstance(getattr(type(self), name, None), cached_property):
                delattr(other, name)
        return other

    def under(self, protocol: Protocol, timer: Timer | None) -> "Setting":
        """The same scenarios, draws and detectors with another timing, and environments of their own."""
        other = self._unopened()
        other.protocol, other.timer = protocol, timer
        other._others = [city.under(protocol, timer) for city in self._others]
        return other

    @cached_property
    def warnings(self) -> list[str]:
        """What is odd about the scenario, though it can be simulated."""
        return [
            f"{city.scenario.name}: {warning}" if self._others else warning
            for city in (self, *self._others)
            for warning in (
                *find_warnings(city.scenario, self.protocol.horizon, translates(self.simulator)),
                *program_warnings(city.scenario, city.evaluation_env.layout, city.evaluation_env.protocol),
            )
        ]

    @cached_property
    def evaluation_env(self) -> Env:
        return self.make_env()

    @property
    def spec(self) -> Spec:
        return self.evaluation_env.spec

    @cached_property
    def metric_names(self) -> MetricNames:
        """The keys that an evaluation may have. Evaluations add any other that a simulator reports."""
        return self.evaluation_env.extra_metrics.names

    def make_env(self, episodes: int = 1, training: bool = False) -> Env:
        """A new environment with these settings."""
        protocol = copy(self.protocol)
        protocol.phase_rules = self.phase_rules
        if training and self.training_horizon is not None:
            protocol.horizon = min(self.training_horizon, protocol.horizon)
        if training:  # all that they observe is kept until the round ends
            decisions = protocol.horizon // max(self.evaluation_env.traffic.steps)
            inputs = self.spec.inputs + (self.spec.for_critic().inputs if self.critic_encoder else 0)
            observed = 4 * self.spec.signals * inputs * decisions
            require_memory(self.scenario, episodes, protocol.horizon, observed)
        return Env(
            self.scenario,
            protocol=protocol,
            encoder=self.encoder,
            reward=self.reward,
            timer=self.timer,
            episodes=episodes,
            simulator=self.simulator,
            lane_change=self.lane_change,
            training=training,
            detectors=self.detectors,
            seed=self.seed,
            critic_encoder=self.critic_encoder,
            metrics=self.metrics,
            events=self.events,
            class_weights=self.class_weights,
        )

    def close(self) -> None:
        """Free the simulators. They are made again when next needed."""
        if "evaluation_env" in vars(self):
            vars(self).pop("evaluation_env").close()
        for other in vars(self).get("_others", ()):
            other.close()
