"""Use a function's recorded kernels in its place, for as long as they give what it gives."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from tsclight.networks.tracing.guards import Guard
from tsclight.networks.tracing.program import Program
from tsclight.networks.tracing.recording import Untraceable, record

logger = logging.getLogger(__name__)

_RECORDED_AT = 3
"""A call with new shapes may be the only one, so the first few are not recorded."""
_CHECK_EVERY = 8
"""After so many times as many calls as before, the function is called again and compared."""
_MOST_SHAPES = 8
_MOST_RECORDINGS = 24
"""Between two calls of ``recheck``."""


@dataclass
class _Shape:
    """What is known of the calls with one set of shapes."""

    next_check: int
    calls: int = 0
    program: Program | None = None
    guard: Guard = field(default_factory=Guard)
    weights: list[Tensor] = field(default_factory=list)
    """Those that have a gradient."""


class Traced:
    """A function of tensors that uses a module, and returns a tensor or a tuple of them.

    On the CPU it runs the same kernels as the function, and so gives the same bits. It is recorded again if
    an attribute that it read changes, and is compared with the function at growing intervals and after each
    ``recheck``. Where it cannot be sure (dropout, hooks, a branch on a value, a GPU) it calls the function.

    Args:
        function: it must change nothing.
        module: whose weights it reads.
        learns: the first result is a loss, whose gradients are worked out with it. No other result has any.
        native: compile the small kernels, whose results then agree only to rounding. So that a resumed run
            gets the same bits, it is done at the very first call.
    """

    def __init__(
        self, function: Callable[..., Any], module: nn.Module, learns: bool = False, native: bool = False
    ) -> None:
        self.function, self.module, self.learns, self.native = function, module, learns, native
        self._recorded_at = 1 if native else _RECORDED_AT
        self.reason: str | None = None
        """Why it has gone back to the function for good, if it has."""
        self._shapes: dict[tuple[object, ...], _Shape] = {}
        self._recordings = 0
        self._single = False
        self._arena: Tensor | None = None

    def recheck(self) -> None:
        """A user's module may have changed in a way that no attribute shows, as when a new round starts."""
        self._recordings = 0
        for shape in self._shapes.values():
            if not shape.guard.sees_all:
                shape.next_check = shape.calls + 1

    def __call__(self, *inputs: Tensor) -> Any:
        if self.reason or torch.is_grad_enabled() != self.learns or not _plain_cpu(inputs[0]):
            return self.function(*inputs)
        key = self.module.training, *[(x.shape, x.stride(), x.dtype) for x in inputs]
        if (shape := self._shapes.get(key)) is None:
            if len(self._shapes) == _MOST_SHAPES:
                del self._shapes[min(self._shapes, key=lambda key: self._shapes[key].calls)]
            shape = self._shapes[key] = _Shape(self._recorded_at)
        shape.calls += 1
        if shape.program is not None and not shape.guard.holds():
            shape.program, shape.next_check = None, shape.calls
        if shape.calls >= shape.next_check:
            expected = self.function(*inputs)
            if not self._passes_check(shape, inputs, expected):
                return expected
        if shape.program is None:
            return self.function(*inputs)
        shape.program(inputs)
        return self._results(shape)

    def _results(self, shape: _Shape) -> Any:
        assert shape.program is not None
        outputs: list[Any] = shape.program.outputs
        if not self.learns:
            return outputs[0].clone() if self._single else tuple(x.clone() for x in outputs)
        count = len(outputs) - len(shape.weights)
        loss = _KnownGradients.apply(outputs[0], outputs[count:], *shape.weights)
        return loss if self._single else (loss, *(x.clone() for x in outputs[1:count]))

    def _passes_check(self, shape: _Shape, inputs: Sequence[Tensor], expected: Any) -> bool:
        """Run the program, recorded anew if need be, and compare its results with the function's."""
        self._single = isinstance(expected, Tensor)
        wanted = [expected] if self._single else expected
        shape.next_check = shape.calls * _CHECK_EVERY
        try:
            if not _agrees(shape.program, inputs, wanted):
                self._record(shape, inputs)
                if not _agrees(shape.program, inputs, wanted):
                    raise Untraceable("it gives something else when it is called again")
                shape.next_check = shape.calls + 1
        except Exception as error:  # the function itself has just worked
            self.reason, self._shapes = str(error) or repr(error), {}
            logger.debug("%s is not traced: %s", self.function, self.reason)
        return self.reason is None

    def _record(self, shape: _Shape, inputs: Sequence[Tensor]) -> None:
        self._recordings += 1
        if self._recordings > _MOST_RECORDINGS:
            raise Untraceable("it changes all the time")
        weights = [x for x in self.module.parameters() if x.requires_grad] if self.learns else []
        shape.guard = guard = Guard()

        def whole(*own: Tensor) -> list[Any]:
            with guard.watching():
                results = self.function(*own)
            results = [results] if isinstance(results, Tensor) else list(results)
            if not self.learns:
                return results
            gradients = torch.autograd.grad(results[0], weights, allow_unused=True)
            shape.weights = [x for x, found in zip(weights, gradients, strict=True) if found is not None]
            return results + [gradient for gradient in gradients if gradient is not None]

        with torch.inference_mode(False), torch.set_grad_enabled(self.learns):
            recording = record(whole, [x.clone() for x in inputs])
            with torch.no_grad():
                shape.program = Program(recording, inputs, self.native, self._arena)
        self._arena = shape.program.arena
        guard.keep(shape.program.outside)


def _plain_cpu(tensor: Tensor) -> bool:
    """Whether torch would just run the kernels."""
    watched = torch._C._is_torch_function_mode_enabled() or torch.is_anomaly_enabled()
    return tensor.is_cpu and not (watched or torch.is_autocast_enabled("cpu"))


def _agrees(program: Program | None, inputs: Sequence[Tensor], wanted: Sequence[Tensor]) -> bool:
    if program is None:
        return False
    program.exactly(inputs, len(wanted))
    return all(x is not None and x.equal(y) for x, y in zip(program.outputs, wanted, strict=False))


class _KnownGradients(torch.autograd.Function):
    """A loss whose gradients are worked out already. Autograd only hands them on, to hooks and to DDP."""

    @staticmethod
    def forward(context: Any, loss: Tensor, gradients: list[Tensor], *weights: Tensor) -> Tensor:
        context.gradients = torch._foreach_clone(gradients)
        return loss.clone()

    @staticmethod
    def backward(context: Any, factor: Tensor) -> Any:
        gradients, context.gradients = context.gradients, None  # so that autograd need not copy them
        return None, None, *(gradients if factor.item() == 1 else torch._foreach_mul(gradients, factor))
