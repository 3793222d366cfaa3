"""Write a function over tensors of fixed shapes in LLVM's language."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import torch
from torch import Tensor

TYPES = {torch.float32: "float", torch.int64: "i64", torch.bool: "i8"}


class Function:
    """Its text knows shapes and strides, but no addresses: those are its arguments."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.tensors: list[Tensor] = []
        self.result: Tensor | None = None
        self.gated: Callable[[Tensor], Function] | None = None
        """A product has both: its result, and itself with a ReLU or a ReLU's gradient done on the way."""

    def __call__(self, instruction: str) -> str:
        """Add an instruction, and return the name of its result."""
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    @contextmanager
    def loop(self, count: int) -> Iterator[str]:
        """Gives the counter. ``count`` is at least 1."""
        name = f"l{len(self.lines)}"
        self.lines += [f"br label %{name}.before", f"{name}.before:", f"br label %{name}", f"{name}:"]
        yield (counter := self(f"phi i64 [0, %{name}.before], [%{name}.next, %{name}.end]"))
        self.lines += [
            f"br label %{name}.end",
            f"{name}.end:",
            f"%{name}.next = add nuw nsw i64 {counter}, 1",
        ]
        more = self(f"icmp ult i64 %{name}.next, {count}")
        self.lines += [f"br i1 {more}, label %{name}, label %{name}.after", f"{name}.after:"]

    def address(self, tensor: Tensor, steps: Sequence[tuple[str, int]], offset: int = 0) -> str:
        """Of the element at ``offset`` + Σ counter × stride."""
        known = [x.data_ptr() for x in self.tensors]
        if tensor.data_ptr() not in known:
            self.tensors.append(tensor)
        place = f"%p{[*known, tensor.data_ptr()].index(tensor.data_ptr())}"
        for term in [
            *(self(f"mul nsw i64 {counter}, {stride}") for counter, stride in steps if stride),
            offset,
        ]:
            place = (
                self(f"getelementptr inbounds {TYPES[tensor.dtype]}, ptr {place}, i64 {term}")
                if term
                else place
            )
        return place


class Indexed(NamedTuple):
    """A tensor whose place along one axis is read from ``places``."""

    tensor: Tensor
    axis: int
    places: Tensor


def constant(value: float, kind: str = "float") -> str:
    if kind == "i64":
        return str(int(value))
    (rounded,) = struct.unpack("f", struct.pack("f", value))
    return f"0x{struct.pack('>d', rounded).hex()}"


def nest(
    lead: Tensor, out: Tensor | Indexed, body: Callable[..., str], *inputs: Tensor | Indexed | float
) -> Function:
    """``out = body(function, *inputs)`` for each element of ``lead``, in the order of its memory.

    All broadcast to it, ``out`` too: where that is also an input, it accumulates. Values are floats, or whole
    numbers if ``out`` is. Truth is 0 or 1.
    """
    dtype = (
        torch.int64
        if (out.tensor if isinstance(out, Indexed) else out).dtype == torch.int64
        else torch.float32
    )
    # A number is read from memory too, so that the same code serves when a setting changes.
    inputs = tuple(
        x if isinstance(x, Tensor | Indexed) or x in (0, 1) else torch.tensor(x, dtype=dtype) for x in inputs
    )
    f, kind, operands = (
        Function(),
        TYPES[dtype],
        [x for x in (out, *inputs) if isinstance(x, Tensor | Indexed)],
    )
    columns = [column for x in operands for column in _strides(x, lead.shape)]
    axes = _merged(lead, columns)
    with ExitStack() as loops:
        counters = [loops.enter_context(f.loop(size)) for size, _ in axes]
        strides = iter(
            [[(i, own[n]) for i, (_, own) in zip(counters, axes, strict=True)] for n in range(len(columns))]
        )
        places = iter([_place(f, x, strides) for x in operands])
        target, stored = next(places)
        values = [
            _load(f, *next(places), kind) if isinstance(x, Tensor | Indexed) else constant(x, kind)
            for x in inputs
        ]
        result = body(f, *values)
        if stored == "i8":
            result = f(f"zext i1 {f(f'fcmp une float {result}, 0.0')} to i8")
        f.lines.append(f"store {stored} {result}, ptr {target}")
    return f


def _strides(operand: Tensor | Indexed, shape: torch.Size) -> list[tuple[int, ...]]:
    if isinstance(operand, Tensor):
        return [operand.expand(shape).stride()]
    own = list(operand.tensor.stride())
    own[operand.axis] = 0
    return [operand.places.expand(shape).stride(), tuple(own)]


def _merged(lead: Tensor, columns: list[tuple[int, ...]]) -> list[tuple[int, list[int]]]:
    """Outermost first, each loop's length and strides. Axes that follow on in every operand are one loop."""
    axes: list[tuple[int, list[int]]] = []
    for axis in sorted(range(lead.dim()), key=lambda axis: -lead.stride()[axis]):
        size, strides = lead.shape[axis], [column[axis] for column in columns]
        if axes and axes[-1][1] == [size * stride for stride in strides]:
            axes[-1] = axes[-1][0] * size, strides
        elif size > 1:
            axes.append((size, strides))
    return axes


def _place(
    f: Function, operand: Tensor | Indexed, strides: Iterator[list[tuple[str, int]]]
) -> tuple[str, str]:
    if isinstance(operand, Tensor):
        return f.address(operand, next(strides)), TYPES[operand.dtype]
    tensor, axis, index = operand
    asked = f(f"load i64, ptr {f.address(index, next(strides))}")
    # A negative one counts from the end, and no index can lead outside the tensor.
    from_end = f(f"add i64 {asked}, {tensor.shape[axis]}")
    inside = f(f"call i64 @llvm.umin.i64(i64 {asked}, i64 {from_end})")
    inside = f(f"call i64 @llvm.umin.i64(i64 {inside}, i64 {tensor.shape[axis] - 1})")
    return f.address(tensor, [*next(strides), (inside, tensor.stride(axis))]), TYPES[tensor.dtype]


def _load(f: Function, place: str, stored: str, kind: str) -> str:
    value = f(f"load {stored}, ptr {place}")
    if stored == kind:
        return value
    if stored != "i8":
        raise TypeError("whole numbers and floats do not mix here")
    return f(f"{'zext' if kind == 'i64' else 'uitofp'} i8 {value} to {kind}")
