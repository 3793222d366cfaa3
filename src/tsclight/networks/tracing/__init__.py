"""Run a small network without the cost of Python, autograd and allocation at every operation.

``recording`` notes the torch kernels that a call runs, ``program`` binds them to fixed memory, ``native``
compiles the small ones, and ``traced`` uses the result in place of the call for as long as ``guards`` hold.
"""

from tsclight.networks.tracing.traced import Traced

__all__ = ["Traced"]
