import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI7m(PluginChecks):
    topologies = ("I7m",)
    digits = 15
    thorough = False
    reference_table = HERE / "reference.csv"


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("I7m").system.read_text(encoding="utf-8")


def agree(first, second, digits):
    with mpmath.workdps(digits + 20):
        return abs(first.value - second.value) <= first.error + second.error <= 2 * abs(first.value) / 10**digits


def test_two_paths_agree_to_30_digits_above_all_thresholds():
    first, second = (loopcore.evaluate("I7m(1,15,3,5,7,9,2)", s=90, digits=30, path=path) for path in (0, 1))
    assert abs(first.value.imag) > abs(first.value) / 10
    assert agree(first, second, 30)


@pytest.mark.parametrize("s", [-2, 20])
def test_a_massless_kite_is_a_propagator(s):
    """In four dimensions it is 6 zeta(3) / k^2."""
    found, bubbles = loopcore.evaluate(["I7m(2,3,0,0,0,0,0)", "2*(B(2,0) - B(2,3))"], s=s, digits=30)
    with mpmath.workdps(40):
        assert abs(found.value / bubbles.value - mpmath.zeta(3)) < 1e-29


@pytest.mark.parametrize(
    ("integral", "vacuum"),
    [("I7m(1,3,2,2,5,5,0)", "(H(2,5,0,1,5,2) - H(2,5,0,3,5,2))/2"), ("I7m(3,3,1,1,1,1,1)", "-H(1,1,1,3',1,1)")],
)
def test_at_zero_momentum_against_partial_fractions(integral, vacuum):
    assert agree(*(loopcore.evaluate(text, s=0, qq=2, digits=25) for text in (integral, vacuum)), 25)
