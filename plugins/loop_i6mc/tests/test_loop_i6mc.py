import runpy
from pathlib import Path

import pytest

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI6mc(PluginChecks):
    topologies = ("I6mc",)
    digits = 12
    thorough = False
    reference_table = HERE / "reference.csv"


@pytest.mark.slow
class TestI6mcAtGenericMasses(PluginChecks):
    topologies = ("I6mc",)
    digits = 30
    reference_table = HERE / "generic.csv"


@pytest.mark.slow
def test_the_generator_reproduces_the_package():
    package = HERE.parent / "loop_i6mc"
    stored = {path.name: path.read_text(encoding="utf-8") for path in package.glob("*.*") if path.suffix != ".typed"}
    assert runpy.run_path(HERE.parent / "derive.py")["derive"]() == stored
