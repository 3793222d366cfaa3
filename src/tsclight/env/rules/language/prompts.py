"""One signal's traffic in words, and the phase in an answer."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from tsclight.arrays import Ints
from tsclight.env.signals.layout import Layout
from tsclight.env.signals.phases import lane_movements
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError

SHIPPED = Path(__file__).with_name("prompt.txt")
_COUNTS = "queued", "near", "middle", "far"
_TURNS = {"turn_left": "turning left", "go_straight": "going straight", "turn_right": "turning right"}


class Prompt:
    """A Jinja template. It runs in Jinja's sandbox, and a name that it is not given is an error."""

    def __init__(self, path: Path) -> None:
        from jinja2 import StrictUndefined, TemplateSyntaxError
        from jinja2.sandbox import SandboxedEnvironment

        self.path, templates = path, SandboxedEnvironment(undefined=StrictUndefined, trim_blocks=True)
        try:
            self._template = templates.from_string(path.read_text("utf-8"))
        except OSError as error:
            raise TsclightError(f"model.rule.prompt: cannot read {path}: {error.strerror}.") from None
        except UnicodeError:
            raise TsclightError(f"model.rule.prompt: {path} is not text in UTF-8.") from None
        except TemplateSyntaxError as error:
            raise TsclightError(f"{path}, line {error.lineno}: {error.message}") from None

    def __call__(self, state: dict[str, Any]) -> str:
        try:
            return self._template.render(state)
        except Exception as error:  # a user's template can fail in any way
            raise TsclightError(f"{self.path}: {error}. A prompt is given {', '.join(state)}.") from None


def lane_counts(traffic: Traffic) -> Ints:
    """E × S × I × 4: the queue, and the moving vehicles in a lane's last tenth, last third and the rest."""
    share = traffic.to_stop_line / traffic.tracks.lane_length[traffic.vehicle_lane]
    moving = traffic.per_stretch(np.searchsorted([1 / 10, 1 / 3], share), 3, ~traffic.standing)
    return np.stack([traffic.incoming(x) for x in (traffic.lanes.queue, *moving)], -1).round().astype(int)


def describe(traffic: Traffic, counts: Ints, episode: int, signal: int) -> dict[str, Any]:
    """What a prompt is given. It has only the phases that are allowed, with numbers from 1."""
    layout, current = traffic.layout, traffic.phase[episode, signal]
    names = layout.shared(("lanes in words", signal), lambda: _lane_names(layout, signal))
    lanes = [
        {"name": name} | dict(zip(_COUNTS, row, strict=True))
        for name, row in zip(names, counts[episode, signal].tolist(), strict=False)  # which is padded
    ]
    phases = [
        {
            "number": phase + 1,
            "current": bool(phase == current),
            "lanes": [lanes[place] for place in np.flatnonzero(layout.serves[signal, phase])],
        }
        for phase in np.flatnonzero(traffic.allowed[episode, signal]).tolist()
    ]
    about = {"time": int(traffic.time), "signal": layout.signal_ids[signal], "seconds": int(traffic.steps[0])}
    return about | {"phases": phases}


def _lane_names(layout: Layout, signal: int) -> list[str]:
    roadnet, tracks = layout.scenario.roadnet, layout.scenario.tracks
    junction, names = roadnet.intersections[layout.junctions[signal]], []
    movements = lane_movements(junction, tracks)
    for lane in layout.incoming[signal, layout.incoming_mask[signal]].tolist():
        far, near = roadnet.roads[tracks.lane_road[lane]].points[-2:]
        quarter = round(math.atan2(far.y - near.y, far.x - near.x) / (math.pi / 2))
        side = ("east", "north", "west", "south")[quarter % 4]
        kinds = {junction.road_links[link].type for link in movements.get(lane, ())}
        turns = " or ".join(words for kind, words in _TURNS.items() if kind in kinds)
        names.append(f"pedestrians in the {side}" if layout.crossings[lane] else f"from the {side}, {turns}")
    return names


def read_phase(answer: str, offered: Collection[int]) -> int | None:
    """The number in the last tag of an answer, or None if that is no phase that was offered."""
    tags = re.findall(r"<phase>([^<]*)</phase>", answer, re.IGNORECASE)
    found = re.fullmatch(r"\s*(?:phase\s*)?(\d{1,4})\s*", tags[-1], re.IGNORECASE) if tags else None
    return int(found[1]) if found and int(found[1]) in offered else None
