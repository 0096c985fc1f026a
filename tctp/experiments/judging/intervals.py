"""Intervals over instances, and the rules that turn one into a verdict."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

REPRODUCED, DIFFERS, UNDECIDED = "reproduced", "differs", "not decidable"
RISK = 0.05  # of a wrong verdict on a claim; a claim with several parts shares it among them


class Estimate(NamedTuple):
    """Our value and its interval, which is unbounded if the sample is too small for one."""

    value: float
    low: float = -math.inf
    high: float = math.inf
    instances: int = 0

    def times(self, factor: float) -> "Estimate":
        """In another unit."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor, self.instances)

    def unbounded(self) -> "Estimate":
        """With an interval that decides nothing."""
        return Estimate(self.value, instances=self.instances)

    def exp(self) -> "Estimate":
        """From logarithms to ratios."""
        value, low, high = np.exp(self[:3]).tolist()
        return Estimate(value, low, high, self.instances)


def weighted_means(
    samples: Iterable[Any],
    weights: Sequence[float] | None = None,
    parts: int = 1,
    against: int | None = None,
) -> Estimate:
    """A weighted sum of the means of independent samples, with Welch's t interval.

    The weights are equal and sum to 1 by default. With `against`, the interval is the one in which
    a second study with that many instances per sample should fall.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    sizes = np.array([len(array) for array in arrays])
    if not arrays or not sizes.all():
        return Estimate(math.nan)
    weight = np.full(len(arrays), 1 / len(arrays)) if weights is None else np.array(weights)
    value = float(weight @ [array.mean() for array in arrays])
    if sizes.min() < 2:
        return Estimate(value, instances=int(sizes.sum()))
    shares = weight**2 * [array.var(ddof=1) for array in arrays]
    shares *= 1 / sizes + (1 / against if against else 0)
    margin = 0.0
    if (spread := (shares**2 / (sizes - 1)).sum()) > 0:
        quantile = stats.t.ppf(1 - RISK / parts / 2, shares.sum() ** 2 / spread)
        margin = float(quantile * math.sqrt(shares.sum()))
    return Estimate(value, value - margin, value + margin, int(sizes.sum()))


def skewed_means(samples: Iterable[Any], against: int, parts: int = 1) -> Estimate:
    """The mean of the samples' means, and where that of `against` instances each should fall.

    This is the Bayesian bootstrap, which keeps the data's skew and counts both studies' errors.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    estimate = weighted_means(arrays)
    if math.isinf(estimate.high):
        return estimate
    tail = RISK / parts / 2
    draw, repeats = np.random.RandomState(0), round(20 / tail)  # a stream that NumPy never changes
    means = np.zeros(repeats)
    for array in arrays:
        # An instance of the second study is a new one from our sample or, by Pólya's urn, a repeat.
        picks = np.empty((against, repeats))
        for at in range(against):
            index = draw.randint(len(array) + at, size=repeats) - len(array)
            picks[at] = array[np.minimum(index, -1)]
            again = np.flatnonzero(index >= 0)
            picks[at, again] = picks[index[again], again]
        means += picks.mean(axis=0) / len(arrays)
    low, high = np.quantile(means, [tail, 1 - tail]).tolist()
    return estimate._replace(low=low, high=high)


def share(hits: Any, against: int, parts: int = 1) -> Estimate:
    """A percentage, and where that of a second study of `against` instances should fall."""
    count, total = int(np.sum(hits)), len(hits)
    if not total:
        return Estimate(math.nan)
    second = stats.betabinom(against, count + 0.5, total - count + 0.5)  # Jeffreys' prior
    low, high = (100 * np.array(second.interval(1 - RISK / parts)) / against).tolist()
    return Estimate(100 * count / total, low, high, total)


def worst(values: Any, against: int, parts: int = 1) -> Estimate:
    """Where the largest of `against` further values should fall: its median, and from where up.

    If both samples have one distribution, every order of their values is equally likely. The
    interval ends at our largest, since nothing bounds it above.
    """
    ranked = np.sort(values)[::-1]
    left = np.arange(len(ranked), 0, -1)
    all_ours = np.cumprod(left / (left + against))  # the chance that ours are the k largest
    if not len(ranked) or all_ours[-1] > RISK / parts:
        return Estimate(float(max(ranked, default=math.nan)), instances=len(ranked))
    median, low = (float(ranked[np.argmax(all_ours <= chance)]) for chance in (0.5, RISK / parts))
    return Estimate(median, low, float(ranked[0]), len(ranked))


def within(estimate: Estimate, least: float = -math.inf, most: float = math.inf) -> str:
    """The verdict on a claim that a value lies in a range."""
    if estimate.low > most or estimate.high < least:
        return DIFFERS
    return REPRODUCED if least < estimate.low and estimate.high <= most else UNDECIDED


def matches(estimate: Estimate, published: float, rounding: float, complete: bool) -> str:
    """The verdict on a published value. Only a `complete` sample can confirm it."""
    if estimate.low - rounding <= published <= estimate.high + rounding:
        return REPRODUCED if complete else UNDECIDED
    # A sample with no spread says nothing about how far another may lie from it.
    return DIFFERS if estimate.high - estimate.low > 1e-4 else UNDECIDED
