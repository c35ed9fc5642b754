import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent
ROUTES = runpy.run_path(HERE.parents[1] / "loop_u" / "tests" / "routes.py")
change, loop = ROUTES["change"], ROUTES["massless_loop"]


class TestI6u(PluginChecks):
    topologies = ("I6u",)
    reference_table = HERE / "reference.csv"
    qq_equations = {"I6u": "U(t,u,w,v) + B(t,u) + 2"}  # noqa: RUF012


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("I6u").system.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "masses", [(1, 2, 3, 5, 7, 9), (1, 2, 3, 2, 7, 9), (0, 1, 0, 1, 0, 1), (1, 0, 1, 1, 0, 0), (2, 9, 1, 4, 1, 1)]
)
def test_against_quadrature(masses):
    t, u, *inner = masses
    direct = change(lambda kk: loopcore.scan(f"U{tuple(inner)}", s=-kk), t, u, 0.5, 11)
    start, end = loopcore.scan(f"I6u{masses}", s=[-0.5, -11])
    assert end - start == pytest.approx(direct, rel=1e-11)


def test_massless_against_gamma_functions():
    found = loopcore.laurent("I6u(0,0,0,0,0,0)", s=-1, order=2, digits=35)
    with mpmath.workdps(70):
        known = ROUTES["laurent"](
            lambda eps: loop(1, 1, eps) * loop(1, 1 + eps, eps) * loop(1, 1 + 2 * eps, eps), range(-3, 3)
        )
        assert max(abs(found[n].value / known[n] - 1) for n in known) < 1e-34


@pytest.mark.parametrize(
    ("integral", "vacuum"),
    [("I6u(1,3,4,5,7,9)", "(G(5,1,4,7,9) - G(5,3,4,7,9))/2"), ("I6u(1,1,4,5,7,9)", "-G(5,1',4,7,9)")],
)
def test_at_zero_momentum_against_partial_fractions(integral, vacuum):
    first, second = (loopcore.evaluate(text, s=0, qq=2, digits=30) for text in (integral, vacuum))
    assert abs(first.value - second.value) <= first.error + second.error < 1e-28
