"""What a Lightning user types next: callbacks, optimisers, loggers and the Trainer's flags."""

import os
import signal
from pathlib import Path
from statistics import fmean

import pytest
import torch
from lightning.pytorch import Callback
from lightning.pytorch.loggers import WandbLogger
from tiny_runs import Process, assert_same_run, checkpoint, during_round, fit_command, result, rows, two_nodes

from tsclight.cli import main
from tsclight.runs.config.files import parse_yaml

BEST = "--trainer.callbacks+=ModelCheckpoint --trainer.callbacks.monitor travel_time"
LEARNING = {"data.protocol.horizon": 300, "trainer.max_epochs": 16, "evaluate_every": 2}


def fit(words, settings=None, family="dqn", folder="run"):
    return [*fit_command(family, folder, settings), *words.split()]


def evaluated(folder="run"):
    return {int(row["round"]): float(row["travel_time"]) for row in rows(folder) if row["travel_time"]}


def kill_in_round(number):
    return lambda: during_round(number, lambda _: os.kill(os.getpid(), signal.SIGKILL))


@pytest.mark.parametrize(
    "words",
    [BEST, "--config best.yaml", f"{BEST} --trainer.callbacks.save_weights_only true"],
    ids=["flags", "yaml", "weights alone"],
)
def test_the_best_checkpoint_is_in_the_runs_folder_and_opens(words, capsys):
    Path("best.yaml").write_text(
        "trainer: {callbacks: [{class_path: ModelCheckpoint, init_args: {monitor: travel_time}}]}"
    )
    assert main(fit(words, LEARNING)) == 0
    best = Path("run", result("run")["best_checkpoint"])
    assert f"Best checkpoint: {best}" in capsys.readouterr().out
    assert {path.name for path in Path().rglob("*.ckpt")} == {best.name, "last.ckpt"}
    assert len(set(evaluated().values())) > 2
    for path, expected in (best, min(evaluated().values())), ("run", evaluated()[16]):
        assert main(["test", "--ckpt_path", str(path), "--run_dir", f"test-{Path(path).name}"]) == 0
        assert result(f"test-{Path(path).name}")["travel_time"] == expected


def test_the_best_checkpoint_survives_a_kill_and_is_itself_resumable():
    words = f"{BEST} --trainer.callbacks.save_last true"
    assert main(fit(words, LEARNING, folder="whole")) == 0
    assert Process(fit(words, LEARNING), "log", before=kill_in_round(4)).wait() == -9
    assert main(["fit", "--ckpt_path", "run"]) == 0
    assert_same_run("run", "whole")
    assert len(list(Path("run/checkpoints").glob("*.ckpt"))) == 2
    assert main(["fit", f"--ckpt_path=run/{result('run')['best_checkpoint']}", "--run_dir=again"]) == 0
    assert rows("again")[-1]["train/loss"] == rows("whole")[-1]["train/loss"]


def test_checkpoints_every_few_rounds_need_no_evaluation_and_those_by_steps_are_not_resumed(refusal):
    rounds = "--trainer.callbacks+=ModelCheckpoint --trainer.callbacks.every_n_epochs 2"
    steps = "--trainer.callbacks+=ModelCheckpoint --trainer.callbacks.every_n_train_steps 51"
    words = f"{rounds} --trainer.callbacks.save_top_k -1 {steps}"
    assert main(fit(words, {"trainer.max_epochs": 14, "evaluate_every": 99})) == 0
    names = {path.name for path in Path("run/checkpoints").iterdir()}
    assert names == {f"epoch={n - 1}-step={4 * n}.ckpt" for n in range(2, 15, 2)} | {
        "epoch=12-step=51.ckpt",
        "last.ckpt",
    }
    assert "no run to resume" in refusal("fit", "--ckpt_path", "run/checkpoints/epoch=12-step=51.ckpt")


