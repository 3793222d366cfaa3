"""Other people's machines, through stand-ins: a GPU that does not work, SLURM, and a venv on Windows."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import torch
from lightning.pytorch.accelerators import CUDAAccelerator
from tiny_runs import Process, during_round, fit_command, free_port, result

from tsclight.cli import main
from tsclight.runs.training import stopping

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device"
AUTO = {"trainer.accelerator": "auto", "trainer.max_epochs": 1}
BATCH_SCRIPT = {"SLURM_NTASKS": 2, "SLURM_NTASKS_PER_NODE": 2, "SLURM_JOB_NAME": "job"}
BATCH_SCRIPT |= {"SLURM_PROCID": 0, "SLURM_LOCALID": 0, "SLURM_NODEID": 0, "MASTER_ADDR": "127.0.0.1"}


@pytest.fixture
def old_gpus(monkeypatch):
    """Two GPUs that torch counts, and has no kernels for. Gives the processes that tried them."""
    ones = torch.ones

    def ones_on(*shape, device=None, **options):
        if torch.device(device or "cpu").type == "cuda":
            Path(f"tried-{os.getpid()}").touch()
            raise RuntimeError(f"{NO_KERNEL}\nFor debugging consider passing CUDA_LAUNCH_BLOCKING=1")
        return ones(*shape, device=device, **options)

    monkeypatch.setattr(torch, "ones", ones_on)
    monkeypatch.setattr(torch.cuda, "init", lambda: None)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)  # which keeps Adam away from real CUDA
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(CUDAAccelerator, "is_available", staticmethod(lambda: True))
    return lambda: {int(path.name.partition("-")[2]) for path in Path().glob("tried-*")}


@pytest.mark.parametrize(("job", "devices"), [("fit", 1), ("fit", "[1]"), ("test", 1)])
def test_auto_goes_on_with_the_cpu_if_the_gpu_cannot_be_used(job, devices, old_gpus, trained, capsys):
    command = {
        "fit": fit_command("dqn", "run", AUTO | {"trainer.devices": devices}),
        "test": ["test", f"--ckpt_path={trained('dqn')}", "--run_dir=run", "--trainer.accelerator=auto"],
    }[job]
    assert main(command) == 0
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if "cuda" in line]
    assert f"{NO_KERNEL}. The run goes on with the CPU." in warning
    assert result("run")["device"] == "cpu"


@pytest.mark.parametrize("accelerator", ["auto", "cpu"])
def test_a_driver_that_is_too_old_does_not_stop_training_on_the_cpu(accelerator, monkeypatch, capsys):
    def fail(*_):
        raise RuntimeError("The NVIDIA driver on your system is too old")

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    for name in "is_available", "device_count":
        monkeypatch.setattr(torch.cuda, name, lambda: int(os.environ["CUDA_VISIBLE_DEVICES"] == "0"))
    for name in "init", "set_device", "get_rng_state_all", "is_current_stream_capturing":
        monkeypatch.setattr(torch.cuda, name, fail)
    assert main(fit_command("dqn", "run", AUTO | {"trainer.accelerator": accelerator})) == 0
    assert ("too old. The run goes on with the CPU." in capsys.readouterr().err) == (accelerator == "auto")


@pytest.mark.parametrize("strategy", ["ddp", "ddp_notebook"])
def test_the_ranks_that_a_run_starts_follow_it_to_the_cpu(strategy, old_gpus):
    first = Process(
        fit_command("dqn", "run", AUTO | {"trainer.devices": -1, "trainer.strategy": strategy}), "log"
    )
    assert first.wait() == 0, first.output
    assert (result("run")["device"], result("run")["ranks"]) == ("cpu", 2)
    (tried,) = old_gpus()
    assert (tried == first.process.pid) == (strategy == "ddp")  # CUDA does not survive a fork


@pytest.mark.parametrize("settings", [{"trainer.accelerator": "gpu"}, {"trainer.num_nodes": 2}])
def test_a_gpu_that_was_asked_for_or_that_other_machines_count_on_is_refused(
    settings, old_gpus, refusal, monkeypatch
):
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")
    monkeypatch.setenv("MASTER_PORT", str(free_port()))
    message = refusal(*fit_command("dqn", "run", AUTO | settings))
    assert NO_KERNEL in message
    assert "--trainer.accelerator cpu" in message
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("command", "job"),
    [
        (fit_command("dqn", "run", {"trainer.devices": 2}), {}),
        (fit_command("dqn", "run", {"trainer.num_nodes": 2}), {"SLURM_NTASKS_PER_NODE": 1}),
        (fit_command("dqn", "run", {"trainer.devices": 2}), {"SLURM_STEP_ID": 4294967290}),
        (["doctor"], {}),
    ],
    ids=["two devices", "two machines", "salloc's shell", "doctor"],
)
def test_several_tasks_without_srun_are_refused(command, job):
    first = Process(command, "log", BATCH_SCRIPT | {"MASTER_PORT": free_port()} | job)
    assert first.wait() == 1
    assert "Put srun before the command" in first.output
    assert not Path("run").exists()


def test_one_task_needs_no_srun():
    job = BATCH_SCRIPT | {"SLURM_NTASKS": 1, "SLURM_NTASKS_PER_NODE": 1}
    first = Process(fit_command("dqn", "run", {"trainer.max_epochs": 1}), "log", job)
    assert first.wait() == 0, first.output


def test_the_slurm_script_gives_srun_the_cores_of_a_task():
    Path("srun").write_text('#!/bin/sh\necho "$@"\n')
    Path("srun").chmod(0o755)
    job = {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "2", "SLURM_NTASKS_PER_NODE": "1"}
    job |= {"SLURM_CPUS_PER_TASK": "6", "PATH": f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}"}
    script = Path(__file__).parents[2] / "scripts/slurm_fit.sh"
    options = subprocess.check_output([script], env=job, text=True).partition(" tsclight ")[0]
    assert "--cpus-per-task=6" in options.split()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_rank_that_waits_for_another_heeds_a_signal(number, monkeypatch):
    monkeypatch.setattr(stopping, "_GRACE_SECONDS", 0.1)
    port = free_port()
    meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port, "NODE_RANK": 0}
    first = Process(fit_command("dqn", "run", {"trainer.num_nodes": 2}), "log", meeting)
    while first.process.is_alive() and not listens(first.process.pid, port):
        time.sleep(0.05)
    os.kill(first.process.pid, number)
    assert first.wait() == 128 + number, first.output


def test_a_signal_to_a_forked_helper_does_not_stop_the_rank(monkeypatch):
    def signal_a_helper(agent):
        helper = multiprocessing.get_context("fork").Process(
            target=signal.raise_signal, args=[signal.SIGTERM]
        )
        helper.start()
        helper.join()

    monkeypatch.setattr(stopping, "_GRACE_SECONDS", 0)
    during_round(1, signal_a_helper, monkeypatch.setattr)
    first = Process(fit_command("dqn", "run", {"trainer.strategy": "ddp"}), "log")
    assert first.wait() == 0, first.output


def listens(pid, port):
    return any(connection.laddr.port == port for connection in psutil.Process(pid).net_connections())


def test_doctor_works_where_python_starts_the_interpreter_as_its_child():
    launcher = Path("python.exe").absolute()
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)

    def as_on_windows():
        sys.executable = str(launcher)
        del os.fork, os.getppid, os.killpg, os.sched_getaffinity

    doctor = ["doctor", "--trainer.devices=2", "--trainer.accelerator=cpu", "--model.updates=2"]
    first = Process(doctor, "log", before=as_on_windows)
    assert first.wait() == 0, first.output
    assert "Training works on 2 ranks" in first.output


def test_where_there_is_no_fork_the_advice_is_a_strategy_that_works(refusal, monkeypatch):
    for module in multiprocessing, torch.multiprocessing:
        monkeypatch.setattr(module, "get_all_start_methods", lambda: ["spawn"])
    message = refusal(*fit_command("dqn", "run", {"trainer.devices": 2, "trainer.strategy": "ddp_notebook"}))
    assert message.endswith("not supported on this platform. Use trainer.strategy ddp, outside a notebook.")
