import runpy
from pathlib import Path

import pytest

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI6ms(PluginChecks):
    topologies = ("I6ms",)
    digits = 12
    thorough = False
    reference_table = HERE / "reference.csv"


@pytest.mark.slow
class TestI6msAtGenericMasses(PluginChecks):
    topologies = ("I6ms",)
    digits = 30
    reference_table = HERE / "generic.csv"


@pytest.mark.slow
def test_the_generator_reproduces_the_package():
    package = HERE.parent / "loop_i6ms"
    stored = {path.name: path.read_text(encoding="utf-8") for path in package.glob("*.*") if path.suffix != ".typed"}
    assert runpy.run_path(HERE.parent / "derive.py")["derive"]() == stored
