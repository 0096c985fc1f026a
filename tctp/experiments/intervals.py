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


def share(hits: Any, against: int, parts: int = 1) -> Estimate:
    """A percentage, and where that of a second study of `against` instances should fall."""
    count, total = int(np.sum(hits)), len(hits)
    if not total:
        return Estimate(math.nan)
    second = stats.betabinom(against, count + 0.5, total - count + 0.5)  # Jeffreys' prior
    low, high = (100 * np.array(second.interval(1 - RISK / parts)) / against).tolist()
    return Estimate(100 * count / total, low, high, total)


def worst(values: Any, parts: int = 1) -> Estimate:
    """The largest value, with an interval down to the k-th largest.

    Of two equal samples from one distribution, one holds all the k largest with chance 2^-k.
    """
    ranked, rank = np.sort(values)[::-1].tolist(), math.ceil(-math.log2(RISK / parts))
    if len(ranked) < rank:
        return Estimate(max(ranked, default=math.nan), instances=len(ranked))
    return Estimate(ranked[0], ranked[rank - 1], ranked[0], len(ranked))


def above(estimate: Estimate, threshold: float) -> str:
    """The verdict on a claim that a value exceeds a threshold."""
    if estimate.low > threshold:
        return REPRODUCED
    return DIFFERS if estimate.high < threshold else UNDECIDED


def at_most(estimate: Estimate, ceiling: float, complete: bool) -> str:
    """The verdict on a claim of a ceiling. Only a `complete` sample can confirm it."""
    if estimate.low > ceiling:
        return DIFFERS
    return REPRODUCED if complete and estimate.high <= ceiling else UNDECIDED


def matches(estimate: Estimate, published: float, rounding: float, complete: bool) -> str:
    """The verdict on a published value. Only a `complete` sample can confirm it."""
    if estimate.low - rounding <= published <= estimate.high + rounding:
        return REPRODUCED if complete else UNDECIDED
    # A sample with no spread says nothing about how far another may lie from it.
    return DIFFERS if estimate.high - estimate.low > 1e-4 else UNDECIDED
