"""What a recording took for granted, and whether it still holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import is_
from typing import Any

from torch import Tensor, nn

from tsclight.networks.tracing.recording import Untraceable

_HOOKS = {"_forward_hooks", "_forward_pre_hooks", "_backward_hooks", "_backward_pre_hooks"}
_LIBRARIES = "tsclight.", "torch.", "torch_geometric."
_OF_THE_RUN = {"trainer", "current_epoch", "global_step", "log", "log_dict", "note"}


class Guard:
    """The attributes that a function read from any module, and the tensors that it used."""

    def __init__(self) -> None:
        self._holders: list[dict[str, Any]] = []
        self._names: list[str] = []
        self._values: list[object] = []
        self._hooks: list[dict[int, Any]] = []
        self._tensors: list[Tensor] = []
        self._constants: list[Tensor] = []
        self._states: list[object] = []
        self.sees_all = True
        """Whether every module was a library's, which depends on nothing but its attributes."""

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note each attribute as it is first read."""
        read: dict[tuple[int, str], tuple[dict[str, Any], object]] = {}

        def noting(module: nn.Module, name: str) -> Any:
            if name in _OF_THE_RUN:
                raise Untraceable(f"it reads {name}")
            self.sees_all &= type(module).__module__.startswith(_LIBRARIES)
            own = object.__getattribute__(module, "__dict__")
            for holder in own, own.get("_parameters", {}), own.get("_buffers", {}), own.get("_modules", {}):
                if name in holder:
                    read.setdefault((id(holder), name), (holder, holder[name]))
            return object.__getattribute__(module, name)

        nn.Module.__getattribute__ = noting  # type: ignore[method-assign, assignment]
        try:
            yield
        finally:
            del nn.Module.__getattribute__
        for (_, name), (holder, value) in read.items():
            if name in _HOOKS:
                self._hooks.append(holder[name])
            elif not isinstance(value, dict):
                self._holders.append(holder)
                self._names.append(name)
                self._values.append(value)

    def keep(self, tensors: list[Tensor]) -> None:
        """Weights may change in place, and other tensors not at all."""
        self._tensors = tensors
        self._constants = [x for x in tensors if not isinstance(x, nn.Parameter)]
        self._states = self._present_states()
        if not self.holds() or nn.modules.module._has_any_global_hook():
            raise Untraceable("a module has a hook, or changes itself")

    def holds(self) -> bool:
        same = all(map(is_, map(dict.get, self._holders, self._names), self._values))
        return same and not any(self._hooks) and self._present_states() == self._states

    def _present_states(self) -> list[object]:
        versions = [x._version for x in self._constants]
        return [versions, list(map(Tensor.data_ptr, self._tensors)), [x.requires_grad for x in self._tensors]]
