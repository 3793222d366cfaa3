"""How long the shipped policy takes to decide for 196 signals."""

import time
from collections.abc import Iterator
from statistics import median

import numpy as np

from speed.release import SCRATCH
from speed.table import row


def decisions() -> Iterator[str]:
    """From the detectors' readings to the phases: tracking, the search, the features and the network."""
    import torch

    import tsclight

    torch.set_num_threads(1)
    settings = {"data.scenario": "ny196", "data.detectors.reach": 200, "wandb.enabled": False}
    run = tsclight.test(
        "pretrained", settings | {"data.protocol.horizon": 15}, run_dir=f"{SCRATCH.name}/policy"
    )
    run.data.protocol.horizon = 3600
    env, taken = run.data.make_env(), []
    policy = run.agent.policy(env, np.random.default_rng(0))
    with torch.inference_mode():
        while not env.done:
            started = time.perf_counter()
            phases = policy(env)
            taken.append(1000 * (time.perf_counter() - started))
            env.step(phases)
    taken = taken[2:]  # the first ones read the map
    what = f"one decision of `pretrained` for all {len(env.layout)} signals of ny196"
    yield row(what, f"{median(taken):.3g} ms", taken, " ms")
