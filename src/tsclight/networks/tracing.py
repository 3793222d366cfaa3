"""Kept for programs that import ``Traced``. Every network and loss runs as plain torch."""

from collections.abc import Callable
from typing import Any

from torch import Tensor, nn

__all__ = ["Traced"]


class Traced:
    """Calls ``function``. The other arguments change nothing."""

    reason: str | None = "nothing is traced"

    def __init__(
        self, function: Callable[..., Any], module: nn.Module, learns: bool = False, native: bool = False
    ) -> None:
        self.function, self.module, self.learns, self.native = function, module, learns, native

    def recheck(self) -> None:
        """There is no recording to check."""

    def __call__(self, *inputs: Tensor) -> Any:
        return self.function(*inputs)
