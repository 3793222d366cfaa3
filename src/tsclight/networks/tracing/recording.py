"""Note the kernels that a function runs, and where in memory each reads and writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import torch
from torch import Tag, Tensor
from torch.multiprocessing.reductions import StorageWeakRef
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

_LEAVE_TORCH = Tensor.numpy, Tensor.tolist, Tensor.__array__, Tensor.data_ptr, Tensor.__dlpack__
_READ_ONLY_SHAPES = {
    "zeros_like",
    "ones_like",
    "empty_like",
    "full_like",
    "new_zeros",
    "new_ones",
    "new_full",
}
_READ_ONLY_SHAPES |= {"new_empty", "new_empty_strided"}


class Untraceable(Exception):
    """The kernels that the function runs, or their effect, may differ from call to call."""


@dataclass(eq=False)
class Memory:
    """A tensor's storage. ``outside`` holds one that was there before the call, such as a weight's."""

    size: int
    outside: Tensor | None = None
    varies: bool = False
    """Whether it follows from the inputs or the weights."""


@dataclass(frozen=True)
class View:
    """A tensor, without its values."""

    memory: Memory
    dtype: torch.dtype
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: int


class Step(NamedTuple):
    """One kernel. ``made`` is empty for one that works in place, and has None for a result not asked for."""

    kernel: Any
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    made: list[View | None]

    @property
    def reads(self) -> list[View]:
        return [leaf for leaf in tree_leaves((self.arguments, self.options)) if isinstance(leaf, View)]

    @property
    def writes(self) -> list[View]:
        return [view for view in self.made if view] or _written(self)

    @property
    def gives_constant(self) -> bool:
        return len(self.made) == 1 and (
            self.reads_only_shapes or not any(x.memory.varies for x in self.reads)
        )

    @property
    def reads_only_shapes(self) -> bool:
        return self.kernel.overloadpacket.__name__ in _READ_ONLY_SHAPES


@dataclass
class Recording:
    """Views are no steps: they only describe the same memory in another way."""

    inputs: list[View] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    outputs: list[View | None] = field(default_factory=list)


def record(function: Callable[..., Sequence[Tensor | None]], inputs: Sequence[Tensor]) -> Recording:
    """Call ``function``, and return what it did. It may change no tensor that it did not make."""
    recorder = _Recorder()
    recording = recorder.recording
    recording.inputs = [recorder.view(x, made=True) for x in inputs]
    for view in recording.inputs:
        view.memory.varies = True
    with _StaysInTorch(), recorder:
        outputs = function(*inputs)
    recording.outputs = [None if x is None else recorder.view(x) for x in outputs]
    return recording


class _Recorder(TorchDispatchMode):
    def __init__(self) -> None:
        super().__init__()
        self.recording = Recording()
        self._memories: dict[StorageWeakRef, Memory] = {}  # a weak reference keeps its address from reuse

    def view(self, tensor: Tensor, made: bool = False) -> View:
        if not tensor.is_cpu or tensor.layout != torch.strided or tensor.is_conj() or tensor.is_neg():
            raise Untraceable("a tensor is not a plain one on the CPU")
        storage = tensor.untyped_storage()
        if (key := StorageWeakRef(storage)) not in self._memories:
            is_weight = not made and (tensor.requires_grad or isinstance(tensor, torch.nn.Parameter))
            self._memories[key] = Memory(storage.nbytes(), None if made else tensor, is_weight)
        shape, offset = tuple(tensor.shape), int(tensor.storage_offset())
        return View(self._memories[key], tensor.dtype, shape, tensor.stride(), offset)

    def __torch_dispatch__(self, kernel: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        arguments, options = tree_map_only(Tensor, self.view, (args, kwargs or {}))
        step = Step(kernel, arguments, options, [])
        reads = step.reads
        varies = not step.reads_only_shapes and any(view.memory.varies for view in reads)
        _refuse_if_unsteady(step, varies)
        written = [] if Tag.inplace_view in kernel.tags else _written(step)
        if any(view.memory.outside is not None or view in self.recording.inputs for view in written):
            raise Untraceable(f"{kernel} changes a tensor that outlives the call")
        result = kernel(*args, **(kwargs or {}))
        results = result if isinstance(result, tuple | list) else [result]
        views = [self.view(x, made=True) if isinstance(x, Tensor) else None for x in results]
        known = {view.memory for view in reads}
        if not written and all(view is None or view.memory in known for view in views):
            return result
        if not written:
            step.made.extend(views)
        for view in filter(None, written or views):
            view.memory.varies = varies or bool(written)
        self.recording.steps.append(step)
        return result


def _written(step: Step) -> list[View]:
    named = step.kernel._schema.arguments
    given = dict(zip((argument.name for argument in named), step.arguments, strict=False)) | step.options
    changed = [given.get(x.name) for x in named if x.alias_info is not None and x.alias_info.is_write]
    return [leaf for leaf in tree_leaves(changed) if isinstance(leaf, View)]


def _refuse_if_unsteady(step: Step, varies: bool) -> None:
    kernel, tags = step.kernel, step.kernel.tags
    if Tag.nondeterministic_seeded in tags or "batch_norm" in kernel.name() or kernel.namespace != "aten":
        raise Untraceable(f"{kernel} may draw random numbers, or keep a state")
    by_numbers = kernel is torch.ops.aten.index.Tensor and all(x.dtype != torch.bool for x in step.reads[1:])
    if varies and not by_numbers and {Tag.data_dependent_output, Tag.dynamic_output_shape} & set(tags):
        raise Untraceable(f"what follows {kernel} depends on the values")


class _StaysInTorch(TorchFunctionMode):
    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if function in _LEAVE_TORCH:
            raise Untraceable(f"{function.__name__} hands values to Python")
        return function(*args, **(kwargs or {}))
