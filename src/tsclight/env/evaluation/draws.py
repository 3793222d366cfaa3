"""Draws of the traffic by number, and the seeds of training, which are never one of those numbers."""

import numpy as np

DRAWS = 2**16
"""Draws are numbered from 1 to below this. Draw n has the seed ``FIRST_DRAW`` + n, which is n in 31 bits."""


def choose_draws(repeats: int, seed: int) -> list[int]:
    """So many different draws. Asking for more with the same seed keeps the earlier ones."""
    return (np.random.default_rng(seed).permutation(DRAWS - 1)[:repeats] + 1).tolist()


def training_seeds(rng: np.random.Generator, episodes: int) -> list[int]:
    """Seeds that differ from every draw's, even in a simulator that keeps only 31 bits of them."""
    seeds = rng.integers(2**31, size=episodes)
    return np.where(seeds < DRAWS, seeds + DRAWS, seeds).tolist()
