"""SUMO's vehicle types, with the defaults of each class."""

from typing import NamedTuple

from tsclight.scenarios.demand import VehicleType
from tsclight.scenarios.formats.sumo.documents import Element

KEYS = "length", "width", "minGap", "accel", "decel", "maxSpeed"
CAR = 5.0, 1.8, 2.5, 2.6, 4.5, 200 / 3.6
DEFAULTS = {
    "bus": (12.0, 2.5, 2.5, 1.2, 4.0, 100 / 3.6),
    "coach": (14.0, 2.6, 2.5, 2.0, 4.0, 100 / 3.6),
    "delivery": (6.5, 2.16, 2.5, 2.6, 4.5, 200 / 3.6),
    "emergency": (6.5, 2.16, 2.5, 2.6, 4.5, 200 / 3.6),
    "truck": (7.1, 2.4, 2.5, 1.3, 4.0, 130 / 3.6),
    "trailer": (16.5, 2.55, 2.5, 1.1, 4.0, 130 / 3.6),
    "motorcycle": (2.2, 0.9, 2.5, 6.0, 10.0, 200 / 3.6),
    "moped": (2.1, 0.78, 2.5, 1.1, 7.0, 60 / 3.6),
    "bicycle": (1.6, 0.65, 0.5, 1.2, 3.0, 20 / 3.6),
    "scooter": (1.2, 0.5, 0.5, 1.2, 3.0, 20 / 3.6),
    "tram": (22.0, 2.4, 2.5, 1.0, 3.0, 80 / 3.6),
    "rail": (135.0, 2.84, 5.0, 0.25, 1.3, 160 / 3.6),
    "rail_electric": (200.0, 2.95, 5.0, 0.5, 1.3, 220 / 3.6),
    "rail_fast": (200.0, 2.95, 5.0, 0.5, 1.3, 330 / 3.6),
    "rail_urban": (109.5, 3.0, 5.0, 1.0, 3.0, 100 / 3.6),
    "subway": (109.5, 3.0, 5.0, 2.6, 4.5, 100 / 3.6),
    "ship": (17.0, 4.0, 2.5, 0.1, 0.15, 8 / 1.94),
    "aircraft": (72.7, 79.8, 2.5, 2.6, 4.5, 200 / 3.6),
    "drone": (0.5, 0.5, 2.5, 2.6, 4.5, 200 / 3.6),
    "container": (6.096, 2.438, 2.5, 2.6, 4.5, 200 / 3.6),
    "pedestrian": (0.215, 0.478, 0.25, 1.5, 2.0, 5 / 3.6),
    "wheelchair": (1.2, 0.72, 0.5, 1.5, 2.0, 5 / 3.6),
}
"""By ``vClass``, in the order of ``KEYS``. Any other class is taken to be like a car."""
OLD_NAMES = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}
BUILT_IN = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
    "DEFAULT_CONTAINERTYPE": "container",
    "DEFAULT_PEDTYPE": "pedestrian",
}


class Kind(NamedTuple):
    """A ``<vType>``.

    Attributes:
        imperfect: whether its drivers dawdle at random, or differ in speed.
        scale: the factor on the number of its vehicles.
        given: the attributes that a type inherits if it names this one in ``refId``.
    """

    vehicle: VehicleType
    vehicle_class: str
    imperfect: bool
    scale: float
    given: tuple[tuple[str, str], ...] = ()


def read_type(element: Element, base: Kind | None = None) -> Kind:
    """A type takes from ``base`` all that it does not set itself."""
    given = dict(base.given if base else ()) | element.attributes
    vehicle_class = given.get("vClass", "passenger")
    for child in element.children:
        if child.tag.startswith("carFollowing-"):
            given |= child.attributes
    element = Element(element.tag, given, element.path, element.line)
    length, width, gap, accel, decel, speed = (
        element.number(
            key, default, least=0 if key == "minGap" else 0.01, most=1e6 if key == "maxSpeed" else 1000
        )
        for key, default in zip(KEYS, DEFAULTS.get(vehicle_class, CAR), strict=True)
    )
    vehicle = VehicleType(
        length=length,
        width=width,
        max_pos_acc=accel,
        max_neg_acc=decel,
        usual_pos_acc=accel,
        usual_neg_acc=decel,
        min_gap=gap,
        max_speed=min(speed, element.number("desiredMaxSpeed", speed, least=0.01), 1000),
        headway_time=element.number("tau", 1.0, most=1000),
        vehicle_class=OLD_NAMES.get(vehicle_class, vehicle_class),
    )
    imperfect = element.number("sigma", 0.5) > 0 or element.number("speedDev", 0.1, least=-1) > 0
    # In SUMO an heir of another class keeps these four, but accelerates and brakes as its own class does.
    kept = given | {"length": str(length), "width": str(width), "minGap": str(gap), "maxSpeed": str(speed)}
    scale = element.number("scale", 1.0, most=1000)
    return Kind(vehicle, vehicle_class, imperfect, scale, tuple(kept.items()))
