"""torch's elementwise kernels, by name. Each takes the function being written, and the kernel's arguments."""

import math
from collections.abc import Callable

from tsclight.networks.tracing.native.loops import Function, constant

ZERO, ONE = constant(0), constant(1)
_ROUNDER = constant(1.5 * 2**23)
"""Adding it leaves a whole number in the last bits of a float."""


def _arithmetic(name: str, flags: str = "contract") -> Callable[[Function, str, str], str]:
    return lambda f, a, b: f(f"{name} {flags} float {a}, {b}")


add, subtract, multiply, divide = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))
accumulate = _arithmetic("fadd", "reassoc nsz contract")


def choose(f: Function, a: str, comparison: str, b: str, then: str, otherwise: str) -> str:
    return f(f"select i1 {f(f'fcmp {comparison} float {a}, {b}')}, float {then}, float {otherwise}")


def larger(f: Function, a: str, b: str) -> str:
    """NaN in ``a`` stays."""
    return choose(f, a, "olt", b, b, a)


def exp(f: Function, x: str) -> str:
    """2ⁿ · eʳ with |r| ≤ ½ ln 2, by Taylor's series, which unlike libm's is done for many at once."""
    held = larger(f, choose(f, x, "ogt", constant(88), constant(88), x), constant(-87))
    shifted = f(f"fadd float {f(f'fmul float {held}, {constant(1 / math.log(2))}')}, {_ROUNDER}")
    whole, rest = f(f"fsub float {shifted}, {_ROUNDER}"), held
    for part in 355 / 512, math.log(2) - 355 / 512:  # the first has few bits, so that its product is exact
        rest = subtract(f, rest, multiply(f, whole, constant(part)))
    series = constant(1 / math.factorial(7))
    for power in reversed(range(7)):
        series = add(f, multiply(f, series, rest), constant(1 / math.factorial(power)))
    bits = f(f"add i32 {f(f'bitcast float {shifted} to i32')}, 127")
    result = multiply(f, series, f(f"bitcast i32 {f(f'shl i32 {bits}, 23')} to float"))
    result = choose(f, x, "ogt", constant(88), constant(math.inf), result)
    return choose(f, x, "olt", constant(-87), ZERO, result)


def root(f: Function, x: str) -> str:
    return f(f"call float @llvm.sqrt.f32(float {x})")


def _compare(comparison: str) -> Callable[..., str]:
    return lambda f, a, b: choose(f, a, comparison, b, ONE, ZERO)


def _elu(f: Function, x: str, alpha: str, scale: str, input_scale: str) -> str:
    below = multiply(f, subtract(f, exp(f, multiply(f, x, input_scale)), ONE), alpha)
    return multiply(f, choose(f, x, "ogt", ZERO, x, below), scale)


def _elu_backward(
    f: Function, gradient: str, alpha: str, scale: str, input_scale: str, is_result: str, x: str
) -> str:
    if is_result != ZERO:
        raise TypeError("only the form with the input is written here")
    below = multiply(f, multiply(f, exp(f, multiply(f, x, input_scale)), alpha), input_scale)
    return multiply(f, multiply(f, gradient, scale), choose(f, x, "ogt", ZERO, ONE, below))


FORMULAS: dict[str, Callable[..., str]] = {
    "add": lambda f, a, b, alpha: add(f, a, multiply(f, b, alpha)),
    "sub": lambda f, a, b, alpha: subtract(f, a, multiply(f, b, alpha)),
    "mul": multiply,
    "div": divide,
    "addcmul": lambda f, a, b, c, value: add(f, a, multiply(f, multiply(f, b, value), c)),
    "neg": lambda f, x: f(f"fneg float {x}"),
    "abs": lambda f, x: f(f"call float @llvm.fabs.f32(float {x})"),
    "rsqrt": lambda f, x: divide(f, ONE, root(f, x)),
    "exp": exp,
    "clamp_min": larger,
    "relu": lambda f, x: larger(f, x, ZERO),
    "threshold_backward": lambda f, gradient, x, least: choose(f, x, "ole", least, ZERO, gradient),
    "leaky_relu": lambda f, x, slope: choose(f, x, "ogt", ZERO, x, multiply(f, x, slope)),
    "leaky_relu_backward": lambda f, g, x, slope, _: choose(f, x, "ogt", ZERO, g, multiply(f, g, slope)),
    "elu": _elu,
    "elu_backward": _elu_backward,
    "sigmoid": lambda f, x: divide(f, ONE, add(f, ONE, exp(f, f(f"fneg float {x}")))),
    "sigmoid_backward": lambda f, gradient, y: multiply(f, multiply(f, gradient, subtract(f, ONE, y)), y),
    "where": lambda f, condition, a, b: choose(f, condition, "une", ZERO, a, b),
    "masked_fill_": lambda f, x, mask, value: choose(f, mask, "une", ZERO, value, x),
    "ne": _compare("une"),
    **{name: _compare(f"o{name}") for name in ("eq", "lt", "le", "gt", "ge")},
}

WHOLE_FORMULAS: dict[str, Callable[..., str]] = {
    "add": lambda f, a, b, alpha="1": f(f"add i64 {a}, {f(f'mul i64 {b}, {alpha}')}"),
    "sub": lambda f, a, b, alpha: f(f"sub i64 {a}, {f(f'mul i64 {b}, {alpha}')}"),
    "mul": lambda f, a, b: f(f"mul i64 {a}, {b}"),
}
"""The same for whole numbers."""
