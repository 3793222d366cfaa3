"""``tsclight collect`` and ``--data.dataset``, through the command line."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from tiny_runs import (
    FAMILIES,
    TINY,
    assert_same_run,
    during_round,
    fit_command,
    last,
    result,
    rows,
    two_nodes,
    words,
)

import tsclight
from tsclight.agents import DQN, Learner
from tsclight.bench.read_run import read_run
from tsclight.cli import main
from tsclight.data import collect
from tsclight.data.logs import folder as log_folder
from tsclight.data.offline import LoggedCity
from tsclight.env import Action, Env, Rule
from tsclight.errors import TsclightError
from tsclight.runs.output.folder import RunFolder

PLACE = {"data.scenario": "grid1x2", "data.protocol.horizon": 90}
DQN_FILE = FAMILIES["dqn"]
AS_DQN = {"data.encoder": "QueueLength", "data.reward": "Queue", "data.reward.scale": 0.05}


def collecting(out, *more, rule="max_pressure", episodes=4, like=None):
    source = ["--config", rule, *words(PLACE), *words({} if like else AS_DQN)] if rule else []
    argv = ["collect", *source, "--episodes", episodes, "--out", out, *["--like", like] * bool(like), *more]
    return [str(word) for word in argv]


def described(log):
    return json.loads(Path(log, "log.json").read_text("utf-8"))


def episodes_of(log):
    return [dict(np.load(Path(log, episode["file"]))) for episode in described(log)["episodes"]]


def offline(log, run_dir="run", family="dqn", **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return fit_command(family, run_dir, {"data.dataset": log} | settings)


@pytest.fixture(scope="module")
def shared_log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log") / "log"
    assert main(collecting(folder, "--draws", "--epsilon=0.5")) == 0
    return folder


@pytest.fixture
def log(shared_log):
    return Path(shutil.copytree(shared_log, "log"))


class Cloning(Learner):
    """Behaviour cloning. It has no ``explore``."""

    passes = 20

    def build(self, spec):
        self.network = self.make_network(spec)

    def scores(self, observation, due):
        return self.network(observation)

    def losses(self, batch):
        log_prob = self.network(batch["observation"]).log_softmax(-1)
        return {"loss": -log_prob.gather(-1, batch["action"][..., None])[..., 0]}


class ReadsGreenTime(DQN):
    def collect_extras(self, env):
        return {"green_time": env.traffic.green_time}

    def losses(self, batch):
        return super().losses(batch) | {"green_time": batch["green_time"].float()}


class TimesAndCriticises(Cloning):
    has_critic, passes = True, 1

    def duration_scores(self, observation, phases):
        return torch.zeros(*phases.shape, len(self.spec.durations))

    def losses(self, batch):
        seen = {"duration": batch["duration"].float(), "critic": batch["critic_observation"].shape[-1] * 1.0}
        return super().losses(batch) | seen


class AlwaysLongest(Rule):
    def choose(self, traffic, rng):
        return Action(0 * traffic.phase, 0 * traffic.phase + 6)


# Collecting


@pytest.mark.parametrize("rule", ["max_pressure", "random", "sotl"])
def test_a_rule_acts_as_under_test_whatever_is_logged(rule):
    assert main(collecting("log", rule=rule, episodes=1, like="denselight")) == 0
    assert main(["test", "--config", rule, *words(PLACE), "--wandb.enabled=false", "--run_dir=run"]) == 0
    metrics = described("log")["episodes"][0]["metrics"]
    assert metrics == pytest.approx({name: result("run")[name] for name in metrics}, rel=1e-6)
    assert described("log")["encoder"]["previous"] is True


def test_a_checkpoint_acts_on_its_own_observation_while_another_is_logged(trained):
    source = "--ckpt_path", trained("timed_dqn")
    assert main(collecting("own", *source, rule=None, episodes=1)) == 0
    assert main(collecting("other", *source, rule=None, episodes=1, like="denselight")) == 0
    (own,), (other,) = episodes_of("own"), episodes_of("other")
    assert np.array_equal(own["action"], other["action"]) and np.array_equal(own["time"], other["time"])
    assert own["observation"].shape != other["observation"].shape
    travel_time = described("other")["episodes"][0]["metrics"]["travel_time"]
    assert travel_time == pytest.approx(float(rows(trained("timed_dqn"))[-1]["travel_time"]))


@pytest.mark.parametrize("timing", [{}, {"data.protocol": "ESTFProtocol", "data.protocol.max_green": 25}])
def test_an_agent_is_given_the_very_trajectories_that_were_played(timing, monkeypatch):
    assert main(collecting("log", *words(timing), episodes=1)) == 0
    given, remember = [], DQN.remember
    monkeypatch.setattr(DQN, "remember", lambda *args: given.append(args[1]) or remember(*args))
    run = tsclight.fit(DQN_FILE, TINY | timing | {"data.dataset": "log", "data.episodes": 1})
    env, rule = run.data.make_env(), tsclight.env.MaxPressure()
    played = collect(env, lambda env: rule.choose(env.traffic, None)).arrays()
    assert ("allowed" in played) == bool(timing) and len(given) == 4
    torch.testing.assert_close(given[0].arrays(), played, rtol=0, atol=0)


def test_episodes_of_different_lengths_keep_their_own_transitions(monkeypatch):
    timing = {"data.protocol": "ESTFProtocol"}
    assert main(collecting("log", *words(timing), episodes=1, rule="random")) == 0
    assert main(collecting("log", *words(timing), "--data.protocol.horizon=40", episodes=1)) == 0
    given, remember = [], DQN.remember
    monkeypatch.setattr(DQN, "remember", lambda *args: given.append(args[1]) or remember(*args))
    assert main(offline("log", data__protocol="ESTFProtocol", trainer__max_epochs=1)) == 0
    (played,), logged = given, episodes_of("log")
    for own in logged:
        (column,) = np.flatnonzero(played.time[-1, :, 0] == own["time"][-1])
        for signal in 0, 1:
            seen = [*np.flatnonzero(own["decided"][:, signal]), -1]
            at = played.decided[:, column, signal], column, signal
            assert np.array_equal(played.next(played.observation)[at], own["observation"][seen[1:], signal])
            assert np.array_equal(played.reward[at], own["reward"][seen[:-1], signal])


def test_identical_episodes_are_pointed_out_and_draws_or_epsilon_make_them_differ(capsys):
    for name, flags in {"plain": [], "draws": ["--draws"], "epsilon": ["--epsilon=0.5"]}.items():
        assert main(collecting(name, *flags, episodes=2)) == 0
        first, second = (x["observation"] for x in episodes_of(name))
        assert np.array_equal(first, second) == ("is identical" in capsys.readouterr().err) == (not flags)


def test_random_actions_are_drawn_from_those_that_the_limits_allow():
    limits = "--data.protocol.cyclic=true", "--data.protocol.horizon=600"
    assert main(collecting("log", "--epsilon=1", *limits, episodes=1)) == 0
    assert set(np.diff(episodes_of("log")[0]["action"][:-1], axis=0).ravel() % 4) == {0, 1}


def test_collecting_again_adds_new_episodes_and_overwrites_none(log, refusal):
    before = {file: file.read_bytes() for file in log.glob("*.npz")}
    (log / "000004.npz").write_bytes(b"left by a process that was killed")
    assert main(collecting(log, "--draws", "--epsilon=0.5", episodes=1)) == 0
    tsclight.collect("fixed_time", PLACE, episodes=1, out=log, like=DQN_FILE)
    assert [x["policy"] for x in described(log)["episodes"]] == [0] * 5 + [1]
    assert len({x["observation"].tobytes() for x in episodes_of(log)}) == 6
    assert all(file.read_bytes() == content for file, content in before.items())
    assert (log / "000004.npz").read_bytes().startswith(b"left")
    kept = described(log)
    assert "data.reward.scale is 0.05 in the log, and 2.0 here" in refusal(
        *collecting(log, "--data.reward.scale=2")
    )
    assert 'data.timer is "Timer" in the log' in refusal(*collecting(log, rule="actuated"))
    assert described(log) == kept


@pytest.mark.parametrize("failing", [3, 4])
def test_a_failed_write_leaves_a_log_that_can_go_on(failing, monkeypatch, refusal):
    calls, write = [], log_folder.write_atomically

    def full(path, content):
        calls.append(path)
        if len(calls) == failing:
            raise TsclightError(f"{path}: cannot write it: No space left on device.")
        write(path, content)

    monkeypatch.setattr(log_folder, "write_atomically", full)
    assert "No space left" in refusal(*collecting("log", "--draws"))
    assert len(episodes_of("log")) == (failing - 2) // 2
    assert main(collecting("log", "--draws", episodes=1)) == 0
    assert len(episodes_of("log")) == failing // 2


def test_collect_refuses_what_it_cannot_do_and_warns_of_what_it_passes_over(refusal, capsys):
    Path("notes").mkdir()
    Path("notes/todo.txt").touch()
    assert "is not a log, and has other files" in refusal(*collecting("notes"))
    assert "no decisions to log" in refusal(*collecting("log", rule="file_plan"))
    assert "has to be trained" in refusal(*collecting("log", rule="colight"))
    assert "a rule. Name the method" in refusal(*collecting("log", like="max_queue"))
    assert "--epsilon is 2.0" in refusal(*collecting("log", "--epsilon=2"))
    assert not Path("log").exists()
    assert (
        main(
            collecting("log", "--repeats=3", "--data.episodes=2", rule="actuated", episodes=1, like=DQN_FILE)
        )
        == 0
    )
    warnings = capsys.readouterr().err
    assert "repeats, data.episodes have no effect on collect" in warnings
    assert 'data.timer is "FixedGreen" in the log, and "Timer" here' in warnings


def test_a_stored_run_imports_nothing_without_trust(trained, refusal):
    saved = torch.load(last(trained("dqn")), weights_only=True)
    saved["tsclight"]["config"]["data"]["reward"] = {"class_path": "logged_stranger.Reward"}
    torch.save(saved, "other.ckpt")
    Path("logged_stranger.py").write_text("open('ran', 'w').close()")
    message = refusal(*collecting("log", "--ckpt_path=other.ckpt", rule=None))
    assert "--trust logged_stranger" in message and not Path("ran").exists()


# Learning


def test_dqn_learns_the_paid_phase_from_random_actions_and_plays_no_training_episode(monkeypatch):
    reward = {"data.reward": "tiny_runs.PaysForOnePhase"}
    assert main(collecting("log", *words(reward), "--draws", rule="random", episodes=8, like=DQN_FILE)) == 0
    step = Env.step
    monkeypatch.setattr(Env, "step", lambda env, *more: pytest.fail() if env.training else step(env, *more))
    settings = {"data.dataset": "log", "model.updates": 40, "model.gamma": 0.5, "run_dir": "run"}
    run = tsclight.fit(DQN_FILE, TINY | reward | settings)
    assert (run.act(np.concatenate([x["observation"] for x in episodes_of("log")])) == 0).mean() > 0.95
    assert [row["episodes"] for row in rows("run")] == ["0"] * 4
    wanted = {"episodes": 0, "dataset": str(Path("log").absolute()), "dataset_policies": ["random"]}
    assert wanted.items() <= result("run").items() and "convergence_episode" not in result("run")


def test_an_agent_of_ones_own_clones_a_rule():
    place = PLACE | {"data.protocol.horizon": 600, "data.encoder": "QueueLength"}
    tsclight.collect("max_queue", place, episodes=4, out="log", draws=True)
    settings = {"data.dataset": "log", "model.learning_rate": 0.02, "trainer.max_epochs": 6}
    run = tsclight.fit({"model": Cloning}, TINY | place | settings)
    seen, taken = (
        np.concatenate([x[key][:-1] for x in episodes_of("log")]) for key in ("observation", "action")
    )
    assert (run.act(seen) == taken).mean() > 0.85 > 0.5 > np.bincount(taken.ravel()).max() / taken.size


def test_a_shipped_method_is_not_passed_off_as_online(capsys):
    assert main(collecting("log", "--draws", like="presslight", episodes=3)) == 0
    idle = {"data.training_horizon": 30, "data.variation.jitter": 5, "model.epsilon": 0.5}
    brief = {"data.dataset": "log", "model.updates": 1, "trainer.max_epochs": 1, "run_dir": "run"}
    assert main(["fit", "--config", "presslight", *words(TINY | idle | brief)]) == 0
    warnings = capsys.readouterr().err
    for text in (
        "data.training_horizon has no",
        "data.variation has no",
        "model.epsilon",
        "Only 2 of the log's 3",
    ):
        assert text in warnings
    (run,), *_ = read_run(RunFolder("run"))
    assert (run.subject.method, run.episodes) == ("presslight+offline", 0) and "offline" in run.training
    shutil.rmtree("log")
    assert main(["test", "--ckpt_path=run", "--run_dir=again"]) == 0
    assert result("again")["method"] == "presslight+offline"


def test_a_resume_is_exact_if_the_log_has_only_moved(log, monkeypatch, refusal):
    def stop(agent):
        raise TsclightError("the power is cut")

    assert main(offline(log, "whole", data__episodes=3)) == 0
    with monkeypatch.context() as patch:
        during_round(3, stop, lambda *args: patch.setattr(*args, raising=False))
        assert main(offline(log, "broken", data__episodes=3)) != 0
    assert len(rows("broken")) == 2
    shutil.copytree(log, "grown")
    assert main(collecting("grown", episodes=1)) == 0
    resume = "fit", "--ckpt_path", "broken"
    assert "are not those that it was trained on" in refusal(*resume, "--data.dataset=grown")
    assert "it was trained on a log" in refusal(*resume, "--data.dataset=null")
    assert main(list(resume)) == 0
    assert_same_run("whole", "broken")
    assert main([*resume, f"--data.dataset={log.rename('moved')}", "--trainer.max_epochs=5"]) == 0


def test_a_file_that_changes_during_the_run_is_refused(log, monkeypatch, refusal):
    def swap(agent):
        shutil.copy(log / "000000.npz", log / "000001.npz")

    during_round(1, swap, lambda *args: monkeypatch.setattr(*args, raising=False))
    assert "000001.npz has changed since this run began" in refusal(*offline(log))


def test_each_rank_reads_its_own_share(log):
    def note_reads():
        read = LoggedCity.read

        def noting(city, episode):
            if torch.distributed.is_initialized():
                with Path(f"read{torch.distributed.get_rank()}").open("a") as file:
                    print(episode.file[5], end="", file=file)
            return read(city, episode)

        LoggedCity.read = noting

    argv = [*offline(log, data__episodes=1), "--trainer.callbacks+=tsclight.runs.agreement.RanksAgree"]
    statuses, outputs = two_nodes(argv, "node", note_reads)
    assert statuses == [0, 0], outputs
    assert ["".join(sorted(Path(f"read{rank}").read_text())) for rank in (0, 1)] == ["0022", "1133"]
    assert (result("run")["ranks"], result("run")["episodes"]) == (2, 0)


def test_each_city_learns_from_its_own_episodes(refusal, capsys):
    both = {"data.scenario": "[grid1x2,grid2x2]"}
    assert main(collecting("log", *words(both), "--draws", episodes=2)) == 0
    assert main(offline("log", **both)) == 0
    replay = torch.load(last("run"), weights_only=True)["replay"][0]
    assert [x["action"].shape[2] for x in replay] == [2, 4] * 3 and result("run")["dataset_episodes"] == 4
    assert main(offline("log", "one", trainer__max_epochs=1)) == 0
    assert "other scenarios in" in capsys.readouterr().err
    message = refusal(*offline("log", "none", data__scenario="grid1x3"))
    assert "the log has 2 signals, and this scenario 3" in message


def test_an_agents_extras_are_logged_with_like_and_missed_without(log, refusal):
    own = {"model": f"{__name__}.ReadsGreenTime"}
    assert "collect_extras gives green_time, which the log" in refusal(*offline(log, **own))
    tsclight.collect("fixed_time", PLACE, episodes=1, out="extras", like=[DQN_FILE, own])
    assert episodes_of("extras")[0]["extras/green_time"][:4, 0].tolist() == [0, 15, 10, 25]
    assert main(offline("extras", **own)) == 0
    assert 0 < float(rows("run")[0]["train/green_time"]) < 25


def test_durations_and_a_critics_observation_reach_the_batch():
    timer, critic = {"data.timer": "ChosenDuration"}, {"data.critic_encoder": "AdvancedState"}
    learner = {"format_version": 2, "model": TimesAndCriticises, "data.encoder": "QueueLength"}
    rule = PLACE | timer | critic | {"model.rule": AlwaysLongest}
    tsclight.collect("max_queue", rule, episodes=1, out="log", like=learner)
    tsclight.fit(learner, TINY | timer | critic | {"data.dataset": "log", "run_dir": "run"})
    assert (rows("run")[0]["train/duration"], rows("run")[0]["train/critic"]) == ("6", "3")
    tsclight.collect("max_queue", rule, episodes=1, out="log", like=learner, epsilon=1)
    assert len(set(episodes_of("log")[1]["duration"].ravel())) > 2


# Refusals


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"family": "ppo"}, "PPO cannot learn from data.dataset: it is on-policy"),
        ({"family": "timed_dqn"}, "TimedDQN cannot learn from data.dataset"),
        ({"data.encoder": "AdvancedState"}, 'data.encoder is "QueueLength" in the log, and "AdvancedState"'),
        ({"data.encoder.scale": 0.5}, "data.encoder.scale is 0.1 in the log, and 0.5 here"),
        ({"data.reward": "Pressure"}, 'data.reward is "Queue" in the log'),
        ({"data.protocol.interval": 10}, "data.protocol.interval is 15 in the log, and 10 here"),
        ({"data.detectors.reach": 50}, "data.detectors.reach is null in the log, and 50.0 here"),
        ({"data.dataset": "nowhere"}, "nowhere is not a log: there is no such folder"),
    ],
)
def test_a_run_that_does_not_fit_is_refused_before_it_has_a_folder(settings, cause, shared_log, refusal):
    assert cause in refusal(*offline(shared_log, **settings))
    assert not Path("run").exists()


def test_a_setting_that_the_encoder_keeps_no_attribute_of_is_compared_too(refusal):
    assert main(collecting("log", "--data.encoder=MixedPressure", "--data.encoder.omega=1", episodes=1)) == 0
    assert "data.encoder.omega is 1.0 in the log" in refusal(*offline("log", data__encoder="MixedPressure"))
