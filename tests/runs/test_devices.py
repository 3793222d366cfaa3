"""Training away from the CPU, with meta tensors standing in for a GPU's, and in bfloat16."""

from collections import Counter
from contextlib import nullcontext
from unittest import mock

import pytest
import torch
from lightning import Callback, Trainer
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy
from tiny_runs import FAMILIES, TINY, during_round, fit_command, rows
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

from tsclight.cli import main
from tsclight.networks import MLP
from tsclight.runs.config.parser import RunCLI
from tsclight.runs.config.request import Request

ON_META = {"data.protocol.horizon": 45, "model.max_gradient_norm": None}  # torch cannot clip there
READS = Tensor.cpu, Tensor.tolist, Tensor.item, Tensor.__float__, Tensor.__bool__


class AsStrictAsCuda(TorchFunctionMode):
    """Refuses to mix devices, counts the moves between them, and reads a meta tensor as all ones."""

    def __init__(self):
        super().__init__()
        self.moves = Counter()

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        tensors = [x for x in tree_leaves((args, kwargs)) if isinstance(x, Tensor)]
        homeward = function is Tensor.to and str(args[1:2] and args[1]) == "cpu"
        if (function in READS or homeward) and args[0].is_meta:
            self.moves["back"] += 1
            return function(torch.ones(args[0].shape, dtype=args[0].dtype), *args[1:], **kwargs)
        stray = any(x.is_meta for x in tensors) and any(x.is_cpu and x.ndim for x in tensors)
        if stray and function not in (Tensor.to, torch._has_compatible_shallow_copy_type):
            raise AssertionError(f"a stray CPU tensor in {function}")
        made = function(*args, **kwargs)
        if function is Tensor.to and made.is_meta and args[0].is_cpu:
            self.moves["there"] += 1
        return made


class Anywhere(CPUAccelerator):
    def setup_device(self, device):
        pass


class MovesInUpdates(Callback):
    def __init__(self, mode):
        self.mode, self.moves, self.devices = mode, Counter(), set()

    def on_train_batch_start(self, trainer, agent, batch, index):
        self.devices |= {x.device.type for x in batch.values()}
        self.before = self.mode.moves.copy()

    def on_train_batch_end(self, *_):
        self.moves += self.mode.moves - self.before


def fit_on_meta(config):
    cli = RunCLI(Request.gather(config, TINY | ON_META))
    mode = AsStrictAsCuda()
    updates = MovesInUpdates(mode)
    trainer = Trainer(
        strategy=SingleDeviceStrategy("meta", accelerator=Anywhere()),
        max_epochs=1,
        limit_train_batches=2,
        callbacks=updates,
        num_sanity_val_steps=0,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    trainer.strategy.teardown = lambda: None  # there is no data to bring back
    no_autocast = mock.patch("torch.autocast", lambda *_, **__: nullcontext())  # meta tensors have none
    with mode, no_autocast:
        trainer.fit(cli.model, datamodule=cli.datamodule)
    return trainer, updates


CASES = FAMILIES | {name: name for name in ("frap", "attendlight", "prglight", "grl")}


@pytest.mark.parametrize("case", CASES)
def test_acting_and_updating_stay_on_the_device_and_a_batch_moves_once(case):
    trainer, updates = fit_on_meta(CASES[case])
    assert trainer.global_step == 2
    assert updates.devices == {"meta"}
    assert not updates.moves


@pytest.mark.parametrize("training", [False, True], ids=["in acting", "in the update"])
def test_a_stray_cpu_tensor_is_caught(training, monkeypatch):
    forward = MLP.forward

    def careless(network, observation):
        outputs = forward(network, observation)
        return outputs + torch.ones(outputs.shape) if outputs.requires_grad == training else outputs

    monkeypatch.setattr(MLP, "forward", careless)
    with pytest.raises(AssertionError, match="stray CPU tensor"):
        fit_on_meta(FAMILIES["dqn"])


def test_bf16_mixed_computes_in_bfloat16_and_follows_float32(family, trained, monkeypatch):
    reference, seen = float(rows(trained(family))[0]["train/loss"]), set()

    def listen(agent):
        for layer in agent.modules():
            if isinstance(layer, torch.nn.Linear):
                layer.register_forward_hook(lambda _, __, y: seen.add(y.dtype) if y.requires_grad else None)

    during_round(1, listen, monkeypatch.setattr)
    assert main(fit_command(family, "run", {"trainer.precision": "bf16-mixed", "trainer.max_epochs": 2})) == 0
    assert torch.bfloat16 in seen
    assert float(rows("run")[0]["train/loss"]) == pytest.approx(reference, rel=0.05)


def test_other_precisions_are_refused(refusal):
    assert "32-true or bf16-mixed" in refusal(*fit_command("dqn", "run", {"trainer.precision": "bf16-true"}))
