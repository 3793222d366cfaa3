"""Hooks that were released under another name."""


def follow_renaming(cls: type, old: str, new: str) -> None:
    """If a new subclass overrides a hook by its ``old`` name alone, have the ``new`` name call that."""
    nearest = next(vars(base) for base in cls.__mro__ if old in vars(base) or new in vars(base))
    if new not in nearest and callable(nearest[old]):
        setattr(cls, new, nearest[old])