def test_patience_counts_evaluations_and_the_summary_says_that_it_stopped(capsys):
    words = "--trainer.callbacks+=EarlyStopping --trainer.callbacks.monitor travel_time"
    words += " --trainer.callbacks.patience 3 --trainer.callbacks.min_delta 1000"
    assert main(fit(words, {"trainer.max_epochs": 40, "evaluate_every": 5})) == 0
    assert list(evaluated()) == [1, 5, 10, 15]
    assert (result("run")["rounds"], result("run")["travel_time"]) == (15, evaluated()[15])
    assert "It stopped early, after round 15." in capsys.readouterr().out


class StopsInRound3(Callback):
    def on_train_batch_end(self, trainer, *_):
        trainer.should_stop = trainer.current_epoch == 2


@pytest.mark.parametrize(
    "words",
    [
        "--trainer.max_time 00:00:00:00 --trainer.min_epochs 3",
        "--trainer.callbacks+=Timer --trainer.callbacks.duration 00:00:00:00 --trainer.min_epochs 3",
        "--trainer.callbacks+=EarlyStopping --trainer.callbacks.monitor train/loss"
        " --trainer.callbacks.patience 2 --trainer.callbacks.min_delta 1000",
        "--trainer.callbacks+=StopsInRound3",
    ],
    ids=["max_time", "Timer", "EarlyStopping", "own"],
)
def test_the_last_round_is_evaluated_however_a_run_ends(words):
    assert main(fit(words, {"trainer.max_epochs": 40, "evaluate_every": 10})) == 0
    assert list(evaluated()) == [1, 3]
    assert (result("run")["travel_time"], result("run")["stopped_early"]) == (evaluated()[3], True)
    assert main(["test", "--ckpt_path", "run", "--run_dir", "tested"]) == 0
    assert result("tested")["travel_time"] == evaluated()[3]


def test_a_run_that_ran_out_of_time_resumes_with_the_whole_time_again(trained):
    assert main(fit("--trainer.max_time 00:00:00:00")) == 0
    for rounds in 2, 3, 4:
        assert main(["fit", "--ckpt_path", "run"]) == 0
        assert result("run")["rounds"] == rounds
    assert_same_run("run", trained("dqn"))


def test_two_ranks_stop_early_and_keep_the_best_together():
    words = f"{BEST} --trainer.max_time 00:00:00:00 --trainer.min_epochs 3"
    statuses, outputs = two_nodes(fit(words, {"trainer.max_epochs": 40, "evaluate_every": 10}), "node")
    assert statuses == [0, 0], outputs
    assert list(evaluated()) == [1, 3]
    assert Path("run", result("run")["best_checkpoint"]).is_file()


def test_the_learning_rate_monitor_gives_a_column():
    assert main(fit("--trainer.callbacks+=LearningRateMonitor", {"model.final_learning_rate": 0})) == 0
    rates = [float(row["lr-Adam"]) for row in rows("run")]
    assert rates == pytest.approx([0.003, 0.00225, 0.0015, 0.00075])


@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed"])
def test_lightnings_gradient_clipping_clips(precision, monkeypatch):
    norms = []

    def listen(agent):
        def after(optimizer, *_):
            gradients = [p.grad for group in optimizer.param_groups for p in group["params"]]
            norms.append(float(torch.nn.utils.get_total_norm(gradients)))

        agent.trainer.optimizers[0].register_step_post_hook(after)

    during_round(1, listen, monkeypatch.setattr)
    assert main(fit(f"--trainer.precision {precision} --trainer.gradient_clip_val 0.001")) == 0
    assert norms == pytest.approx([0.001] * 15, rel=1e-2)


@pytest.mark.parametrize("profiler", ["simple", "advanced"])
def test_the_profile_names_the_parts_of_a_round(profiler, capsys):
    assert main(fit(f"--trainer.profiler {profiler}")) == 0
    assert "Profile: run/fit-profile.txt" in capsys.readouterr().err
    profile = Path("run/fit-profile.txt").read_text()
    assert [part for part in ("simulating", "observing", "acting", "updating") if part not in profile] == []


