"""Record an episode, and show it as a web page or a GIF."""

from tsclight.replay.gif import write_gif
from tsclight.replay.page import write_page
from tsclight.replay.playing import record_run
from tsclight.replay.recording import Recorder, Recording

__all__ = ["Recorder", "Recording", "record_run", "write_gif", "write_page"]
