import runpy
from pathlib import Path

import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from tsclight.env import DenseLightProtocol, Env, ESTFProtocol, MaxPressure
from tsclight.env.wrappers import ParallelSignals, SingleSignal
from tsclight.errors import TsclightError
from tsclight.scenarios import load_scenario


@pytest.mark.parametrize("protocol", [DenseLightProtocol, ESTFProtocol])
def test_pettingzoo_conformance(protocol):
    parallel_api_test(ParallelSignals("towns2", protocol=protocol(horizon=200)), num_cycles=300)
    parallel_seed_test(lambda: ParallelSignals("towns2", protocol=protocol(horizon=200)), num_cycles=300)


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_gymnasium_conformance():
    check_env(SingleSignal(protocol=DenseLightProtocol(horizon=200)), skip_render_check=True)


def test_the_wrapper_gives_the_batched_environments_metrics():
    protocol, rule = DenseLightProtocol(horizon=300), MaxPressure()
    expected = Env(load_scenario("grid2x2"), protocol).run(lambda env: rule.choose(env.traffic, None))
    signals = ParallelSignals("grid2x2", protocol=protocol)
    signals.reset(seed=0)
    while signals.agents:
        *_, infos = signals.step(
            dict(zip(signals.agents, rule.choose(signals.env.traffic, None)[0], strict=True))
        )
    assert infos[signals.possible_agents[0]]["metrics"] == {name: x[0] for name, x in expected.items()}


def test_wrong_use_is_explained():
    with pytest.raises(TsclightError, match="has 4 signals"):
        SingleSignal("grid2x2")
    with pytest.raises(TsclightError, match="no signal 'nowhere'"):
        ParallelSignals("grid1x1").step({"nowhere": 0})


def test_stable_baselines_learns():
    pytest.importorskip("stable_baselines3")
    before, after = runpy.run_path(Path(__file__).parents[2] / "scripts" / "sb3_example.py")["main"]()
    assert after < 0.7 * before
