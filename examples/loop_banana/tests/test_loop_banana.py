import runpy
from pathlib import Path

import loopcore
from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestBanana(PluginChecks):
    topologies = ("Banana",)
    digits = 16
    thorough = False
    reference_table = HERE / "reference.csv"


def test_the_generator_reproduces_the_equation_file():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive().dumps() == loopcore.topology("Banana").system.read_text(encoding="utf-8")
