import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestB(PluginChecks):
    topologies = ("A", "B")
    digits = 24
    reference_table = HERE / "reference.csv"
    qq_equations = {  # noqa: RUF012
        "A": "-x",
        "B": "1",
    }


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("B").system.read_text(encoding="utf-8")


def test_a_master_above_threshold_agrees_between_precisions_and_paths():
    first = loopcore.evaluate("B(3,5)", s=120, digits=100)
    second = loopcore.evaluate("B(3,5)", s=120, digits=150)
    third = loopcore.evaluate("B(3,5)", s=120, digits=100, path=1)
    with mpmath.workdps(170):
        assert abs(first.value.imag) > abs(first.value) / 100
        for result in (first, third):
            assert abs(result.value - second.value) <= result.error + second.error <= 2 * abs(second.value) / 10**100


@pytest.mark.parametrize("integral", ["B(1,1e5)", "B(2',1e5)", "B(1e5',0)"])
def test_against_the_large_mass_series(integral):
    series = loopcore.large_mass_series(integral, 7).subs({"s": 4, "qq": 3}).evalf(40)
    with mpmath.workdps(40):
        assert abs(loopcore.evaluate(integral, s=4, qq=3, digits=30).value / mpmath.mpf(series) - 1) < 1e-25


@pytest.mark.parametrize("s", [-7, 2, 40 + 9j, 40 - 9j])
def test_against_quadrature(s):
    with mpmath.workdps(30):
        direct = -mpmath.quad(
            lambda t: mpmath.log((3 * t + 5 * (1 - t) - s * t * (1 - t)) / 2), mpmath.linspace(0, 1, 9)
        )
        assert abs(loopcore.evaluate("B(3,5)", s=s, qq=2, digits=25).value / direct - 1) < 1e-24
