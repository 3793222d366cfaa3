"""torch's kernels as loop nests. Any that is not here, or that is large, stays torch's."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.utils._pytree import tree_leaves

from tsclight.networks.tracing.native import formulas
from tsclight.networks.tracing.native.formulas import FORMULAS, WHOLE_FORMULAS
from tsclight.networks.tracing.native.loops import TYPES, Function, Indexed, nest
from tsclight.networks.tracing.native.products import product

MOST_ELEMENTS = 500_000
MOST_PRODUCTS = 20_000_000
"""Multiplications in a matrix product. torch spreads a large one over its threads, so they divide this."""
_MOST_INNER = 64


def translate(kernel: Any, arguments: Any, options: dict[str, Any], out: Tensor) -> list[Function] | None:
    """Functions that do what the kernel does. ``out`` is its result, or what it changes in place."""
    tensors = [x for x in tree_leaves((out, arguments, options)) if isinstance(x, Tensor)]
    if any(x.dtype not in TYPES or not 0 < x.numel() <= MOST_ELEMENTS for x in tensors):
        return None
    name, named = kernel.overloadpacket.__name__, kernel._schema.arguments
    given = [*arguments, *(options.get(x.name, x.default_value) for x in named[len(arguments) :])]
    try:
        if name in _OTHERS:
            return _OTHERS[name](out, *given)
        formula = (WHOLE_FORMULAS if out.dtype == torch.int64 else FORMULAS)[name]
        return [nest(out, out, formula, *given)]
    except (KeyError, TypeError, RuntimeError, OverflowError):  # a form of it that is not written here
        return None


def gate_of(kernel: Any, arguments: Any, out: Tensor, before: Function) -> Tensor | None:
    """If the kernel is a ReLU or its gradient, in place on the product ``before``, what it looks at."""
    name = kernel.overloadpacket.__name__
    if name != "relu" and (name != "threshold_backward" or arguments[2] != 0):
        return None
    tensors: Any = out, arguments[0], before.result, arguments[name != "relu"]
    if not all(x is not None and x.is_contiguous() and x.numel() == out.numel() for x in tensors):
        return None
    return tensors[3] if len({x.data_ptr() for x in tensors[:3]}) == 1 else None


def _copy(out: Tensor, source: Tensor | Indexed | float, *_: Any) -> list[Function]:
    return [nest(out, out, lambda f, x: x, source)]


def _power(out: Tensor, x: Tensor, exponent: Any) -> list[Function] | None:
    if isinstance(exponent, Tensor) or exponent not in (1, 2) or out.dtype != torch.float32:
        return None
    return [nest(out, out, formulas.multiply, x, x if exponent == 2 else 1.0)]


def _unslice(
    out: Tensor, x: Tensor, _: list[int], axis: int, start: int, end: int, step: int
) -> list[Function]:
    return [*_copy(out, 0), *_copy(torch.ops.aten.slice(out, axis, start, end, step), x)]


def _pick(out: Tensor, x: Tensor, indices: list[Tensor | None]) -> list[Function] | None:
    *whole, index = indices
    if any(other is not None for other in whole) or index is None or index.dim() != 1:
        return None
    return _copy(out, Indexed(x, len(whole), _along(index, len(whole), out)))


def _join(out: Tensor, parts: list[Tensor], axis: int) -> list[Function]:
    places = out.split([part.shape[axis] for part in parts], axis)
    return [f for place, part in zip(places, parts, strict=True) for f in _copy(place, part)]


def _reduce(out: Tensor, x: Tensor, axes: Any, body: Callable[..., str]) -> Function:
    reduced = [axis % x.dim() for axis in axes] if axes else range(x.dim())
    sums = out.view([1 if axis in reduced else size for axis, size in enumerate(x.shape)])
    return nest(x, sums, body, sums, x)


def _sum(out: Tensor, x: Tensor, axes: Any = None, *_: Any) -> list[Function]:
    body = WHOLE_FORMULAS["add"] if out.dtype == torch.int64 else formulas.accumulate
    return [*_copy(out, 0), _reduce(out, x, axes if isinstance(axes, list) else None, body)]


def _mean(out: Tensor, x: Tensor, *others: Any) -> list[Function]:
    return [*_sum(out, x, *others), nest(out, out, formulas.divide, out, x.numel() / out.numel())]


def _norm(out: Tensor, x: Tensor, order: float, axes: Any, *_: Any) -> list[Function] | None:
    if order != 2:
        return None
    squares = _reduce(
        out, x, axes, lambda f, total, y: formulas.accumulate(f, total, formulas.multiply(f, y, y))
    )
    return [*_copy(out, 0), squares, nest(out, out, formulas.root, out)]


def _along(index: Tensor, axis: int, like: Tensor) -> Tensor:
    if index.dtype != torch.int64:
        raise TypeError("only whole numbers are indices here")
    return index.view([-1 if other == axis % like.dim() else 1 for other in range(like.dim())])


def _scatter(
    out: Tensor, axis: int, index: Tensor, x: Tensor, body: Callable[..., str]
) -> list[Function] | None:
    if out.dtype != torch.float32:
        return None
    return [nest(x, Indexed(out, axis, index), body, Indexed(out, axis, index), x)]


def _scatter_reduce(
    out: Tensor, _: Tensor, axis: int, index: Tensor, x: Tensor, how: str, with_own: bool
) -> list[Function] | None:
    if (
        how != "amax"
        or index.shape != x.shape
        or not (largest := _scatter(out, axis, index, x, formulas.larger))
    ):
        return None
    return [nest(x, Indexed(out, axis, index), lambda f, least: least, -torch.inf)] * (not with_own) + largest


def _index_add(
    out: Tensor, start: Tensor, axis: int, index: Tensor, x: Tensor, alpha: float
) -> list[Function] | None:
    added = alpha == 1 and _scatter(out, axis, _along(index, axis, x), x, formulas.add)
    return [*_copy(out, start), *added] if added else None


def _multiply(
    out: Tensor, start: Tensor | None, first: Tensor, second: Tensor, beta: float = 1, alpha: float = 1
) -> list[Function] | None:
    inner = first.shape[-1]
    if (beta, alpha, out.dtype, out.stride(-1)) != (1, 1, torch.float32, 1):
        return None
    if inner * out.numel() > MOST_PRODUCTS / min(torch.get_num_threads(), 4):
        return None
    if second.stride(-1) != 1 and start is None and 4 * (first.numel() + out.numel()) < second.numel():
        # The transposed product has far less to rearrange.
        turned = torch.empty(out.mT.shape)
        return [*(_multiply(turned, None, second.mT, first.mT) or ()), *_copy(out, turned.mT)]
    piece = max(size for size in range(1, _MOST_INNER + 1) if inner % size == 0)
    if inner > 4 * piece >= _MOST_INNER and out.dim() == 2 and second.stride(-1) == 1:
        # A weight's gradient sums over all samples. Piece by piece, both factors stay in the cache.
        left, right = first.unflatten(1, (-1, piece)).transpose(0, 1), second.unflatten(0, (-1, piece))
        sums = out.expand(len(left), -1, -1)
        return [*_copy(out, 0 if start is None else start), product(sums, left, right, sums, None)]
    before: list[Function] = []
    operands = [None if start is None else start.expand(out.shape), second]
    for number, x in enumerate(operands):
        if x is not None and x.stride(-1) != 1 and x.shape[-1] > 1:
            operands[number] = packed = torch.empty(x.shape)
            before += _copy(packed, x)
    out, first, start, second = (x if x is None or x.dim() == 3 else x[None] for x in (out, first, *operands))  # type: ignore[assignment]
    plain = product(out, first, second, start, None)
    plain.result = out
    plain.gated = lambda gate: product(out, first, second, start, gate.view(out.shape))
    return [*before, plain]


_OTHERS: dict[str, Callable[..., list[Function] | None]] = {
    "clone": _copy,
    "_to_copy": _copy,
    "copy_": lambda out, _, source, *__: _copy(out, source),
    "pow": _power,
    "slice_backward": _unslice,
    "index": _pick,
    "cat": _join,
    "stack": lambda out, parts, axis: _join(out, [part.unsqueeze(axis) for part in parts], axis),
    "sum": _sum,
    "mean": _mean,
    "linalg_vector_norm": _norm,
    "index_select": lambda out, x, axis, index: _copy(out, Indexed(x, axis, _along(index, axis, out))),
    "gather": lambda out, x, axis, index, _: _copy(out, Indexed(x, axis, index)),
    "scatter_add_": lambda out, _, axis, index, x: (
        _scatter(out, axis, index, x, formulas.add) if index.shape == x.shape else None
    ),
    "scatter_reduce_": _scatter_reduce,
    "index_add": _index_add,
    "mm": lambda out, first, second: _multiply(out, None, first, second),
    "bmm": lambda out, first, second: _multiply(out, None, first, second),
    "addmm": _multiply,
    "baddbmm": _multiply,
}
