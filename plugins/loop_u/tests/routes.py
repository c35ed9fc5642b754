"""Routes to U, I6bb and I6u that use no equation in s. They take Q^2 = 1."""

import mpmath
import numpy as np

# The trapezoidal rule converges exponentially after the map t = 1/(1 + exp(-tau)) of the unit interval.
STEP = 1 / 3
TAU = np.arange(-36, 36, STEP)
T, REST = 1 / (1 + np.exp(-TAU)), 1 / (1 + np.exp(TAU))
WEIGHTS = STEP * T * REST


def bubble(kk, x, y):
    """B(x,y) at s = -kk."""
    return -np.log(T * x + REST * y + T * REST * kk[..., None]) @ WEIGHTS


def averaged(kk, pp, x):
    """1/((k-p)^2 + x), averaged over the directions of k."""
    return 2 / (kk + pp + x + np.sqrt((kk - pp) ** 2 + 2 * x * (kk + pp) + x * x))


def change(insertion, x, y, start, end):
    """How the integral of insertion(k^2) / ([(k-p)^2 + x] [k^2 + y]) changes from p^2 = start to p^2 = end.

    With a renormalized insertion this is finite in four dimensions.
    """
    low, high = sorted((start, end))  # at x = 0 the average has a kink at each
    span = np.log(high / low)
    kk = np.concatenate([low * T, low * np.exp(span * T), high / T])
    measure = kk * np.concatenate([WEIGHTS / T, span * WEIGHTS, WEIGHTS / T])
    return np.sum(measure * kk / (kk + y) * insertion(kk) * (averaged(kk, end, x) - averaged(kk, start, x)))


def massless_loop(a, b, eps):
    """The integral of 1/((k^2)^a ((k-p)^2)^b) at p^2 = 1. It goes as (p^2)^(2 - eps - a - b)."""
    h = 2 - eps
    return mpmath.exp(eps * mpmath.euler) * mpmath.gammaprod([h - a, h - b, a + b - h], [a, b, 2 * h - a - b])


def laurent(function, powers):
    """Coefficients by Cauchy's integral around eps = 0, to 40 digits."""
    samples = [(root / 1000, function(root / 1000)) for root in mpmath.unitroots(20)]
    return {n: mpmath.fsum(value / eps**n for eps, value in samples) / len(samples) for n in powers}
