import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI5b(PluginChecks):
    topologies = ("I5b", "G")
    digits = 24
    reference_table = HERE / "reference.csv"
    qq_equations = {  # noqa: RUF012
        "I5b": "S(v,w,x) + I(v,y,z) + A(w) + A(x) + A(y) + A(z) + v - 2*(w + x + y + z) + 5*s/8",
    }


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("I5b").system.read_text(encoding="utf-8")


@pytest.mark.parametrize(("low", "high"), [(30, 45), pytest.param(100, 150, marks=pytest.mark.slow)])
def test_a_master_above_threshold_agrees_between_precisions_and_paths(low, high):
    first = loopcore.evaluate("I5b(1,3',5,7,9)", s=120, digits=low)
    second = loopcore.evaluate("I5b(1,3',5,7,9)", s=120, digits=high)
    third = loopcore.evaluate("I5b(1,3',5,7,9)", s=120, digits=low, path=1)
    with mpmath.workdps(high + 20):
        assert abs(first.value.imag) > abs(first.value) / 100
        for result in (first, third):
            assert abs(result.value - second.value) <= result.error + second.error <= 2 * abs(second.value) / 10**low


@pytest.mark.parametrize("integral", ["I5b(1,3,5,7,9)", "I5b(1',3,5,7,9)"])
def test_against_the_small_s_series(integral):
    point = {"s": "1e-4", "qq": 3, "digits": 24}
    series = loopcore.evaluate(loopcore.small_s_series(integral, 3), **point)
    with mpmath.workdps(40):
        assert abs(loopcore.evaluate(integral, **point).value / series.value - 1) < 1e-18


# The trapezoidal rule in the logarithm of a variable converges exponentially.
STEP = 1 / 3
NODES = np.exp(np.arange(-36, 36, STEP))


def dotted_bubble(kk, x, y):
    """B(x',y) at the Euclidean momentum squared kk, from its Feynman parameter."""
    return -STEP * np.sum(NODES**2 / (1 + NODES) / ((NODES * x + y) * (1 + NODES) + NODES * kk[..., None]), axis=-1)


@pytest.mark.parametrize("pp", [0.5, 11])
def test_against_quadrature(pp):
    angles = np.pi * np.arange(1, 32) / 32
    shifted = NODES[:, None] + pp - 2 * np.sqrt(NODES[:, None] * pp) * np.cos(angles)
    averaged = dotted_bubble(shifted, 3, 5) @ np.sin(angles) ** 2 / 16
    direct = STEP * np.sum(NODES**2 * averaged * dotted_bubble(NODES, 7, 9) / (NODES + 1))
    assert complex(loopcore.evaluate("I5b(1,3',5,7',9)", s=-pp)) == pytest.approx(direct, rel=1e-11)
