"""One episode of the built-in engine, in which a program can intervene between steps."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.cityflow import kernels
from tsclight.cityflow.errors import EngineError
from tsclight.cityflow.plans import Kind, Plans
from tsclight.cityflow.roster import PUSHED, Roster
from tsclight.cityflow.running import Running
from tsclight.cityflow.snapshots import Notes, Snapshot, fingerprint
from tsclight.scenarios.lights import OwnPlan
from tsclight.scenarios.routes import Path
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.builtin.episodes import Episodes
from tsclight.simulators.builtin.network import build_network
from tsclight.simulators.builtin.random_numbers import seeded_words
from tsclight.simulators.builtin.records import GOAL, GONE, NEW, NONE, WAITING, State
from tsclight.simulators.builtin.state import disturb, with_room_for
from tsclight.simulators.builtin.trips import NO_ROUTE


class Simulation:
    """Vehicles go by their numbers here, and nothing is checked: that is the ``Engine``'s part.

    Args:
        own_lights: whether the file's plan runs the lights. Otherwise they stay as ``lights.phase`` is set.
    """

    _running: Running | None
    _named_step: int
    """The step at which the roster was last brought up to date."""
    _imposed: dict[int, float]
    """The speeds that await a step, by vehicle."""
    _rerouted: list[int]
    """The vehicles on the road whose routes have changed since the last step."""

    def __init__(self, scenario: Scenario, dt: float, seed: int, own_lights: bool) -> None:
        self.scenario, self.dt, self._own_lights = scenario, dt, own_lights
        self.net = build_network(scenario.tracks)
        self.plans = Plans(scenario, dt)
        self.lights = OwnPlan(scenario.roadnet)
        self._roster = Roster(len(scenario.demand))
        self._pushed = 0
        self._fingerprint = ""
        self._start(seed)

    def reset(self, seed: int | None) -> None:
        """Empty the roads. Without a seed, the random numbers go on from where they are."""
        old = self.state
        self._start(seed or 0)
        if seed is None:
            self._set_generator(old.words[0], old.counters["word"].item(0))

    def seed(self, seed: int) -> None:
        self._set_generator(seeded_words(seed), 0)

    def step(self) -> None:
        batch, plans = self.episodes, self.plans
        if batch.step == plans.steps:
            plans.cover(batch.step + 1)
            self._make_room()
        batch.trips = plans.trips
        if self._imposed:
            self._step_with_imposed_speeds()
        else:
            batch.advance(self.lights.phase[None, None])
        if self._rerouted:  # until now they followed the leaders on their old routes
            vehicles = self.state.vehicles[0]
            vehicles["sighted_leg"][self._rerouted] = vehicles["leg"][self._rerouted]
            self._rerouted = []
        if self._own_lights:
            self.lights.advance(self.dt)
        self._running = None

    @property
    def state(self) -> State:
        return self.episodes.state

    def count(self, name: str) -> int:
        """One of the engine's counters."""
        return self.episodes.state.counters[name].item(0)

    @property
    def roster(self) -> Roster:
        """With every vehicle made so far."""
        if self._named_step != self.episodes.step:
            self._named_step, arrived = self.episodes.step, self.count("arrived")
            if new := self.count("made") - self._roster.count:
                self._roster.add(self.plans.origins[arrived - new : arrived])
        return self._roster

    @property
    def running(self) -> Running:
        if self._running is None:
            self._running = Running(self.episodes, self.roster)
        return self._running

    def living(self) -> Ints:
        """The numbers of the vehicles that are on the road or have yet to enter it."""
        return np.flatnonzero(self.state.vehicles["status"][0, : self.count("made")] != GONE)

    def number(self, vehicle_id: str) -> int | None:
        """Of the living vehicle with this id."""
        number = self.roster.numbers.get(vehicle_id)
        return None if number is None or self.state.vehicles["status"].item(number) == GONE else number

    def push(self, kind: Kind, anchors: list[str]) -> bool:
        """Make a vehicle. False if its route cannot be driven, in which case the next step drops it."""
        route = self.plans.route_place(self.scenario.router.path(anchors))
        self.roster.add(np.array([[PUSHED, self._pushed]]))
        self._pushed += 1
        self._make_room(1)
        kernels.push_vehicle(self.state, self.plans.kind_number(kind), route)
        return route != NO_ROUTE

    def impose_speed(self, number: int, speed: float) -> None:
        """Bound a vehicle's speed in the next step that it spends on the road."""
        self._imposed[number] = speed

    def reroute(self, number: int, anchors: list[str]) -> bool:
        """Send a vehicle from its present road through these anchors, if it can get there from its lane."""
        vehicle, name = self.state.vehicles[0, number], self.roster.ids[number]
        if vehicle["status"] == NEW:  # just pushed: it has yet to choose a lane
            start = int(vehicle["leg"])
            path = None if start == NO_ROUTE else self._path_from(self.plans.path_at(start)[0], anchors)
            if path is not None:
                vehicle["leg"] = self.plans.route_place(path)
            return path is not None

        row = self.running.rows.get(name)
        lane = self._waiting_lane(number) if row is None else self.running.track.item(row)
        way = self._way_from(lane, anchors) if lane < self.net.lanes else None
        if way is None:
            return False
        vehicle["leg"], ahead = way
        if row is None:
            vehicle["sighted_leg"] = vehicle["leg"]
        else:
            self.state.slots["next"][0, self.running.slot[row]] = ahead
            self.running.note_leg(name, int(vehicle["leg"]))
            self._rerouted.append(number)
            disturb(self.state)
        return True

    def snapshot(self) -> Snapshot:
        kinds, paths = self.plans.additions()
        return Snapshot(
            scenario=self.fingerprint,
            state=_copied(self.state),
            origins=self.roster.origins[: self.roster.count].copy(),
            phase=self.lights.phase.copy(),
            remaining=self.lights.remaining.copy(),
            notes=Notes(kinds, paths, self._imposed.copy(), tuple(self._rerouted), self._pushed),
        )

    def restore(self, snapshot: Snapshot) -> None:
        if snapshot.scenario != self.fingerprint:
            raise EngineError("The archive is of another roadnet, flow or interval than this engine's.")
        batch, notes, step = self.episodes, snapshot.notes, snapshot.state.counters["step"].item(0)
        self.plans.cover(step)
        self.plans.set_additions(notes.kinds, notes.paths)
        batch.state, batch.step, batch.trips = _copied(snapshot.state), step, self.plans.trips
        self._make_room()
        self.lights.phase[:], self.lights.remaining[:] = snapshot.phase, snapshot.remaining
        self._roster.restore(snapshot.origins, self.living().tolist())
        self._imposed, self._rerouted = notes.imposed.copy(), list(notes.rerouted)
        self._pushed = max(self._pushed, notes.pushed)
        self._named_step, self._running = step, None

    @property
    def fingerprint(self) -> str:
        self._fingerprint = self._fingerprint or fingerprint(self.scenario, self.dt)
        return self._fingerprint

    def _start(self, seed: int) -> None:
        self.plans.set_additions((), ())
        self.episodes = Episodes(self.net, self.plans.trips, [seed])
        self.lights.reset()
        self._roster.restore(self._roster.origins[:0], ())
        self._named_step = 0
        self._running, self._imposed, self._rerouted = None, {}, []

    def _set_generator(self, words: Ints, word: int) -> None:
        self.state.words[0], self.state.counters["word"][0, 0] = words, word

    def _make_room(self, pushed: int = 0) -> None:
        to_come = len(self.plans.arrivals) - self.count("arrived") + pushed
        self.episodes.state = with_room_for(self.state, self.count("made") + to_come)

    def _path_from(self, road: int, anchors: list[str]) -> Path | None:
        return self.scenario.router.path([self.scenario.roadnet.roads[road].id, *anchors])

    def _way_from(self, lane: int, anchors: list[str]) -> tuple[int, int] | None:
        """The first leg of a route from this lane, and the next track. None if it would strand a vehicle."""
        tracks = self.scenario.tracks
        road = tracks.lane_road.item(lane)
        path = self._path_from(road, anchors)
        if path is None:
            return None
        link = self.scenario.router.next_links(path)[lane - tracks.first_lane[road]]
        if link < 0 and road != path[-1]:
            return None
        return self.plans.first_leg(path), tracks.lanes + link if link >= 0 else GOAL

    def _waiting_lane(self, number: int) -> int:
        """The lane in whose line a vehicle waits, known by the last in that line."""
        behind = self.state.vehicles["next_in_line"][0]
        while behind[number] != NONE:
            number = behind[number]
        lined_up = self.state.lanes["backlog"][0] > 0
        return int((lined_up & (self.state.blocks["last_in_line"][0, : self.net.lanes] == number)).argmax())

    def _step_with_imposed_speeds(self) -> None:
        """For this step, each vehicle with an imposed speed is of a kind of its own."""
        batch, numbers, running = self.episodes, list(self._imposed), self.running
        trips, vehicles = batch.trips, self.state.vehicles[0]
        usual = vehicles["kind"][numbers]
        special = trips.kinds[usual]
        special["imposed_speed"] = list(self._imposed.values())
        vehicles["kind"][numbers] = len(trips.kinds) + np.arange(len(numbers))
        self.state.slots["kind"][0, running.slot] = running.field("kind")

        batch.trips = trips._replace(kinds=np.concatenate([trips.kinds, special], dtype=trips.kinds.dtype))
        disturb(self.state)
        batch.advance(self.lights.phase[None, None])

        batch.trips, vehicles["kind"][numbers] = trips, usual
        running = Running(batch, self.roster)
        self.state.slots["kind"][0, running.slot] = running.field("kind")
        still_waiting = np.array(numbers)[vehicles["status"][numbers] == WAITING]
        self._imposed = {number: self._imposed[number] for number in still_waiting.tolist()}


def _copied(state: State) -> State:
    return State(*(array.copy() for array in state))
