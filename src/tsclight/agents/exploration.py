"""Ways to explore: each turns scores, episodes × signals × phases, into phases. None takes one at −∞."""

import numpy as np

from tsclight.arrays import Floats, Ints


def sample_softmax(scores: Floats, rng: np.random.Generator) -> Ints:
    """A draw from the softmax of the scores, by the Gumbel-max trick."""
    return (scores + rng.gumbel(size=scores.shape)).argmax(-1)


def epsilon_greedy(scores: Floats, epsilon: float, rng: np.random.Generator, together: bool = False) -> Ints:
    """Episodes × signals: the highest score, or with the chance ``epsilon`` any that is not −∞."""
    chance, pick = rng.random((2, *scores.shape[:2]))
    if (allowed := scores != -np.inf).all():
        random = (pick * scores.shape[-1]).astype(np.int64)
    else:
        open_so_far = allowed.cumsum(-1)
        random = (open_so_far > pick[..., None] * open_so_far[..., -1:]).argmax(-1)
    return np.where((chance[:, :1] if together else chance) < epsilon, random, scores.argmax(-1))
