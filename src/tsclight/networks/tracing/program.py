"""A recording bound to fixed memory: a list of calls to torch's own kernels, which allocate nothing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import torch
from torch import Tag, Tensor
from torch.utils._pytree import tree_map_only

from tsclight.networks.tracing.native import Function, compile_runs, gate_of, translate
from tsclight.networks.tracing.recording import Memory, Recording, Step, Untraceable, View

_ALIGNMENT = 64
_SAME_KERNEL: dict[Any, Callable[..., Callable[[], object]]] = {
    torch.ops.aten.relu.default: lambda out, x: partial(torch.clamp_min, x, 0, out=out),
    torch.ops.aten.clone.default: lambda out, x: partial(out.copy_, x),
    torch.ops.aten._to_copy.default: lambda out, x: partial(out.copy_, x),
}
"""Kernels whose own form with ``out`` makes a temporary and copies it."""


class Program:
    """Does what was recorded, for new inputs of the same shapes and the weights as they are now.

    What follows from neither, such as the edges of a batch of graphs, is worked out once.

    Args:
        recording: what to do.
        inputs: values on which each kernel is tried.
        native: a call uses machine code for the small kernels. ``exactly`` always uses torch's.
        arena: another program's, to share if it is large enough. Each then overwrites the other's outputs.
    """

    def __init__(
        self,
        recording: Recording,
        inputs: Sequence[Tensor],
        native: bool = False,
        arena: Tensor | None = None,
    ) -> None:
        outputs = [view for view in recording.outputs if view is not None]
        steps = list(_needed(recording.steps, outputs))[::-1]
        repeated = [step for step in steps if not step.made or any(x and x.memory.varies for x in step.made)]
        self._places, size = _lay_out(repeated, recording.inputs, outputs)
        if arena is None or len(arena) < size:  # with room for other shapes; untouched pages take no memory
            arena = torch.empty(2 * size, dtype=torch.uint8)
        self.arena = arena
        self._fixed: dict[Memory, Tensor] = {}
        self._inputs = [self._tensor(view) for view in recording.inputs]
        self.outputs = [None if view is None else self._tensor(view) for view in recording.outputs]
        """The next call overwrites them."""
        used = {view.memory for step in steps for view in step.reads}
        self.outside = [memory.outside for memory in used if memory.outside is not None]
        """The weights and constants that it reads."""
        torch._foreach_copy_(self._inputs, list(inputs))
        bound = {id(step): self._bind(step) for step in steps}
        self._exact = [bound[id(step)] for step in repeated]
        self._writers = {view.memory: n for n, step in enumerate(repeated, 1) for view in step.writes}
        self._views = recording.outputs
        self._calls = self._compiled(repeated) if native else self._exact

    def __call__(self, inputs: Sequence[Tensor]) -> None:
        self._run(self._calls, inputs)

    def exactly(self, inputs: Sequence[Tensor], outputs: int) -> None:
        """Work out so many of the outputs, with the very kernels that were recorded."""
        last = max(self._writers.get(view.memory, 0) for view in self._views[:outputs] if view)
        self._run(self._exact[:last], inputs)

    def _run(self, calls: list[Callable[[], object]], inputs: Sequence[Tensor]) -> None:
        with torch._C._InferenceMode(True):  # torch.inference_mode costs as much as several kernels
            torch._foreach_copy_(self._inputs, list(inputs))
            for call in calls:
                call()

    def _compiled(self, steps: list[Step]) -> list[Callable[[], object]]:
        """Each run of kernels that can be translated becomes one call."""
        calls: list[Any] = []
        for step, exact in zip(steps, self._exact, strict=True):
            functions = self._translated(step, exact) if len(step.writes) == 1 else None
            if functions is None:
                calls.append(exact)
            elif calls and isinstance(calls[-1], list):
                calls[-1][-1:] = self._joined(calls[-1][-1], step, functions)
            else:
                calls.append(functions)
        compiled = iter(compile_runs([run for run in calls if isinstance(run, list)]))
        return [next(compiled) if isinstance(call, list) else call for call in calls]

    def _joined(self, before: Function, step: Step, functions: list[Function]) -> list[Function]:
        """A ReLU, or its gradient, is done while the product before it is still in registers."""
        arguments, out = tree_map_only(View, self._tensor, (step.arguments, step.writes[0]))
        gate = gate_of(step.kernel, arguments, out, before) if before.gated else None
        return [before.gated(gate)] if before.gated and gate is not None else [before, *functions]

    def _translated(self, step: Step, exact: Any) -> list[Function] | None:
        out = self._tensor(step.writes[0])
        if step.gives_constant:  # which ``exact`` copies
            return translate(torch.ops.aten.clone.default, exact.args, {}, out)
        arguments, options = tree_map_only(View, self._tensor, (step.arguments, step.options))
        return translate(step.kernel, arguments, options, out)

    def _tensor(self, view: View) -> Tensor:
        memory, start = view.memory, 0
        if memory.outside is not None:
            holder = memory.outside
        elif memory in self._places:
            holder, start = self.arena, self._places[memory] // view.dtype.itemsize
        else:
            holder = self._fixed.setdefault(memory, torch.zeros(memory.size, dtype=torch.uint8))
        tensor = torch.empty(0, dtype=view.dtype)
        return tensor.set_(holder.untyped_storage(), start + view.offset, view.shape, view.strides)

    def _bind(self, step: Step) -> Callable[[], object]:
        """The cheapest call that works, which is made once here."""
        arguments, options = tree_map_only(View, self._tensor, (step.arguments, step.options))
        made = [view and self._tensor(view) for view in step.made]
        for call in _forms(step, arguments, options, made):
            with suppress(TypeError, RuntimeError):
                call()
                return call
        raise Untraceable(f"{step.kernel} cannot be called again")


def _forms(step: Step, arguments: Any, options: Any, made: list[Any]) -> Iterator[Callable[[], object]]:
    """Python's bindings parse their arguments faster than ``torch.ops`` does."""
    kernel, name = step.kernel, step.kernel.overloadpacket.__name__
    plain = partial(kernel._op, *arguments, **options)
    if not made:
        if hasattr(Tensor, name):
            yield partial(getattr(Tensor, name), *arguments, **options)
        yield plain
        return
    if step.gives_constant:
        yield partial(made[0].copy_, plain())
    if kernel in _SAME_KERNEL:
        yield _SAME_KERNEL[kernel](made[0], arguments[0])
    if len(made) == 1 and (with_out := _with_out(kernel)):
        for bindings in torch._C._VariableFunctions, torch._C._nn:
            if hasattr(bindings, name):
                yield partial(getattr(bindings, name), *arguments, **options, out=made[0])
        yield partial(with_out._op, *arguments, **options, **{with_out._schema.arguments[-1].name: made[0]})
    yield partial(_copy_results, plain, made)


