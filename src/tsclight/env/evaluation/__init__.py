"""How a controller is measured: the episodes that it plays, their draws, and their metrics."""

from tsclight.moved import names_from

__getattr__ = names_from(__name__, "tsclight.env.evaluation.episodes")
