"""How much a scenario may hold. Every limit is far above real use, and past one a file is refused at once."""

from tsclight.errors import TsclightError

FILE_BYTES = 512 * 2**20
NESTING = 64
XML_ELEMENTS = 10_000_000
XML_TAG_BYTES = 16 * 2**20
INCLUDED_FILES = 1000
GZIP_RATIO = 200
"""Networks and routes pack to between a fifth and a fiftieth."""
VEHICLES = 5_000_000
"""In an episode, and in the first hour of every flow taken together."""
LANES_OF_A_ROAD = 64
PHASES_OF_A_JUNCTION = 256
LINKS_OF_A_JUNCTION = 4096
LINK_POINTS_OF_A_JUNCTION = 50_000
"""Finding a junction's crossings takes the square of this."""
SHORTEST_LANE = 0.001
LONGEST_TRACK = 100_000.0
LATEST_TIME = 2**31 - 1
LONGEST_EPISODE = 7 * 24 * 3600
GENERATED_JUNCTIONS = 10_000


def require(name: str, least: float, most: float, *values: float) -> None:
    """Refuse a setting that is outside these bounds, or not a number."""
    for value in values:
        if not least <= value <= most:
            raise TsclightError(f"{name} must be from {least:,.10g} to {most:,.10g}, not {value}.")
