"""Radii of ambiguity sets that hold the true distribution with probability 1 - d.

For M independent observations in K bins:

    l1 (Weissman):      sqrt(2 / M log((2^K - 2) / d))
    linf (Hoeffding):   sqrt(log(2 K / d) / (2 M))
    phi-divergence:     phi''(1) / (2 M) times the chi-squared quantile, only as M grows
    Wasserstein:        diameter (a bound on the mean distance + sqrt(log(1 / d) / (2 M)))
"""

import numpy as np

from saddlepoint.model.distributions.divergences import Divergence

_DEEPEST = 40  # level of the dyadic partition
_LARGEST_EXPONENT = 60


def histogram_radii(bins: int, observations: float, confidence: float) -> tuple[float, float]:
    """The l1 and linf radii. The set lies within both, so each takes half of the risk."""
    if bins < 2:
        return 0.0, 0.0
    risk = (1 - confidence) / (2 if bins > 2 else 1)  # for two bins they say the same
    each_bin = float(np.sqrt(np.log(2 * bins / risk) / (2 * observations)))
    return _total_variation(bins, observations, risk), min(each_bin, 1.0)


def _total_variation(bins: int, observations: float, risk: float) -> float:
    log_subsets = bins * np.log(2) + np.log1p(-(2.0 ** (1 - bins)))
    return min(float(np.sqrt(2 / observations * (log_subsets - np.log(risk)))), 2.0)


def divergence_radius(shape: Divergence, degrees: int, observations: float, confidence: float) -> float:
    """For a smooth φ it is asymptotic: 2 M D / φ''(1) tends to a chi-squared variable."""
    from scipy.special import chdtri  # slow to import

    if degrees < 1:
        return 0.0
    if shape.kind == "variation":
        return _total_variation(degrees + 1, observations, 1 - confidence)
    return shape.curvature * float(chdtri(degrees, 1 - confidence)) / (2 * observations)


def transport_radius(diameter: float, size: int, observations: float, confidence: float) -> float:
    """A bound on the mean distance to the true distribution, plus McDiarmid's deviation bound.

    The mean is bounded by a dyadic partition of a box around the support: mass in the wrong one of
    2^(k n) cells need only move within the cell above. In n > 2 dimensions it shrinks as M^(-1/n).
    """
    depths = np.arange(1, _DEEPEST)
    root_of_cells = 2.0 ** np.minimum(depths * size / 2, _LARGEST_EXPONENT)
    misplaced = np.minimum(1.0, 0.5 * root_of_cells / np.sqrt(observations))
    mean = min(float((2.0**-depths + np.cumsum(2.0 ** (1 - depths) * misplaced)).min()), 1.0)
    mean = min(mean, 0.5 / np.sqrt(observations)) if size == 1 else mean
    return diameter * min(1.0, mean + float(np.sqrt(-np.log(1 - confidence) / (2 * observations))))
