import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI4(PluginChecks):
    topologies = ("I4", "J4", "E", "F", "Fbar")
    digits = 24
    reference_table = HERE / "reference.csv"
    qq_equations = {  # noqa: RUF012
        "I4": "A(w)*(A(x) + A(y) + A(z)) + A(x)*(A(y) + A(z)) + A(y)*A(z)"
        " + ((s + 3*w)/2 - w - x - y - z)*A(w)"
        " + ((s + 3*x)/2 - w - x - y - z)*A(x)"
        " + ((s + 3*y)/2 - w - x - y - z)*A(y)"
        " + ((s + 3*z)/2 - w - x - y - z)*A(z)"
        " + s^2/12 - 3/8*s*(w + x + y + z) - 9/8*(w^2 + x^2 + y^2 + z^2) + w*(x + y + z) + x*(y + z) + y*z",
        "F": "(x + y + z - w - A(x) - A(y) - A(z))*A(w)/w + 7*w/4",
    }


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("I4").system.read_text(encoding="utf-8")


@pytest.mark.parametrize(("low", "high"), [(30, 45), pytest.param(100, 150, marks=pytest.mark.slow)])
def test_a_master_above_threshold_agrees_between_precisions_and_paths(low, high):
    first = loopcore.evaluate("I4(3',5,7,9)", s=120, digits=low)
    second = loopcore.evaluate("I4(3',5,7,9)", s=120, digits=high)
    third = loopcore.evaluate("I4(3',5,7,9)", s=120, digits=low, path=1)
    with mpmath.workdps(high + 20):
        assert abs(first.value.imag) > abs(first.value) / 100
        for result in (first, third):
            assert abs(result.value - second.value) <= result.error + second.error <= 2 * abs(second.value) / 10**low


@pytest.mark.parametrize("integral", ["I4(1,2,3,1e8)", "J4(1,2,3,1e8)", "I4(1',2,3,1e8')", "I4(1',2',0,1e8)"])
def test_against_the_large_mass_series(integral):
    series = loopcore.large_mass_series(integral, 3).subs({"s": 4, "qq": 3}).evalf(40)
    with mpmath.workdps(40):
        assert abs(loopcore.evaluate(integral, s=4, qq=3, digits=30).value / mpmath.mpf(series) - 1) < 1e-25
