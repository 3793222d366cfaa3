"""The wheel holds all that a run needs. The script check_install.sh goes on to install it and train."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def test_the_wheel_ships_every_file_and_finds_its_configs_outside_the_checkout():
    builders = pytest.importorskip("hatchling.builders.wheel")
    (wheel,) = builders.WheelBuilder(str(CHECKOUT)).build(directory="dist", versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("site")
    installed = Path("site/tsclight").resolve()
    for source, target in (
        (CHECKOUT / "src/tsclight", installed),
        (CHECKOUT / "configs", installed / "configs"),
    ):
        files = [path for path in source.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        assert [path for path in files if not (target / path.relative_to(source)).is_file()] == []

    names = "denselight", "denselight.yaml", "configs/denselight.yaml", "paper/denselight"
    code = f"from tsclight.runs.config.files import find_config; print(*map(find_config, {names}), sep='\\n')"
    environment = os.environ | {"PYTHONPATH": str(installed.parent)}
    found = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert found.splitlines() == [
        str(installed / "configs" / f"{name}.yaml") for name in ["denselight"] * 3 + [names[3]]
    ]
