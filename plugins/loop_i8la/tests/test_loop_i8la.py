import runpy
from pathlib import Path

import pytest

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI8la(PluginChecks):
    topologies = ("I8la",)
    digits = 12
    thorough = False
    reference_table = HERE / "reference.csv"


@pytest.mark.slow
class TestI8laAtGenericMasses(PluginChecks):
    topologies = ("I8la",)
    digits = 30
    reference_table = HERE / "generic.csv"


def test_the_generator_reproduces_the_declaration():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive() == (HERE.parent / "loop_i8la" / "__init__.py").read_text(encoding="utf-8")