@cache
def _with_out(kernel: Any) -> Any:
    """The same kernel with one more argument, which it writes to."""
    wanted = [(x.name, str(x.type)) for x in kernel._schema.arguments]
    for other in (getattr(kernel.overloadpacket, name) for name in kernel.overloadpacket.overloads()):
        *first, last = other._schema.arguments or [None]
        if last is not None and last.is_out and [(x.name, str(x.type)) for x in first] == wanted:
            return other
    return None


def _copy_results(call: Callable[[], Any], made: list[Tensor | None]) -> None:
    results = call()
    for own, result in zip(made, results if isinstance(results, tuple | list) else [results], strict=True):
        if own is not None:
            own.copy_(result)


def _needed(steps: list[Step], outputs: list[View]) -> Iterator[Step]:
    """Last first, the steps that the outputs follow from."""
    wanted = {view.memory for view in outputs}
    for step in reversed(steps):
        if not step.made or any(view and view.memory in wanted for view in step.made):
            wanted.update(view.memory for view in step.reads if not step.reads_only_shapes)
            yield step


def _lay_out(steps: list[Step], inputs: list[View], outputs: list[View]) -> tuple[dict[Memory, int], int]:
    """A place in one arena for all that varies, used again as soon as it is free, and the arena's size."""
    last = {view.memory: turn for turn, step in enumerate(steps) for view in step.reads}
    last |= {view.memory: len(steps) for view in outputs}
    places: dict[Memory, int] = {}
    live: list[Memory] = []

    def place(memory: Memory) -> None:
        start = 0
        for other in sorted(live, key=places.__getitem__):
            if start + memory.size <= places[other]:
                break
            start = -(-(places[other] + other.size) // _ALIGNMENT) * _ALIGNMENT
        places[memory] = start
        live.append(memory)

    for view in inputs:
        place(view.memory)
    for turn, step in enumerate(steps):
        ending = [memory for memory in live if last.get(memory, -1) <= turn]
        for view in filter(None, step.made):
            if donor := _overwritable(step, view, ending):
                places[view.memory] = places[donor]
                live.append(view.memory)
            else:
                place(view.memory)
        live[:] = [memory for memory in live if last.get(memory, -1) > turn]
    return places, max((start + memory.size for memory, start in places.items()), default=0)


def _overwritable(step: Step, made: View, ending: list[Memory]) -> Memory | None:
    """An input that an elementwise kernel can replace with its result, which keeps both in the cache."""
    if Tag.pointwise not in step.kernel.tags or len(step.made) > 1:
        return None
    for memory in ending:
        alike = View(memory, made.dtype, made.shape, made.strides, made.offset)
        if memory.size == made.memory.size and {x for x in step.reads if x.memory is memory} == {alike}:
            return memory
    return None
