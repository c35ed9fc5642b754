import runpy
from pathlib import Path

import numpy as np
import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestM(PluginChecks):
    topologies = ("M",)
    thorough = False
    reference_table = HERE / "reference.csv"


def test_the_generator_reproduces_the_equation_files():
    for name, system in runpy.run_path(HERE.parent / "derive.py")["derive"]().items():
        assert system.dumps() == (HERE.parent / "loop_kite" / f"{name}.json").read_text(encoding="utf-8")


def feynman_integral(pp, x, y, z, u, v):
    """Joining x with z, and y with u, leaves a sunset with two squared lines."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    first, second = np.meshgrid(*[np.exp(np.arange(-30, 30, 0.5))] * 2)
    trees = first * second + first + second
    total = 0
    for a, a_weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        for b, b_weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            masses = first * (a * x + (1 - a) * (z + a * pp)) + second * (b * y + (1 - b) * (u + b * pp)) + v
            forests = trees * masses + first * second * (a - b) ** 2 * pp
            total += a_weight * b_weight * np.sum((first * second) ** 2 / (trees * forests)) / 4
    return total


# One pattern of masses for each system.
@pytest.mark.parametrize("masses", [(3, 4, 5, 6, 2), (3, 4, 5, 7, 0), (3, 3, 5, 6, 0), (3, 3, 5, 5, 0)])
def test_against_feynman_parameters(masses):
    assert complex(loopcore.evaluate(f"M{masses}", s=-2)) == pytest.approx(feynman_integral(2, *masses), rel=1e-10)
