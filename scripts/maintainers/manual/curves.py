"""The learning curve on each method's page, kept as a CSV because results.csv has only final figures."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from manual.benchmarks import as_asked
from tsclight.bench.collect import read_history
from tsclight.bench.finished_run import DRAW_KEYS, Run, describe_timing, with_unit
from tsclight.bench.published import PAPERS, Paper
from tsclight.csvs import csv_text
from tsclight.runs.config.files import PAPER

SCENARIO = "jinan1"
FAMILIES = {
    "dqn": ("attentionlight", "dynamiclight", "advanced_colight"),
    "multi-agent": ("mappo", "qmix", "ma2c", "coordlight"),
    "offline": ("bc", "cql"),
    "search": ("best",),
}
"""By page, the methods whose curves are taken from the leaderboard's first table."""
LEADERBOARD = "leaderboard/"
DRIFT = 0.03
_HEADROOM = 1.4
_LOGGED_EPISODES = 2
"""What an offline learner reads in a round of the leaderboard."""
_HEADER = "method", "seed", "episodes", "figure"

Curves = dict[tuple[str, int], dict[int, float]]
"""By method and seed: its paper's metric after so many episodes."""


def methods_of(paper: Paper) -> tuple[str, str]:
    return paper.own[0], PAPER + paper.own[0]


def _evaluations(run: Run, metric: str) -> dict[int, float]:
    rows = read_history(run.folder).rows if run.folder and run.trained else []
    size = 0 if run.episodes else _LOGGED_EPISODES
    return {int(row["episodes"] or size * row["round"]): row[metric] for row in rows if metric in row}


def _on_the_leaderboard(runs: Sequence[Run]) -> list[Run]:
    here = SCENARIO, describe_timing("xlight")
    return [run for run in as_asked("leaderboard", runs) if (run.subject.scenario, run.timing) == here]


def curves_of(runs: Sequence[Run]) -> Curves:
    """Those of the runs that a page shows. Draws come after the training, so they do not matter."""
    listed = {
        (LEADERBOARD + run.subject.method, run.seed): curve
        for run in _on_the_leaderboard(runs)
        if any(run.subject.method in methods for methods in FAMILIES.values())
        if (curve := _evaluations(run, "travel_time"))
    }
    return listed | {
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


def draw_paper(paper: Paper, curves: Curves, runs: Sequence[Run], path: Path) -> None:
    """A paper's best method, beside the published figure and MaxPressure's where there are such."""
    metric, methods = paper.metrics[0], methods_of(paper)
    published = None if paper.not_comparable else paper.figure(metric, methods[0], SCENARIO)
    rule = (
        run.figures[metric]
        for run in runs
        if run.subject[:2] == ("max_pressure", SCENARIO) and run.timing == describe_timing(paper.protocol)
        if run.subject.settings.partition("=")[0] in ("", "data.protocol") and not run.draws
    )
    _draw(methods, curves, {"published": published, "max_pressure": next(rule, None)}, metric, path)


def draw_family(family: str, curves: Curves, runs: Sequence[Run], path: Path) -> None:
    """A family's methods, beside two rules."""
    times = {run.subject.method: run.figures["travel_time"] for run in _on_the_leaderboard(runs)}
    levels = {rule: times.get(rule) for rule in ("advanced_mp", "beam_search")}
    _draw([LEADERBOARD + method for method in FAMILIES[family]], curves, levels, "travel_time", path)


def _draw(
    methods: Sequence[str], curves: Curves, levels: dict[str, float | None], metric: str, path: Path
) -> None:
    """A line for each seed, and two levels."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from tsclight.reports.plots.canvas import COLOURS, STYLE

    if not (own := {key: curve for key, curve in sorted(curves.items()) if key[0] in methods}):
        return
    with mpl.rc_context(STYLE):
        figure = Figure((5.6, 2.8), layout="constrained")
        axes, lines = figure.add_subplot(), {}
        for (method, _), curve in own.items():
            shade, label = COLOURS[methods.index(method)], method.removeprefix(LEADERBOARD)
            (lines[label],) = axes.plot(list(curve), list(curve.values()), ".-", color=shade, lw=1.2, ms=3)
        for (label, level), style in zip(levels.items(), ("--", ":"), strict=True):
            if level:
                lines[label] = axes.axhline(level, color="black", ls=style, lw=1)
        lowest = min(min(line.get_ydata()) for line in axes.lines)
        top = _HEADROOM * max(list(curve.values())[-1] for curve in own.values())
        axes.set(xlabel="episodes trained", ylabel=with_unit(metric), ylim=(0.97 * lowest, top))
        axes.legend(lines.values(), lines)
        path.parent.mkdir(exist_ok=True)
        figure.savefig(path, dpi=100, metadata={"Software": None})
