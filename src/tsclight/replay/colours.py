"""The colours that the page and the GIF share."""

from tsclight.errors import TsclightError

GROUND = "#0f141c"
ROAD = "#2b3442"
MARKING = "#556174"
TEXT = "#e6ebf2"
FAINT_TEXT = "#93a0b4"
GREEN = "#2fe08a"
RED = "#ff3b4e"
SPEEDS = ("#ff6a3d", "#ff9440", "#ffbb4d", "#f5dc72", "#cfe6a8", "#9adbd6", "#6cc4f5", "#5aa9ff")
"""From standing to the network's highest speed limit, in equal steps."""
CLOSED, SLOWED, VEHICLES = "#ff4fd8", "#3d6f9e", "#b8b24a"
"""One for each kind of event."""
CLASSES = {"emergency": "#ffffff", "bus": "#ffe600", "tram": "#c77dff"}
"""Vehicles of these classes get a ring."""
RUNS = ("#b79cff", "#4fd6c4")
"""One for each run shown."""


def check_runs(count: int) -> None:
    if not 1 <= count <= len(RUNS):
        raise TsclightError(f"A replay shows one or two runs, not {count}.")
