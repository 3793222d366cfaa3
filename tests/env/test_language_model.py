"""LLMLight, through the real command line and the official client, against a stand-in on loopback."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import torch
import yaml
from frozen_traffic import frozen, queue
from tiny_runs import result, words

import tsclight
from tsclight.cli import main
from tsclight.env.rules.language.prompts import describe, lane_counts, read_phase
from tsclight.errors import TsclightError

pytest.importorskip("openai")

KEY = "sk-a-secret-of-the-tests"
SHORT = {"data.scenario": "grid1x2", "data.protocol.horizon": 150, "wandb.enabled": False}


def longest_queue(prompt):
    phases = re.findall(r"Phase (\d+).*:\n((?:- .*\n)*)", prompt)
    best, _ = max(phases, key=lambda phase: sum(map(int, re.findall(r"(\d+) queued", phase[1]))))
    return f"Not <phase>9</phase>, but <phase>{best}</phase>."


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append(request | {"key": self.headers["Authorization"]})
        said = self.server.answer(request["messages"][0]["content"])
        status, body = (
            said if isinstance(said, tuple) else (200, {"choices": [{"message": {"content": said}}]})
        )
        content = json.dumps(body).encode()
        self.send_response(status)
        for header in (
            ("Content-Type", "application/json"),
            ("Content-Length", len(content)),
            ("retry-after-ms", 1),
        ):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answer = [], longest_queue
        server.url = f"http://127.0.0.1:{server.server_port}/v1"
        for name, value in (
            ("OPENAI_API_KEY", KEY),
            ("OPENAI_BASE_URL", server.url),
            ("no_proxy", "127.0.0.1"),
        ):
            monkeypatch.setenv(name, value)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def ask(settings=None):
    given = SHORT | {"model.rule.model": "tiny", "run_dir": "run"} | (settings or {})
    return main(["test", "--config", "llmlight", *words(given)])


def kept():
    return [json.loads(line) for line in Path("run/conversations.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("more", [{}, {"trainer.accelerator": "cpu"}], ids=["alone", "with a Trainer"])
def test_a_model_that_takes_the_longest_queue_equals_that_rule(server, more):
    assert ask({"compare": "[max_queue]", "model.rule.base_url": server.url} | more) == 0
    figures = result("run")
    assert figures["travel_time"] == figures["compare/max_queue/travel_time"]
    assert (figures["language_model"], figures["answers"], figures["unreadable_answers"]) == ("tiny", 10, 0)
    assert {(x["model"], x["temperature"], x["key"]) for x in server.requests} == {
        ("tiny", 0.1, f"Bearer {KEY}")
    }
    assert sorted(x["prompt"] for x in kept()) == sorted(x["messages"][0]["content"] for x in server.requests)
    assert [x["answers"] for x in kept()] == [[longest_queue(x["prompt"])] for x in kept()]
    assert len({x["phase"] for x in kept()}) > 1


def test_the_manuals_command_runs(server):
    page = (Path(__file__).parents[2] / "docs/methods/llmlight.md").read_text("utf-8")
    (command,) = re.findall(r"^tsclight (.*)", page, re.MULTILINE)
    assert main([*re.sub(r"http\S+", server.url, command).split(), *words(SHORT)]) == 0
    assert result("runs/llm")["answers"] == len(server.requests) == 10


def test_all_signals_are_asked_at_once(server):
    together = threading.Barrier(4, timeout=20)
    server.answer = lambda prompt: (together.wait(), longest_queue(prompt))[1]
    assert ask({"data.scenario": "grid2x2", "model.rule.retries": 0}) == 0
    assert result("run")["answers"] == 20


def test_failed_requests_and_unreadable_answers_are_tried_again_and_counted(server, capsys):
    replies = [(503, {}), "No idea.", "<phase>2</phase>", "<phase>7</phase>", None, (200, {"choices": []})]
    server.answer = lambda prompt: replies.pop(0)
    assert ask({"data.scenario": "grid1x1", "data.protocol.horizon": 60}) == 0
    assert [(len(x["answers"]), x["phase"]) for x in kept()] == [(2, 2), (3, None)]
    assert (result("run")["answers"], result("run")["unreadable_answers"]) == (5, 4)
    assert "4 of the 5 answers named no phase that was offered. So in 1 of 2" in capsys.readouterr().err


def test_it_is_offered_only_the_phases_that_the_limits_allow(server):
    server.answer = lambda prompt: "<phase>{}</phase>".format(re.search(r"Phase (\d)", prompt)[1])
    assert ask({"data.protocol.max_red": 130, "data.protocol.horizon": 600}) == 0
    assert result("run")["max_red_time"] <= 130
    assert result("run")["unreadable_answers"] == 0


def test_no_key_is_stored_or_shown_and_the_answers_before_a_failure_are_kept(server, capsys):
    def answer(prompt):
        refused = 401, {"error": {"message": f"{KEY} has run out"}}
        return f"{KEY} {longest_queue(prompt)}" if len(server.requests) <= 4 else refused

    server.answer = answer
    assert ask() == 1
    said = capsys.readouterr().err
    assert "gave no answer" in said and "[key] has run out" in said and "Traceback" not in said
    assert len(kept()) == 4
    assert not [x for x in Path("run").rglob("*") if x.is_file() and KEY.encode() in x.read_bytes()]


def test_a_stored_run_repeats_its_answers_and_asks_no_server(server, capsys):
    assert ask() == 0
    server.requests.clear()
    run = tsclight.load_run("run")
    assert run.agent.evaluate(run.data.evaluation_env)["travel_time"] == pytest.approx(
        run.result["travel_time"]
    )
    assert main(["replay", "run"]) == 0
    other = tsclight.load_run("run", scenario="grid2x2")
    with pytest.raises(TsclightError, match="a stored run asks no server"):
        other.agent.evaluate(other.data.evaluation_env)
    Path("run/conversations.jsonl").write_text("{}\n")
    assert main(["replay", "run"]) == 1
    assert "conversations.jsonl, line 1" in capsys.readouterr().err
    Path("run/conversations.jsonl").unlink()
    assert main(["replay", "run"]) == 1
    assert server.requests == []


def test_a_strangers_checkpoint_asks_no_server(server, capsys):
    assert ask() == 0
    assert main(["fit", "--config=ql_dqn", *words(SHORT | {"trainer.max_epochs": 1, "run_dir": "dqn"})]) == 0
    server.requests.clear()
    saved = torch.load("dqn/checkpoints/last.ckpt", weights_only=True)
    saved["tsclight"]["config"] = yaml.safe_load(Path("run/config.yaml").read_text())
    saved["state_dict"] = {}
    torch.save(saved, "strange.ckpt")
    assert main(["test", "--ckpt_path=strange.ckpt"]) == 1
    assert "a stored run asks no server" in capsys.readouterr().err
    assert server.requests == []


def test_it_is_never_played_under_compare(server, capsys):
    assert ask() == 0
    server.requests.clear()
    assert main(["test", "--config=max_queue", "--compare=[run/config.yaml]", *words(SHORT)]) == 1
    assert "asks a server" in capsys.readouterr().err
    assert server.requests == []


def test_a_prompt_of_ones_own(server):
    Path("mine.txt").write_text("{{ signal }} at {{ time }}: {{ phases | length }} phases")
    server.answer = lambda prompt: "<phase>1</phase>"
    assert ask({"model.rule.prompt": "mine.txt", "data.scenario": "grid1x1"}) == 0
    assert re.fullmatch(r"\S+ at 30: 4 phases", kept()[1]["prompt"])


@pytest.mark.parametrize(
    ("settings", "template", "reason"),
    [
        ({"model.rule.model": "null"}, None, "--model.rule.model"),
        ({"model.rule.base_url": "http://me:secret@127.0.0.1/v1"}, None, "a key belongs in the environment"),
        ({"model.rule.retries": -1}, None, "must be at least 0"),
        ({"model.rule.prompt": "absent.txt"}, None, "cannot read absent.txt"),
        ({"model.rule.prompt": "mine.txt"}, "one\n{% for %}", "mine.txt, line 2"),
        ({"model.rule.prompt": "mine.txt"}, "{{ queues }}", "'queues' is undefined"),
    ],
)
def test_bad_settings_are_refused_before_any_request(server, settings, template, reason, capsys):
    Path("mine.txt").write_text(template or "")
    assert ask(settings) == 1
    assert reason in capsys.readouterr().err
    assert server.requests == [] and not Path("run").exists()


def test_a_reply_that_is_no_completion_is_an_error_that_leaves_no_folder(server, capsys):
    server.answer = lambda prompt: (200, ["a list"])
    assert ask() == 1
    assert "not a chat completion" in capsys.readouterr().err
    assert not Path("run").exists()


def test_what_a_signal_is_told(cross):
    west = cross.incoming[0, 1]
    length = cross.scenario.tracks.lane_length[west]
    moving = [(west, share * length, 10.0) for share in (0.09, 0.11, 0.33, 0.34, 0.5, 0.9)]
    traffic = frozen(cross, queue(west, 2) + moving)
    first, second, *_ = describe(traffic, lane_counts(traffic), 0, 0)["phases"]
    assert first["current"] and not second["current"] and second["number"] == 2
    assert first["lanes"] == [
        {"name": "from the west, going straight", "queued": 2, "near": 1, "middle": 2, "far": 3},
        {"name": "from the east, going straight", "queued": 0, "near": 0, "middle": 0, "far": 0},
    ]


@pytest.mark.parametrize(
    ("answer", "phase"),
    [
        ("<phase>1</phase> or rather <PHASE> Phase 2 </PHASE>", 2),
        ("<phase>1</phase> or rather <phase>NUMBER</phase>", None),
        ("<phase>3</phase>", None),
        ("2", None),
    ],
)
def test_the_last_tag_counts(answer, phase):
    assert read_phase(answer, [1, 2]) == phase
