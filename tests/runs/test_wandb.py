"""Weights & Biases through its real client, read back from what it wrote."""

import gzip
import json
import os
import shlex
import shutil
import signal
import socket
import struct
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import wandb
from lightning import Callback
from tiny_runs import TINY, Process, during_round, fit_command, last, result, rows, two_nodes, words
from wandb.proto.wandb_internal_pb2 import Record
from wandb.sdk.launch.sweeps.utils import create_sweep_command_args
from wandb.sdk.lib.config_util import save_config_file_from_dict

from tsclight.runs.config.files import SHIPPED, read_config
from tsclight.runs.output.wandb_run import Tracker

ON = {"wandb.enabled": True}
ACCOUNT = {"WANDB_API_KEY": "0" * 40}
BLOCK, HEADER = 32768, 7


@pytest.fixture(autouse=True)
def logged_out(tmp_path, monkeypatch):
    """No account and no mode, and as the server a port of our own on which nothing answers."""
    for name in [
        name for name in os.environ if name.startswith("WANDB_") and name != "WANDB_ERROR_REPORTING"
    ]:
        monkeypatch.delenv(name)
    for name in "HOME", "WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setenv("WANDB_BASE_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        yield


def records(path):
    """A .wandb file is a LevelDB log: blocks of chunks, of which types 1 and 4 end a record."""
    content, at, pending = path.read_bytes(), HEADER, b""
    while at + HEADER <= len(content):
        if (room := BLOCK - at % BLOCK) < HEADER:
            at += room
            continue
        _, length, kind = struct.unpack_from("<IHB", content, at)
        pending += content[at + HEADER : at + HEADER + length]
        at += HEADER + length
        if kind in (1, 4):
            yield Record.FromString(pending)
            pending = b""


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def sittings(folder):
    """For each time that the run was started, its records by kind."""
    found = []
    for path in sorted(Path(folder).glob("wandb/offline-run-*/*.wandb")):
        found.append({})
        for record in records(path):
            kind = record.WhichOneof("record_type")
            found[-1].setdefault(kind, []).append(getattr(record, kind))
    return found


def finished(argv, environment=None, before=None):
    process = Process(argv, "log", environment, before)
    assert process.wait() == 0, process.output
    return process.output


def test_a_logged_out_run_keeps_its_config_curves_summary_and_artifact_offline(family):
    shutil.copy(Path(__file__).parents[2] / "examples/fairness.py", ".")
    more = {"wandb.log_checkpoint": True, "wandb.tags": "[mine]", "data.metrics": "[fairness.Fairness]"}
    output = finished(fit_command(family, "run", ON | more))
    (line,) = [line for line in output.splitlines() if "wandb sync" in line]
    assert len(list(Path().glob(shlex.split(line)[-1]))) == 1
    (written,) = sittings("run")
    run = written["run"][0]
    assert (run.project, run.run_group) == ("tsclight", f"{family}-grid1x2")
    assert run.display_name == f"{family}-grid1x2-seed0"
    assert {family, "grid1x2", "builtin", "mine"} <= set(run.tags)
    config = values(run.config.update)
    assert (config["data.protocol.horizon"], config["model.shared"], config["seed"]) == (90, True, 0)
    assert [(metric.glob_name, metric.step_metric) for metric in written["metric"]] == [("*", "episodes")]

    own = ["train/epsilon"] if "dqn" in family else ["train/kl", "train/entropy", "train/value_loss"]
    curves = [
        "episodes",
        "travel_time",
        "approach_time",
        "xlight_time",
        "finished",
        "mean_queue",
        "fairness",
        "train/loss",
    ]
    history = [values(entry.item) for entry in written["history"]]
    for name in [*curves, *own, "train/simulation_speed"]:
        assert [row[name] for row in history] == [float(row[name]) for row in rows("run")]
    summary = {key: value for entry in written["summary"] for key, value in values(entry.update).items()}
    assert summary.items() >= result("run").items()
    (artifact,) = written["artifact"]
    assert [(entry.path, entry.size) for entry in artifact.manifest.contents] == [
        ("last.ckpt", last("run").stat().st_size)
    ]


