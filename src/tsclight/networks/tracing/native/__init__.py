"""Machine code for the small kernels of a program, through the LLVM that comes with Numba.

On a small tensor, torch spends more on dispatch and on loops for any shape than on arithmetic. Here each
kernel is a loop nest for its own shapes, and a run of kernels is one call. Sums are taken in another order
than torch's, so results agree to rounding, and not to the last bit.
"""

from tsclight.networks.tracing.native.kernels import gate_of, translate
from tsclight.networks.tracing.native.loops import Function
from tsclight.networks.tracing.native.machine import compile_runs

__all__ = ["Function", "compile_runs", "gate_of", "translate"]
