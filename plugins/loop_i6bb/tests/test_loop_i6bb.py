import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent
ROUTES = runpy.run_path(HERE.parents[1] / "loop_u" / "tests" / "routes.py")
bubble, change, loop = ROUTES["bubble"], ROUTES["change"], ROUTES["massless_loop"]


class TestI6bb(PluginChecks):
    topologies = ("I6bb",)
    reference_table = HERE / "reference.csv"
    qq_equations = {"I6bb": "U(u,v,w,x) + U(u,v,y,z) - 1"}  # noqa: RUF012


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("I6bb").system.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "masses", [(1, 2, 3, 5, 7, 9), (1, 1, 1, 1, 1, 1), (0, 1, 0, 1, 0, 1), (1, 0, 1, 1, 0, 0), (2, 9, 1, 4, 16, 1)]
)
def test_against_quadrature(masses):
    u, v, w, x, y, z = masses
    direct = change(lambda kk: bubble(kk, w, x) * bubble(kk, y, z), u, v, 0.5, 11)
    start, end = loopcore.scan(f"I6bb{masses}", s=[-0.5, -11])
    assert end - start == pytest.approx(direct, rel=1e-11)


def test_massless_against_gamma_functions():
    found = loopcore.laurent("I6bb(0,0,0,0,0,0)", s=-1, order=2, digits=35)
    with mpmath.workdps(70):
        known = ROUTES["laurent"](lambda eps: loop(1, 1, eps) ** 2 * loop(1, 1 + 2 * eps, eps), range(-3, 3))
        assert max(abs(found[n].value / known[n] - 1) for n in known) < 1e-34


@pytest.mark.parametrize(
    ("integral", "vacuum"),
    [("I6bb(1,3,4,5,7,9)", "(G(1,4,5,7,9) - G(3,4,5,7,9))/2"), ("I6bb(1,1,4,5,7,9)", "-G(1',4,5,7,9)")],
)
def test_at_zero_momentum_against_partial_fractions(integral, vacuum):
    first, second = (loopcore.evaluate(text, s=0, qq=2, digits=30) for text in (integral, vacuum))
    assert abs(first.value - second.value) <= first.error + second.error < 1e-28
