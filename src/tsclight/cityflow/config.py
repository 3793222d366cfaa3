"""CityFlow's config file."""

import logging
from functools import cache
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from tsclight.scenarios.formats.cityflow.documents import Document
from tsclight.scenarios.roadnet import Record

logger = logging.getLogger(__name__)


class Config(Record, frozen=True):
    interval: Annotated[float, Meta(ge=0.001, le=3600)]
    seed: int
    dir: str
    roadnet_file: str
    flow_file: str
    rl_traffic_light: bool
    save_replay: bool
    lane_change: bool = False
    roadnet_log_file: str = ""
    replay_log_file: str = ""

    def path(self, name: str) -> Path:
        """As in CityFlow, ``dir`` goes before the name as text, and the path starts at the working folder."""
        return Path(self.dir + name)


def read_config(path: str | Path) -> Config:
    document = Document(path)
    config = document.convert(Config)
    for key in ("roadnetLogFile", "replayLogFile") if config.save_replay else ():
        if key not in document.content:
            raise document.missing((), key)
    if config.lane_change:
        _warn_of_lane_change()
    return config


@cache
def _warn_of_lane_change() -> None:
    """Once a process: training scripts build an engine for every round."""
    logger.warning("laneChange is true, but tsclight.cityflow does not simulate lane changing.")
