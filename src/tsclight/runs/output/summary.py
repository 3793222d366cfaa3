"""The few lines with which a run ends."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tsclight.env.evaluation.keys import OF_CLASS, STANDARD, class_delays, split_key
from tsclight.simulators.base import MetricKind

COMPARED = ("travel_time", "approach_time", "xlight_time", "finished", "mean_queue")
COMPARED_WITH_DELAY = ("travel_time", "delay", "trip_time", "finished", "mean_queue")
"""The columns where the simulator gives these."""
_WIDTH = 79
_LABEL_WIDTH = 20


def is_compared(key: str) -> bool:
    """Whether the summary has a column for the figure, so that a rule in ``compare`` reports it too."""
    metric = split_key(key)[1]
    return metric in COMPARED + COMPARED_WITH_DELAY or metric not in STANDARD


def compared_key(method: str, metric: str) -> str:
    """Where ``result.json`` has a figure of a rule in ``compare``."""
    return f"compare/{method}/{metric}"


def summary(result: Mapping[str, Any], folder: Path, more: Sequence[str] = ()) -> str:
    """A table of the run and the rules that it was compared with, on each scenario, and ``more`` notes."""
    method, repeats = result["method"], result.get("repeats", 0)
    places = ["", *(place for place, name in map(split_key, result) if place and name == "travel_time")]
    extra = tuple(f"/{name}" for name in result.get("metric_kinds", ()))
    times = [key for key in result if key.endswith("/travel_time") and not key.endswith(extra)]
    compared = [key.removesuffix("travel_time") for key in times if key.startswith("compare/")]
    rivals = [x[len("compare/") : -1] for x in compared if not x.endswith(tuple(places[1:]))]

    effort = f"{result['rounds']} round{'s' * (result['rounds'] != 1)} in " if "rounds" in result else ""
    ranks = f", {result['ranks']} ranks" if result.get("ranks", 1) > 1 else ""
    head = (
        f"{method} on {result['scenario']} ({result['protocol']} protocol, {result['simulator']} simulator, "
        f"seed {result['seed']}): {effort}{result['seconds']:.0f} s on {result.get('device', 'cpu')}{ranks}"
    )
    kinds = {name: MetricKind(**stored) for name, stored in result.get("metric_kinds", {}).items()}
    prefixes = [x for place in places for x in (place, *(compared_key(rival, place) for rival in rivals))]
    zero = [name for name in kinds if {result.get(x + name) for x in prefixes} - {None} == {0}]
    zero = [name for name in zero if not OF_CLASS.fullmatch(name)]
    notes = [*_served(result, kinds), *[f"Zero in every row: {', '.join(zero)}."] * bool(zero)]
    if "dataset" in result:
        notes.append(
            f"It learned offline, from {result['dataset_episodes']} episodes in {result['dataset']}."
        )
    if result.get("stopped_early"):
        notes.append(f"It stopped early, after round {result['rounds']}.")
    if result.get("evaluations", 1) > 1:
        notes.append(f"The figures of {method} are means of its last {result['evaluations']} evaluations.")
    if repeats > 1:
        notes.append(f"Means of {repeats} draws of the traffic, with 95% confidence intervals.")
    elif repeats:
        notes.append("The figures are of one draw of the traffic. An interval needs two or more.")
    for place in (place for place in places if not place.startswith("scenario/")):
        notes += filter(None, (_verdict(result, rival, place) for rival in rivals))
    notes += ["", *more, ""] * bool(more)
    tables = _tables(result, rivals, places, {name: x for name, x in kinds.items() if name not in zero})
    lines = [textwrap.fill(head, _WIDTH), "", *tables, *(textwrap.fill(note, _WIDTH) for note in notes)]
    if best := result.get("best_checkpoint"):
        lines.append(f"Best checkpoint: {folder / best}")
    return "\n".join([*lines, f"Run folder: {folder}"])


def _tables(
    result: Mapping[str, Any], rivals: list[str], places: list[str], kinds: dict[str, MetricKind]
) -> list[str]:
    """One of our main metrics, then the classes' delays, and then the user's and the simulator's metrics."""
    usual = COMPARED_WITH_DELAY if "delay" in result else COMPARED
    lines = [*_table(result, rivals, places, {name: STANDARD[name]._replace(digits=2) for name in usual}), ""]
    for columns in _fitting({name: kinds[name] for name in class_delays(kinds)}):
        lines += ["Delay of each class:", *_table(result, rivals, places, columns), ""]
    for columns in _fitting({name: x for name, x in kinds.items() if not OF_CLASS.fullmatch(name)}):
        lines += [*_table(result, rivals, places, columns), ""]
    return lines


