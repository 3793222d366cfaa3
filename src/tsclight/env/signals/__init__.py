"""The signals: their lanes and phases, the changes of phase, their clocks, limits and protocols."""
