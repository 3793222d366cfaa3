"""What all plots share: panels, colours and a legend."""

import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsclight.reports.formats import one_line

STYLE: Any = {
    "text.parse_math": False,  # a label with dollar signs is text
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
}
COLOURS = (
    *("#0072b2", "#d55e00", "#008a63", "#b8508d", "#000000", "#a87800", "#6a3d9a", "#1593a8"),
    *("#8c613c", "#767676", "#e41a1c", "#5f7f0f", "#3d3dff", "#1b4d3e", "#e0218a", "#7a0019"),
)
"""Each has a contrast of at least 3:1 with white, as WCAG asks of graphics."""
_ACROSS = 3
_LEGEND_INCHES = 2.0


def colour(rows: Sequence[str], row: str) -> str:
    """A row's colour, the same in all the plots of a table."""
    return COLOURS[rows.index(row) % len(COLOURS)]


def panels(count: int, size: tuple[float, float] = (4.0, 3.0)) -> tuple[Figure, list[Axes]]:
    """A figure with so many panels, at most three across. A single one is larger."""
    across = 2 if count == 4 else min(count, _ACROSS)
    down, zoom = math.ceil(count / across), 1.3 if count == 1 else 1.0
    figure = Figure((size[0] * across * zoom, size[1] * down * zoom), layout="constrained")
    return figure, [figure.add_subplot(down, across, index + 1) for index in range(count)]


def add_legend(figure: Figure, handles: Mapping[str, Artist]) -> None:
    """One legend for all panels, to their right."""
    labels = [wrapped(label) for label in handles]
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_size_inches(figure.get_figwidth() + _LEGEND_INCHES, max(figure.get_figheight(), 0.21 * lines))
    figure.legend(list(handles.values()), labels, loc="outside right upper")


def as_file(figure: Figure, kind: str) -> bytes:
    """The content of a ``png``, ``pdf`` or ``svg`` file."""
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name may be in any script
        figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


def wrapped(label: str, width: int = 28) -> str:
    return textwrap.fill(one_line(label), width, max_lines=4)
