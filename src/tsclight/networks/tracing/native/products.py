"""Matrix products, in tiles whose sums stay in registers."""

from contextlib import ExitStack
from itertools import groupby

from torch import Tensor

from tsclight.networks.tracing.native.loops import Function

_LANES = 8
_REGISTERS = 12
"""Of sixteen, those that hold sums."""
_MOST_ROWS = 8


def product(
    out: Tensor, first: Tensor, second: Tensor, start: Tensor | None, gate: Tensor | None
) -> Function:
    """``out = start + first @ second``, all batch × rows × columns. Rows of all but ``first`` are contiguous.

    It is 0 wherever ``gate`` is not above 0, which is a ReLU if that is ``out``, and else a ReLU's gradient.
    """
    f, (batch, rows, columns) = Function(), out.shape
    widths = [_LANES] * (columns // _LANES) + [width for width in (4, 2, 1) if columns % _LANES & width]
    panels = [widths[at : at + 2] for at in range(0, len(widths), 2)]
    if len(panels) > 1 and len(panels[-1]) == 1:
        panels[-2:] = [panels[-2] + panels[-1]]
    column = 0
    for panel, alike in ((panel, len(list(group))) for panel, group in groupby(panels)):
        height = min(_REGISTERS // len(panel), _MOST_ROWS)
        for row, tiles, tall in (0, rows // height, height), (rows - rows % height, 1, rows % height):
            if tiles and tall:
                with ExitStack() as loops:
                    item = loops.enter_context(f.loop(batch))
                    if rows > columns:  # the larger factor is read once
                        down, across = (loops.enter_context(f.loop(n)) for n in (tiles, alike))
                    else:
                        across, down = (loops.enter_context(f.loop(n)) for n in (alike, tiles))
                    counters = item, (down, tall, row), (across, sum(panel), column)
                    _Tile(f, counters, tall, panel).multiply(out, first, second, start, gate)
        column += alike * sum(panel)
    return f


class _Tile:
    """``counters`` has the batch's, and for rows and for columns the counter, its step and its start."""

    def __init__(
        self,
        f: Function,
        counters: tuple[str, tuple[str, int, int], tuple[str, int, int]],
        rows: int,
        widths: list[int],
    ) -> None:
        self.f, self.rows = f, range(rows)
        self.item, self.down, self.across = counters
        self.parts = [(sum(widths[:number]), width) for number, width in enumerate(widths)]

    def multiply(
        self, out: Tensor, first: Tensor, second: Tensor, start: Tensor | None, gate: Tensor | None
    ) -> None:
        f, sums = self.f, {}
        for row in self.rows:
            for column, width in self.parts:
                sums[row, column] = name = f"%s{len(f.lines)}"
                f.lines.insert(0, f"{name} = alloca <{width} x float>")
                value = (
                    "zeroinitializer" if start is None else self._load(self._at(start, row, column), width)
                )
                f.lines.append(f"store <{width} x float> {value}, ptr {name}")
        with f.loop(first.shape[2]) as inner:
            right = [self._load(self._at(second, None, column, inner), width) for column, width in self.parts]
            for row in self.rows:
                left = self._load(self._at(first, row, None, inner), 1)
                for (column, width), factor in zip(self.parts, right, strict=True):
                    kind = f"<{width} x float>"
                    every = f"<{width} x i32> zeroinitializer"
                    wide = f(f"shufflevector <1 x float> {left}, <1 x float> poison, {every}")
                    term, before = (
                        f(f"fmul contract {kind} {wide}, {factor}"),
                        self._load(sums[row, column], width),
                    )
                    f.lines.append(
                        f"store {kind} {f(f'fadd contract {kind} {before}, {term}')}, ptr {sums[row, column]}"
                    )
        for row in self.rows:
            for column, width in self.parts:
                value, place = self._load(sums[row, column], width), self._at(out, row, column)
                kind = f"<{width} x float>"
                if gate is not None:
                    own = gate.data_ptr() == out.data_ptr()
                    level = value if own else self._load(self._at(gate, row, column), width)
                    shut = f(f"fcmp ole {kind} {level}, zeroinitializer")
                    value = f(f"select <{width} x i1> {shut}, {kind} zeroinitializer, {kind} {value}")
                f.lines.append(f"store {kind} {value}, ptr {place}, align 4")

    def _at(self, tensor: Tensor, row: int | None, column: int | None, inner: str = "") -> str:
        """The address of a row and a column of the tile. ``inner`` counts along the one that is None."""
        steps, offset = [(self.item, tensor.stride(0))], 0
        for own, (counter, step, start), stride in zip(
            (row, column), (self.down, self.across), tensor.stride()[1:], strict=True
        ):
            steps.append((inner, stride) if own is None else (counter, step * stride))
            offset += 0 if own is None else (start + own) * stride
        return self.f.address(tensor, steps, offset)

    def _load(self, place: str, width: int) -> str:
        return self.f(f"load <{width} x float>, ptr {place}, align 4")
