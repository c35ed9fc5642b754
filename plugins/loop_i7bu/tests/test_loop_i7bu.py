import runpy
from pathlib import Path

import pytest

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI7bu(PluginChecks):
    topologies = ("I7bu",)
    digits = 12
    thorough = False
    reference_table = HERE / "reference.csv"


@pytest.mark.slow
class TestI7buAtGenericMasses(PluginChecks):
    topologies = ("I7bu",)
    digits = 30
    reference_table = HERE / "generic.csv"


@pytest.mark.slow
def test_a_threshold_where_many_poles_cancel_between_the_masters():
    """The reference is the limit from below. The ordinary point s = h - 1e-14 confirms its 11 digits, in minutes."""
    masses = {"t": "173^2", "W": "80.4^2", "h": "125^2"}
    found = loopcore.evaluate("I7bu(t,0,t,W,0,h,t)", s="125^2", qq="173^2", masses=masses)
    assert abs(found.value / 8.9562332141e-5 - 1) < 1e-11


def test_the_generator_reproduces_the_declaration():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive() == (HERE.parent / "loop_i7bu" / "__init__.py").read_text(encoding="utf-8")
