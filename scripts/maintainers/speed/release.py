"""Commands in new processes, of this checkout or of the release that it is compared with."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

RELEASE = "3cc5e69"
CHECKOUT = Path(__file__).resolve().parents[3]
SCRATCH = tempfile.TemporaryDirectory()


@cache
def released() -> Path:
    """The release's source, from git, compiled."""
    folder = Path(SCRATCH.name, RELEASE)
    archive = subprocess.check_output(["git", "-C", str(CHECKOUT), "archive", RELEASE, "src", "configs"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", str(folder)], check=True)
    for rule in "max_pressure", "least_delay":
        start(
            folder, ["test", f"--config={rule}", "--data.scenario=grid1x1"], stdout=subprocess.DEVNULL
        ).wait()
    return folder


def start(
    code: Path, argv: list[str], threads: int = 1, through: str = "", cache: str = "", **pipes: int
) -> "subprocess.Popen[str]":
    """``tsclight`` from the source in ``code``, with W&B offline as for a user who is not logged in.

    ``through`` is a Python program that gets the command as its arguments.
    ``cache`` takes the place of tsclight's own.
    """
    path = [str(code / "src"), str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, path)), "TSCLIGHT_THREADS": str(threads)}
    environment |= {"TSCLIGHT_CACHE": cache} if cache else {}
    return subprocess.Popen(
        [sys.executable, "-c", through] * bool(through) + [sys.executable, "-m", "tsclight", *argv],
        env=os.environ | environment | {"WANDB_MODE": "offline"},
        cwd=tempfile.mkdtemp(dir=SCRATCH.name),
        stderr=subprocess.DEVNULL,
        text=True,
        **pipes,
    )
