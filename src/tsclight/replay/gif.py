"""A stretch of a replay as an animated GIF."""

import io
import logging
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from tsclight.arrays import Floats, Ints
from tsclight.errors import TsclightError, suggest
from tsclight.files import write_atomically
from tsclight.replay import colours
from tsclight.replay.recording import Recording
from tsclight.replay.street_map import StreetMap

logger = logging.getLogger(__name__)

SIZE_LIMIT = 1_000_000
"""Bytes that a GIF of the default length keeps within."""
DEFAULT_SECONDS = 120
FRAME_MILLISECONDS = 100
WIDTH, HEIGHT, CAPTION = 800, 450, 48
"""Pixels. The runs share the width, and each has a caption above its map."""
OVERSAMPLE = 2
"""Pillow draws hard edges, so frames are drawn this much too large and then shrunk."""
JUNCTION_VIEW = 220.0
"""Metres on show round one junction."""
VEHICLE_WIDTH = 2.0


def write_gif(
    recordings: Sequence[Recording],
    path: str | Path,
    start: int | None = None,
    seconds: int | None = None,
    junction: str | None = None,
) -> None:
    """Write a GIF of one recording, or two side by side, at ten times real speed.

    Args:
        recordings: what to show.
        path: the file to write.
        start: the first second. By default the stretch is the middle of the episode.
        seconds: how many to show. By default 120, or as many of them as fit in 1 MB.
        junction: the id of an intersection to show close up, in place of the whole map.
    """
    colours.check_runs(len(recordings))
    end = min(recording.seconds for recording in recordings)
    count = DEFAULT_SECONDS if seconds is None else seconds
    if count < 1:
        raise TsclightError(f"A GIF must show at least 1 second, not {count}.")
    start = max(end - count, 0) // 2 if start is None else start
    if not 0 <= start < end:
        raise TsclightError(f"The GIF cannot start at second {start}: the episode runs from 0 to {end}.")

    width = WIDTH // len(recordings)
    panels = [_Panel(run, colours.RUNS[i], width, junction) for i, run in enumerate(recordings)]
    palette = _palette()
    frames = []
    for time in range(start, min(start + count, end)):
        frame = Image.new("RGB", (WIDTH, HEIGHT), colours.MARKING)
        for i, panel in enumerate(panels):
            frame.paste(panel.draw(time), (i * (width + 1), 0))
        frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))

    content, drawn = _encode(frames), len(frames)
    while seconds is None and len(content) > SIZE_LIMIT:
        frames = frames[: int(0.95 * len(frames) * SIZE_LIMIT / len(content))]
        content = _encode(frames)
    if len(frames) < drawn:
        logger.info("The GIF shows %d seconds, to stay under 1 MB.", len(frames))
    write_atomically(Path(path), content)


def _encode(frames: list[Image.Image]) -> bytes:
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0)
    return file.getvalue()


def _palette() -> Image.Image:
    """Every colour, and its blends with the backgrounds. Frames that share one store only what changes."""
    backgrounds = [colours.GROUND, colours.ROAD]
    inks = [colours.MARKING, colours.TEXT, colours.GREEN, colours.RED, *colours.SPEEDS, *colours.RUNS]
    inks += [colours.CLOSED, colours.SLOWED, *colours.CLASSES.values()]
    blends = {
        tuple(round(a + share * (b - a)) for a, b in zip(*map(ImageColor.getrgb, pair), strict=True))
        for pair in product(backgrounds, inks + backgrounds)
        for share in (0.5, 1)
    }
    palette = Image.new("P", (1, 1))
    palette.putpalette([channel for blend in sorted(blends) for channel in blend])
    return palette


