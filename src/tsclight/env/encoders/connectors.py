"""Traffic by connector: a lane, and the lane on which a vehicle will leave the junction."""

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError


def connector_motion(traffic: Traffic, reach: float) -> Floats:
    """3 × K × E × S × I: the vehicles within ``reach`` that take each lane's k-th connector, Σ v and Σ a.

    A vehicle whose route ends on its lane takes none (E-ST-F, 3.1).
    """
    if traffic.next_link is None:
        raise TsclightError(
            "data.encoder.by_connector reads each vehicle's route, which only the built-in engine gives, and "
            "only with perfect detectors that follow no lane upstream (data.detectors.approach 0). "
            "Set it to false."
        )
    places, most = traffic.layout.shared("connectors", lambda: _places(traffic))
    place, vehicles = places[traffic.next_link], traffic.vehicles
    if reach < np.inf:
        place = np.where(traffic.to_stop_line <= reach, place, most)
    each = np.ones(len(place)), vehicles.speed, vehicles.acceleration
    return traffic.incoming(np.stack([traffic.per_stretch(place, most, values) for values in each]))


def _places(traffic: Traffic) -> tuple[Ints, int]:
    """Each link's place among those from its lane, by the lanes that they end on; and K, which -1 gets."""
    start = traffic.tracks.link_start_lane
    order = np.lexsort((traffic.tracks.link_end_lane, start))
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order)) - np.searchsorted(start[order], start[order])
    most = int(places[traffic.layout.lane_signal[start] >= 0].max()) + 1
    return np.append(places, most), most
