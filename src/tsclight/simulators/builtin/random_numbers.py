"""CityFlow's random numbers: the raw 32-bit words of one MT19937 generator."""

import numpy as np

from tsclight.arrays import Ints
from tsclight.simulators.builtin.compiling import part
from tsclight.simulators.builtin.records import State

WORDS = 624


def seeded_words(seed: int) -> Ints:
    """The generator's first state. It goes with ``counters.word`` = 0."""
    return np.random.RandomState(seed % 2**32).get_state(legacy=False)["state"]["key"].astype(np.int64)


@part
def next_word(state: State) -> int:
    """Matsumoto and Nishimura's recurrence and tempering, one word at a time."""
    words, counters = state.words, state.counters[0]
    this, following = counters.word, (counters.word + 1) % WORDS
    joined = (words[this] & 0x80000000) | (words[following] & 0x7FFFFFFF)
    word = words[this] = words[(this + 397) % WORDS] ^ (joined >> 1) ^ (joined & 1) * 0x9908B0DF
    counters.word = following
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    return word ^ (word >> 18)
