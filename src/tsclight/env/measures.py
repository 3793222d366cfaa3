"""Quantities from the papers that more than one encoder, reward, timer or rule needs."""

import numpy as np

from tsclight.arrays import Floats
from tsclight.env import kernels
from tsclight.env.traffic import Traffic


def pressure(traffic: Traffic, lanes: Floats, efficient: bool = False) -> Floats:
    """E × S × I: a lane's value less the total on the road it leads to (Varaiya 2013).

    ``efficient`` takes that road's mean in place of its total (Wu et al. 2021).
    """
    return traffic.incoming(lanes) - traffic.layout.downstream(traffic.outgoing(lanes), mean=efficient)


def running_in_range(traffic: Traffic, reach: float | None = None) -> Floats:
    """E × S × I: moving vehicles in the observation range (Zhang et al. 2022).

    As in the authors' code, it starts ``reach`` metres short of the road's full length, junctions included.
    The default reach is the protocol's, or else the speed limit × the interval, to the nearest metre.
    """
    reach = traffic.protocol.observation_range if reach is None else reach
    tracks, vehicles, interval = traffic.tracks, traffic.vehicles, traffic.protocol.interval

    def start() -> Floats:
        metres = np.round(tracks.lane_speed * interval) if reach is None else reach
        return tracks.road_length[tracks.lane_road] - metres

    starts, sums = traffic.layout.shared(("range", reach, interval), start), _zeros(traffic)
    kernels.count_running(vehicles.lane, vehicles.position, vehicles.speed, starts, sums.ravel())
    return traffic.incoming(sums)


def motion(traffic: Traffic, reach: float) -> Floats:
    """3 × E × S × I: the vehicles within ``reach`` of the stop line, Σ speed and Σ acceleration."""
    vehicles, sums = traffic.vehicles, _zeros(traffic, 3)
    moving = vehicles.lane, vehicles.position, vehicles.speed, vehicles.acceleration
    kernels.sum_motion(*moving, traffic.tracks.lane_length, float(reach), sums.reshape(3, -1))
    return traffic.incoming(sums)


def _zeros(traffic: Traffic, *rows: int) -> Floats:
    return np.zeros((*rows, len(traffic.phase), len(traffic.layout.lane_signal)))


def time_loss(traffic: Traffic, weighted: bool = False) -> Floats:
    """E × S × I: Σ (1 − v / v_max) over a lane's vehicles (D'Almeida et al. 2021).

    If ``weighted``, each vehicle counts with the weight of its class.
    """
    lost = 1 - traffic.vehicles.speed / traffic.vehicles.top_speed
    return traffic.incoming(traffic.per_lane(lost * traffic.vehicle_weight if weighted else lost))


def first_wait(traffic: Traffic) -> Floats:
    """E × S × I: the seconds since the vehicle nearest to the stop line last moved, as seen at decisions.

    A vehicle's own waiting time includes its earlier stops on the road, so that is only an upper bound.
    """
    first = (np.diff(traffic.vehicles.lane, prepend=-1) != 0) & traffic.standing
    waited = traffic.incoming(traffic.per_lane(first * traffic.vehicles.waiting_time))
    wait = np.minimum(waited, traffic.previous("first_wait", waited) + traffic.elapsed[..., None])
    traffic.previous("first_wait", wait)  # so that the next decision goes on from this one
    return wait


def mixed_pressure(traffic: Traffic, omega: float, reach: float, l_max: float) -> tuple[Floats, Floats]:
    """Each lane's static and dynamic pressure, E × lanes (MonitorLight, equations 7 and 8).

    Static is Σ (1 + ω · waiting time) over standing vehicles, and dynamic Σ 1 / (v · L / L_max + 1) over
    moving ones, L metres from the stop line. Only the last ``reach`` metres of a lane count.
    """

    def compute() -> tuple[Floats, Floats]:
        vehicles, sums = traffic.vehicles, _zeros(traffic, 2)
        moving = vehicles.lane, vehicles.position, vehicles.speed, vehicles.waiting_time
        settings = float(omega), float(reach), float(l_max)
        kernels.sum_mixed_pressure(*moving, traffic.tracks.lane_length, settings, sums.reshape(2, -1))
        return sums[0], sums[1]

    return traffic.shared(("mixed_pressure", omega, reach, l_max), compute)


def intensity(traffic: Traffic) -> tuple[Floats, Floats]:
    """The intensity of incoming lanes (E × S × I) and outgoing lanes (E × S × O) (Zhao et al. 2022).

    A vehicle's is log(x / L · 1.5 · (v_max − v) / (v + 1) + 1), with L − x for x on the way out.
    """

    def compute() -> tuple[Floats, Floats]:
        vehicles = traffic.vehicles
        along = vehicles.position / traffic.tracks.lane_length[traffic.vehicle_lane]
        slowness = 1.5 * np.maximum(vehicles.top_speed - vehicles.speed, 0) / (vehicles.speed + 1)
        into, out_of = (traffic.per_lane(np.log1p(share * slowness)) for share in (along, 1 - along))
        return traffic.incoming(into), traffic.outgoing(out_of)

    return traffic.shared("intensity", compute)


def capacity(traffic: Traffic) -> Floats:
    """How many standing vehicles each lane of the network holds, at 7.5 m apiece, and at least one."""
    return traffic.layout.shared("capacity", lambda: np.maximum(traffic.tracks.lane_length / 7.5, 1))


def capacity_pressure(traffic: Traffic, lanes: Floats) -> Floats:
    """E × S × I: N_in · (1 − N_out / capacity_out), PRGLight's PRCOL (Zhao et al. 2021)."""
    return traffic.incoming(lanes) * (
        1 - traffic.layout.downstream(traffic.outgoing(lanes / capacity(traffic)))
    )


def held_back(traffic: Traffic, lanes: Floats) -> Floats:
    """E × S × I: how much of ``lanes``, a value on each incoming lane, lies behind each one's spillback.

    A lane blocks its road by (fullness / 0.9)³, at most 1. It holds back that share of the value on the lanes
    that lead into the road, and of what they hold back in turn, over three junctions.
    """
    tracks = traffic.tracks

    def share_held() -> Floats:
        full = np.minimum(traffic.lanes.vehicles / capacity(traffic) / 0.9, 1)
        # Layout.upstream divides a value among the road's lanes, but any one of them holds back all of it.
        siblings = traffic.layout.shared("siblings", lambda: np.diff(tracks.first_lane)[tracks.lane_road])
        return traffic.incoming(full * full * full * siblings)

    share = traffic.shared("share held back", share_held)
    behind = np.zeros(lanes.shape)
    for _ in range(3):
        behind = share * traffic.layout.upstream(lanes + behind)
    return behind
