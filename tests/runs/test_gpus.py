"""What GPUs and clusters ask of a run, as far as CPUs can show it, and the same on any real GPUs."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import torch
import torch.distributed as dist
from lightning.pytorch.accelerators import CUDAAccelerator
from tiny_runs import (
    Process,
    assert_same_run,
    checkpoint,
    during_round,
    fit_command,
    result,
    rows,
    two_nodes,
)

from tsclight.cli import main
from tsclight.runs.config.parser import RunCLI
from tsclight.runs.config.request import Request
from tsclight.runs.training.trainers import evaluation_trainer

LIKE_NCCL = """\
import torch.distributed as dist
from lightning.pytorch import Callback
destroy = dist.destroy_process_group
def destroy_together():
    dist.barrier()
    open(f"destroyed{dist.get_rank()}", "w").close()
    destroy()
class DestroysTogether(Callback):
    def setup(self, *_, **__):
        dist.destroy_process_group = destroy_together
"""
FORKED = {"trainer.devices": 2, "trainer.strategy": "ddp_notebook"}
gpus = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")
two_gpus = pytest.mark.skipif(torch.cuda.device_count() < 2, reason="needs two CUDA GPUs")


def test_a_run_ends_though_destroying_the_group_waits_for_every_rank():
    Path("like_nccl.py").write_text(LIKE_NCCL)
    settings = {"trainer.devices": 2, "trainer.callbacks+": "like_nccl.DestroysTogether"}
    first = Process(fit_command("dqn", "run", settings), "log")
    assert first.wait() == 0, first.output
    assert sorted(path.name for path in Path().glob("destroyed*")) == ["destroyed0", "destroyed1"]
    assert "Training on cpu, as one of 2 ranks" in first.output
    assert "Warning" not in first.output
    assert (result("run")["device"], result("run")["ranks"]) == ("cpu", 2)


@pytest.mark.skipif(not hasattr(dist.ProcessGroup, "abort"), reason="needs torch 2.7")
def test_after_a_rank_dies_the_group_is_aborted_since_destroying_it_would_wait():
    def kill_rank_1():
        aborted, destroy = [], dist.destroy_process_group
        dist.ProcessGroup.abort = lambda group: aborted.append(group)
        dist.destroy_process_group = lambda: destroy() if aborted else time.sleep(600)
        during_round(2, lambda agent: agent.global_rank and os.kill(os.getpid(), signal.SIGKILL))

    statuses, outputs = two_nodes(fit_command("dqn", "run"), "node", before=kill_rank_1)
    assert statuses == [1, -9], outputs


def test_a_rank_that_is_stuck_ends_with_the_process_that_started_it():
    Path("stuck.py").write_text(
        "import os, signal, time\nfrom lightning.pytorch import Callback\n"
        "class Stuck(Callback):\n"
        "    def on_train_start(self, trainer, agent):\n"
        "        open(f'pid{trainer.global_rank}', 'w').write(str(os.getpid()))\n"
        "        trainer.strategy.barrier()\n"
        "        time.sleep(600) if trainer.global_rank else os.kill(os.getpid(), signal.SIGKILL)\n"
    )
    first = Process(
        fit_command("dqn", "run", {"trainer.devices": 2, "trainer.callbacks+": "stuck.Stuck"}), "log"
    )
    deadline = time.monotonic() + 120
    while not Path("pid1").exists() and time.monotonic() < deadline:
        time.sleep(0.2)
    assert first.wait() == -9
    pid = int(Path("pid1").read_text())
    while psutil.pid_exists(pid) and psutil.Process(pid).status() != "zombie":
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_every_rank_makes_the_same_exchanges_and_only_the_newest_round_goes_to_rank_0(family):
    def listen():
        def noting(name, function):
            def call(*args, **kwargs):
                with Path(f"calls{dist.get_rank()}").open("a") as file:
                    print(name, type(args[0]).__name__ if name == "gather_object" else "", file=file)
                return function(*args, **kwargs)

            return call

        for name in "all_reduce", "all_gather", "broadcast", "barrier", "gather_object", "all_gather_object":
            setattr(dist, name, noting(name, getattr(dist, name)))

    settings = {"trainer.callbacks+": "ModelCheckpoint", "trainer.callbacks.monitor": "travel_time"}
    statuses, outputs = two_nodes(fit_command(family, "run", settings), "node", before=listen)
    assert statuses == [0, 0], outputs
    first, second = ([line.split() for line in Path(f"calls{n}").read_text().splitlines()] for n in (0, 1))
    assert [call[0] for call in first] == [call[0] for call in second]
    assert [call for call in second if "object" in call[0]] == [["gather_object", "Trajectories"]] * 4 * (
        "dqn" in family
    )


def test_forked_ranks_train_as_started_ones_do():
    best = {"trainer.callbacks+": "ModelCheckpoint", "trainer.callbacks.monitor": "travel_time"}
    forked = Process(fit_command("dqn", "forked", FORKED | best), "log")
    assert forked.wait() == 0, forked.output
    assert two_nodes(fit_command("dqn", "nodes", best), "node")[0] == [0, 0]
    assert_same_run("forked", "nodes")


def test_ctrl_c_in_a_notebook_ends_the_forked_ranks_and_works_again_afterwards(monkeypatch):
    def interrupt(agent):
        if agent.global_rank == 0:
            os.kill(os.getppid(), signal.SIGINT)
        time.sleep(600)

    during_round(2, interrupt, monkeypatch.setattr)
    earlier, children = (
        signal.signal(signal.SIGINT, signal.default_int_handler),
        multiprocessing.active_children(),
    )
    try:
        assert main(fit_command("dqn", "run", FORKED)) == 130
    finally:
        assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    assert multiprocessing.active_children() == children
    assert len(rows("run")) == 1


@pytest.mark.parametrize(
    ("job", "devices", "expected"),
    [
        ({"SLURM_NTASKS": "1"}, 2, "is 2 × 1, but SLURM_NTASKS is 1"),
        ({"SLURM_NTASKS": "4", "SLURM_NTASKS_PER_NODE": "4"}, 1, "is 1 × 1, but SLURM_NTASKS is 4"),
        ({"SLURM_NTASKS": "4", "SLURM_NTASKS_PER_NODE": "4"}, "auto", "is 1 × 1, but SLURM_NTASKS is 4"),
        ({"SLURM_NTASKS": "4"}, 1, "is 1 × 1, but SLURM_NTASKS is 4"),
        ({"SLURM_NTASKS": "4"}, 4, "--ntasks-per-node=4"),
    ],
)
def test_devices_and_nodes_are_checked_against_slurms_job(job, devices, expected, refusal, monkeypatch):
    for name, value in (
        job | {f"SLURM_{key}": "0" for key in ("PROCID", "LOCALID", "NODEID", "STEP_ID")}
    ).items():
        monkeypatch.setenv(name, value)
    assert expected in refusal(*fit_command("dqn", "run", {"trainer.devices": devices}))
    assert main(["test", "-c", "pretrained", "--data.scenario=grid1x1", "--wandb.enabled=false"]) == 0


def test_a_port_in_use_is_named_as_the_cause():
    with socket.create_server(("", 0)) as taken:
        port = taken.getsockname()[1]
        meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port}
        first = Process(fit_command("dqn", "run", {"trainer.num_nodes": 2}), "log", meeting)
        assert first.wait() == 1
    message = first.output.splitlines()[-1]
    assert "address already in use" in message
    assert str(port) in message
    assert "lost contact" not in message


def test_an_error_of_nccl_is_given_whole(refusal, monkeypatch):
    def fail(agent):
        raise RuntimeError(f"NCCL error: {'very ' * 60}long.\nLast error:\nDuplicate GPU detected")

    during_round(1, fail, monkeypatch.setattr)
    message = refusal(*fit_command("dqn", "run", {"trainer.strategy": "ddp"}))
    assert message.startswith("error: Rank 0 stops: NCCL error")
    assert message.endswith("Duplicate GPU detected")


@pytest.mark.parametrize(("devices", "expected"), [([3], 3), ("2,3", 2), (2, 0)])
def test_an_evaluation_takes_the_first_device_that_is_named(devices, expected, monkeypatch):
    arguments = RunCLI(Request.gather("max_pressure", {"trainer.devices": devices})).trainer_arguments
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(CUDAAccelerator, "is_available", staticmethod(lambda: True))
    monkeypatch.setattr("tsclight.runs.training.trainers.gpu_fault", lambda trainer: None)
    assert evaluation_trainer(arguments, []).strategy.root_device == torch.device("cuda", expected)


def test_doctor_passes_on_two_ranks_and_notices_weights_that_drift_apart():
    doctor = ["doctor", "--trainer.devices=1", "--trainer.accelerator=cpu", "--model.updates=4"]
    statuses, outputs = two_nodes(doctor, "node")
    assert statuses == [0, 0], outputs
    assert "Training works on 2 ranks" in outputs[0]

    def drift():
        during_round(2, lambda agent: next(agent.parameters()).data.add_(0.01 * agent.global_rank))

    statuses, outputs = two_nodes(doctor, "node", before=drift)
    assert statuses == [1, 1]
    assert "weights differ after round 2" in outputs[0]


def in_new_process(*argv):
    """CUDA does not survive a fork."""
    subprocess.run([sys.executable, "-m", "tsclight", *argv], check=True, timeout=600)


@gpus
@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed"])
def test_a_gpu_trains_as_the_cpu_does_and_its_checkpoint_opens_there(family, precision, trained):
    in_new_process(
        *fit_command(family, "run", {"trainer.accelerator": "gpu", "trainer.precision": precision})
    )
    assert result("run")["device"] == "cuda:0"
    losses = [float(rows(run)[0]["train/loss"]) for run in ("run", trained(family))]
    assert losses[0] == pytest.approx(losses[1], rel=0.05)
    assert main(["test", "--ckpt_path", "run", "--trainer.accelerator=cpu"]) == 0


@two_gpus
def test_two_gpus_train_end_and_resume(family):
    in_new_process(*fit_command(family, "run", {"trainer.accelerator": "gpu", "trainer.devices": 2}))
    in_new_process("fit", "--ckpt_path=run", "--trainer.max_epochs=6")
    assert (result("run")["ranks"], result("run")["rounds"], checkpoint("run")["global_step"]) == (2, 6, 24)


@gpus
def test_doctor_passes_on_every_gpu():
    in_new_process("doctor", "--run_dir=run")
    assert result("run")["ranks"] == torch.cuda.device_count()
