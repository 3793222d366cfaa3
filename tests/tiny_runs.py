"""Runs that take a fraction of a second, and ways to read them back and to run them in other processes."""

import csv
import gc
import json
import multiprocessing
import os
import signal
import socket
import sys
from pathlib import Path

import torch

from tsclight.agents import Learner
from tsclight.cli import main
from tsclight.env import Reward

TINY = {
    "data.scenario": "grid1x2",
    "data.protocol.horizon": 90,
    "data.episodes": 2,
    "trainer.max_epochs": 4,
    "trainer.accelerator": "cpu",
    "evaluate_every": 1,
    "wandb.enabled": False,
}
FAMILIES = {path.stem: path for path in sorted((Path(__file__).parent / "runs/families").glob("*.yaml"))}
"""A small config of each family of agents, which the tuning of the shipped ones does not touch."""
CLOCKS = "seconds", "train/simulation_speed"


class PaysForOnePhase(Reward):
    paid = 0

    def value(self, traffic):
        return (traffic.phase == self.paid) * 1.0


def words(settings):
    return [f"--{key}={value}" for key, value in settings.items()]


def fit_command(family, run_dir, settings=None):
    return ["fit", "--config", str(FAMILIES[family]), *words(TINY | {"run_dir": run_dir} | (settings or {}))]


def last(folder):
    return Path(folder, "checkpoints", "last.ckpt")


def checkpoint(folder):
    return torch.load(last(folder), weights_only=True)


def result(folder):
    return json.loads(Path(folder, "result.json").read_text("utf-8"))


def rows(folder):
    with Path(folder, "metrics.csv").open() as file:
        return list(csv.DictReader(file))


def assert_same_run(first, second):
    """To the last bit, in everything but how long it took."""
    timeless = [
        [{key: cell for key, cell in row.items() if key not in CLOCKS} for row in [*rows(run), result(run)]]
        for run in (first, second)
    ]
    assert timeless[0] == timeless[1]
    states = [
        [saved["state_dict"], saved["optimizer_states"][0]["state"], saved.get("replay", [])]
        for saved in (checkpoint(first), checkpoint(second))
    ]
    torch.testing.assert_close(*states, rtol=0, atol=0)


def during_round(number, action, patch=setattr):
    """Have ``action`` happen in that round, between its first update and its second."""

    def hook(agent, batch, index):
        if (agent.current_epoch + 1, index) == (number, 1):
            action(agent)

    patch(Learner, "on_train_batch_start", hook)


class Process:
    """A command in a fork of this process, which spares it the imports. ``before`` runs there first."""

    def __init__(self, argv, log, environment=None, before=None):
        def run():
            gc.freeze()  # garbage of the parent may own threads, which do not exist in a fork
            os.environ.update({name: str(value) for name, value in (environment or {}).items()})
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.stdout = sys.stderr = Path(log).open("w", buffering=1)  # noqa: SIM115
            if before:
                before()
            sys.exit(main(argv))

        self.log = Path(log)
        self.process = multiprocessing.get_context("fork").Process(target=run)
        self.process.start()

    def wait(self):
        """The exit status, or minus the signal that ended it."""
        self.process.join(120)
        if self.process.is_alive():
            self.process.kill()
            raise AssertionError(f"it hangs:\n{self.output}")
        return self.process.exitcode

    @property
    def output(self):
        return self.log.read_text()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def two_nodes(argv, logs, before=None):
    """Run two ranks as two machines on loopback, to their end."""
    meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": free_port()}
    argv = [*argv, "--trainer.num_nodes=2"]
    nodes = [Process(argv, f"{logs}{node}.log", meeting | {"NODE_RANK": node}, before) for node in (0, 1)]
    return [node.wait() for node in nodes], [node.output for node in nodes]
