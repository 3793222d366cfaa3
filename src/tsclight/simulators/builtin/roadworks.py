"""Closed and slowed lanes in the engine's terms. Each episode then has its own tracks and routes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from tsclight.simulators.builtin.episodes import Episodes
from tsclight.simulators.builtin.state import disturb
from tsclight.simulators.builtin.trips import RouteTable
from tsclight.simulators.effects import LaneConditions


class Roadworks:
    """Changes a batch's roads between two steps.

    Args:
        batch: the episodes, at step 0.
        table: their routes.
        schedules: for each episode, the conditions of its lanes by the step at which they begin.
    """

    def __init__(
        self, batch: Episodes, table: RouteTable, schedules: Sequence[Mapping[int, LaneConditions]]
    ) -> None:
        self._batch, self._table = batch, table
        self._changes: dict[int, list[tuple[int, LaneConditions]]] = defaultdict(list)
        for episode, schedule in enumerate(schedules):
            for step, conditions in schedule.items():
                self._changes[step].append((episode, conditions))
        copies = len(schedules), 1
        batch.net = batch.net._replace(own_tracks=np.tile(batch.net.tracks, copies))
        batch.trips = batch.trips._replace(own_routes=np.tile(batch.trips.routes, copies))

    def change_roads(self) -> float:
        """Make the changes that are due now, and return the steps until the next."""
        batch = self._batch
        for episode, conditions in self._changes.pop(batch.step, ()):
            self._set_tracks(episode, conditions)
            self._divert(episode, frozenset(np.flatnonzero(conditions.closed).tolist()))
            disturb(batch.state, episode)
        return min(self._changes, default=np.inf) - batch.step

    def _set_tracks(self, episode: int, conditions: LaneConditions) -> None:
        """A link into a closed lane is red in every phase."""
        net = self._batch.net
        usual, own, links = net.tracks, net.own_tracks[episode], net.tracks[net.lanes :]
        caps = np.concatenate([conditions.speed_cap, conditions.speed_cap[links["start_lane"]]])
        own["allowed"] = np.minimum(usual["limit"], caps)
        own["closed"][: net.lanes] = conditions.closed
        never_green = len(net.green) - net.phase_count.max()
        shut = conditions.closed[links["end_lane"]]
        own["green_row"][net.lanes :] = np.where(shut, never_green, links["green_row"])

    def _divert(self, episode: int, closed: frozenset[int]) -> None:
        """Lead the routes round the closed lanes, also for the vehicles that are on their way."""
        batch = self._batch
        routes = batch.trips.own_routes[episode]
        routes[:] = self._table.avoiding(closed)[: len(routes)]
        track, place = batch.on_road(episode)
        lane, place = track[track < batch.net.lanes], place[track < batch.net.lanes]
        leg = batch.state.vehicles["leg"][episode, batch.state.slots["vehicle"][episode, place]]
        batch.state.slots["next"][episode, place] = routes[leg + batch.net.tracks["index"][lane]]