def test_another_optimizer_takes_the_models_rate_unless_given_its_own(refusal):
    for folder, words, rate in ("same", "", 0.003), ("own", "--optimizer.lr 0.01", 0.01):
        words = f"--optimizer SGD {words} --optimizer.momentum 0.5 --trainer.callbacks+=LearningRateMonitor"
        assert main(fit(words, folder=folder)) == 0
        assert float(rows(folder)[0]["lr-SGD"]) == pytest.approx(rate)
        assert checkpoint(folder)["optimizer_states"][0]["param_groups"][0]["momentum"] == 0.5
    assert "one setting" in refusal(*fit("--optimizer SGD --optimizer.lr 1 --model.learning_rate 2"))
    assert "another optimizer" in refusal("fit", "--ckpt_path=own", "--optimizer=AdamW")


@pytest.mark.parametrize(
    ("words", "factors"),
    [
        ("--lr_scheduler ExponentialLR --lr_scheduler.gamma 0.5 --optimizer AdamW", [1, 0.5, 0.25, 0.125]),
        (
            "--lr_scheduler lightning.pytorch.cli.ReduceLROnPlateau --lr_scheduler.monitor travel_time"
            " --lr_scheduler.patience 0 --lr_scheduler.threshold 0.9",
            [1, 1, 1, 0.1],  # the evaluations are of rounds 1 and 3
        ),
    ],
    ids=["by rounds", "on a plateau"],
)
def test_a_scheduler_replaces_the_linear_decay_and_resumes_exactly(words, factors):
    words += " --trainer.callbacks+=LearningRateMonitor"
    settings = {"trainer.max_epochs": 14, "evaluate_every": 3}
    assert main(fit(words, settings, folder="whole")) == 0
    rates = [float(cell) for row in rows("whole")[:4] for key, cell in row.items() if key.startswith("lr-")]
    assert rates == pytest.approx([0.003 * factor for factor in factors])
    assert Process(fit(words, settings), "log", before=kill_in_round(4)).wait() == -9
    assert main(["fit", "--ckpt_path", "run"]) == 0
    assert_same_run("run", "whole")


def test_validate_gives_what_test_gives(trained):
    assert main(["validate", "--ckpt_path", str(trained("ppo")), "--run_dir", "run"]) == 0
    assert result("run")["travel_time"] == evaluated(trained("ppo"))[4]


@pytest.mark.parametrize(("wish", "kept"), [("skip_null", "accelerator"), ("skip_default", "max_epochs")])
def test_print_config_skips(wish, kept, capsys):
    assert main(["fit", "--config", "denselight", f"--print_config={wish}"]) == 0
    printed = parse_yaml(capsys.readouterr().out, "stdout")
    assert kept in printed["trainer"]
    assert "max_time" not in printed["trainer"]
    assert printed["format_version"] == 3


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--config colight --model.help DQN", "--model.target_every"),
        ("--config colight --model.network.help", "--model.network.heads"),
        ("--data.reward.help tiny_runs.PaysForOnePhase", "neighbour_weight"),
        ("--model.network.help torch_nets.Own", "network.depth"),
        ("--optimizer.help AdamW", "weight_decay"),
        ("--trainer.callbacks.help EarlyStopping", "patience"),
    ],
)
def test_help_on_a_class(words, expected, capsys):
    Path("torch_nets.py").write_text(
        "from tsclight.networks import MLP\n"
        "class Own(MLP):\n    def __init__(self, spec, depth: int = 2): super().__init__(spec)\n"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["fit", *words.split()])
    assert expected in capsys.readouterr().out.replace("init_args.", "")


class Looks(Callback):
    seen = None

    def on_train_start(self, trainer, agent):
        Looks.seen = trainer.logger


def test_the_trainers_logger_is_a_wandb_logger_and_the_users_own_get_the_figures():
    words = "--trainer.callbacks+=Looks --trainer.logger CSVLogger --trainer.logger.save_dir mine"
    assert main(fit(words)) == 0
    assert isinstance(Looks.seen, WandbLogger)
    theirs = [row for row in rows("mine/lightning_logs/version_0") if row["travel_time"]]
    assert fmean(float(row["travel_time"]) for row in theirs) == pytest.approx(result("run")["travel_time"])


