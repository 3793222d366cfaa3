"""Plots that look inside a run's policy, or play an episode of it. Each takes an entry's first seed."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tsclight.arrays import Floats, Ints
from tsclight.env import (
    Action,
    DistanceGap,
    EfficientPressureReward,
    Env,
    Queue,
    Reward,
    StepTravelTime,
    TimeLoss,
    Traffic,
)
from tsclight.reports.plots.canvas import add_legend, colour, panels, wrapped
from tsclight.reports.tables import Entry, Table

Seen = TypeVar("Seen")

_SUMMED: dict[str, Reward] = {"distance gap": DistanceGap(), "step travel time": StepTravelTime()}
_OTHERS: dict[str, Reward] = {
    "queue length": Queue(),
    "efficient pressure": EfficientPressureReward(),
    "time loss": TimeLoss(),
}
_MOST_FRAMED = 64


def watch(folder: Path, look: Callable[[Traffic], Seen]) -> list[Seen]:
    """Play a run's evaluation episode, and ``look`` at the traffic at each decision."""
    import torch

    from tsclight.runs.api import load_run

    with closing(load_run(folder)) as run, torch.inference_mode():
        env, seen = run.data.evaluation_env, []
        policy = run.agent.policy(env, np.random.default_rng(run.data.seed))

        def watched(env: Env) -> Ints | Action:
            seen.append(look(env.truth))
            return policy(env)

        env.run(watched)
    return seen


def lane_counts(folder: Path) -> Ints:
    """The vehicles on each incoming lane at each decision of its signal."""

    def look(traffic: Traffic) -> Floats:
        deciding = traffic.due[..., None] & traffic.layout.incoming_mask
        return traffic.incoming(traffic.lanes.vehicles)[deciding]

    return np.concatenate(watch(folder, look)).astype(np.int64)


def rewards_of(folder: Path) -> dict[str, Floats]:
    """DenseLight's five rewards, for each decision but a signal's first."""
    rewards = _SUMMED | _OTHERS

    def look(traffic: Traffic) -> Floats:
        return np.stack([reward(traffic)[traffic.due & (traffic.time > 0)] for reward in rewards.values()])

    return dict(zip(rewards, np.concatenate(watch(folder, look), axis=1), strict=True))


def first_weights(folder: Path) -> tuple[Floats, Ints | None] | None:
    """The critic's first learned W, and the roads between signals unless W spans only a block."""
    from tsclight.networks.denselight import Exchange
    from tsclight.runs.api import load_run

    with closing(load_run(folder)) as run:
        for module in getattr(run.agent, "critic", run.agent).modules():
            if isinstance(module, Exchange) and module.kind in ("dense", "softmax"):
                weights, spec = module.weights().detach().numpy(), run.data.spec
                return weights, spec.edges if len(weights) == spec.signals else None
    return None


def visited_states(table: Table) -> Figure | None:
    """E-ST-F, figure 3."""
    runs = _folders(table)
    columns = list(dict.fromkeys(entry.column for entry, _ in runs))
    if not runs:
        return None
    figure, all_axes = panels(len(columns))
    handles: dict[str, Artist] = {}
    for entry, folder in runs:
        axes, counts = all_axes[columns.index(entry.column)], np.bincount(lane_counts(folder))
        share = np.where(counts > 0, counts / counts.sum(), np.nan)
        (handles[entry.row],) = axes.plot(share, color=colour(table.rows, entry.row), marker=".", ms=3, lw=1)
    for axes, column in zip(all_axes, columns, strict=True):
        for step in np.expm1(np.arange(1, np.log1p(max(axes.get_xlim()[1], 0)))):
            axes.axvline(step, color="#777777", ls=":", lw=1)
        axes.set(
            title=wrapped(column, 40), xlabel="vehicles on a lane", ylabel="share of visits", yscale="log"
        )
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    add_legend(figure, handles)
    return figure


def reward_scatter(table: Table) -> Figure | None:
    """DenseLight, figure 2, under the policy of the table's last run."""
    if not (runs := _folders(table)):
        return None
    entry, folder = runs[-1]
    rewards = rewards_of(folder)
    if len(rewards["time loss"]) < 2:
        return None
    scaled = {name: (x - x.min()) / (np.ptp(x) or 1) for name, x in rewards.items()}
    figure, all_axes = panels(len(_SUMMED) * len(_OTHERS), (3.2, 2.7))
    size = np.clip(5000 / len(rewards["time loss"]), 4, 30)
    for index, axes in enumerate(all_axes):
        y, x = list(_SUMMED)[index // len(_OTHERS)], list(_OTHERS)[index % len(_OTHERS)]
        axes.scatter(scaled[x], scaled[y], s=size, alpha=0.3, lw=0, color=colour(list(_SUMMED), y))
        varies = scaled[x].any() and scaled[y].any()
        title = f"r = {np.corrcoef(scaled[x], scaled[y])[0, 1]:.2f}" if varies else "constant"
        axes.set(xlabel=x, ylabel=y, title=title)
    figure.suptitle(wrapped(f"Played by the run '{entry.row}' on {entry.column}", 90))
    return figure


def heat_map(table: Table) -> Figure | None:
    """DenseLight, figure 6."""
    trained = [(entry, folder) for entry, folder in _folders(table) if entry.runs[0].trained]
    found = [(entry, learned) for entry, folder in trained if (learned := first_weights(folder))]
    if not found:
        return None
    figure, all_axes = panels(len(found), (4.6, 4.0))
    for axes, (entry, (weights, edges)) in zip(all_axes, found, strict=True):
        if weights.min() < 0:
            image = axes.imshow(weights, cmap="RdBu_r", vmin=-abs(weights).max(), vmax=abs(weights).max())
        else:
            image = axes.imshow(weights, cmap="Blues")
        figure.colorbar(image, ax=axes, shrink=0.8)
        size = min(300 / len(weights), 25)
        axes.scatter(abs(weights).argmax(1), range(len(weights)), s=size, c="#ffd400", ec="black", lw=0.5)
        if edges is not None and len(weights) <= _MOST_FRAMED:
            _frame_neighbours(axes, edges, len(weights))
        axes.set(title=wrapped(f"{entry.row}, {entry.column}", 40), xlabel="from signal", ylabel="to signal")
        axes.locator_params(integer=True)
        axes.grid(False)
    return figure


def _frame_neighbours(axes: Axes, edges: Ints, signals: int) -> None:
    near = np.eye(signals, dtype=bool)
    near[edges[1], edges[0]] = True
    for cells, style in (near & ~np.eye(signals, dtype=bool), "-"), (near @ near & ~near, ":"):
        for row, column in np.argwhere(cells):
            corner = column - 0.42, row - 0.42
            axes.add_patch(Rectangle(corner, 0.84, 0.84, fill=False, ec="#007a3d", ls=style, lw=0.9))


def _folders(table: Table) -> list[tuple[Entry, Path]]:
    return [(entry, folder) for entry in table.filled if (folder := entry.runs[0].folder)]
