"""Making and enlarging the arrays of a batch of episodes."""

from collections.abc import Sequence

import numpy as np

from tsclight.arrays import Array
from tsclight.simulators.builtin import records
from tsclight.simulators.builtin.claims import ANYONE
from tsclight.simulators.builtin.random_numbers import seeded_words
from tsclight.simulators.builtin.records import NEVER, NONE, Network, State
from tsclight.simulators.builtin.storage import SLOTS_PER_VEHICLE

CACHE_LINES = 16
"""Spare elements after an episode's small arrays, so that two threads never write to one cache line."""


def new_state(net: Network, seeds: Sequence[int], vehicles: int) -> State:
    """Empty roads, with room for that many vehicles to be made."""

    def zeros(dtype: np.typing.DTypeLike, *shape: int) -> Array:
        return np.zeros((len(seeds), *shape), dtype)

    tracks, slots = len(net.tracks), 2 * SLOTS_PER_VEHICLE * net.lanes + vehicles
    state = State(
        counters=zeros(records.COUNTERS, CACHE_LINES),
        words=np.stack([seeded_words(seed) for seed in seeds]),
        buckets=np.full((len(seeds), 1 << max(vehicles, 4096).bit_length()), NONE, dtype=np.int32),
        vehicles=zeros(records.VEHICLE, vehicles),
        blocks=zeros(records.BLOCK, tracks),
        occupied=zeros(np.int64, tracks // 64 + CACHE_LINES),
        lined_up=zeros(np.int64, net.lanes // 64 + CACHE_LINES),
        claims=zeros(np.uint8, tracks),
        lanes=zeros(records.LANE, net.lanes),
        slots=zeros(records.SLOT, slots),
        motion=zeros(records.MOTION, 2, slots),
        visits=zeros(records.VISIT, 4 * (net.lanes + vehicles)),
        movers=zeros(records.MOVER, vehicles),
        blocked=zeros(records.BLOCKED, vehicles),
        order=zeros(np.int64, vehicles),
    )
    state.blocks["admitted_step"] = NEVER
    return state


def disturb(state: State, episode: int | slice = slice(None)) -> None:
    """Make the next step look at everything afresh, as it must once a vehicle's kind or route is changed."""
    state.blocks["settled"][episode] = 0
    state.claims[episode] = ANYONE
    state.counters["disturbed"][episode] = 1


def with_room_to_step(state: State, net: Network) -> State:
    """The same state, with whichever of its slots and visits are running out doubled."""
    counters = state.counters[:, 0]
    most = counters["running"].astype(np.int64) + net.lanes
    if (needed := (counters["slots_used"] + SLOTS_PER_VEHICLE * most).max()) > state.slots.shape[1]:
        state = _enlarged(state, 2 * needed, "slots", "motion")
    if (needed := (counters["visits_used"] + 2 * most).max()) > state.visits.shape[1]:
        state = _enlarged(state, 2 * needed, "visits")
    return state


def with_room_for(state: State, vehicles: int) -> State:
    """The same state, with room for at least that many vehicles to be made in all."""
    if vehicles <= state.vehicles.shape[1]:
        return state
    return _enlarged(state, 2 * vehicles, "vehicles", "movers", "blocked", "order")


def _enlarged(state: State, size: int, *names: str) -> State:
    larger = {}
    for name in names:
        array = getattr(state, name)
        larger[name] = np.zeros((*array.shape[:-1], size), array.dtype)
        larger[name][..., : array.shape[-1]] = array
    return state._replace(**larger)
