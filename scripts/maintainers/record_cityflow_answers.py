"""Put a seeded series of calls to real CityFlow on generated scenarios. It needs the package ``cityflow``.

By default, record the scenarios and CityFlow's answers as the fixtures of tests/dropin. With ``--compare N``,
write nothing, and compare the drop-in with CityFlow on N random scenarios.
"""

import argparse
import json
import logging
import lzma
import subprocess
import sys
import tempfile
from pathlib import Path

import tsclight.cityflow
from tsclight.simulators.cityflow import is_installed

TESTS = Path(__file__).resolve().parents[2] / "tests"
sys.path.insert(0, str(TESTS))

import engine_calls  # noqa: E402

FORMAT_VERSION = 1
CASES = 6
JUNCTIONS = 2
REPLAY_EVERY = 50


def record(seed: int, folder: Path) -> None:
    engine_calls.write_case(folder, seed, JUNCTIONS)
    answers = engine_calls.ask_cityflow(engine_calls.case_config(folder, seed))
    replay = (folder / "replay.txt").read_text(encoding="utf-8").splitlines()
    case = {
        "format_version": FORMAT_VERSION,
        "seed": seed,
        # The files go in whole, so that a change to the generator leaves the answers valid.
        "files": {
            name: (folder / name).read_text(encoding="utf-8") for name in ("roadnet.json", "flow.json")
        },
        "answers": list(map(engine_calls.condensed, answers)),
        "roadnet_log": json.loads((folder / "roadnet_log.json").read_bytes()),
        "replay_lines": len(replay),
        "replay": {number: replay[number] for number in range(0, len(replay), REPLAY_EVERY)},
    }
    path = TESTS / "dropin" / "answers" / f"random{seed}.json.xz"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(lzma.compress(json.dumps(case).encode()))
    print(f"{path}: {path.stat().st_size:,} bytes")


def compare(seed: int, folder: Path) -> bool:
    """Print how one scenario went, and return whether the two engines differ on it."""
    engine_calls.write_case(folder, seed)
    config = engine_calls.case_config(folder, seed)
    try:
        theirs = engine_calls.ask_cityflow(config)
    except subprocess.CalledProcessError as error:
        print(f"random{seed}: CityFlow stopped: {error.stderr.decode(errors='replace').strip()[-200:]}")
        return False
    difference = engine_calls.first_difference(engine_calls.answers(tsclight.cityflow, config), theirs)
    print(f"random{seed}:", "the same" if difference is None else "step {}: {} differs".format(*difference))
    return difference is not None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compare", type=int, metavar="N", help="the number of scenarios to compare on")
    scenarios = parser.parse_args().compare
    if not is_installed():
        parser.error("the package cityflow is not installed: see docs/guides/cityflow.md")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        if scenarios is not None:
            return int(sum(compare(seed, Path(folder)) for seed in range(scenarios)) > 0)
        for seed in range(CASES):
            record(seed, Path(folder))
    return 0


if __name__ == "__main__":
    sys.exit(main())
