"""The format of a log: what is read, and what is refused."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from lightning import Trainer

from tsclight.agents import DQN
from tsclight.cli import main
from tsclight.data import TrafficData
from tsclight.env import Queue, QueueLength, XLightProtocol
from tsclight.errors import TsclightError

PINNED = Path(__file__).parent / "log1"
"""Written in format 1. It must keep opening, so it is never written again."""


def setting(log):
    protocol = XLightProtocol(horizon=60, max_green=45)
    return TrafficData("grid1x2", protocol=protocol, encoder=QueueLength(), reward=Queue(0.05), dataset=log)


@pytest.fixture
def log(tmp_path):
    return Path(shutil.copytree(PINNED, tmp_path / "log"))


def refused(log):
    with pytest.raises(TsclightError) as error:
        setting(log).open_dataset(DQN())
    assert "\n" not in str(error.value)
    return str(error.value)


def test_a_log_of_format_1_trains_under_a_plain_trainer(caplog):
    agent = DQN(updates=2)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    Trainer(max_epochs=2, accelerator="cpu", **quiet).fit(agent, datamodule=setting(PINNED))
    stored = [np.load(file)["reward"].tolist() for file in sorted(PINNED.glob("*.npz"))]
    assert sorted(played.reward[:, 0].tolist() for played in agent.replay) == sorted(stored)
    assert np.min(stored) < 0


def changed(values, place, value):
    values = values.copy()
    values[place] = value
    return values


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("reward", None, "it lacks the array reward"),
        ("reward", lambda x: x[1:], "reward has the shape (6, 2), but must be rows × signals (7, 2)"),
        ("observation", lambda x: x[..., :1], "but must be rows × signals × lanes × features (7, 2, 12, 2)"),
        ("action", lambda x: x + 0.5, "action has the type float64, but must hold whole numbers"),
        ("action", lambda x: x.astype(object), "action is cut short, or holds Python objects"),
        ("observation", lambda x: x.astype(str), "but must hold numbers"),
        ("reward", lambda x: changed(x, (2, 1), np.nan), "NaN or infinity (row 2, signal 'intersection_"),
        ("observation", lambda x: x.astype(float) + 1e300, "observation has NaN or infinity (row 0"),
        ("action", lambda x: changed(x, (3, 0), 4), "action is no phase of the signal (row 3"),
        ("action", lambda x: changed(x, (3, 0), -1), "has -1"),
        ("allowed", lambda x: changed(x, 1, [False] * 4), "allowed has no phase at all (row 1"),
        ("allowed", lambda x: x & [True, False, False, False] | ~x.any(-1, keepdims=True), "allowed"),
        ("decided", lambda x: x | True, "decided must be false in the last row"),
        ("decided", lambda x: x & False, "it has no decision"),
        ("time", lambda x: x[::-1], "time must rise from row to row (row 1)"),
        ("time", lambda x: x + 1.7e9, "time must be the seconds since the episode began"),
    ],
)
def test_a_wrong_array_is_refused_with_its_file_and_place(name, change, cause, log):
    arrays = dict(np.load(file := log / "000001.npz"))
    values = arrays.pop(name)
    np.savez(file, **arrays, **({name: change(values)} if change else {}))
    assert (message := refused(log)).startswith(f"{file}: ") and cause in message


def test_a_missing_cut_or_corrupt_episode_is_refused(log):
    content = (file := log / "000000.npz").read_bytes()
    flipped = content[:100] + bytes([content[100] ^ 1]) + content[101:]
    for damaged in b"", content[: len(content) // 2], content[:-1], flipped:
        file.write_bytes(damaged)
        assert refused(log) == f"{file}: it is cut short, is corrupt, or is not an .npz file."
    file.unlink()
    assert refused(log) == f"{file} is missing, though log.json lists it."


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "has log format 2, and this tsclight reads up to 1"),
        ('"format_version": 1,', "", "`format_version` is 1"),
        ('"format_version": 1,', '"format_version": 1', "is damaged: Expecting ',' delimiter: line 3"),
        ('"reward"', '"rewards"', "unknown field `rewards`"),
        ('"reward"', '"encoder"', 'the key "encoder" twice'),
        ("000001.npz", "../000001.npz", "is not the name of an .npz file in the log's own folder"),
        ("000001.npz", "000000.npz", "has 000000.npz twice"),
        ('"policy": 0', '"policy": 7', "is of policy 7, which `policies` lacks"),
        ('"scenario": "grid1x2"', '"scenario": "a\\nb"', "which `scenarios` lacks"),
        ('"QueueLength"', '"this.Zen"', 'data.encoder is "this.Zen" in the log'),
        ('"green"', '"red"', 'the features are ["red", '),
        ('"id": "intersection', '"id": "junction', 'signal 0 is "junction'),
        ('"road_0_1_0_0"', '"road_9"', 'lane 0 is "road_9" in the log'),
    ],
)
def test_a_wrong_description_is_refused(old, new, cause, log):
    text = (file := log / "log.json").read_text()
    file.write_text(text.replace(old, new, 1))
    assert (message := refused(log)).startswith(str(file)) and cause in message


def test_a_description_needs_only_the_required_keys_and_the_rest_is_warned_of(log):
    whole = json.loads((log / "log.json").read_text())["scenarios"]["grid1x2"]
    scenario = {"signals": [{"id": x["id"]} for x in whole["signals"]], "features": whole["features"]}
    episodes = [{"file": "000000.npz", "scenario": "monday"}]
    least = {"format_version": 1, "scenarios": {"monday": scenario}, "episodes": episodes}
    (log / "log.json").write_text(json.dumps(least), "utf-8-sig")
    offline = setting(log).open_dataset(DQN())
    unchecked, other_traffic = offline.warnings(rounds=1, ranks=1)
    assert "data.encoder, data.reward, data.timer, data.protocol, data.detectors, the signals'" in unchecked
    assert 'has no episode of grid1x2. Those of "monday"' in other_traffic
    with pytest.raises(TsclightError, match="Each of 2 ranks needs episodes of its own"):
        offline.require_shares(2)


def test_the_manuals_numpy_code_writes_a_log_that_opens_and_reads_it(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/guides/offline.md").read_text("utf-8")
    reading, writing = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(re.search("tsclight (collect .* logs/template)", page)[1])) == 0
    exec(writing, {})
    exec(reading.replace("logs/jinan", "logs/mine"), {})
    assert "monday.npz (241, 2, 12, 2)" in capsys.readouterr().out
    data = TrafficData("grid1x2", encoder=QueueLength(), dataset="logs/mine")
    offline = data.open_dataset(DQN())
    assert offline.about()["dataset_policies"] == ["the city's controller"] and not offline.warnings(1, 1)
