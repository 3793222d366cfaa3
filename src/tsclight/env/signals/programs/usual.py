"""The times for a file that gives none, in whole seconds.

Yellow and all-red follow NCHRP Report 731 (McGee et al. 2012), on level ground and at the speed limit. The
pedestrians' times follow the Manual on Uniform Traffic Control Devices (FHWA 2009, section 4E.06).
"""

from math import ceil

from tsclight.scenarios.formats.sumo.files import Letter

LEAST_GREEN = 5
LEAST_WALK = 7
REACTION, BRAKING, VEHICLE_LENGTH = 1.0, 3.05, 6.1
"""In s, m/s² and m."""
WALKING_SPEED = 1.07


def yellow(group: Letter) -> int:
    """t + v / 2a, from 3 to 6 s. A crossing has none."""
    return 0 if group.walk else min(max(ceil(REACTION + group.speed / (2 * BRAKING)), 3), 6)


def clearance(group: Letter) -> int:
    """After the yellow, (W + L) / v − 1 of all-red, from 1 to 6 s. For a crossing, the time to walk it."""
    if group.walk:
        return max(ceil(group.metres / WALKING_SPEED), 1)
    return min(max(ceil((group.metres + VEHICLE_LENGTH) / max(group.speed, 1) - 1), 1), 6)
