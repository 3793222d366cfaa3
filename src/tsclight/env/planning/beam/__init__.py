"""The beam search, on a queue model of each signal's lanes and a belief about unseen vehicles."""

from tsclight.moved import names_from

__getattr__ = names_from(__name__, "tsclight.env.planning.beam.search")
