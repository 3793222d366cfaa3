"""Run folders whose figures are made up, so that every number can be worked out by hand."""

import itertools
import json
import os
from statistics import fmean

import pytest

from tsclight.bench.stored import JobNote, Subject, write_stored


@pytest.fixture
def add(tmp_path):
    """Write a run's folder, each later than the last. A list has a time for each draw, from ``first``."""
    numbers = itertools.count(1)

    def write(
        method, time, scenario="jinan1", protocol="xlight", seed=0, config=None, note=None, first=0, **more
    ):
        folder = tmp_path / "runs" / str(number := next(numbers))
        folder.mkdir(parents=True)
        if isinstance(time, list):
            lines = [f"{scenario},{draw},{x + 50},{x}\n" for draw, x in enumerate(time, first)]
            (folder / "episodes.csv").write_text("scenario,draw,travel_time,approach_time\n" + "".join(lines))
            time, more = fmean(time), more | {"repeats": len(time)}
        about = {"method": method, "scenario": scenario, "protocol": protocol, "simulator": "builtin"}
        figures = {"travel_time": time + 50, "xlight_time": time + 15, "approach_time": time, "finished": 100}
        (folder / "result.json").write_text(json.dumps(about | {"seed": seed} | figures | more))
        os.utime(folder / "result.json", (number, number))
        if config:
            (folder / "config.yaml").write_text(json.dumps(config))
        if note is not None:
            given = {"subject": Subject(method, scenario), "overrides": "", "config": "", "config_digest": ""}
            write_stored(folder / "job.json", JobNote(seed=seed, **given | note))
        return folder

    return write
