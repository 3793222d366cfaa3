"""The board from which threads take the episodes of a call, without locks and without Python.

Waking a sleeping thread takes about as long as a batch's steps between two decisions. So a helper stays in
compiled code and watches the board for a moment, in case another call follows. Whoever is free takes an
episode: if no helper is awake, the caller runs them all.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from tsclight.arrays import Ints
from tsclight.simulators.builtin.compiling import part

DONE, NEEDS_ROOM, BAD_PHASE, OPEN, TAKEN = range(5)
"""What a board says of an episode. The first three are also the outcomes of a call."""
START, STEPS = 1, 2
"""Columns of an episode's row. Its status is the first."""

_instruction: Callable[[Any], Callable[..., Any]] = intrinsic


def new_board(episodes: int) -> Ints:
    return np.zeros((episodes, 16), dtype=np.int64)  # no two rows share a cache line


@part
def post(board: Ints, start: int, steps: int) -> None:
    """Offer every episode, to be run for so many steps from step ``start``."""
    for episode in range(len(board)):
        board[episode, START], board[episode, STEPS] = start, steps
        set_status(board[episode], OPEN)


@part
def take(board: Ints, episode: int) -> bool:
    return _status(board[episode]) == OPEN and _swap_status(board[episode], OPEN, TAKEN)


@part
def outcome(board: Ints) -> int:
    """The worst status of all episodes: ``OPEN`` or more until the call is over."""
    worst = DONE
    for episode in range(len(board)):
        worst = max(worst, _status(board[episode]))
    return worst


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, values[0]).data


@_instruction
def _status(_: Any, row: Any) -> Any:
    return types.int64(row), lambda *call: call[1].load_atomic(_address(*call), "acquire", 8)


@_instruction
def set_status(_: Any, row: Any, status: Any) -> Any:
    """Whoever reads the new status also sees everything that was written before it."""
    return types.int64(row, types.int64), (
        lambda *call: call[1].atomic_rmw("xchg", _address(*call), call[3][1], "acq_rel")
    )


@_instruction
def _swap_status(_: Any, row: Any, old: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.extract_value(builder.cmpxchg(address, *values[1:], "acq_rel", "acquire"), 1)

    return types.boolean(row, types.int64, types.int64), emit
