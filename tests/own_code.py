"""Agents and networks as a researcher writes them: with state in Python that changes as they train."""

import random
from types import SimpleNamespace

import torch
from torch import nn

from tsclight.agents import DQN, PPO
from tsclight.data import ReplayBuffer
from tsclight.networks import MLP, CoLight


class FrozenAtFirst(PPO):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.register_buffer("rounds_done", torch.zeros(()))
        self.actors = []

    def batch_outputs(self, batch):
        logits, values = super().batch_outputs(batch)
        return logits.detach() if self.rounds_done < 2 else logits, values

    def on_train_epoch_start(self):
        self.actors.append(nn.utils.parameters_to_vector(self.actor.parameters()).detach())

    def on_train_epoch_end(self):
        super().on_train_epoch_end()
        self.rounds_done += 1


class LeafTensor(PPO):
    def configure_optimizers(self):
        self.log_alpha = torch.zeros((), requires_grad=True)
        return torch.optim.SGD([*self.parameters(), self.log_alpha], 0.01)

    def losses(self, batch):
        figures = super().losses(batch)
        return figures | {"loss": figures["loss"] - self.log_alpha}


class Annealed(DQN):
    """The gradient of each entry of ``probe`` is a number that is kept in another kind of place."""

    weight = 0.0

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.probe = nn.Parameter(torch.zeros(5))
        self.table, self.config, self.wanted, self.found = {}, SimpleNamespace(), [], []

    def on_train_batch_start(self, batch, index):
        step = float(self.global_step)
        self.hparams["scale"], self.table["scale"], self.config.scale = step, step + 1, step + 2
        Annealed.weight = step + 3
        random.seed(step)
        self.wanted.append([step, step + 1, step + 2, step + 3, random.Random(step).random()])

    def losses(self, batch):
        scales = self.hparams["scale"], self.table["scale"], self.config.scale, self.weight, random.random()
        nothing = self.probe - self.probe.detach()  # so the loss's value shows none of them
        return {"loss": super().losses(batch)["loss"] + sum(map(torch.mul, nothing, scales))}

    def on_after_backward(self):
        self.found.append(self.probe.grad.tolist())


class Watched(CoLight):
    def __init__(self, spec):
        super().__init__(spec)
        self.messages = []
        self.attend.register_message_forward_hook(lambda *_: self.messages.append(1))

    def forward(self, observation):
        self.seen = observation.sum()
        return super().forward(observation)


class Watching(DQN):
    calls = stale = 0

    def check(self, observation):
        self.calls += 1
        self.stale += not self.network.seen.equal(observation.sum())

    def scores(self, observation, due):
        scores = super().scores(observation, due)
        self.check(observation)
        return scores

    def training_step(self, batch, index):
        loss = super().training_step(batch, index)
        self.check(batch["observation"])
        return loss


class OutOfRange(DQN):
    def batches(self, played, env, rng):
        for number, batch in enumerate(super().batches(played, env, rng)):
            yield batch | {"action": batch["action"] + 99 * (self.current_epoch == 2 and number == 1)}


class TwoRates(PPO):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.rates = []

    def configure_optimizers(self):
        groups = (self.actor, 1e-5), (self.critic, 1e-2)
        return torch.optim.Adam([{"params": network.parameters(), "lr": rate} for network, rate in groups])

    def on_train_batch_start(self, batch, index):
        if index == 0:
            self.rates.append([group["lr"] for group in self.trainer.optimizers[0].param_groups])


class LoweredByHand(TwoRates):
    def on_train_epoch_start(self):
        if self.current_epoch == 1:
            self.trainer.optimizers[0].param_groups[1]["lr"] = 3e-4


class LossSecond(DQN):
    def losses(self, batch):
        return {"size": self.network(batch["observation"]).square().mean()} | super().losses(batch)


class TooMany(DQN):
    def batches_per_round(self, env):
        return self.updates - 1


class TooFew(DQN):
    def batches_per_round(self, env):
        return self.updates + 1


class TooManyWithAHook(TooMany):
    def on_train_batch_end(self, *_):
        self.hooked = True


class Growing(DQN):
    def batches_per_round(self, env):
        self.updates = 4 + self.current_epoch
        return self.updates


class AddsAGroup(TwoRates):
    def configure_optimizers(self):
        return torch.optim.Adam(self.actor.parameters(), 1e-5)

    def on_train_start(self):
        self.started = True

    def on_train_epoch_start(self):
        if self.current_epoch == 1:
            self.trainer.optimizers[0].add_param_group({"params": self.critic.parameters(), "lr": 1e-2})


class OwnBuffer(DQN):
    class Buffer(ReplayBuffer):
        pass

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.replay = self.Buffer(maxlen=self.replay.maxlen)


class AfterTheLastBatch(DQN):
    def batches(self, played, env, rng):
        yield from super().batches(played, env, rng)
        self.note(updates_done=float(self.global_step))


class Thawed(PPO):
    def build(self, spec):
        super().build(spec)
        self.actor.requires_grad_(False)

    def on_train_epoch_start(self):
        self.actor.requires_grad_(self.current_epoch > 0)


class QuietTarget(DQN):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.modes = set()

    def build(self, spec):
        super().build(spec)
        self.target_network.eval()

    def targets(self, kept):
        self.modes.add((self.network.training, self.target_network.training))
        return super().targets(kept)


class MeanField(MLP):
    def forward(self, observation):
        return super().forward(observation + observation.mean(1, keepdim=True))
