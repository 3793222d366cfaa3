"""One set of weights in networks that are built for several scenarios."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from tsclight.agents.support.stored import check_fit
from tsclight.env import Spec


class Builds:
    """What an agent's ``build`` made for each scenario: networks with its constants, masks and the like.

    All hold the very same parameters, so the optimiser and DDP see one model whichever is in place.
    """

    def __init__(self) -> None:
        self.kept: list[dict[str, Any]] = []
        """For each scenario, the agent's attributes that differ between scenarios."""

    def switch(self, agent: Any, spec: Spec, build: Callable[[Spec], None]) -> None:
        """Put the agent's networks for ``spec`` in place, or leave it as it is if the weights do not fit."""
        weights, before = agent.state_dict(keep_vars=True), _members(agent)
        modes = {name: module.training for name, module in agent.named_modules()}
        self.kept = self.kept or [{"spec": agent.spec}]
        present = next(kept for kept in self.kept if kept["spec"] is agent.spec)
        present |= {name: before[name] for name in present}
        if known := next((kept for kept in self.kept if kept["spec"].describes_same(spec)), None):
            _assign(agent, known)
        else:
            self._add(agent, spec, build, weights, before)
        for name, weight in weights.items():
            path, _, own = name.rpartition(".")
            if isinstance(weight, Tensor) and getattr(owner := agent.get_submodule(path), own) is not weight:
                setattr(owner, own, weight)
        if agent.phase_mask.device != before["phase_mask"].device:
            agent.to(before["phase_mask"].device)
        for name, module in agent.named_modules():
            module.training = modes.get(name, agent.training)

    def _add(
        self,
        agent: Any,
        spec: Spec,
        build: Callable[[Spec], None],
        weights: dict[str, Tensor],
        before: dict[str, Any],
    ) -> None:
        try:
            with torch.random.fork_rng([]), torch.inference_mode(False):  # its first weights are thrown away
                build(spec)
            check_fit(weights, before["spec"], agent.state_dict(), spec)
        except Exception:
            _assign(agent, {name: x for name, x in before.items() if getattr(agent, name) is not x})
            raise
        after = _members(agent)
        changed = {*self.kept[0], *(name for name in before if after[name] is not before[name])}
        for kept in self.kept:
            kept |= {name: before[name] for name in changed - kept.keys()}
        self.kept.append({name: after[name] for name in changed})


def _members(module: nn.Module) -> dict[str, Any]:
    """Its attributes, with the modules and the tensors that torch keeps apart from them."""
    children = {
        name: x for name, x in module.named_modules(remove_duplicate=False) if name and "." not in name
    }
    buffers = dict(module.named_buffers(recurse=False, remove_duplicate=False))
    parameters = dict(module.named_parameters(recurse=False, remove_duplicate=False))
    return vars(module) | children | buffers | parameters


def _assign(module: nn.Module, members: dict[str, Any]) -> None:
    for name, value in members.items():
        setattr(module, name, value)
