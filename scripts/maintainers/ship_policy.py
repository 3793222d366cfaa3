"""Make the policy that ships as tracking.ckpt from a run of configs/pretraining.yaml."""

import argparse

from tsclight.agents.support.stored import restore_spec, store_spec
from tsclight.runs.config.files import WEIGHTS
from tsclight.runs.training.checkpoints import Checkpoint

SHIPPED = WEIGHTS / "tracking.ckpt"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="the run's folder")
    checkpoint = Checkpoint.read(parser.parse_args().run)
    # The weights fit any network, and the description of hundreds of signals would be most of the file.
    checkpoint.content["spec"] = store_spec(restore_spec(checkpoint.content["spec"]).only(0))
    checkpoint.save_policy(SHIPPED)
    print(f"{SHIPPED}: {SHIPPED.stat().st_size / 1000:.0f} kB")
