"""The plots that a benchmark file can ask for."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

from tsclight.bench.stored import Plot
from tsclight.errors import TsclightError
from tsclight.reports.plots import learning_curves, losses, maps, policies, sweeps_and_bars
from tsclight.reports.plots.canvas import STYLE, as_file
from tsclight.reports.tables import Table

logger = logging.getLogger(__name__)

PLOTS: dict[Plot, tuple[Callable[[Table], Figure | None], str]] = {
    "curves": (
        learning_curves.curves,
        "The learning curves: each point is one evaluation during training. A band is one standard deviation "
        "over the seeds, and a dashed line is a controller that does not train.",
    ),
    "value_error": (
        learning_curves.value_error,
        "The critic's mean squared error in each round, in the reward's units squared.",
    ),
    "sweep": (sweeps_and_bars.sweep, "The figures of the table. A bar is a 95% confidence interval."),
    "bars": (sweeps_and_bars.bars, "The figures of the table. A whisker is a 95% confidence interval."),
    "losses": (
        losses.losses,
        "How much worse each method is than in the baseline. A whisker is a 95% interval.",
    ),
    "heat_map": (
        policies.heat_map,
        "The critic's first W: what each signal (row) takes from each other. A dot marks a row's largest "
        "weight, a solid frame a neighbour, and a dotted frame a signal two roads away.",
    ),
    "reward_scatter": (
        policies.reward_scatter,
        "The rewards of the same decisions in one episode, each scaled from 0 to 1, with their correlation.",
    ),
    "visited_states": (
        policies.visited_states,
        "Vehicles on an incoming lane at the decisions of one episode. The vertical lines are the steps of "
        "E-ST-F's log encoder.",
    ),
}


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes | None
    """None if it could not be drawn; the caption then says why."""
    vector: tuple[tuple[str, bytes], ...] = ()
    """The same as PDF and as SVG, each after its ending."""


def draw(table: Table) -> Iterator[Picture]:
    """The table's plots and then its maps, one protocol at a time. What has nothing to show is left out."""
    parts = [part.trimmed() for part in table.by_protocol()]
    for number, part in enumerate(parts, 1):
        jobs = [(str(kind), partial(_plot, kind, part)) for kind in table.outline.plots]
        maps_of = [(f"delay-{column}", partial(_map, part, column)) for column in part.columns]
        for kind, job in jobs + maps_of * (bool(jobs) and not table.outline.axis):
            name = f"{table.outline.name}-{kind}" + f"-{number}" * (len(parts) > 1)
            try:
                with mpl.rc_context(STYLE):
                    figure, caption = job()
            except TsclightError as error:
                logger.warning("The plot %s is left out. %s", name, error)
                yield Picture(name, f"The plot {kind} could not be drawn. {error}", None)
            else:
                if figure is not None:
                    vector = tuple((ending, as_file(figure, ending)) for ending in ("pdf", "svg"))
                    yield Picture(name, caption, as_file(figure, "png"), vector)


def _plot(kind: Plot, table: Table) -> tuple[Figure | None, str]:
    plot, caption = PLOTS[kind]
    return plot(table), caption


def _map(table: Table, column: str) -> tuple[Figure | None, str]:
    shown = maps.mapped(table, column)
    return maps.delay_map(shown) if shown else None, maps.CAPTION + maps.OF_DIFFERENCE * (len(shown) > 1)
