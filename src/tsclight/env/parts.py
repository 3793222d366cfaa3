"""What encoders, rewards, rules, timers and protocols have in common."""

import inspect
import logging
from typing import Any

logger = logging.getLogger(__name__)


class Part:
    """A class that users subclass. It warns of a class attribute that ``__init__`` would overwrite."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "__init__" in vars(cls):
            return
        inherited = [vars(base)["__init__"] for base in cls.__mro__[:-1] if "__init__" in vars(base)]
        arguments = {name for init in inherited for name in inspect.signature(init).parameters}
        arguments -= inspect.get_annotations(cls).keys()  # which may become a dataclass's fields
        for name, value in vars(cls).items():
            if name in arguments and not hasattr(value, "__get__"):
                logger.warning(
                    "%s.%s has no effect as a class attribute: give %s=%r as an argument.",
                    *(cls.__name__, name, name, value),
                )
