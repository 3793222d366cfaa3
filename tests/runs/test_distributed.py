"""Two ranks on the CPU: as two machines on loopback, and as the launchers start them."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import torch
from lightning import Callback, Trainer
from tiny_runs import (
    FAMILIES,
    TINY,
    PaysForOnePhase,
    Process,
    assert_same_run,
    checkpoint,
    during_round,
    fit_command,
    free_port,
    last,
    result,
    rows,
    two_nodes,
)
from tqdm import tqdm

import tsclight
from tsclight.agents import Learner
from tsclight.cli import main

CHECKOUT = Path(__file__).parents[2]


class Witness(Callback):
    """Keeps a rank's first update, and its weights at the end."""

    def __init__(self):
        self.seen = {}

    def keep(self, name, tensors):
        self.seen.setdefault(name, {key: x.detach().clone() for key, x in tensors.items() if x is not None})

    def on_train_batch_start(self, trainer, agent, batch, index):
        self.keep("before", agent.state_dict())
        self.keep("batch", batch)

    def on_after_backward(self, trainer, agent):
        self.keep("gradients", {name: weight.grad for name, weight in agent.named_parameters()})

    def on_train_batch_end(self, trainer, agent, *_):
        self.keep("after", agent.state_dict())

    def on_train_end(self, trainer, agent):
        self.keep("end", agent.state_dict())
        self.seen["updates"] = trainer.global_step
        torch.save(self.seen, f"rank{trainer.global_rank}of{trainer.world_size}.pt")


def watch():
    Learner.configure_callbacks = lambda agent: [Witness()]
    if os.environ["NODE_RANK"] != "0":
        Path.mkdir = Path.replace = None  # any rank but 0 fails if it tries to write


def one_update(run, weights, batch):
    """What a single process makes of one batch."""
    agent, witness = tsclight.load_run(run).agent.train(), Witness()
    agent.load_state_dict(weights)
    agent.setup = agent.on_train_epoch_start = agent.on_train_epoch_end = lambda *_, **__: None
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    Trainer(accelerator="cpu", max_epochs=1, limit_val_batches=0, callbacks=witness, **quiet).fit(
        agent, iter([batch])
    )
    return witness.seen


def test_two_nodes_train_as_one_and_resume_exactly_after_a_rank_dies(family):
    statuses, outputs = two_nodes(fit_command(family, "whole"), "whole", before=watch)
    assert statuses == [0, 0], outputs
    assert "Run folder" in outputs[0]
    assert outputs[1] == ""
    assert (result("whole")["ranks"], result("whole")["episodes"]) == (2, 4 * 2 * 2)

    first, second = (torch.load(f"rank{rank}of2.pt") for rank in (0, 1))
    assert first["updates"] == second["updates"] == 16
    torch.testing.assert_close(first["end"], second["end"], rtol=0, atol=0)
    torch.testing.assert_close(first["end"], dict(checkpoint("whole")["state_dict"]), rtol=0, atol=0)
    assert not torch.equal(first["batch"]["observation"], second["batch"]["observation"])
    if "dqn" in family:
        own, other = (buffer[-1]["action"] for buffer in checkpoint("whole")["replay"])
        assert not torch.equal(own, other)

    alone = one_update("whole", first["before"], joined(first["batch"], second["batch"]))
    torch.testing.assert_close(first["gradients"], alone["gradients"], rtol=1e-3, atol=1e-5)
    for name, gradient in alone["gradients"].items():
        clear = gradient.abs() > 1e-5  # Adam's first step blows rounding up where the gradient is nothing
        torch.testing.assert_close(first["after"][name][clear], alone["after"][name][clear])

    def kill_rank_1():
        during_round(3, lambda agent: agent.global_rank and os.kill(os.getpid(), signal.SIGKILL))

    statuses, outputs = two_nodes(fit_command(family, "broken"), "broken", before=kill_rank_1)
    assert statuses == [1, -9], outputs
    assert "error: Rank 0 stops, because it lost contact with another rank" in outputs[0]
    assert len(rows("broken")) == 2
    statuses, outputs = two_nodes(["fit", "--ckpt_path", str(last("broken"))], "resumed")
    assert statuses == [0, 0], outputs
    assert_same_run("broken", "whole")


def joined(*batches):
    """One batch of all the samples. Recurrent stretches are padded to the longest."""

    def padded(name, values):
        if "time" not in batches[0] or name.endswith("_state"):
            return values
        extra = max(batch["time"].shape[1] for batch in batches) - values.shape[1]
        filler = torch.inf if name == "time" else 0
        return torch.cat([values, values.new_full((len(values), extra, *values.shape[2:]), filler)], 1)

    return {name: torch.cat([padded(name, batch[name]) for batch in batches]) for name in batches[0]}


def phases_taken(run):
    env, taken = run.reset(), set()
    while not env.done:
        phases = run.act(env.observe(), env.due)
        taken |= set(phases[env.due].tolist())
        env.step(phases)
    return taken


def test_two_ranks_learn_the_phase_that_pays(family, monkeypatch):
    settings = {"data.reward": "tiny_runs.PaysForOnePhase", "model.gamma": 0.0, "model.learning_rate": 0.03}
    settings |= {"data.episodes": 4, "trainer.max_epochs": 5}
    if "dqn" in family:
        settings |= {"model.epsilon": 1.0, "model.updates": 12}
    untrained = tsclight.fit(
        FAMILIES[family], TINY | settings | {"model.learning_rate": 0, "trainer.max_epochs": 1}
    )
    paid = min({0, 1, 2, 3} - phases_taken(untrained))
    monkeypatch.setattr(PaysForOnePhase, "paid", paid)
    statuses, outputs = two_nodes(fit_command(family, "run", settings), "node")
    assert statuses == [0, 0], outputs
    assert phases_taken(tsclight.load_run("run")) == {paid}


