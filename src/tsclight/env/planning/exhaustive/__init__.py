"""The older search, which tries every plan of a few phases. ``LeastDelay`` and ``Lookahead`` use it."""
