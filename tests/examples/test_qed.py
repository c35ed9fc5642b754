"""The vacuum polarization of examples/qed against known results. Two loops are quick, and three are slow."""

import runpy
import shutil
import subprocess
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import mpmath
import pytest

FOLDER = Path(__file__).parents[2] / "examples" / "qed"
LOOPS = pytest.mark.parametrize("loops", [2, pytest.param(3, marks=pytest.mark.slow)])


@pytest.fixture(scope="module")
def qed():
    return SimpleNamespace(**runpy.run_path(FOLDER / "vacuum_polarization.py"))


@LOOPS
def test_the_ward_identity(qed, loops):
    powers = qed.ward_identity("10", loops)[f"ward{loops}"]
    assert powers[0][0] > 100
    assert all(rest <= max(largest, 1) / 10**20 for largest, rest in powers.values())


@LOOPS
def test_the_adler_function(qed, loops):
    assert list(map(float, qed.adler_function(loops))) == pytest.approx([1, 3 / 4, -3 / 32][:loops], rel=1e-11)


def test_the_pole_mass(qed):
    one, two = qed.mass_counterterms(3, 12)
    finite = 199 / 8 - 17 * mpmath.pi**2 / 4 + 8 * mpmath.pi**2 * mpmath.log(2) - 12 * mpmath.zeta(3)
    found = [one[-1], one[0], two[-2], two[-1], two[0]]
    assert list(map(complex, found)) == pytest.approx([-3, -4, 9 / 2, 45 / 4, float(finite)], rel=1e-10)


def test_one_loop_above_threshold(qed):
    v = mpmath.sqrt(1 - mpmath.mpf(4) / 10)
    expected = (8 / 3 - v**2 + v * (3 - v**2) / 2 * (mpmath.log((1 - v) / (1 + v)) + 1j * mpmath.pi)) / 3
    assert complex(qed.polarization("10", loops=1)[0]) == pytest.approx(complex(expected), rel=1e-11)


@LOOPS
def test_the_slope_at_the_origin(qed, loops):
    """A central difference, whose error is of the order of the step squared."""
    third = -8687 / 13824 + mpmath.pi**2 / 3 * (1 / 8 - mpmath.log(2) / 5) + 22781 / 27648 * mpmath.zeta(3)
    below, above = (qed.polarization(s, loops, digits=6) for s in ("-1/10", "1/10"))
    slopes = [complex(b - a) * 5 for a, b in zip(below, above, strict=True)]
    assert slopes == pytest.approx([1 / 15, 41 / 162, float(third)][:loops], rel=1e-3)


@pytest.mark.slow
def test_form_reproduces_its_output(tmp_path):
    form = shutil.which("form", path=sysconfig.get_path("scripts")) or "form"
    done = subprocess.run(
        [form, "-q", FOLDER / "diagrams.frm"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout == (FOLDER / "diagrams.out").read_text(encoding="ascii")
