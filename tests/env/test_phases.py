import pytest

from tsclight.env.signals.phases import find_phases
from tsclight.errors import TsclightError
from tsclight.scenarios.roadnet import Intersection, LightPhase, Point, RoadLink, TrafficLight

TYPES = {"s": "go_straight", "l": "turn_left", "r": "turn_right"}


def junction(kinds, *phases):
    return Intersection(
        id="x",
        point=Point(x=0, y=0),
        virtual=False,
        roads=(),
        road_links=tuple(RoadLink(type=TYPES[k], start_road="a", end_road="b", lane_links=()) for k in kinds),
        traffic_light=TrafficLight(
            lightphases=tuple(LightPhase(time=time, available_road_links=links) for time, links in phases)
        ),
    )


@pytest.mark.parametrize(
    ("light", "limit", "expected"),
    [
        pytest.param(junction("ss", (30, (0, 1))), 4, ((), None), id="one phase is no signal"),
        pytest.param(
            junction("ssr", (5, (2,)), (30, (0, 2)), (30, (1, 2))), 4, ((1, 2), 0), id="right turns clear"
        ),
        pytest.param(
            junction("ssl", (30, (0, 2)), (3, (2,)), (3, ()), (30, (1,))), 4, ((0, 3), 2), id="transitions"
        ),
        pytest.param(junction("ss", (30, (0,)), (30, (1,))), 4, ((0, 1), None), id="no clearance"),
        pytest.param(junction("ss", (1, (0,)), (1, (1,))), 4, ((0, 1), None), id="times mean nothing"),
        pytest.param(junction("ss", (9, (0,)), (9, (1,)), (9, (0,))), 4, ((0, 1), None), id="a repeat"),
        pytest.param(
            junction("sss", (9, (0,)), (9, (1,)), (9, (0, 1)), (9, (2,))),
            2,
            ((0, 1, 3), None),
            id="none starves",
        ),
        pytest.param(
            junction("sr", (30, (0,)), (30, (1,)), (3, ())), 4, ((0, 1), 2), id="a phase for right turns"
        ),
    ],
)
def test_phases_found(light, limit, expected):
    assert find_phases(light, limit) == expected


def test_the_user_overrides():
    light = junction("ss", (5, ()), (30, (0,)), (30, (1,)), (3, (0,)))
    assert find_phases(light, greens=[3, 2], clearance=1) == ((3, 2), 1)
    with pytest.raises(TsclightError, match="'x' has no light phase 4"):
        find_phases(light, greens=[4])
    with pytest.raises(TsclightError, match="both green and clearance"):
        find_phases(light, greens=[1], clearance=1)


def test_a_converted_amber_is_no_action_but_a_short_green_is():
    amber = junction("ssl", (30, (0, 2)), (5, (2,)), (30, (1,)), (5, ()))
    assert (find_phases(amber).greens, find_phases(amber, ambers=True).greens) == ((0, 2), (0, 1, 2))
    assert find_phases(junction("ssl", (30, (0,)), (5, (2,)), (30, (1,)))).greens == (0, 1, 2)
