"""A class states how far it looks, and only for itself."""

from math import inf

import pytest

from tsclight import env
from tsclight.env.evaluation.stated_sight import stated_reach


@pytest.mark.parametrize(
    ("metres", "names"),
    [
        (0, "QueueLength EfficientPressure FixedTime RandomPhase MaxQueue MaxPressure"),
        (0, "Timer FixedGreen FileTiming ChosenDuration"),
        (None, "AdvancedState AdvancedMaxPressure"),
        (50, "MaxWave"),
        (75, "MixedPressure MaxMixedPressure Monitor"),
        (80, "SOTL"),
        (inf, "VehicleCount CountSpeedAcceleration Lookahead Webster Actuated CountedGreen"),
    ],
)
def test_our_classes_state_their_reach(metres, names):
    assert {stated_reach(getattr(env, name)()) for name in names.split()} == {metres}


def test_a_subclass_does_not_inherit_a_claim_but_can_make_one(caplog):
    def subclass(**members):
        return type("Own", (env.MaxQueue,), members)()

    assert stated_reach(subclass()) == inf
    assert stated_reach(subclass(moving_reach=lambda self: 30)) == 30
    assert not caplog.text
    assert stated_reach(subclass(moving_reach=lambda self: "near")) == inf
    assert "Own.moving_reach is 'near'" in caplog.text
