"""The learning curve on each paper's page, kept as a CSV because results.csv has only final figures."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from tsclight.bench.collect import read_history
from tsclight.bench.finished_run import DRAW_KEYS, Run, describe_timing, with_unit
from tsclight.bench.published import PAPERS, Paper
from tsclight.csvs import csv_text
from tsclight.runs.config.files import PAPER

SCENARIO = "jinan1"
DRIFT = 0.03
_HEADROOM = 1.4
_HEADER = "method", "seed", "episodes", "figure"

Curves = dict[tuple[str, int], dict[int, float]]
"""By method and seed: its paper's metric after so many episodes."""


def methods_of(paper: Paper) -> tuple[str, str]:
    return paper.own[0], PAPER + paper.own[0]


def _evaluations(run: Run, metric: str) -> dict[int, float]:
    rows = read_history(run.folder).rows if run.folder and run.trained else []
    return {int(row["episodes"]): row[metric] for row in rows if metric in row}


def curves_of(runs: Sequence[Run]) -> Curves:
    """Those of the runs that are of a paper's best method, as shipped. Draws come after the training."""
    return {
        (run.subject.method, run.seed): curve
        for paper in PAPERS.values()
        for run in runs
        if run.subject.method in methods_of(paper) and run.subject.scenario == SCENARIO
        if not run.overrides and not run.outdated and run.timing == describe_timing(paper.protocol)
        if all(part.partition("=")[0] in ("", *DRAW_KEYS) for part in run.subject.settings.split("; "))
        if (curve := _evaluations(run, paper.metrics[0]))
    }


def drifts(runs: Sequence[Run]) -> Iterator[str]:
    """A warning for each run whose last ten evaluations are well above its best, as if it had unlearned."""
    for run in runs:
        times = list(_evaluations(run, "travel_time").values())
        if times and (share := fmean(times[-10:]) / min(times) - 1) > DRIFT:
            yield f"warning: {run.folder} ends {share:.1%} above its best travel_time, {min(times):.2f}."


def read_curves(path: Path) -> Curves:
    curves: Curves = defaultdict(dict)
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines() if path.exists() else []):
        curves[row["method"], int(row["seed"])][int(row["episodes"])] = float(row["figure"])
    return dict(curves)


def write_curves(curves: Curves, path: Path) -> None:
    rows = [(*key, at, round(x, 2)) for key, curve in sorted(curves.items()) for at, x in curve.items()]
    path.parent.mkdir(exist_ok=True)
    path.write_text(csv_text([_HEADER, *rows]), encoding="utf-8")


def draw(paper: Paper, curves: Curves, runs: Sequence[Run], path: Path) -> None:
    """A line for each seed, beside the published figure and MaxPressure's where there are such."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from tsclight.reports.plots.canvas import COLOURS, STYLE

    metric, methods = paper.metrics[0], methods_of(paper)
    if not (own := {key: curve for key, curve in sorted(curves.items()) if key[0] in methods}):
        return
    published = None if paper.not_comparable else paper.figure(metric, methods[0], SCENARIO)
    rule = (
        run.figures[metric]
        for run in runs
        if run.subject[:2] == ("max_pressure", SCENARIO) and run.timing == describe_timing(paper.protocol)
        if run.subject.settings.partition("=")[0] in ("", "data.protocol") and not run.draws
    )
    with mpl.rc_context(STYLE):
        figure = Figure((5.6, 2.8), layout="constrained")
        axes, lines = figure.add_subplot(), {}
        for (method, _), curve in own.items():
            shade = COLOURS[methods.index(method)]
            (lines[method],) = axes.plot(list(curve), list(curve.values()), ".-", color=shade, lw=1.2, ms=3)
        for label, level, style in ("published", published, "--"), ("max_pressure", next(rule, None), ":"):
            if level:
                lines[label] = axes.axhline(level, color="black", ls=style, lw=1)
        lowest = min(min(line.get_ydata()) for line in axes.lines)
        top = _HEADROOM * max(list(curve.values())[-1] for curve in own.values())
        axes.set(xlabel="episodes trained", ylabel=with_unit(metric), ylim=(0.97 * lowest, top))
        axes.legend(lines.values(), lines)
        path.parent.mkdir(exist_ok=True)
        figure.savefig(path, dpi=100, metadata={"Software": None})
