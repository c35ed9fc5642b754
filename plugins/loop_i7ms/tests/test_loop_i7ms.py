import runpy
from pathlib import Path

import pytest

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI7ms(PluginChecks):
    topologies = ("I7ms",)
    digits = 12
    thorough = False
    reference_table = HERE / "reference.csv"


@pytest.mark.slow
class TestI7msAtGenericMasses(PluginChecks):
    topologies = ("I7ms",)
    digits = 30
    reference_table = HERE / "generic.csv"


def test_the_generator_reproduces_the_declaration():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive() == (HERE.parent / "loop_i7ms" / "__init__.py").read_text(encoding="utf-8")