class _Panel:
    """Draws one run."""

    def __init__(self, recording: Recording, colour: str, width: int, junction: str | None) -> None:
        self.recording, self.colour = recording, colour
        self.streets = streets = StreetMap(recording.scenario.tracks)
        self.size = np.array([width, HEIGHT]) * OVERSAMPLE
        room = self.size - (0, CAPTION * OVERSAMPLE)
        self.middle: Floats = (streets.low + streets.high) / 2
        span: Floats = 1.04 * (streets.high - streets.low) + 20
        if junction is not None:
            self.middle, span = self._centre_of(junction), np.full(2, JUNCTION_VIEW)
        self.scale = float(min(room / span))
        self.font = ImageFont.load_default(15)
        self.title = _fitted(recording.name, width - 24)
        self.roads = self._draw_roads()

    def _centre_of(self, junction: str) -> Floats:
        ids = self.streets.junction_ids
        if junction not in ids:
            scenario = self.recording.scenario.name
            raise TsclightError(f"{scenario} has no junction {junction!r}.{suggest(junction, ids)}")
        return self.streets.centres[ids.index(junction)]

    def _pixels(self, points: Floats) -> Floats:
        centre = np.add(self.size, (0, CAPTION * OVERSAMPLE)) / 2
        return (points - self.middle) * (self.scale, -self.scale) + centre

    def _thickness(self, metres: float, least_pixels: float) -> int:
        return round(max(metres * self.scale, least_pixels * OVERSAMPLE))

    def _draw_roads(self) -> Image.Image:
        image = Image.new("RGB", tuple(self.size.tolist()), colours.GROUND)
        pen, tracks = ImageDraw.Draw(image), self.streets.tracks
        for outline in self.streets.outlines:
            if len(outline) > 2:
                pen.polygon(self._pixels(outline).ravel().tolist(), colours.ROAD)
        lanes = [self._pixels(shape).ravel().tolist() for shape in tracks.lane_shapes]
        close = self.scale > OVERSAMPLE
        for colour, extra in [(colours.MARKING, 1), (colours.ROAD, -1)] if close else [(colours.ROAD, 1)]:
            for lane, width in zip(lanes, tracks.lane_width, strict=True):
                pen.line(lane, colour, self._thickness(width, 1) + extra, joint="curve")
        return image

    def draw(self, time: int) -> Image.Image:
        image = self.roads.copy()
        pen = ImageDraw.Draw(image)
        self._draw_events(pen, time)
        self._draw_vehicles(pen, time)
        self._draw_lights(pen, time)
        image = image.reduce(OVERSAMPLE)
        self._draw_caption(ImageDraw.Draw(image), image.width, time)
        return image

    def _draw_events(self, pen: ImageDraw.ImageDraw, time: int) -> None:
        shapes, active = (
            self.streets.tracks.lane_shapes,
            [x for x in self.recording.events if x.start <= time < x.end],
        )
        for kind, colour, pixels in ("slowed", colours.SLOWED, 1), ("closed", colours.CLOSED, 3):
            for lane in (lane for notice in active if notice.kind == kind for lane in notice.lanes):
                pen.line(self._pixels(shapes[lane]).ravel().tolist(), colour, self._thickness(2.5, pixels))

    def _draw_vehicles(self, pen: ImageDraw.ImageDraw, time: int) -> None:
        """The speed shown is the distance to where the vehicle is a second later, as on the page."""
        lines = self.streets.tracks.track_lines
        now, later = self.recording.at(time), self.recording.at(time + 1)
        vehicle, here, there = np.intersect1d(now[0], later[0], assume_unique=True, return_indices=True)
        front, heading = lines.locate(now[1][here], now[2][here])
        speed = np.linalg.norm(lines.locate(later[1][there], later[2][there])[0] - front, axis=1)
        shade = (np.minimum(speed / self.streets.top_speed, 0.999) * len(colours.SPEEDS)).astype(np.int64)
        length = np.maximum(0.9 * self.recording.length[vehicle], 2 * OVERSAMPLE / self.scale)
        bodies = np.stack([front, front - heading * length[:, None]], axis=1)
        slowest_last = np.argsort(-shade, kind="stable")
        width = self._thickness(VEHICLE_WIDTH, 2)
        self._draw_lines(pen, bodies[slowest_last], shade[slowest_last], colours.SPEEDS, width)
        classes, radius = self.recording.vehicle_class, self._thickness(5, 3)
        for name, colour in colours.CLASSES.items() if len(classes) else ():
            for x, y in self._pixels(bodies[classes[vehicle] == name].mean(1)).tolist():
                pen.ellipse(
                    (x - radius, y - radius, x + radius, y + radius), outline=colour, width=OVERSAMPLE
                )

    def _draw_lights(self, pen: ImageDraw.ImageDraw, time: int) -> None:
        streets = self.streets
        lanes = np.flatnonzero(streets.light[: streets.tracks.lanes] >= 0)
        green = streets.green[self.recording.lights[time, streets.light[lanes]], lanes].astype(np.int64)
        width = self._thickness(1.2, 1.5)
        self._draw_lines(pen, streets.stop_lines[lanes], green, (colours.RED, colours.GREEN), width)

    def _draw_lines(
        self, pen: ImageDraw.ImageDraw, ends: Floats, shade: Ints, shades: Sequence[str], width: int
    ) -> None:
        """Draw straight lines. ``ends`` is lines × 2 × 2, in metres."""
        ends = self._pixels(ends)
        on_show = ((ends >= 0) & (ends <= self.size)).all(axis=2).any(axis=1)
        for line, i in zip(ends[on_show].reshape(-1, 4).tolist(), shade[on_show].tolist(), strict=True):
            pen.line(line, shades[i], width)

    def _draw_caption(self, pen: ImageDraw.ImageDraw, width: int, time: int) -> None:
        pen.rectangle((0, 0, width, CAPTION), colours.ROAD)
        status = f"{self.recording.queued[time]:,} queued    {time // 60}:{time % 60:02}"
        pen.text((width - 12, 0.73 * CAPTION), status, colours.TEXT, self.font, anchor="rm")
        if (travel_time := self.recording.travel_time) is not None:
            pen.text(
                (12, 0.73 * CAPTION), f"travel time {travel_time:.1f} s", colours.TEXT, self.font, anchor="lm"
            )
        name, font = self.title
        pen.text((12, 0.3 * CAPTION), name, self.colour, font, anchor="lm")


def _fitted(text: str, width: int) -> tuple[str, ImageFont.FreeTypeFont | ImageFont.ImageFont]:
    """The largest font in which the text fits. Only what does not fit in the smallest is cut."""
    text = " ".join(text.split())
    for size in range(15, 8, -1):
        if (font := ImageFont.load_default(size)).getlength(text) <= width:
            break
    while font.getlength(text) > width:
        text = text[:-4] + "..."
    return text, font
