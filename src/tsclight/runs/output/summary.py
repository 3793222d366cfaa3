"""The few lines with which a run ends."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

COMPARED = ("travel_time", "approach_time", "xlight_time", "finished", "mean_queue")
COMPARED_WITH_DELAY = ("travel_time", "delay", "trip_time", "finished", "mean_queue")
"""The columns where the simulator gives these."""
_WIDTH = 79


def compared_key(method: str, metric: str) -> str:
    """Where ``result.json`` has a figure of a rule in ``compare``."""
    return f"compare/{method}/{metric}"


def summary(result: Mapping[str, Any], folder: Path, more: Sequence[str] = ()) -> str:
    """A table of the run and the rules that it was compared with, on each scenario, and ``more`` notes."""
    method, repeats = result["method"], result.get("repeats", 0)
    prefixes = [key.removesuffix("travel_time") for key in result if key.endswith("/travel_time")]
    places = ["", *(prefix for prefix in prefixes if prefix.startswith(("scenario/", "held_out/")))]
    compared = [prefix for prefix in prefixes if prefix.startswith("compare/")]
    rivals = [x[len("compare/") : -1] for x in compared if not x.endswith(tuple(places[1:]))]

    effort = f"{result['rounds']} round{'s' * (result['rounds'] != 1)} in " if "rounds" in result else ""
    ranks = f", {result['ranks']} ranks" if result.get("ranks", 1) > 1 else ""
    head = (
        f"{method} on {result['scenario']} ({result['protocol']} protocol, {result['simulator']} simulator, "
        f"seed {result['seed']}): {effort}{result['seconds']:.0f} s on {result.get('device', 'cpu')}{ranks}"
    )
    notes = []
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
    table = _table(result, rivals, places)
    lines = [textwrap.fill(head, _WIDTH), "", *table, "", *(textwrap.fill(note, _WIDTH) for note in notes)]
    if best := result.get("best_checkpoint"):
        lines.append(f"Best checkpoint: {folder / best}")
    return "\n".join([*lines, f"Run folder: {folder}"])


def _table(result: Mapping[str, Any], rivals: list[str], places: list[str]) -> list[str]:
    columns = COMPARED_WITH_DELAY if "delay" in result else COMPARED
    rows = [
        ("", list(columns)),
        ("", ["s" if name.endswith(("_time", "delay")) else "vehicles" for name in columns]),
    ]
    for place in places:
        if place:
            rows += [("", []), (f"On {_named(place)}:", [])]
        for name, prefix in (result["method"], place), *((x, compared_key(x, place)) for x in rivals):
            rows.append((name, [f"{result[prefix + metric]:.2f}" for metric in columns]))
            if f"ci95/{prefix}travel_time" in result:
                rows.append(("", [f"± {result[f'ci95/{prefix}{metric}']:.2f}" for metric in columns]))
    widths = [max(len(name), 8) + 1 for name in columns]
    width = min(max(len(name) for name, cells in rows if cells) + 1, _WIDTH - sum(widths))
    table = []
    for name, cells in rows:
        label = name.ljust(width) if len(name) <= width else f"{name}\n{'':{width}}"
        table.append(label + "".join(map(str.rjust, cells, widths)) if cells else name)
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
