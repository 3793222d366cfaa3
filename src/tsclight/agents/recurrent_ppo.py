"""PPO for a network with a memory."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tsclight.agents.learner import require
from tsclight.agents.ppo import PPO
from tsclight.arrays import Array, Floats
from tsclight.data import Batch, Trajectories
from tsclight.data.batches import Samples, stretch_rows
from tsclight.data.trajectories import at_rows
from tsclight.env import Env
from tsclight.networks import NetworkFactory, RecurrentNetwork, SpaceTime


class RecurrentPPO(PPO):
    """A sample is a whole stretch of one episode, replayed from the states stored at its start.

    Args:
        network: a recurrent network.
        stretch: the seconds in a sample.
    """

    network_kind = RecurrentNetwork
    actor: RecurrentNetwork
    critic: RecurrentNetwork

    def __init__(self, network: NetworkFactory = SpaceTime, stretch: int = 120, **kwargs: Any) -> None:
        super().__init__(network=network, **kwargs)
        require("stretch", stretch, low=1)
        self.stretch = stretch

    def forget(self) -> None:
        super().forget()
        self._state: Tensor | None = None

    def scores(self, observation: Tensor, due: Tensor) -> Tensor:
        if self._state is None:
            self._state = observation.new_zeros(*due.shape, self.actor.state_size)
        time = torch.where(due, 0.0, torch.inf)
        logits, state = self.infer(self.actor, observation.unsqueeze(0), time.unsqueeze(0), self._state)
        self._state = state.detach()
        return logits[0]

    def minibatches(self, env: Env) -> int:
        return math.ceil(env.episodes * math.ceil(env.protocol.horizon / self.stretch) / self.batch_size)

    def samples(self, played: Trajectories) -> Samples:
        played = played.by_decision()
        rows = stretch_rows(played, self.stretch)
        used = rows >= 0

        def cut(values: Array) -> Array:
            return at_rows(values, rows.reshape(-1, *rows.shape[2:])).reshape(*rows.shape, *values.shape[3:])

        def join(outputs: Tensor) -> Tensor:
            whole = np.zeros((*played.time.shape, outputs.shape[-1]), dtype=np.float32)
            whole[rows[used], *np.nonzero(used)[2:]] = outputs.cpu().numpy()[used]
            return self.tensor(whole)

        observation, time = cut(played.observation), np.where(used, cut(played.time), np.float32(np.inf))
        logits, actor_states = self._replay(self.actor, observation, time)
        values, critic_states = self._replay(self.critic, observation, time)
        judged = self.judge(played, join(logits), join(values))
        fields = {name: cut(x) for name, x in (judged | {"action": played.action}).items()}
        fields |= {"observation": observation, "time": time, "decided": cut(played.decided) & used}
        pool = {name: x.swapaxes(1, 2) for name, x in fields.items()}
        pool |= {"actor_state": actor_states, "critic_state": critic_states}
        return {name: x.reshape(-1, *x.shape[2:]) for name, x in pool.items()}

    def _replay(self, network: RecurrentNetwork, observation: Floats, time: Floats) -> tuple[Tensor, Floats]:
        """Run through the stretches in order; return their outputs, and the state at the start of each."""
        states, outputs = [torch.zeros(*time.shape[2:], network.state_size, device=self.device)], []
        with torch.no_grad(), self.trainer.precision_plugin.forward_context():
            for seen, when in zip(self.tensor(observation), self.tensor(time), strict=True):
                output, state = self.infer(network, seen, when, states[-1])
                outputs.append(output.float())
                states.append(state.float())
        return torch.stack(outputs), torch.stack(states[:-1]).cpu().numpy()

    def batch_outputs(self, batch: Batch) -> tuple[Tensor, Tensor]:
        observation, time = batch["observation"].transpose(0, 1), batch["time"].transpose(0, 1)
        logits, _ = self.actor(observation, time, batch["actor_state"])
        values, _ = self.critic(observation, time, batch["critic_state"])
        return logits.transpose(0, 1), values.transpose(0, 1)
