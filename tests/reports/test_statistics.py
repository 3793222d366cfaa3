"""Intervals against SciPy's own tests, and against the truth of made-up populations."""

import numpy as np
import pytest
from scipy import stats

from tsclight.reports.statistics import Sample, difference, estimate
from tsclight.runs.output.intervals import half_width

TRIALS = 1000


def sample(rng, mean, effects, seeds, over_seeds, noise, own_draws=False):
    """``effects`` are the draws'. With no ``seeds`` it is a rule, and with no draws it plays the file's."""
    rows = []
    for seed in range(seeds or 1):
        luck = rng.normal(0, over_seeds) if seeds else 0
        draws = np.array_split(list(effects), seeds or 1)[seed] if own_draws else effects
        rows.append(
            {d: mean + luck + effects[d] + rng.normal(0, noise) for d in draws} or {None: mean + luck}
        )
    return Sample(rows, trained=bool(seeds))


def covers(found, truth):
    return abs(found.mean - truth) <= found.half_width


@pytest.mark.parametrize(
    ("seeds", "draws", "over_seeds", "over_draws", "noise", "own_draws"),
    [
        pytest.param(3, 0, 2, 0, 0, False, id="seeds"),
        pytest.param(0, 10, 0, 3, 1, False, id="draws"),
        pytest.param(5, 10, 2, 3, 1, False, id="both"),
        pytest.param(3, 10, 3, 1, 1, False, id="both, mostly seeds"),
        pytest.param(3, 10, 0.2, 3, 1, False, id="both, mostly draws"),
        pytest.param(3, 12, 2, 3, 1, True, id="each seed on its own draws"),
    ],
)
def test_intervals_cover_the_truth_95_times_in_100(seeds, draws, over_seeds, over_draws, noise, own_draws):
    rng, hits = np.random.default_rng(0), []
    for _ in range(TRIALS):
        effects = dict(enumerate(rng.normal(0, over_draws, draws)))
        ours, theirs = (
            sample(rng, mean, effects, seeds, over_seeds, noise, own_draws) for mean in (300, 304)
        )
        rule = sample(rng, 310, effects, 0, 0, noise)
        found = estimate(ours), difference(ours, theirs), difference(ours, rule)
        hits.append(list(map(covers, found, (300, -4, -10))))
    assert np.mean(hits, 0) == pytest.approx([0.95] * 3, abs=0.03)


@pytest.mark.parametrize(("seeds", "draws"), [(0, 0), (1, 0), (3, 0), (0, 1), (0, 5), (1, 5), (3, 5)])
def test_a_method_is_never_ahead_of_itself(seeds, draws):
    rng = np.random.default_rng(1)
    for _ in range(50):
        ours = sample(rng, 300, dict(enumerate(rng.normal(0, 3, draws))), seeds, 2, 1)
        found = difference(ours, Sample(ours.rows[::-1], ours.trained))
        assert found.sign == 0 and found.mean == pytest.approx(0, abs=1e-9)


def test_a_lucky_seed_is_not_ahead_however_many_draws_it_wins():
    rng = np.random.default_rng(2)
    lucky, other = (sample(rng, mean, dict.fromkeys(range(100), 0), 1, 0, 1) for mean in (290, 300))
    found = difference(lucky, other)
    assert found.half_width < 1 and found.sign == 0 and found.lacks == "one seed"


def test_with_one_spread_they_are_students_and_welchs():
    ours, theirs = np.random.default_rng(3).normal(300, [[2], [5]], (2, 6))

    def width(test):
        return np.ptp(test.confidence_interval()) / 2

    by_draw = [Sample([dict(enumerate(x))], False) for x in (ours, theirs)]
    by_seed = [Sample([{None: value} for value in x], True) for x in (ours, theirs)]
    welch = width(stats.ttest_ind(ours, theirs, equal_var=False))
    assert estimate(by_draw[0]).half_width == pytest.approx(width(stats.ttest_1samp(ours, 0)))
    assert estimate(by_seed[0]).half_width == pytest.approx(half_width(ours))
    assert difference(*by_draw).half_width == pytest.approx(width(stats.ttest_rel(ours, theirs)))
    assert difference(*by_seed).half_width == pytest.approx(welch)
    apart = difference(by_draw[0], Sample([dict(enumerate(theirs, 100))], False))
    assert apart.half_width == pytest.approx(welch) and not apart.paired


def test_the_two_spreads_are_kept_apart():
    both = Sample(
        [{draw: seed + effect for draw, effect in enumerate([0, 10, 20])} for seed in (1, 2, 3)], True
    )
    assert (both.spread_over_seeds(), both.spread_over_draws()) == pytest.approx((1, 10))
    variance, freedom = 1 / 3 + 100 / 3, 2 * 101**2 / (1 + 100**2)
    assert estimate(both).half_width == pytest.approx(stats.t.ppf(0.975, freedom) * variance**0.5)
