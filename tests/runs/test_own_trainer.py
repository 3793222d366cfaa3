"""What a user sets around the Trainer is honoured, refused, or named in a warning."""

import os
import signal
from pathlib import Path

import pytest
import torch
from lightning.pytorch import Callback
from tiny_runs import FAMILIES, TINY, checkpoint, during_round, fit_command, result, two_nodes

import tsclight
from tsclight.agents import Learner
from tsclight.cli import main
from tsclight.networks import MLP

ONE_ROUND = {"trainer.max_epochs": 1}
DDP = "--trainer.strategy=lightning.pytorch.strategies.DDPStrategy"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_ones_own_signal_handler_is_called_and_decides(number, monkeypatch):
    trainers = []

    def stop_after_this_round(*_):
        trainers[0].should_stop = True

    def send(agent):
        trainers.append(agent.trainer)
        os.kill(os.getpid(), number)

    during_round(2, send, monkeypatch.setattr)
    earlier = signal.signal(number, stop_after_this_round)
    try:
        assert main(fit_command("dqn", "run")) == 0
    finally:
        assert signal.signal(number, earlier) is stop_after_this_round
    assert result("run")["rounds"] == 2


class SetsThreads(Callback):
    def setup(self, *_, **__):
        torch.set_num_threads(3)


@pytest.mark.parametrize(
    ("variable", "found", "settings", "expected"),
    [
        (None, 998, {}, 1),
        ("OMP_NUM_THREADS", 998, {}, 998),
        ("MKL_NUM_THREADS", 998, {}, 998),
        (None, 997, {}, 997),
        (None, 997, {"trainer.strategy": "ddp"}, 997),
        (None, 998, {"trainer.callbacks": [{"class_path": "SetsThreads"}]}, 3),
    ],
    ids=["nobody chose", "OMP", "MKL", "set_num_threads", "the same under DDP", "a callback"],
)
def test_torch_keeps_to_one_thread_on_a_small_network_unless_told(
    variable, found, settings, expected, monkeypatch, caplog
):
    for name in "OMP_NUM_THREADS", "MKL_NUM_THREADS":
        monkeypatch.delenv(name, raising=False)
    if variable:
        monkeypatch.setenv(variable, str(found))
    counts, seen = [found], []  # really setting it would leave threads behind that later forks lack
    monkeypatch.setattr(torch, "get_num_interop_threads", lambda: 998)
    monkeypatch.setattr(torch, "get_num_threads", lambda: counts[-1])
    monkeypatch.setattr(torch, "set_num_threads", counts.append)
    during_round(1, lambda _: seen.append(torch.get_num_threads()), monkeypatch.setattr)
    with caplog.at_level("INFO", "tsclight"):
        tsclight.fit(FAMILIES["dqn"], TINY | ONE_ROUND | settings)
    assert (seen, counts[-1]) == ([expected], found)
    assert ("Torch uses 1 of its 998 threads" in caplog.text) == (expected < found)


@pytest.mark.parametrize("wanted", [True, False])
@pytest.mark.parametrize("config", [FAMILIES["ppo"], "paper/monitorlight"], ids=["in rounds", "online"])
def test_episodes_are_played_in_inference_mode_unless_it_is_turned_off(config, wanted, monkeypatch):
    act, modes = Learner.act, set()

    def noting(*arguments, **options):
        modes.add((torch.is_inference_mode_enabled(), torch.is_grad_enabled()))
        return act(*arguments, **options)

    monkeypatch.setattr(Learner, "act", noting)
    tsclight.fit(config, TINY | ONE_ROUND | {"trainer.inference_mode": wanted})
    assert modes == {(wanted, False)}


@pytest.mark.parametrize("wanted", [True, False])
def test_ones_own_logger_gets_the_settings_unless_that_is_turned_off(wanted):
    own = {"logger": "CSVLogger", "logger.save_dir": "mine", "enable_autolog_hparams": wanted}
    assert main(fit_command("dqn", "run", ONE_ROUND | {f"trainer.{key}": x for key, x in own.items()})) == 0
    assert any("grid1x2" in path.read_text() for path in Path("mine").rglob("hparams.yaml")) == wanted


class Remembers(MLP):
    """Keeps the sum of what it has trained on, as a BatchNorm keeps the mean."""

    def __init__(self, spec):
        super().__init__(spec)
        self.register_buffer("total", torch.zeros(()))

    def forward(self, observation):
        if torch.is_grad_enabled():
            self.total += observation.sum()
        return super().forward(observation)


class KeepsTheState(Callback):
    def on_train_end(self, trainer, agent):
        torch.save(agent.state_dict(), f"rank{trainer.global_rank}.pt")


def test_all_ranks_have_the_buffers_that_the_checkpoint_holds():
    settings = {"model.network": f"{__name__}.Remembers", "trainer.callbacks+": "KeepsTheState"}
    statuses, outputs = two_nodes(fit_command("dqn", "run", ONE_ROUND | settings), "node")
    assert statuses == [0, 0], outputs
    saved = dict(checkpoint("run")["state_dict"])
    assert any(value > 0 for name, value in saved.items() if name.endswith(".total"))
    torch.testing.assert_close(dict(torch.load("rank1.pt")), saved, rtol=0, atol=0)


@pytest.mark.filterwarnings("ignore:.*broadcast_buffers")
def test_a_strategy_keeps_its_own_accelerator_and_its_arguments_for_ddp(monkeypatch):
    seen = []
    during_round(1, lambda agent: seen.append(agent.trainer.model.broadcast_buffers), monkeypatch.setattr)
    Path("own.yaml").write_text(
        "trainer: {strategy: {class_path: lightning.pytorch.strategies.DDPStrategy, "
        "init_args: {accelerator: {class_path: CPUAccelerator}}, dict_kwargs: {broadcast_buffers: true}}}"
    )
    assert (
        main([*fit_command("dqn", "run", ONE_ROUND | {"trainer.accelerator": "auto"}), "-c", "own.yaml"]) == 0
    )
    assert seen == [True]


@pytest.mark.parametrize(
    ("job", "words", "named"),
    [
        ("fit", "--trainer.plugins+=SLURMEnvironment", "auto_requeue is left out"),
        ("fit", f"{DDP} --trainer.strategy.ddp_comm_hook=operator.add", "ddp_comm_hook only on GPUs"),
        ("test", "--trainer.plugins+=SLURMEnvironment", "leaves out SLURMEnvironment"),
        ("test", "--trainer.plugins+=TorchCheckpointIO", "leaves out TorchCheckpointIO"),
    ],
)
def test_what_cannot_be_honoured_is_named_in_one_warning(job, words, named, trained, capsys):
    command = (
        fit_command("dqn", "run", ONE_ROUND) if job == "fit" else ["test", f"--ckpt_path={trained('dqn')}"]
    )
    assert main([*command, *words.split()]) == 0
    (line,) = [line for line in capsys.readouterr().err.splitlines() if named in line]
    assert line.startswith("warning: ")


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--trainer.plugins+=TorchSyncBatchNorm", "on their own, to act"),
        ("--trainer.callbacks+=TQDMProgressBar --trainer.enable_progress_bar=false", "has a progress bar"),
    ],
)
def test_these_are_refused(words, reason, refusal):
    assert reason in refusal(*fit_command("dqn", "run"), *words.split())
