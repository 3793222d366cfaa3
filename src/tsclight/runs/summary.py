"""The few lines with which a run ends."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

COMPARED = ("travel_time", "approach_time", "xlight_time", "finished", "mean_queue")
_WIDTH = 79


def compared_key(method: str, metric: str) -> str:
    """Where ``result.json`` has a figure of a rule in ``compare``."""
    return f"compare/{method}/{metric}"


def summary(result: Mapping[str, Any], folder: Path) -> str:
    """A table of the run and the rules that it was compared with."""
    method = result["method"]
    rivals = list(dict.fromkeys(key.partition("/")[2].rpartition("/")[0] for key in result if "/" in key))
    rows = [("", list(COMPARED)), ("", ["s" if name.endswith("_time") else "vehicles" for name in COMPARED])]
    rows += [(method, [f"{result[name]:.2f}" for name in COMPARED])]
    rows += [(rival, [f"{result[compared_key(rival, name)]:.2f}" for name in COMPARED]) for rival in rivals]
    widths = [max(len(name), 8) + 1 for name in COMPARED]
    width = min(max(len(name) for name, _ in rows) + 1, _WIDTH - sum(widths))
    table = []
    for name, cells in rows:
        label = name.ljust(width) if len(name) <= width else f"{name}\n{'':{width}}"
        table.append(label + "".join(cell.rjust(size) for cell, size in zip(cells, widths, strict=True)))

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
    for rival in rivals:
        if theirs := result[compared_key(rival, "travel_time")]:
            gain = 1 - result["travel_time"] / theirs
            side = "level with" if gain == 0 else f"{abs(gain):.1%} {'ahead of' if gain > 0 else 'behind'}"
            notes.append(f"{method} is {side} {rival} in travel time.")
    lines = [textwrap.fill(head, _WIDTH), "", *table, "", *(textwrap.fill(note, _WIDTH) for note in notes)]
    if best := result.get("best_checkpoint"):
        lines.append(f"Best checkpoint: {folder / best}")
    return "\n".join([*lines, f"Run folder: {folder}"])
