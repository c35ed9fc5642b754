import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI5c(PluginChecks):
    topologies = ("I5c",)
    digits = 24
    reference_table = HERE / "reference.csv"
    qq_equations = {  # noqa: RUF012
        "I5c": "(A(x) + A(y) + A(z) - x - y - z + w/2)*B(v,w) + A(x) + A(y) + A(z)"
        " - A(v)/2 - x - y - z + 9*(v + w)/8 - s/4",
    }


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("I5c").system.read_text(encoding="utf-8")


@pytest.mark.parametrize(("low", "high"), [(30, 45), pytest.param(100, 150, marks=pytest.mark.slow)])
def test_a_master_above_threshold_agrees_between_precisions_and_paths(low, high):
    first = loopcore.evaluate("I5c(3,1,5',7,9)", s=120, digits=low)
    second = loopcore.evaluate("I5c(3,1,5',7,9)", s=120, digits=high)
    third = loopcore.evaluate("I5c(3,1,5',7,9)", s=120, digits=low, path=1)
    with mpmath.workdps(high + 20):
        assert abs(first.value.imag) > abs(first.value) / 100
        for result in (first, third):
            assert abs(result.value - second.value) <= result.error + second.error <= 2 * abs(second.value) / 10**low


@pytest.mark.parametrize("integral", ["I5c(3,1,5,7,9)", "I5c(3,3,5',7,9)"])
def test_against_the_small_s_series(integral):
    point = {"s": "1e-4", "qq": 3, "digits": 24}
    series = loopcore.evaluate(loopcore.small_s_series(integral, 3), **point)
    with mpmath.workdps(40):
        assert abs(loopcore.evaluate(integral, **point).value / series.value - 1) < 1e-18


# The trapezoidal rule in the logarithm of a variable converges exponentially.
STEP = 1 / 3
NODES = np.exp(np.arange(-36, 36, STEP))


def averaged_propagator(kk, pp, x):
    """1 / ((k-p)^2 + x), averaged over the directions of k."""
    total = kk + pp + x
    return 2 / (total + np.sqrt(total**2 - 4 * kk * pp))


def dotted_sunset(kk, x, y, z):
    """S(x',y',z) at the Euclidean momentum squared kk, from its Feynman parameters a, b and 1."""
    a, b = NODES[:, None], NODES
    u = a * b + a + b
    return STEP**2 * np.sum((a * b) ** 2 / (u * (a * b * kk + u * (a * x + b * y + z))))


@pytest.mark.parametrize("pp", [0.5, 11])
def test_against_quadrature(pp):
    sunset = np.array([dotted_sunset(kk, 5, 7, 9) for kk in NODES])
    direct = STEP * np.sum(NODES**2 * sunset * averaged_propagator(NODES, pp, 8) / (NODES + 1))
    assert complex(loopcore.evaluate("I5c(8,1,5',7',9)", s=-pp)) == pytest.approx(direct, rel=1e-11)
