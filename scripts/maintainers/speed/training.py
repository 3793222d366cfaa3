"""Rounds of a real ``tsclight fit``, with its checkpoints and logs. Start-up and evaluation are left out.

Two runs stay alive and train a round each in turn, so a pair is the same round of both.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from statistics import geometric_mean, median

from speed.release import CHECKOUT, RELEASE, SCRATCH, released, start
from speed.table import against, clocked, gain, in_turns, ratios, row

WARM_UP = 3
"""Rounds, after which DQN's replay buffer is full."""
PAIRS = 7
CONFIGS = "denselight_ny196", "denselight", "advanced_colight", "ql_frap", "estf", "monitorlight"
"""Each as it ships: the first on ny196, and the others on jinan1."""


class Training:
    """A run that waits to be asked for each round."""

    def __init__(self, config: str, *flags: str, code: Path = CHECKOUT, threads: int = 1) -> None:
        self.argv = [
            "fit",
            f"--config={config}",
            "--evaluate_every=1000",
            "--trainer.accelerator=cpu",
            *flags,
        ]
        self.argv += ['--trainer.callbacks=[{"class_path": "speed.turns.TakesTurns"}]']
        self.process = start(code, self.argv, threads, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def warm_up(self, rounds: int = WARM_UP) -> None:
        self.finish_round()
        for _ in range(rounds):
            self.round()

    def start_round(self) -> None:
        print(file=self.process.stdin, flush=True)

    def finish_round(self) -> float:
        assert self.process.stdout is not None
        if not (line := self.process.stdout.readline()):
            raise SystemExit(f"This has failed: tsclight {' '.join(self.argv)}")
        seconds, self.megabytes = map(float, line.split())
        return seconds

    def round(self) -> float:
        self.start_round()
        return self.finish_round()

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self.process.communicate()


def warm(*runs: Training, rounds: int = WARM_UP) -> None:
    for run in runs:
        run.warm_up(rounds)


def _own_row(config: str, seconds: list[float], run: Training) -> str:
    return row(f"a round of `{config}` (peak memory {run.megabytes:.0f} MB)", "", seconds, " s")


def rounds() -> Iterator[str]:
    for config in CONFIGS:
        with closing(Training(config)) as run:
            warm(run)
            yield _own_row(config, *in_turns(run.round, turns=PAIRS), run)


def rounds_against_release() -> Iterator[str]:
    """The rows of ``rounds`` too."""
    medians = []
    for config in CONFIGS:
        with closing(Training(config)) as new, closing(Training(config, code=released())) as old:
            warm(new, old)
            ours, theirs = in_turns(new.round, old.round, turns=PAIRS)
        medians.append(median(ratios(ours, theirs)))
        yield _own_row(config, ours, new)
        what = f"the same against {RELEASE} (peak memory {old.megabytes:.0f} MB)"
        yield row(what, against(ours, theirs), ratios(ours, theirs), "× the time")
    yield row("the geometric mean of those", "", [geometric_mean(medians)], "× the time")


def _two_ranks(config: str, scenario: str, batch_size: int) -> Iterator[str]:
    place = f"--data.scenario={scenario}"
    halves = "--trainer.devices=2", "--data.episodes=1", f"--model.batch_size={batch_size // 2}"
    runs = one, other, two = (
        Training(config, place),
        Training(config, place),
        Training(config, place, *halves),
    )
    beside = Training(config, place)

    def side_by_side() -> None:
        other.start_round(), beside.round(), other.finish_round()

    warm(*runs, beside)
    alone, split, both = in_turns(one.round, two.round, clocked(side_by_side), turns=PAIRS)
    for run in *runs, beside:
        run.close()
    yield gain(f"`{config}` on {scenario}: two ranks against one, on the same total work", split, alone)
    yield gain(
        "the best possible on this machine: two independent runs at once", [x / 2 for x in both], alone
    )


def ranks() -> Iterator[str]:
    yield from _two_ranks("denselight_ny196", "ny196", 16)
    yield from _two_ranks("denselight", "jinan1", 64)


def against_cityflow() -> Iterator[str]:
    """A run's first rounds jam the roads, so both start from a partly trained policy."""
    trained = Path(SCRATCH.name, "trained")
    short = ["--trainer.max_epochs=15", "--evaluate_every=1000", f"--run_dir={trained}"]
    start(CHECKOUT, ["fit", "--config=denselight", *short], stdout=subprocess.DEVNULL).wait()
    builtin, real = (
        Training(
            "denselight", f"--init_from={trained}", f"--data.simulator={name}", threads=os.cpu_count() or 1
        )
        for name in ("builtin", "cityflow")
    )
    with closing(builtin), closing(real):
        warm(builtin, real, rounds=1)
        ours, theirs = in_turns(builtin.round, real.round)
    yield gain(
        "a round of `denselight` on jinan1, against the `cityflow` simulator, on every core", ours, theirs
    )
