"""From a config to a run's folder. ``api`` has ``fit``, ``test`` and ``load_run``."""

from tsclight.moved import names_from

__getattr__ = names_from(__name__)
