"""The part of ``Learner`` that builds its networks, for one scenario or several, and stores them."""

import inspect
import logging
from typing import Any, ClassVar

import numpy as np
from torch import Tensor, nn, tensor

from tsclight.agents.base import Agent
from tsclight.agents.support.builds import Builds
from tsclight.agents.support.stored import (
    Misfit,
    check_fit,
    plain_setting,
    restore_spec,
    size_differences,
    store_spec,
)
from tsclight.env import Env, Spec
from tsclight.env.setting import Setting
from tsclight.errors import TsclightError
from tsclight.networks import MLP, Network, NetworkFactory, PairwiseQ, RecurrentNetwork
from tsclight.networks.checks import try_out
from tsclight.networks.mlp import PerSignal
from tsclight.networks.recurrent import PerSignalMemory

logger = logging.getLogger(__name__)

SPECIAL_NETWORKS = {RecurrentNetwork: "PPO", PairwiseQ: "CoordinatedDQN"}
"""The kinds of network that are called in a way of their own, and an agent that trains each."""


class Building(Agent):
    """Calls ``build`` once for each scenario, and has all the builds share their weights."""

    network_kind: ClassVar[type[Network]] = Network
    """What ``model.network`` must be."""
    other_kinds: ClassVar[tuple[type[Network], ...]] = ()
    """The special networks that the agent can train as well."""
    has_critic: ClassVar[bool] = False
    """Whether it reads what ``data.critic_encoder`` gives."""
    local = False
    """Whether all its networks read one signal at a time."""
    network_factory: NetworkFactory
    shared: bool
    spec: Spec
    phase_mask: Tensor

    def __init__(self) -> None:
        super().__init__()
        self._builds = Builds()
        self._all_local = True
        self._asked_for_network = False
        self._warned: set[str] = set()

    def build(self, spec: Spec) -> None:
        raise NotImplementedError

    def use_spec(self, spec: Spec) -> None:
        """Keep what the agent itself needs of a scenario. It is called before ``build``."""
        self.spec = spec
        self.register_buffer("phase_mask", tensor(spec.phase_mask), persistent=False)

    def _build(self, spec: Spec) -> None:
        self.use_spec(spec)
        self.build(spec)
        if not self._asked_for_network and (unused := self._settings_passed_over()):
            self._warn_once(
                f"{type(self).__name__}.build does not call self.make_network(spec), so these settings do "
                f"nothing: {', '.join(unused)}."
            )

    def _settings_passed_over(self) -> list[str]:
        """Those of ``make_network`` that are not at their defaults, and show in none of the modules."""
        stated = plain_setting(self.hparams.get("network", MLP))
        stated = stated if isinstance(stated, dict) else plain_setting(MLP)
        kind, usual = stated["class_path"].rpartition(".")[2], inspect.signature(MLP).parameters
        given = stated.get("init_args", {}).items()
        default = kind == "MLP" and all(x in usual and np.array_equal(y, usual[x].default) for x, y in given)
        kinds = {type(module).__name__ for module in self.modules()}
        network_used, shared_used = default or kind in kinds, self.shared or "ModuleList" in kinds
        return ["model.network"] * (not network_used) + ["model.shared"] * (not shared_used)

    def make_network(self, spec: Spec, factory: NetworkFactory | None = None) -> nn.Module:
        """A new network of the class ``model.network``, or from ``factory``, if this agent can train it."""
        self._asked_for_network |= factory is None
        kind, factory = (Network, factory) if factory else (self.network_kind, self.network_factory)
        network = factory(spec)
        name, agent = type(network).__name__, type(self).__name__
        for special, trainer in SPECIAL_NETWORKS.items():
            if isinstance(network, special) and not (
                issubclass(kind, special) or special in self.other_kinds
            ):
                raise TsclightError(f"the network {name} needs the agent {trainer}, not {agent}.")
        if not isinstance(network, kind):
            raise TsclightError(f"the agent {agent} needs a {kind.__name__}, which {name} is not.")
        plain = kind is Network and not isinstance(network, tuple(SPECIAL_NETWORKS))
        stepwise = isinstance(network, RecurrentNetwork) and network.stepwise
        local = try_out(network, spec) if plain or stepwise else network.local
        self.local = self._all_local = self._all_local and local
        if self.shared:
            return network
        if plain:
            return PerSignal(spec, factory, local)
        if stepwise and local:
            return PerSignalMemory(spec, factory)
        raise TsclightError(f"the network {name} is one for all the signals: model.shared must be true.")

    def prepare(self, env: Env) -> None:
        if not hasattr(self, "spec"):
            self._build(env.spec)
        elif self.spec is not env.spec and not self.spec.describes_same(env.spec):
            self._builds.switch(self, env.spec, self._build)
        super().prepare(env)

    def prepare_for(self, data: Setting) -> None:
        self.prepare(data.evaluation_env)
        for city in *data.cities[1:], *data.held_out:
            self._refuse_if_tied(data, city)
        super().prepare_for(data)

    def _refuse_if_tied(self, first: Setting, other: Setting) -> None:
        names = first.scenario.name, other.scenario.name
        both = f"One policy cannot control both {names[0]} and {names[1]}"
        if not self.shared and not first.spec.describes_same(other.spec):
            raise TsclightError(f"{both}: with model.shared false, each signal has weights of its own.")
        try:
            self.prepare(other.evaluation_env)
        except Misfit as misfit:
            sizes = [f"{a} {what} against {b}" for what, a, b in size_differences(first.spec, other.spec)]
            raise TsclightError(
                f"{both}: the network is tied to one city, since the shape of its weight {misfit.weight} "
                f"follows the city's{' size (' + ', '.join(sizes) + ')' if sizes else ' layout'}. "
                "FRAP, AttendLight and LanePhase fit any."
            ) from None
        except TsclightError as error:
            raise TsclightError(f"{both}: on {names[1]}, {error}") from None
        self.prepare(first.evaluation_env)

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned and self.global_rank == 0:
            self._warned.add(warning)
            logger.warning("%s", warning)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_builds": Builds()}  # a copy has weights of its own

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["spec"] = store_spec(self.spec)
        checkpoint["hyper_parameters"] = {name: plain_setting(x) for name, x in self.hparams.items()} | {
            "_class_path": plain_setting(type(self))["class_path"],
            "_instantiator": "lightning.pytorch.cli.instantiate_module",
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        trained_on = restore_spec(checkpoint["spec"])
        if not hasattr(self, "spec"):
            self._build(trained_on)
        check_fit(checkpoint["state_dict"], trained_on, self.state_dict(), self.spec)