def test_a_held_out_scenario_has_its_curve_and_its_interval():
    finished(fit_command("dqn", "run", ON | {"data.held_out": "[grid1x1]", "repeats": 2}))
    (written,), key = sittings("run"), "held_out/grid1x1/travel_time"
    assert [values(entry.item)[key] for entry in written["history"]] == [
        float(row[key]) for row in rows("run")
    ]
    summary = {key: value for entry in written["summary"] for key, value in values(entry.update).items()}
    assert summary[f"ci95/{key}"] == result("run")[f"ci95/{key}"]


def test_a_resumed_run_continues_the_same_wandb_run():
    stop = lambda: during_round(3, lambda _: os.kill(os.getpid(), signal.SIGTERM))  # noqa: E731
    assert Process(fit_command("dqn", "run", ON), "log", before=stop).wait() == 143
    (first_folder,) = Path("run/wandb").glob("offline-run-*")
    first_folder.rename("run/wandb/offline-run-0")  # the two may start within one second
    finished(["fit", "--ckpt_path", "run"])
    first, second = sittings("run")
    assert first["run"][0].run_id == second["run"][0].run_id
    assert [[entry.step.num for entry in part["history"]] for part in (first, second)] == [[1, 2], [3, 4]]
    assert [part["exit"][0].exit_code for part in (first, second)] == [1, 0]
    assert "artifact" not in second


def test_only_rank_0_logs():
    statuses, outputs = two_nodes(fit_command("dqn", "run", ON), "node")
    assert statuses == [0, 0], outputs
    assert len(list(Path().rglob("*.wandb"))) == 1


def test_disabled_writes_nothing(trained):
    assert not (trained("dqn") / "wandb").exists()
    finished(fit_command("dqn", "run", ON), {"WANDB_MODE": "disabled"})
    assert not Path("run/wandb").exists()


def against(handler, argv, before=None, **state):
    """Run logged in, with a server of our own."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        vars(server).update(state)
        process = Process(
            argv, "log", ACCOUNT | {"WANDB_BASE_URL": f"http://127.0.0.1:{server.server_port}"}, before
        )
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            assert process.wait() == 0, process.output
        finally:
            server.shutdown()
    return process.output, server


class Failing(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.posts += 1
        self.send_error(503)

    def log_message(self, *_):
        pass


def test_a_server_that_is_down_or_failing_never_ends_a_run():
    assert "the server does not answer" in finished(fit_command("dqn", "down", ON), ACCOUNT)
    output, server = against(Failing, fit_command("dqn", "failing", ON | {"wandb.timeout": 1}), posts=0)
    assert server.posts > 0
    assert "cannot be used online" in output
    for folder in "down", "failing":
        assert len(sittings(folder)[0]["history"]) == result(folder)["rounds"] == 4


class Accepting(BaseHTTPRequestHandler):
    """Just enough of the server to open a run. It keeps the rows streamed to it, and may then fail."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        body = json.loads(gzip.decompress(body) if self.headers["Content-Encoding"] == "gzip" else body)
        if self.path.endswith("file_stream"):
            self.server.streamed += body.get("files", {}).get("wandb-history.jsonl", {}).get("content", [])
            if self.server.fails:
                return self.send_error(503)
        project = {"name": "tsclight", "entity": {"name": "team"}}
        run = {"id": "1", "name": body.get("variables", {}).get("name"), "project": project}
        answer = {"viewer": {"id": "1", "entity": "team"}, "upsertBucket": {"bucket": run}}
        answer["createRunFiles"] = {"runID": "1", "uploadHeaders": [], "files": []}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"data": answer}).encode())

    def log_message(self, *_):
        pass


@pytest.mark.parametrize("fails", [False, True], ids=["to the end", "until the server fails"])
def test_a_logged_in_run_logs_online(fails):
    settings = ON | {"wandb.timeout": 3 if fails else 30}
    output, server = against(Accepting, fit_command("dqn", "run", settings), streamed=[], fails=fails)
    assert "Logging to W&B: http://127.0.0.1" in output
    assert "offline" not in output
    assert result("run")["rounds"] == 4
    if not fails:
        assert [json.loads(row)["episodes"] for row in server.streamed] == [2, 4, 6, 8]