def _served(result: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """A note of how many vehicles of each class got through."""
    counts = [
        f"{name} {result[f'by_class/{name}/finished']:,.0f} of {result[f'by_class/{name}/due']:,.0f}"
        for name in map(_heading, class_delays(names))
        if {f"by_class/{name}/finished", f"by_class/{name}/due"} <= result.keys()
    ]
    return [f"Finished under {result['method']}: {', '.join(counts)}."] * bool(counts)


def _heading(name: str) -> str:
    return found[1] if (found := OF_CLASS.fullmatch(name)) else name


def _fitting(kinds: dict[str, MetricKind]) -> list[dict[str, MetricKind]]:
    """The columns of some tables, as many in each as fit."""
    tables: list[dict[str, MetricKind]] = []
    room = 0
    for name, kind in kinds.items():
        if (width := max(len(_heading(name)), len(kind.unit), 8) + 1) > room:
            tables.append({})
            room = _WIDTH - _LABEL_WIDTH
        tables[-1][name], room = kind, room - width
    return tables


def _table(
    result: Mapping[str, Any], rivals: list[str], places: list[str], columns: dict[str, MetricKind]
) -> list[str]:
    def cells(prefix: str, sign: str = "") -> list[str]:
        found = ((result.get(prefix + name), kind.digits) for name, kind in columns.items())
        return ["" if value is None else f"{sign}{value:.{digits}f}" for value, digits in found]

    rows = [("", list(map(_heading, columns)))]
    if any(units := [kind.unit for kind in columns.values()]):
        rows.append(("", units))
    for place in places:
        own = []
        for name, prefix in (result["method"], place), *((x, compared_key(x, place)) for x in rivals):
            own += [
                row for row in ((name, cells(prefix)), ("", cells(f"ci95/{prefix}", "± "))) if any(row[1])
            ]
        rows += [("", []), (f"On {_named(place)}:", [])] * bool(place and own) + own
    filled = [row for _, row in rows if row]
    widths = [max(8, *map(len, column)) + 1 for column in zip(*filled, strict=True)]
    width = max(min(max(len(name) for name, row in rows if row) + 1, _WIDTH - sum(widths)), 0)
    table = []
    for name, row in rows:
        label = name.ljust(width) if len(name) <= width else f"{name}\n{'':{width}}"
        table.append((label + "".join(map(str.rjust, row, widths))).rstrip() if row else name)
    return table


def _verdict(result: Mapping[str, Any], rival: str, place: str) -> str:
    """Neither is ahead if the interval of their difference, draw by draw, holds zero."""
    key = compared_key(rival, f"{place}travel_time")
    if not (theirs := result[key]):
        return ""
    difference, margin = result[f"{place}travel_time"] - theirs, result.get(f"ci95/{key}_difference")
    side = f"{abs(difference) / theirs:.1%} {'ahead of' if difference < 0 else 'behind'}"
    if abs(difference) <= (margin or 0):
        side = "not distinguishable from" if margin else "level with"
    where = f" on {_named(place)}" if place else ""
    interval = f": {difference:+.2f} ± {margin:.2f} s" if margin else ""
    return f"{result['method']} is {side} {rival} in travel time{where}{interval}."


def _named(place: str) -> str:
    kind, _, name = place[:-1].partition("/")
    return name + " (held out)" * (kind == "held_out")