def test_two_ranks_learn_to_shorten_trips():
    settings = {
        "data.protocol.horizon": 600,
        "data.episodes": 2,
        "trainer.max_epochs": 10,
        "compare": "random",
    }
    settings |= {"model.batch_size": 40, "model.passes": 3, "model.learning_rate": 0.01}
    statuses, outputs = two_nodes(fit_command("ppo", "run", settings), "node")
    assert statuses == [0, 0], outputs
    assert float(rows("run")[-1]["travel_time"]) < 0.9 * result("run")["compare/random/travel_time"]


def test_devices_starts_the_other_rank_and_leaves_no_trace():
    assert two_nodes(fit_command("ppo", "nodes"), "node")[0] == [0, 0]
    environment = {name: os.environ.get(name) for name in ("LOCAL_RANK", "WORLD_SIZE", "MASTER_PORT")}
    assert main(fit_command("ppo", "devices", {"trainer.devices": 2})) == 0
    assert_same_run("devices", "nodes")
    assert not torch.distributed.is_initialized()
    assert {name: os.environ.get(name) for name in environment} == environment
    assert main(["test", "--ckpt_path", "devices", "--run_dir", "one"]) == 0
    assert result("one")["travel_time"] == float(rows("devices")[-1]["travel_time"])


def test_a_rank_that_dies_before_the_others_meet_it_stops_them():
    def sabotage():
        from tsclight.runs.training import distributed

        sys.executable = shutil.which("false")
        distributed._GRACE_SECONDS = 0.1

    first = Process(fit_command("ppo", "run", {"trainer.devices": 2}), "log", before=sabotage)
    assert first.wait() == 1
    assert "error: Local rank 1 ended with status 1, so all ranks stop." in first.output


def test_the_variables_of_torchrun_give_the_ranks():
    job = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": free_port(), "TORCHELASTIC_RUN_ID": "job"}
    job |= {"WORLD_SIZE": 2, "LOCAL_WORLD_SIZE": 1, "LOCAL_RANK": 0}
    nodes = [
        Process(fit_command("dqn", "run"), f"{rank}.log", job | {"RANK": rank, "GROUP_RANK": rank})
        for rank in (0, 1)
    ]
    assert [node.wait() for node in nodes] == [0, 0], nodes[0].output
    assert result("run")["ranks"] == 2


def test_the_slurm_script_starts_a_run_and_a_requeued_job_resumes_it():
    srun = Path("srun").absolute()
    srun.write_text('#!/bin/sh\nshift 3\nprintf "%s\\n" "$@"\n')  # prints what tsclight would be given
    srun.chmod(0o755)
    job = {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "2", "SLURM_NTASKS_PER_NODE": "1", "SLURM_NTASKS": "2"}
    job |= {"SLURM_JOB_NAME": "tsclight", "MASTER_ADDR": "127.0.0.1", "SLURM_LOCALID": "0"}
    for rounds in 1, 2:
        command = [
            CHECKOUT / "scripts/slurm_fit.sh",
            *fit_command("dqn", "unused", {"trainer.max_epochs": rounds})[1:],
        ]
        path = {"PATH": f"{srun.parent}{os.pathsep}{os.environ['PATH']}"}
        argv = subprocess.check_output(command, env=job | path, text=True).splitlines()
        task = job | {"MASTER_PORT": free_port(), "SLURM_STEP_ID": 0}
        tasks = [Process(argv, f"{n}.log", task | {"SLURM_PROCID": n, "SLURM_NODEID": n}) for n in (0, 1)]
        assert [task.wait() for task in tasks] == [0, 0], tasks[0].output
        assert ("Resuming after round 1" in tasks[0].output) == (rounds == 2)
    assert (result("runs/slurm-7")["ranks"], result("runs/slurm-7")["rounds"]) == (2, 2)


def test_several_nodes_need_a_launcher(refusal):
    assert "torchrun or srun" in refusal(*fit_command("dqn", "run", {"trainer.num_nodes": 2}))


@pytest.mark.skipif(torch.cuda.is_available(), reason="is about machines with no GPU")
def test_the_multi_gpu_config_needs_a_gpu_and_otherwise_works(refusal):
    assert "gpu" in refusal("fit", "-c", "denselight", "-c", "multi_gpu", "--data.scenario=grid1x1").lower()
    statuses, outputs = two_nodes(
        [*fit_command("ppo", "run", {"trainer.devices": 1}), "-c", "multi_gpu"], "node"
    )
    assert statuses == [0, 0], outputs
    assert checkpoint("run")["tsclight"]["config"]["trainer"]["precision"] == "bf16-mixed"


def test_a_fork_speaks_though_another_thread_held_the_lock_of_progress_bars():
    held, over = threading.Event(), threading.Event()

    def hold():
        with tqdm.get_lock():
            held.set()
            over.wait()

    threading.Thread(target=hold).start()
    held.wait()
    fork = Process(fit_command("dqn", "run", {"trainer.max_epochs": 1}), "log")
    over.set()
    assert fork.wait() == 0
    assert "Training on cpu" in fork.output