def test_a_client_that_breaks_in_the_middle_costs_one_warning():
    def break_client():
        during_round(2, lambda _: setattr(wandb.Run, "log", None))

    assert finished(fit_command("dqn", "run", ON), before=break_client).count("W&B failed") == 1
    assert result("run")["rounds"] == 4


def test_the_sweep_file_makes_a_command_that_runs_as_the_agent_starts_it():
    sweep = read_config(SHIPPED / "sweeps" / "denselight.yaml")
    drawn = {
        name: {"value": choice.get("value", choice.get("min", choice.get("values", [0])[0]))}
        for name, choice in sweep["parameters"].items()
        if name not in TINY
    }
    assert sweep["command"][:2] == ["${env}", "${program}"]
    assert (sweep["program"], sweep["command"][-1]) == ("tsclight", "${args}")
    save_config_file_from_dict(str(Path("sweep/drawn.yaml").absolute()), drawn)
    agent = {
        "WANDB_SWEEP_ID": "search",
        "WANDB_RUN_ID": "trial",
        "WANDB_SWEEP_PARAM_PATH": "sweep/drawn.yaml",
    }
    arguments = create_sweep_command_args({"args": drawn})["args"]
    finished([*sweep["command"][2:-1], *arguments, *words(TINY | ON)], agent)
    (folder,) = Path("runs").iterdir()
    (written,) = sittings(folder)
    assert (written["run"][0].run_id, written["run"][0].sweep_id) == ("trial", "search")
    assert read_config(folder / "config.yaml")["model"]["init_args"]["learning_rate"] == 0.0003
    assert sweep["metric"]["name"] in values(written["history"][-1].item)


def test_a_login_in_netrc_is_found_for_a_server_with_a_port():
    def log_in():
        del os.environ["WANDB_API_KEY"]
        host = os.environ["WANDB_BASE_URL"].removeprefix("http://")
        Path(os.environ["NETRC"]).write_text(f"machine {host}\n  login user\n  password {'1' * 40}\n")

    output, server = against(Accepting, fit_command("dqn", "run", ON), log_in, streamed=[], fails=False)
    assert "Logging to W&B: http://127.0.0.1" in output
    assert len(server.streamed) == 4


def test_a_login_for_the_older_name_of_the_default_server_is_found(monkeypatch):
    monkeypatch.delenv("WANDB_BASE_URL")
    Path(os.environ["NETRC"]).write_text(f"machine api.wandb.ai\n  login user\n  password {'1' * 40}\n")

    def never_connect():
        Tracker._open_online = lambda *_: print("it would log online")

    assert "it would log online" in finished(fit_command("dqn", "run", ON), before=never_connect)


@pytest.mark.parametrize("mode", ["offline", "disabled"])
def test_wandbs_own_command_for_the_mode_is_obeyed(mode):
    subprocess.run([sys.executable, "-m", "wandb", mode], check=True, capture_output=True)
    _, server = against(Failing, fit_command("dqn", "run", ON), posts=0)
    assert server.posts == 0
    assert len(sittings("run")) == (mode == "offline")


class Draws(Callback):
    def on_train_epoch_end(self, trainer, agent):
        trainer.logger.log_text("note", columns=["round"], data=[[str(trainer.current_epoch)]])


@pytest.mark.parametrize("strategy", ["auto", "ddp_notebook"])
def test_what_callbacks_log_joins_the_rounds_row(strategy):
    settings = ON | {"trainer.strategy": strategy, "trainer.callbacks": "[LearningRateMonitor, Draws]"}
    finished(fit_command("dqn", "run", settings))
    history = [values(entry.item) for entry in sittings("run")[0]["history"]]
    assert [row["lr-Adam"] for row in history] == [float(row["lr-Adam"]) for row in rows("run")]
    assert all(any(key.startswith("note") for key in row) for row in history)


def test_a_rule_logs_too_and_trainer_logger_false_turns_it_off():
    finished(["test", "--config=max_pressure", "--data.scenario=grid1x1", "--run_dir=rule"])
    (row,) = (values(entry.item) for entry in sittings("rule")[0]["history"])
    assert row["travel_time"] == result("rule")["travel_time"]
    finished(fit_command("dqn", "run", ON | {"trainer.logger": "false"}))
    assert not Path("run/wandb").exists()
