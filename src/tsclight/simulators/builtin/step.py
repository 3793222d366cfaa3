"""The stages of one step, and the loop over steps and episodes."""

from tsclight.arrays import Ints
from tsclight.simulators.builtin.compiling import kernel, part, whole
from tsclight.simulators.builtin.entering import admit, choose_first_lanes, spawn
from tsclight.simulators.builtin.junctions import keep_blockers
from tsclight.simulators.builtin.moving import drive
from tsclight.simulators.builtin.pointers import bare
from tsclight.simulators.builtin.records import Network, State, Trips, World
from tsclight.simulators.builtin.storage import SLOTS_PER_VEHICLE
from tsclight.simulators.builtin.task_board import (
    BAD_PHASE,
    DONE,
    NEEDS_ROOM,
    OPEN,
    START,
    STEPS,
    outcome,
    post,
    set_status,
    take,
)
from tsclight.simulators.builtin.transfers import change_tracks

CALLER = 0
PATIENCE = 1_000_000
"""How many times a helper looks at an episode on the board before it goes to sleep: about a millisecond."""


@kernel
def run_steps(
    net: Network, trips: Trips, batch: State, phases: Ints, board: Ints, start: int, steps: int, first: int
) -> int:
    """Run every episode for some steps from step ``start``. ``phases`` is episodes × steps × intersections.

    Each thread takes episodes from its own ``first`` on. The ``CALLER`` posts them and returns their outcome;
    a helper works on whatever is posted, until it has waited long enough.
    """
    episodes, idle = len(board), 0
    if first == CALLER:
        if not _phases_exist(net, phases, steps):
            return BAD_PHASE
        post(board, start, steps)
    while idle < PATIENCE:
        for turn in range(episodes):
            episode = first + turn - episodes * (first + turn >= episodes)
            idle += 1
            if take(board, episode):
                row, idle = board[episode], 0
                set_status(row, _run_episode(net, trips, batch, episode, phases, row[START], row[STEPS]))
        while first == CALLER:
            result = outcome(board)
            if result < OPEN:
                return result
    return DONE


@part
def _run_episode(
    net: Network, trips: Trips, batch: State, episode: int, phases: Ints, start: int, steps: int
) -> int:
    """It stops early if its arrays might overflow. Once they have grown, the same call goes on from there."""
    tracks = bare(net.own_tracks[episode % len(net.own_tracks)])
    routes = bare(trips.own_routes[episode % len(trips.own_routes)])
    exits, crossings, green = bare(net.exits), bare(net.crossings), bare(net.green)
    roads = Network(tracks, exits, crossings, green, net.phase_count, net.lanes, tracks)
    plans = Trips(bare(trips.kinds), routes, trips.arrivals, trips.dt, routes)
    state = episode_state(batch, episode)
    counters = state.counters[0]
    for step in range(whole(counters.step), start + steps):
        most = counters.running + net.lanes
        if counters.slots_used + SLOTS_PER_VEHICLE * most > batch.slots.shape[1]:
            return NEEDS_ROOM
        if counters.visits_used + 2 * most > batch.visits.shape[1]:
            return NEEDS_ROOM
        before, after = bare(state.motion[step & 1]), bare(state.motion[1 - (step & 1)])
        lights = bare(phases[episode, step - start])
        w = World(roads, plans, state, counters, before, after, lights, step, trips.dt)
        spawn(w)
        choose_first_lanes(w)
        admit(w)
        drive(w)
        keep_blockers(w)
        change_tracks(w)
        counters.step, counters.disturbed = step + 1, 0
    return DONE


@part
def _phases_exist(net: Network, phases: Ints, steps: int) -> bool:
    exist = True
    for episode in range(len(phases)):
        for step in range(steps):
            for intersection in range(len(net.phase_count)):
                phase = phases[episode, step, intersection]
                exist &= (phase >= 0) & (phase < net.phase_count[intersection])
    return exist


@part
def episode_state(batch: State, episode: int) -> State:
    return State(
        bare(batch.counters[episode]),
        bare(batch.words[episode]),
        batch.buckets[episode],
        bare(batch.vehicles[episode]),
        bare(batch.blocks[episode]),
        batch.occupied[episode],
        batch.lined_up[episode],
        bare(batch.claims[episode]),
        bare(batch.lanes[episode]),
        bare(batch.slots[episode]),
        batch.motion[episode],
        bare(batch.visits[episode]),
        bare(batch.movers[episode]),
        bare(batch.blocked[episode]),
        bare(batch.order[episode]),
    )
