import runpy
from pathlib import Path

import mpmath
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI6m(PluginChecks):
    topologies = ("I6m",)
    digits = 15
    thorough = False
    reference_table = HERE / "reference.csv"


@pytest.mark.slow
class TestH(PluginChecks):
    topologies = ("H",)
    digits = 15
    thorough = False


@pytest.mark.slow
def test_the_generator_reproduces_the_equation_files():
    for name, system in runpy.run_path(HERE.parent / "derive.py")["derive"]().items():
        assert system.dumps() == (HERE.parent / "loop_i6m" / f"{name}.json").read_text(encoding="utf-8")


def agree(first, second, digits):
    with mpmath.workdps(digits + 20):
        return abs(first.value - second.value) <= first.error + second.error <= 2 * abs(first.value) / 10**digits


def test_two_paths_agree_to_30_digits_above_all_thresholds():
    first, second = (loopcore.evaluate("I6m(1,3,5,7,9,2)", s=90, qq=2, digits=30, path=path) for path in (0, 1))
    assert abs(first.value.imag) > abs(first.value) / 10
    assert agree(first, second, 30)


# The known tetrahedra with one mass: 6 zeta(3) and these multiples of zeta(4), Cl_2(pi/3)^2 and an alternating sum.
@pytest.mark.parametrize(
    ("masses", "multiples"),
    [
        ((1, 0, 0, 0, 0, 0), (3, 0, 0)),
        ((1, 1, 0, 0, 0, 0), (-5, 0, 0)),
        ((0, 0, 1, 1, 0, 0), (-6.5, 0, -8)),
        ((0, 0, 0, 1, 1, 1), (-5.5, -4, 0)),
        ((1, 1, 0, 0, 1, 1), (-14, 0, -16)),
        ((1, 1, 1, 1, 1, 1), (-13, -4, -8)),
    ],
)
def test_one_scale_tetrahedra(masses, multiples):
    found = loopcore.evaluate(f"H{masses}", s=0, digits=32)
    with mpmath.workdps(45):
        log, zeta = mpmath.log(2), mpmath.zeta
        alternating = zeta(4) / 2 + zeta(2) * log**2 / 2 - log**4 / 12 - 2 * mpmath.polylog(4, 0.5)
        constants = zeta(4), mpmath.clsin(2, mpmath.pi / 3) ** 2, alternating
        known = 6 * zeta(3) + sum(n * constant for n, constant in zip(multiples, constants, strict=True))
        assert abs(found.value - known) <= found.error < 1e-30


@pytest.mark.parametrize(
    ("special", "turned"),
    [
        ("H(2,3,5,7,11,13)", "H(3,5,2,11,13,7)"),
        ("H(2,3,0,7,5,4)", "H(3,0,2,5,4,7)"),  # the kite's polynomial is linear
        ("H(2',3,0,7,5,2)", "H(3,0,2',5,2,7)"),  # constant
        ("H(2',2,0,2,2,2)", "H(2,0,2',2,2,2)"),  # zero
        pytest.param("H(2'',3,0,7,3,2)", "H(3,0,2'',3,2,7)", marks=pytest.mark.slow),
        pytest.param("H(0,3',0,7,5,0)", "H(3',0,0,5,0,7)", marks=pytest.mark.slow),
    ],
)
def test_turning_the_tetrahedron_gives_other_equations_and_the_same_value(special, turned):
    first, second = (loopcore.evaluate(integral, s=0, qq=3, digits=20) for integral in (special, turned))
    assert agree(first, second, 20)


@pytest.mark.slow
def test_a_prime_on_a_massless_middle_line_with_its_infrared_pole():
    first, second = (loopcore.laurent(h, s=0, order=0) for h in ("H(1,1,0',2,2,2)", "H(1,0',1,2,2,2)"))
    assert all(agree(first[n], second[n], 15) for n in (-1, 0))
    with pytest.raises(loopcore.DivergentIntegral):
        loopcore.evaluate("I6m(2,1,2,1,2,0')", s=3)


def test_massless_against_the_triangle_rule():
    def loop(a, b, eps):
        h = 2 - eps
        return mpmath.exp(eps * mpmath.euler) * mpmath.gammaprod([h - a, h - b, a + b - h], [a, b, 2 * h - a - b])

    def bold(eps):
        return loop(1, 1, eps) * (loop(2, 1 + eps, eps) - loop(2, 1, eps)) / eps * loop(1, 1 + 2 * eps, eps)

    found = loopcore.laurent("I6m(0,0,0,0,0,0)", s=-1, order=2, digits=30)
    with mpmath.workdps(100):
        samples = [(root / 1000, bold(root / 1000)) for root in mpmath.unitroots(30)]
        for n, result in found.items():
            known = mpmath.fsum(value / eps**n for eps, value in samples) / len(samples)
            assert abs(result.value - known) <= result.error + 1e-75 < 1e-27


def test_the_masses_drop_out_at_large_s():
    massive, massless = (loopcore.evaluate(text, s="1e30") for text in ("I6m(1,3,5,7,9,2)", "I6m(0,0,0,0,0,0)"))
    assert complex(massive) == pytest.approx(complex(massless), rel=1e-15)


def test_a_scan_through_the_thresholds():
    points = [-3, 0, 5, 9, 12, 16, 40]
    single = [complex(loopcore.evaluate("I6m(1,1,1,1,1,1)", s=s)) for s in points]
    assert list(loopcore.scan("I6m(1,1,1,1,1,1)", s=points)) == pytest.approx(single, rel=1e-14)
