"""A batch of episodes in the engine's own terms, under both the array interface and CityFlow's."""

from collections.abc import Sequence

import numpy as np

from tsclight.arrays import Array, Bools, Floats, Ints
from tsclight.errors import TsclightError
from tsclight.scenarios.geometry import offsets
from tsclight.simulators.base import Journeys
from tsclight.simulators.builtin.records import GONE, NEVER, Network, Trips
from tsclight.simulators.builtin.state import new_state, with_room_to_step
from tsclight.simulators.builtin.task_board import BAD_PHASE, DONE
from tsclight.simulators.builtin.threads import Crew


class Episodes:
    """Episodes on one network, with a seed each. They all start empty, at step 0.

    Args:
        starts: where each episode's schedule starts in ``trips.arrivals``. By default they share one.
    """

    def __init__(
        self, net: Network, trips: Trips, seeds: Sequence[int], threads: int = 1, starts: Sequence[int] = (0,)
    ) -> None:
        self.net = net = net if len(net.own_tracks) else net._replace(own_tracks=net.tracks[None])
        self.trips = trips = trips if len(trips.own_routes) else trips._replace(own_routes=trips.routes[None])
        self.threads = threads
        self.state = new_state(net, seeds, int(np.diff([*sorted(starts), len(trips.arrivals)]).max()))
        self.counters["arrived"] = starts
        self.step = 0
        self._crew = Crew(net, trips, self.state, threads)

    @property
    def counters(self) -> Array:
        return self.state.counters[:, 0]

    @property
    def motion(self) -> Array:
        """Episodes × slots, now."""
        return self.state.motion[:, self.step % 2]

    def advance(self, phases: Ints) -> None:
        """Run some steps. ``phases`` is episodes × steps × intersections."""
        phases = np.ascontiguousarray(phases, dtype=np.int64)
        episodes, intersections = len(self.state.counters), len(self.net.phase_count)
        if phases.ndim != 3 or phases.shape[::2] != (episodes, intersections):
            raise TsclightError(
                f"phases must be {episodes} episodes × steps × {intersections} intersections, "
                f"not {phases.shape}."
            )
        while True:
            if self._crew.arrays[1] is not self.trips or self._crew.arrays[2] is not self.state:
                self._crew = Crew(self.net, self.trips, self.state, self.threads)
            outcome = self._crew.run(phases, self.step)
            if outcome == DONE:
                break
            if outcome == BAD_PHASE:
                place = tuple(np.argwhere((phases < 0) | (phases >= self.net.phase_count))[0])
                raise TsclightError(f"intersection {place[2]} has no light phase {phases[place]}.")
            self.state = with_room_to_step(self.state, self.net)
        self.step += phases.shape[1]

    def on_road(self, episode: int) -> tuple[Ints, Ints]:
        """The track and the slot of every vehicle on the road, by track and head first."""
        blocks = self.state.blocks[episode]
        track = np.repeat(np.arange(len(blocks)), blocks["count"])
        return track, np.arange(len(track)) + (blocks["head"] - offsets(blocks["count"])[:-1])[track]

    def travel_seconds(self) -> Floats:
        """For each episode, the sum over its vehicles of the time from entry to exit, or to now."""
        seconds, dt = self.counters["finished_seconds"].copy(), self.trips.dt
        for episode, made in enumerate(self.counters["made"]):
            vehicles = self.state.vehicles[episode, :made]
            seconds[episode] += (
                self.step * dt - vehicles["entry_step"][vehicles["status"] != GONE] * dt
            ).sum()
        return seconds

    def journeys(self) -> Journeys:
        """Of all but those whose routes cannot be driven."""
        tracks, dt, parts = self.net.tracks, self.trips.dt, []
        for episode, made in enumerate(self.counters["made"]):
            vehicles = self.state.vehicles[episode, :made]
            gone, left = vehicles["status"] == GONE, vehicles["moved_step"]
            delay = (np.where(gone, left, self.step) - vehicles["entry_step"]) * dt - vehicles["free_seconds"]
            track, place = self.on_road(episode)
            slots = self.state.slots[episode, place]
            limit = tracks["limit"][np.where(track < self.net.lanes, track, tracks["start_lane"][track])]
            top_speed = np.minimum(self.trips.kinds["max_speed"][slots["kind"]], limit)
            delay[slots["vehicle"]] -= self.motion["x"][episode, place] / top_speed
            valid = _has_route(vehicles)
            stops = vehicles["stops"][valid].astype(np.int64)
            parts.append((np.full(len(stops), episode), np.maximum(delay[valid], 0.0), stops))
        return Journeys(*map(np.concatenate, zip(*parts, strict=True)))

    def journey_kinds(self) -> Ints:
        """For each of ``journeys``, its place in ``trips.kinds``."""
        made = (self.state.vehicles[episode, :count] for episode, count in enumerate(self.counters["made"]))
        return np.concatenate([vehicles["kind"][_has_route(vehicles)] for vehicles in made])


def _has_route(vehicles: Array) -> Bools:
    return (vehicles["status"] != GONE) | (vehicles["moved_step"] != NEVER)
