import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestS(PluginChecks):
    topologies = ("S", "T", "Tbar", "I")
    digits = 24
    reference_table = HERE / "reference.csv"
    qq_equations = {  # noqa: RUF012
        "S": "A(x) + A(y) + A(z) - x - y - z + s/2",
        "T": "-A(x)/x",
        "Tbar": "1 - B(y,z)",
        "I": "A(x) + A(y) + A(z) - x - y - z",
    }


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("S").system.read_text(encoding="utf-8")


def test_a_master_above_threshold_agrees_between_precisions_and_paths():
    first = loopcore.evaluate("T(3,5,7)", s=120, digits=100)
    second = loopcore.evaluate("T(3,5,7)", s=120, digits=150)
    third = loopcore.evaluate("T(3,5,7)", s=120, digits=100, path=1)
    with mpmath.workdps(170):
        assert abs(first.value.imag) > abs(first.value) / 100
        for result in (first, third):
            assert abs(result.value - second.value) <= result.error + second.error <= 2 * abs(second.value) / 10**100


@pytest.mark.parametrize("integral", ["S(1,2,1e6)", "T(1,2,1e6)", "T(1e6,1,2)", "Tbar(0,2,1e6)"])
def test_against_the_large_mass_series(integral):
    series = loopcore.large_mass_series(integral, 5).subs({"s": 4, "qq": 3}).evalf(40)
    with mpmath.workdps(40):
        assert abs(loopcore.evaluate(integral, s=4, qq=3, digits=30).value / mpmath.mpf(series) - 1) < 1e-25


# The trapezoidal rule in the logarithm of a variable converges exponentially.
STEP = 1 / 3
NODES = np.exp(np.arange(-36, 36, STEP))


def dotted_sunset(kk, x, y, z):
    """S(x',y',z) at the Euclidean momentum squared kk, from its Feynman parameters a, b and 1."""
    a, b = NODES[:, None], NODES
    u = a * b + a + b
    return STEP**2 * np.sum((a * b) ** 2 / (u * (a * b * kk + u * (a * x + b * y + z))))


@pytest.mark.parametrize("pp", [0.5, 11])
def test_against_quadrature(pp):
    direct = dotted_sunset(pp, 3, 5, 7)
    assert complex(loopcore.evaluate("S(3',5',7)", s=-pp)) == pytest.approx(direct, rel=1e-11)
