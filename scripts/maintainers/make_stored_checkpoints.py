"""Make the small checkpoints with which the tests check that later versions open this format.

    python scripts/maintainers/make_stored_checkpoints.py

They go to tests/runs/stored/format<N>/. Run this when the format's number rises, and keep the older folders.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import torch

import tsclight
from tsclight.runs.training.checkpoints import CHECKPOINT_FORMAT

TESTS = Path(__file__).resolve().parents[2] / "tests"
sys.path.insert(0, str(TESTS))

from tiny_runs import FAMILIES, TINY, last  # noqa: E402


def main() -> None:
    stored = TESTS / "runs" / "stored" / f"format{CHECKPOINT_FORMAT}"
    stored.mkdir(parents=True, exist_ok=True)
    for family, config in FAMILIES.items():
        with tempfile.TemporaryDirectory() as folder:
            run = tsclight.fit(config, TINY | {"trainer.max_epochs": 2}, run_dir=folder)
            shutil.copy(last(folder), stored / f"{family}.ckpt")
        agent = run.agent
        observation = torch.rand(3, agent.spec.signals, agent.spec.lanes, len(agent.spec.features))
        agent.forget()
        with torch.no_grad():
            scores = agent.scores(observation, torch.ones(observation.shape[:2], dtype=torch.bool))
        torch.save({"observation": observation, "scores": scores}, stored / f"{family}.answers.pt")
    print(stored)


if __name__ == "__main__":
    main()
