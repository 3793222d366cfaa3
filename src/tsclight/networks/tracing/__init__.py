"""Run a small network without the cost of Python, autograd and allocation at every operation.

``recording`` notes the torch kernels that a call runs, ``program`` binds them to fixed memory, and ``traced``
uses that in place of the call for as long as both give the same bits.
"""

from tsclight.networks.tracing.traced import Traced

__all__ = ["Traced"]