@pytest.mark.parametrize(
    "words",
    [
        "--trainer.callbacks+=TQDMProgressBar",
        "--trainer.callbacks+=ModelSummary --trainer.enable_model_summary true",
        "--trainer.callbacks+=DeviceStatsMonitor --trainer.log_every_n_steps 1",
        "--trainer.num_sanity_val_steps 1 --trainer.inference_mode false --trainer.detect_anomaly true",
        "--trainer.reload_dataloaders_every_n_epochs 1 --trainer.logger true",
        "--trainer.logger false --trainer.strategy ddp --trainer.min_steps 2",
    ],
)
def test_these_leave_the_training_as_it_is(words, trained):
    assert main(fit(words)) == 0
    torch.testing.assert_close(
        *(checkpoint(x)["state_dict"] for x in ("run", trained("dqn"))), rtol=0, atol=0
    )
    assert [path.name for path in Path().iterdir()] == ["run"]


@pytest.mark.parametrize(
    ("words", "steps"),
    [
        ("--trainer.accumulate_grad_batches 2", 8),
        ("--trainer.limit_train_batches 3", 12),
        ("--trainer.callbacks+=GradientAccumulationScheduler --trainer.callbacks.scheduling {2:4}", 10),
    ],
)
def test_these_change_the_number_of_updates(words, steps, family):
    assert main([word.replace(":", ": ") for word in fit(words, family=family)]) == 0
    assert checkpoint("run")["global_step"] == steps


def test_a_development_run_and_another_root_folder():
    assert main(fit("--trainer.fast_dev_run true --trainer.default_root_dir elsewhere", folder="null")) == 0
    (folder,) = Path("elsewhere").iterdir()
    assert result(folder)["rounds"] == 1


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--trainer.callbacks+=BatchSizeFinder", "set model.batch_size"),
        ("--trainer.callbacks+=LearningRateFinder", "try a sweep"),
        ("--trainer.callbacks+=StochasticWeightAveraging --trainer.callbacks.swa_lrs 0.1", "last evaluation"),
        ("--trainer.callbacks+=EMAWeightAveraging", "one set of weights"),
        ("--trainer.callbacks+=BackboneFinetuning", "--init_from"),
        ("--trainer.callbacks+=OnExceptionCheckpoint --trainer.callbacks.dirpath x", "last whole round"),
        ("--optimizer.lr 0.1", "name its class first"),
        ("--trainer.callbacks+=SpikeDetection", "jumps"),
        (f"{BEST} --trainer.callbacks.every_n_train_steps 2", "cannot save by steps"),
        (f"{BEST} --trainer.enable_checkpointing false", "saves checkpoints"),
        (f"{BEST} --trainer.callbacks.monitr x", "monitr"),
        ("--trainer.callbacks.monitor travel_time", "trainer.callbacks"),
        ("--trainer.callbacks+=Nothing", "Nothing"),
        ("--trainer.plugins+=AsyncCheckpointIO", "survive a kill"),
        ("--trainer.overfit_batches 1", "no batches to overfit"),
        ("--trainer.limit_val_batches 0", "no result"),
        ("--trainer.barebones true", "keeps its folder"),
        ("--trainer.strategy fsdp", "must be one of"),
        ("--trainer.logger false --wandb.enabled true --wandb.project mine", "do nothing"),
        ("--optimizer Adam --optimizer.eps -1", "cannot be built"),
        ("--lr_scheduler StepLR --lr_scheduler.step_size 1 --model.final_learning_rate 0.5", "only one"),
    ],
)
def test_these_are_refused_with_the_reason_before_anything_is_written(words, reason, refusal):
    assert reason in refusal(*fit(words))
    assert not list(Path().iterdir())


@pytest.mark.parametrize("callback", ["EarlyStopping", "ModelCheckpoint"])
def test_watching_a_figure_that_does_not_exist_names_those_that_do(callback, refusal):
    assert "travel_time" in refusal(
        *fit(f"--trainer.callbacks+={callback} --trainer.callbacks.monitor val_loss")
    )
