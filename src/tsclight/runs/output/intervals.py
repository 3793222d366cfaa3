"""The 95% confidence interval of a mean."""

from collections.abc import Sequence

import numpy as np

from tsclight.arrays import Floats

LEVEL = 0.95


def half_width(values: Sequence[float] | Floats) -> float:
    """Student's t × the standard error: the interval is the mean ± this. It needs two values or more."""
    from scipy.special import stdtrit  # SciPy is slow to import

    if (count := len(values)) < 2:
        raise ValueError(f"an interval needs at least 2 values, not {count}.")
    return float(stdtrit(count - 1, (1 + LEVEL) / 2) * np.std(values, ddof=1) / np.sqrt(count))
