import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent
ROUTES = runpy.run_path(HERE / "routes.py")
bubble, change, loop = ROUTES["bubble"], ROUTES["change"], ROUTES["massless_loop"]


class TestU(PluginChecks):
    topologies = ("U",)
    reference_table = HERE / "reference.csv"
    qq_equations = {"U": "B(w,v) + 1"}  # noqa: RUF012


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("U").system.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "masses", [(3, 5, 7, 9), (1, 1, 1, 1), (0, 1, 0, 1), (1, 0, 1, 1), (2, 0, 0, 0), (2, 9, 1, 4), (2, 1, 4, 9)]
)
def test_against_quadrature(masses):
    w, v, y, z = masses
    direct = change(lambda kk: bubble(kk, y, z), w, v, 0.5, 11)
    start, end = loopcore.scan(f"U{masses}", s=[-0.5, -11])
    assert end - start == pytest.approx(direct, rel=1e-11)


def test_massless_against_gamma_functions():
    found = loopcore.laurent("U(0,0,0,0)", s=-1, order=2, digits=35)
    with mpmath.workdps(70):
        known = ROUTES["laurent"](lambda eps: loop(1, 1, eps) * loop(1, 1 + eps, eps), range(-2, 3))
        assert max(abs(found[n].value / known[n] - 1) for n in known) < 1e-34


@pytest.mark.parametrize(
    ("integral", "vacuum"),
    [("U(3,5,7,9)", "(I(3,7,9) - I(5,7,9))/2"), ("U(3,3,7,9)", "-I(3',7,9)")],
)
def test_at_zero_momentum_against_partial_fractions(integral, vacuum):
    first, second = (loopcore.evaluate(text, s=0, qq=2, digits=30) for text in (integral, vacuum))
    assert abs(first.value - second.value) <= first.error + second.error < 1e-28
