"""CityFlow's Python interface on the built-in engine: ``import tsclight.cityflow as cityflow``."""

from tsclight.cityflow.engine import Archive, Engine
from tsclight.cityflow.errors import EngineError
from tsclight.version import __version__

__all__ = ["Archive", "Engine", "EngineError", "__version__"]
